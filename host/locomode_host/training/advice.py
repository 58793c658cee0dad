"""What `train` tells a user about the gaps in a new model, and how to close them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from locomode_device.learning.adaptation import KIND
from locomode_device.recognition.chain import filter_parameters
from locomode_device.recognition.networks.gait import GAIT
from locomode_shared.models.kinds import KINDS
from locomode_shared.models.model_file import Model, decode_model
from locomode_shared.models.ready_made import NAMES, read_ready_made
from locomode_shared.modes import OTHER, STILL_MODES
from locomode_shared.recordings.recording import Recording

_RUNNING = ("run", "running", "jog", "jogging")


def flicker_warning(model: Model) -> str | None:
    """The mixtures need no filter, since they decide only once in a step."""
    if filter_parameters(model) or KINDS[model.kind].runtime == KINDS["gmm"].runtime:
        return None
    return "the model has no decision filter, so its mode flickers; for a leg, train it with --filter"


def safety_advice(model: Model, recordings: Sequence[Recording]) -> Iterator[str]:
    if warning := flicker_warning(model):
        yield warning
    limits = filter_parameters(model)
    if model.modes.keys().isdisjoint(STILL_MODES) and not (limits and limits.rest_modes):
        yield "the model has no still mode, so it may report walking at rest; record some STAND"
    if model.kind != KIND:
        yield f"{model.kind} does not learn from {OTHER}, so running gets a mode; {KIND} can decline it"
        return
    for mode in model.modes:
        if mode.casefold() in _RUNNING:
            yield f"{mode!r} is a mode of your own, which the model reports; to decline it, label it {OTHER}"
    if len(model.modes) not in model.arrays["prototype_targets"] and not any(
        each.labels is not None and OTHER in each.labels for each in recordings
    ):
        yield f"the model has never seen {OTHER}, so running may get a mode; record some, labelled {OTHER}"
    if GAIT not in model.stages and "--no-gait" not in model.provenance["flags"]:
        yield (
            "the model gives no gait phase. That needs acc_x, acc_z and gyro_y of a shank or thigh, or of a "
            "foot whose recordings have a contact column"
        )


def starting_advice(kind: str, channels: Sequence[str]) -> Iterator[str]:
    """What to say before a training from nothing, while it can still be stopped."""
    if kind == KIND and (name := _ready_made_for(channels)):
        yield (
            f"`--from {name}` fits these channels. It would keep what that model learnt from other "
            "laboratories, older wearers and running"
        )


def _ready_made_for(channels: Sequence[str]) -> str | None:
    for name in NAMES:
        model = decode_model(read_ready_made(f"{name}.lmw"), Path(name))
        if set(model.for_channels(channels).channels) == set(channels):
            return name
    return None
