"""The end of `locomode train`: the score on held-out data."""

from collections.abc import Sequence

from locomode_device.recognition.model_loader import LoadedModel
from locomode_host.progress import progress_of
from locomode_host.scoring.playback import RecordingPlayer
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.held_out_score import split, train_second_model, without_log
from locomode_shared.command_line import print_rows
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import printable
from locomode_shared.models.model_file import Model
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.metrics import MEANINGS, MetricsAccumulator, explained, formatted, merged_speeds

_SHOWN = ("steady_accuracy", "wrong_while_ok", "declined", "wrong_switches_per_min")


def print_held_out_score(
    model: Model, recordings: Sequence[Recording], recipe: Recipe, base: LoadedModel | None
) -> None:
    training, held_out, description = split(recordings, recipe.seed)
    metrics = MetricsAccumulator()
    try:
        with progress_of("training again, for a score") as progress, without_log():
            player = RecordingPlayer(train_second_model(model, training, recipe, base, progress))
            for recording in held_out:
                assert recording.labels is not None
                modes = recording.labels, player.play(recording).reported
                metrics.add(
                    "", recording.time_s, *(map(merged_speeds, modes) if "LW" in model.modes else modes)
                )
    except LocomodeError as error:
        print(printable(f"no score on {description}, because {error}"))
        return
    if not metrics.has_steady_rows:
        print(printable(f"no score on {description}; they are too short"))
        return
    figures = metrics.figures()
    print(printable(f"a second model, trained in the same way, scores on {description}"))
    rows = [(name, explained(formatted(name, figures[name]), MEANINGS[name])) for name in _SHOWN]
    print_rows([*rows, *((f"recall {mode}", f"{recall:.1%}") for mode, recall in figures["recall"].items())])
