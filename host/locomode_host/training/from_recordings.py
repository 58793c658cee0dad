"""What `locomode train` and `locomode.train` both do: choose the channels, train, and advise."""

import functools
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import joblib

from locomode_device.recognition.model_loader import LoadedModel
from locomode_host.progress import progress_of
from locomode_host.training.advice import safety_advice, starting_advice
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import channels_for, train
from locomode_host.training.needed_columns import keep_needed_columns
from locomode_host.training.rnn_plus.base_model import channels_from, placed_base, require_usable_base
from locomode_shared.models.model_file import decode_model
from locomode_shared.recordings.folders import choose_channels
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)


def needed_parts(
    source: Iterable[Recording], sensors: Sequence[str], base: LoadedModel | None
) -> list[Recording]:
    """Let `source` read one recording at a time: its unused columns are then freed before the next."""
    places = sensors or (base.model.channels if base else ())
    # A comprehension's variable would hold on to the last whole recording.
    return list(map(functools.partial(keep_needed_columns, places=places), source))


def train_on(
    recordings: Sequence[Recording], recipe: Recipe, sensors: Sequence[str], base: LoadedModel | None
) -> LoadedModel:
    """`sensors` are the places to read, or empty for the default. `base` is the model to start from."""
    if base:
        require_usable_base(base, recipe)
    offered = choose_channels(recordings, sensors)
    if base:
        base = placed_base(base, offered, bool(sensors))
        channels = channels_from(base.model, offered if sensors else ())
    else:
        channels = channels_for(recipe.kind, offered, bool(sensors))
    for advice in () if base else starting_advice(recipe.kind, channels):
        log.warning("%s", advice)
    with progress_of("training") as progress:
        threads = joblib.cpu_count(only_physical_cores=True)
        contents = train(recordings, channels, recipe, progress, threads, base=base).data
    model = decode_model(contents, name := Path("the trained model"))
    for advice in safety_advice(model, recordings):
        log.warning("%s", advice)
    return LoadedModel(name, contents, model)
