"""`locomode train`"""

import argparse
import dataclasses
import logging
from pathlib import Path

from locomode_host.commands import options, training_options
from locomode_host.training.common.recipe import check
from locomode_shared.command_line import CommandLine
from locomode_shared.models.kinds import DEFAULT_KIND, KINDS

log = logging.getLogger(__name__)


def register(commands: CommandLine) -> None:
    parser = commands.add(
        "train", "train a model on labelled recordings", "recordings/ --sensors right_shank -o leg.lmw"
    )
    options.add_data(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="the file to write")
    parser.add_argument(
        "--from",
        dest="base",
        type=Path,
        metavar="MODEL",
        help="start from this model, such as shank, and keep its modes; --sensors may add channels",
    )
    parser.add_argument(
        "--either-leg", action="store_true", help="let a model of one leg run on the other one too"
    )
    parser.add_argument(
        "--imu-height",
        type=training_options.imu_height,
        default=0.0,
        metavar="METRES",
        help="how far the shank's IMU sits above the ankle, for the speed (default: estimated)",
    )
    parser.add_argument(
        "--load-channel",
        type=str.lower,
        default="",
        metavar="CHANNEL",
        help="one of the model's channels that shows the load on the leg; SIT is never reported under load",
    )
    parser.add_argument(
        "--no-score",
        action="store_true",
        help="skip the second training, which gives a score on held-out data",
    )
    training_options.add_training_options(parser)

    other_kinds = parser.add_argument_group(
        "other kinds of model", f"For comparisons with papers. On a leg, use the default, {DEFAULT_KIND}."
    )
    other_kinds.add_argument("--model", default=DEFAULT_KIND, metavar="KIND", help=", ".join(KINDS))
    other_kinds.add_argument(
        "--window",
        type=training_options.window,
        default=0,
        metavar="SECONDS",
        help="how far back the model looks, such as 0.2 or 200ms (default: the kind's own)",
    )
    other_kinds.add_argument(
        "--input",
        type=training_options.input_name,
        metavar="{raw,features}",
        help="what the ibpnn family reads (default: raw)",
    )
    training_options.add_options_of_other_kinds(other_kinds)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from locomode_device.recognition.model_loader import load_model
    from locomode_host.progress import each_with_progress
    from locomode_host.recordings.fast_reader import open_recording
    from locomode_host.training.from_recordings import needed_parts, train_on
    from locomode_shared.channels import summarise
    from locomode_shared.files.old_files import write_keeping_old
    from locomode_shared.models.model_file import require_place_for_model
    from locomode_shared.recordings.folders import find_recordings
    from locomode_shared.recordings.wearers import describe_wearers

    recipe = training_options.recipe_from(arguments, arguments.model, arguments.window, arguments.input or "")
    own = {name: getattr(arguments, name) for name in ("either_leg", "imu_height", "load_channel")}
    check(recipe := dataclasses.replace(recipe, **own))
    paths, output = find_recordings(arguments.data), arguments.output
    require_place_for_model(output)
    base = arguments.base and load_model(arguments.base)
    log.info("%s", describe_wearers(paths))
    recordings = needed_parts(
        each_with_progress("reading", open_recording, paths), arguments.sensors or (), base
    )
    trained = train_on(recordings, recipe, arguments.sensors or (), base)
    write_keeping_old(output, trained.data)
    model = trained.model
    print(
        f"{output}: model {trained.fingerprint}, {len(trained.data) / 1000:.1f} kB; "
        f"{', '.join(model.reported_modes)} from {summarise(model.channels)}"
        f"{'; trained on SIMULATED data' if model.simulated else ''}",
        flush=True,
    )
    if not arguments.no_score:
        from locomode_host.commands.train_score import print_held_out_score

        print_held_out_score(model, recordings, recipe, base)
