"""`locomode compare`"""

import argparse
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

from locomode_host.commands import options, training_options
from locomode_host.training.common.recipe import (
    OPTIONS,
    Recipe,
    check,
    complete,
    find_kind,
    flag_name,
    is_deep,
)
from locomode_shared.command_line import CommandLine, add_engine, bounded
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import printable
from locomode_shared.models.engines import COMPILED, COMPILED_KINDS, require_runs_on
from locomode_shared.models.kinds import KINDS

ALL = "all"
# The deep networks' published trainings take hours, so they run only when asked for.
_QUICK_KINDS = [kind for kind in KINDS if not is_deep(kind)]


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "compare",
        "train several kinds of model, and score them on the same rows",
        "wearers/ --sensors right_shank --models dts-b-plus,dts-b,forest --windows 0.2,1",
    )
    options.add_data(parser)
    parser.add_argument(
        "--models",
        type=options.comma_list,
        action="extend",
        metavar="KIND,...",
        help=f"{', '.join(KINDS)}, or {ALL} (default: those that suit the sensors and need no PyTorch)",
    )
    parser.add_argument(
        "--windows",
        type=lambda text: list(map(training_options.window, options.comma_list(text))),
        action="extend",
        metavar="SECONDS,...",
        help="try each of these (default: each kind's own)",
    )
    parser.add_argument(
        "--inputs",
        type=lambda text: list(map(training_options.input_name, options.comma_list(text))),
        action="extend",
        metavar="raw,features",
        help="try each of these on the ibpnn family",
    )
    parser.add_argument(
        "--modes",
        type=options.comma_list,
        action="extend",
        metavar="MODE,...",
        help="only these labels; LW is any speed",
    )
    training_options.add_training_options(parser)
    training_options.add_options_of_other_kinds(parser)

    scoring = parser.add_argument_group("who is scored (default: every wearer, in up to five folds)")
    unseen = scoring.add_mutually_exclusive_group()
    unseen.add_argument(
        "--test", nargs="+", action="extend", metavar="WEARER", help="these folders, or these wearers of DATA"
    )
    unseen.add_argument("--leave-one-out", action="store_true", help="each wearer in turn")
    unseen.add_argument(
        "--folds", type=bounded(int, 2, 1000), metavar="K", help="K groups of wearers in turn"
    )
    scoring.add_argument(
        "--random-split",
        action="store_true",
        help="a random fifth of the training wearers' windows, as in the papers; alone, or beside the others",
    )

    running = parser.add_argument_group("running")
    where = running.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=bounded(int, 1, 10_000), default=-1, metavar="N", help="default: one per core"
    )
    where.add_argument("--scheduler", default="", metavar="ADDRESS", help="run on this Dask cluster")
    running.add_argument(
        "--cache", type=Path, metavar="FOLDER", help="for finished trainings (default: ~/.cache/locomode)"
    )
    running.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_engine(parser)
    options.add_report(parser)
    options.add_plot(parser, "the main figures as a chart")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.recognition.recognizer import prepare_engine
    from locomode_host.comparison.cache import TrialCache, default_cache_folder
    from locomode_host.comparison.plan import Request, plan
    from locomode_host.comparison.results import compare
    from locomode_host.comparison.table import as_json, format_table

    if arguments.report:
        options.require_output_path(arguments.report, "--report", ".html", ".htm")
    if arguments.plot:
        options.require_picture_path(arguments.plot)
    recipes, named = _recipes(arguments)
    prepare_engine(arguments.engine)
    cache = TrialCache(arguments.cache or default_cache_folder())
    request = Request(*(getattr(arguments, field) for field in Request._fields))
    channels_of, folds, protocol = plan(request, recipes, named)
    results, warm_up = compare(
        channels_of, folds, cache, arguments.jobs, arguments.scheduler, arguments.engine
    )
    scored = [result for result in results if not result.error]
    if arguments.json:
        models = [as_json(result) for result in results]
        print(json.dumps({"protocol": protocol, "warm_up_s": warm_up, "models": models}, indent=1))
    elif scored:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
        print(*map(printable, protocol), f"rows count from {warm_up:g} s after a start or gap", sep="\n")
        print(f"\n{format_table(scored, width)}")
    if arguments.plot and scored:
        from locomode_host.reports.comparison_chart import write_chart

        write_chart(arguments.plot, scored, protocol)
    if arguments.report and scored:
        from locomode_host.reports.html.html_reports import write_comparison

        write_comparison(arguments.report, results, folds, protocol, warm_up)
    if errors := {f"{result.recipe.kind}: {result.error}": None for result in results if result.error}:
        raise LocomodeError(". ".join(errors))


def _recipes(arguments: argparse.Namespace) -> tuple[list[Recipe], set[str]]:
    """Each kind with each window and input that it takes, and the kinds that were asked for by name."""
    names = [name.lower() for name in arguments.models or ()]
    kinds = [kind for name in names for kind in (KINDS if name == ALL else [name])]
    kinds = kinds or list(COMPILED_KINDS if arguments.engine == COMPILED else _QUICK_KINDS)
    asked = [
        training_options.recipe_from(arguments, kind, window, input_name)
        for kind in kinds
        for window in arguments.windows or [0]
        for input_name in arguments.inputs or [""]
    ]
    for option in OPTIONS:
        if getattr(asked[0], option) and not any(option in find_kind(kind).options for kind in kinds):
            raise LocomodeError(
                f"no kind among {', '.join(kinds)} takes a choice of {flag_name(option)}; leave it out"
            )
    recipes = [recipe.without_foreign_options() for recipe in asked]
    if len(arguments.hidden) > 1 and any(find_kind(kind).nodes > 1 for kind in kinds):
        recipes = [each if KINDS[each.kind].nodes > 1 else replace(each, hidden=()) for each in recipes]
    for recipe in recipes:
        check(recipe)
        require_runs_on(arguments.engine, recipe.kind)
    return list({complete(recipe): recipe for recipe in recipes}.values()), set(names)
