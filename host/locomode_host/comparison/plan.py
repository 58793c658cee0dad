"""From what a user asked for to the recordings, channels and folds of a comparison."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_host.comparison.folds import Fold, by_wearer, select_channels_and_modes, wearers_of
from locomode_host.progress import map_with_progress
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.training.common.recipe import Recipe, complete
from locomode_host.training.model_builder import channels_for
from locomode_host.training.needed_columns import keep_needed_columns
from locomode_shared.channels import on_other_side
from locomode_shared.errors import LocomodeError
from locomode_shared.models.kinds import KINDS
from locomode_shared.modes import UNLABELLED, WALKING_SPEEDS
from locomode_shared.recordings.folders import choose_channels, find_recordings
from locomode_shared.recordings.labels import standard_name
from locomode_shared.recordings.recording import Recording
from locomode_shared.recordings.wearers import describe_wearers, wearer_folder
from locomode_shared.timing import RATE_HZ

log = logging.getLogger(__name__)

DEFAULT_FOLDS = 5


class Request(NamedTuple):
    """What the user asked to compare on. The fields are named after the flags of `locomode compare`."""

    data: Sequence[Path]
    test: Sequence[str] | None = None
    sensors: Sequence[str] | None = None
    modes: Sequence[str] | None = None
    leave_one_out: bool = False
    folds: int | None = None
    random_split: bool = False
    seed: int = 0


class Plan(NamedTuple):
    """What a comparison will run: the channels that each recipe reads, and the folds."""

    channels_of: dict[Recipe, list[str]]
    folds: list[Fold]
    protocol: list[str]  # for people


def plan(request: Request, recipes: Sequence[Recipe], named: Collection[str]) -> Plan:
    """Reads the recordings, chooses the channels of each recipe, and splits the wearers into folds.

    A kind that does not suit the sensors is left out. If it is among the `named` kinds, that is an error.
    """
    recordings, test_wearers = _read(request)
    drafted = sum(recording.model_labelled_rows for recording in recordings)
    offered = choose_channels(recordings, request.sensors or ())
    channels_of = {}
    for recipe in recipes:
        try:
            channels_of[recipe] = channels_for(recipe.kind, offered, bool(request.sensors))
        except LocomodeError as error:
            if recipe.kind in named:
                raise
            log.info("%s is left out: %s", recipe.kind, error)
    spare: list[str] = []
    used = [name for name in offered if any(name in channels for channels in channels_of.values())]
    if any("no_mirror" in KINDS[recipe.kind].options for recipe in channels_of):
        spare = list(map(on_other_side, used))
    modes = _known_modes(request.modes or (), recordings)
    recordings = [select_channels_and_modes(recording, used, modes, spare) for recording in recordings]

    folds, protocol = _folds(request, recordings, test_wearers)
    if request.random_split:
        # A mixture model answers from a gait step that may lie a whole window back. That step must have been
        # withheld too, so its spacing is the window and not the stride.
        spacing = max(
            each.stride if "stride" in KINDS[each.kind].options else each.window
            for each in map(complete, channels_of)
        )
        folds = [fold._replace(spacing=spacing) for fold in folds]
        protocol.append(
            f"random_split: a fifth of the training wearers' windows, {spacing / RATE_HZ:g} s apart; "
            "an unseen wearer will score lower"
        )
    if any(recording.simulated for recording in recordings):
        protocol.append("on SIMULATED recordings")
    if drafted:
        protocol.append(f"{drafted:,} rows are model-labelled: on those, this is agreement with a model")
    return Plan(channels_of, folds, protocol)


def _read(request: Request) -> tuple[list[Recording], set[str]]:
    """All labelled recordings, and the wearers whom `--test` names."""
    paths = find_recordings(request.data)
    wearers = {wearer_folder(path).name for path in paths}
    names = {name for name in request.test or () if name in wearers}
    places = [Path(name) for name in request.test or () if name not in names]
    if absent := [place for place in places if not place.exists()]:
        raise LocomodeError(
            f"{absent[0]} is no folder, file or wearer; the wearers are {', '.join(sorted(wearers))}"
        )
    test_paths = find_recordings(places)
    names |= {wearer_folder(path).name for path in test_paths}
    paths = find_recordings([*paths, *test_paths])
    log.info("%s", describe_wearers(paths))
    recordings, sensors = [], request.sensors or ()
    for recording in map_with_progress(
        "reading", lambda path: keep_needed_columns(open_recording(path), sensors), paths
    ):
        if recording.labels is None or (recording.labels == UNLABELLED).all():
            log.warning("%s has no labels, so it is left out", recording.path)
        else:
            recordings.append(recording)
    if not recordings:
        raise LocomodeError("no recording is labelled; label the rows in a column named mode")
    return recordings, names


def _known_modes(names: Sequence[str], recordings: Sequence[Recording]) -> list[str]:
    modes = list(map(standard_name, names))
    present = {label for each in recordings if each.labels is not None for label in set(each.labels.tolist())}
    if absent := set(modes) - present - ({"LW"} if present & set(WALKING_SPEEDS) else set()):
        known = ", ".join(sorted(present - {UNLABELLED}))
        raise LocomodeError(f"no recording has the mode {', '.join(sorted(absent))}; they have {known}")
    return modes


def _folds(
    request: Request, recordings: Sequence[Recording], test_wearers: Collection[str]
) -> tuple[list[Fold], list[str]]:
    wearers = wearers_of(recordings)
    if request.test:
        fold = Fold.without(test_wearers, recordings)
        if not fold.training or not fold.unseen:
            side = "train on" if fold.unseen else "test on"
            raise LocomodeError(f"no labelled wearer is left to {side}; a wearer is the name of a folder")
        trained = len(wearers_of(fold.training))
        return [fold], [f"unseen wearers: {', '.join(wearers_of(fold.unseen))}; trained on {trained} others"]
    if request.random_split and not (request.leave_one_out or request.folds):
        return [Fold(recordings, [])], []
    count = len(wearers) if request.leave_one_out else request.folds or min(DEFAULT_FOLDS, len(wearers))
    protocol = f"unseen wearers, in {count} folds: {', '.join(wearers)}"
    return by_wearer(recordings, count, request.seed), [protocol]
