"""`locomode evaluate`"""

import argparse
import json
import logging
from typing import Any

from locomode_host.commands import options
from locomode_shared.command_line import CommandLine, add_engine, add_model, print_rows

log = logging.getLogger(__name__)


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "evaluate", "score a model on labelled recordings", "leg.lmw unseen_wearers/ --report leg.html"
    )
    add_model(parser)
    options.add_data(parser)
    parser.add_argument(
        "--json", action="store_true", help="print the figures as JSON, also by wearer and with intervals"
    )
    parser.add_argument(
        "--merge-speeds", action="store_true", help="count SLW, MLW and FLW as LW, in labels and decisions"
    )
    options.add_report(parser)
    options.add_calibrated(parser)
    add_engine(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.recognition.model_loader import load_model
    from locomode_host.progress import map_with_progress
    from locomode_host.recordings.fast_reader import open_recording
    from locomode_host.scoring.evaluation import Evaluation
    from locomode_shared.recordings.folders import find_recordings
    from locomode_shared.recordings.wearers import describe_wearers

    if arguments.report:
        options.require_output_path(arguments.report, "--report", ".html", ".htm")
    loaded = load_model(arguments.model)
    evaluation = Evaluation(
        loaded.model, bool(arguments.report), arguments.calibrated, arguments.merge_speeds, arguments.engine
    )
    log.info("%s", describe_wearers(paths := find_recordings(arguments.data)))
    map_with_progress("scoring", lambda path: evaluation.add(open_recording(path)), paths)
    figures = evaluation.figures()
    if arguments.json:
        print(json.dumps(figures | evaluation.scores.details(), indent=1))
    else:
        wearers = ", ".join(sorted(evaluation.wearers)) + (" (SIMULATED)" if evaluation.simulated else "")
        print_rows([("wearers", wearers), *_rows(figures)])
    if arguments.report:
        from locomode_host.reports.html.html_reports import write_evaluation

        write_evaluation(arguments.report, loaded, evaluation, figures)


def _rows(figures: dict[str, Any]) -> list[tuple[str, str]]:
    from locomode_host.scoring.gait_metrics import GAIT_FIGURES
    from locomode_host.scoring.stride_metrics import STRIDE_FIGURES
    from locomode_shared.scoring.landing_metrics import landing_rows
    from locomode_shared.scoring.metrics import MEANINGS, explained, formatted, sit_apart_rows

    rows = [
        (name, formatted(name, figures[name]), text) for name, text in MEANINGS.items() if name in figures
    ]
    rows += [(f"recall {mode}", f"{recall:.1%}", "") for mode, recall in figures.get("recall", {}).items()]
    rows += (
        sit_apart_rows(figures)
        + landing_rows(figures)
        + GAIT_FIGURES.rows(figures)
        + STRIDE_FIGURES.rows(figures)
    )
    return [(name, explained(value, meaning)) for name, value, meaning in rows]
