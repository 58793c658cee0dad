"""Holds exported models to the Python recognizer on whole real recordings, sound and spoiled."""

import runpy
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import find_imus, imu_channels
from locomode_shared.models.ready_made import NAMES
from locomode_shared.modes import Status
from locomode_shared.recordings.recording import Recording
from tools.microcontroller.faults import MISTAKES, Mistake, add_faults, add_mistake, add_uneven_clock
from tools.microcontroller.player import (
    STATUS_CODES,
    Agreement,
    Player,
    Settings,
    Ticks,
    compare,
    play_in_python,
    ticks_of,
)
from tools.microcontroller.targets import SANITIZED
from tools.shared_data import folder_of, hugadb_or_skip
from tools.tables import percent, print_table

FAULT_EVERY_TICKS, TICKS_PER_SET = 700, 60_000
SHANK = "right_shank"
# The trees are trained briefly: parity needs models that change their minds, not good ones.
TREES = (
    Recipe("dts-b", epochs=5),
    Recipe("dts-b", epochs=5, input="features", filtered=True),
    Recipe("dts-b-plus", epochs=1),
)


def real_recordings(channels: Sequence[str]) -> Iterator[Recording]:
    """Whole recordings of test wearers, in random order, until each set has given `TICKS_PER_SET`."""
    for folder in sorted(folder_of("").glob("*/test")):
        paths, ticks = sorted(folder.glob("*/*.csv.gz")), 0
        for index in np.random.default_rng(0).permutation(len(paths)):
            recording = open_recording(paths[index])
            if ticks >= TICKS_PER_SET or not set(channels) <= set(recording.columns):
                break
            ticks += len(recording.ticks()[0])
            yield recording


def spoiled_runs(
    recording: Recording, channels: Sequence[str], random: np.random.Generator
) -> Iterator[tuple[Ticks, Settings]]:
    """The recording as it is; with faults; and with a wrong set-up from some point on, and faults too."""
    sound = ticks_of(recording.tick_samples(channels), len(channels))
    yield sound, Settings(calibrated=bool(random.integers(2)))

    add_faults(faulty := sound.copy(), channels, random, FAULT_EVERY_TICKS)
    if is_timed := bool(random.integers(2)):
        add_uneven_clock(faulty, random)
    yield faulty, Settings(int(random.choice([100, 100, 25, 300])), is_timed=is_timed)

    wrong, places = sound.copy(), list(find_imus(channels))
    place, start = places[random.integers(len(places))], random.choice([0, len(sound) // 3])
    mistakes = [*((SHANK, mistake) for mistake in MISTAKES.values()), *_spoil_py().values()]
    really_on, mistake = mistakes[random.integers(len(mistakes))]
    if really_on != SHANK:
        wrong = _worn_elsewhere(recording, channels, place, really_on)
    add_mistake(wrong[start:], channels, place, mistake)
    add_faults(wrong, channels, random, 3 * FAULT_EVERY_TICKS)
    yield wrong, Settings()


def _spoil_py() -> dict[str, tuple[str, Mistake]]:
    """The mistakes of the data folder's own tool: where the sensor really is, and what becomes of it."""
    script = folder_of("").parent / "tools/spoil.py"
    return dict(runpy.run_path(str(script))["MISTAKES"]) if script.is_file() else {}


def _worn_elsewhere(recording: Recording, channels: Sequence[str], place: str, really_on: str) -> Ticks:
    moved = [name.replace(place, really_on) for name in channels]
    return ticks_of(
        recording.tick_samples(moved if set(moved) <= set(recording.columns) else channels), len(channels)
    )


def measure(name: str, loaded: LoadedModel, folder: Path) -> tuple[list[str], bool]:
    """A row of the table, and whether the export agrees well enough."""
    player, random = Player(loaded, SANITIZED, folder), np.random.default_rng(0)
    agreements, faulty_ticks = [], 0
    for recording in real_recordings(loaded.model.channels):
        for ticks, settings in spoiled_runs(recording, loaded.model.channels, random):
            expected = play_in_python(loaded.model, ticks, settings)
            agreements.append(compare(player.play(ticks, settings), expected))
            faulty_ticks += int((expected["status"] >= STATUS_CODES[Status.SENSOR_LOST]).sum())
    total = Agreement(*np.sum(agreements, axis=0).tolist())
    counts = [f"{count:,}" for count in (len(agreements), *total)]
    print(f"{name}: {total}", file=sys.stderr)
    return [name, *counts[:2], percent(faulty_ticks / total.ticks), *counts[2:]], total.is_enough


def models(hugadb: Path) -> Iterator[tuple[str, LoadedModel]]:
    yield from ((name, load_model(Path(name))) for name in NAMES)
    recordings = [open_recording(path) for path in sorted(hugadb.glob("train/*/*.csv.gz"))[::6]]
    for recipe in TREES:
        name = " ".join([recipe.kind, *recipe.flags()])
        yield name, load_model(Path(name), train(recordings, imu_channels(SHANK), recipe).data)


def main() -> None:
    hugadb = hugadb_or_skip("the parity of the C export")
    with tempfile.TemporaryDirectory() as folder:
        results = [measure(name, loaded, Path(folder)) for name, loaded in models(hugadb)]
    header = [
        "model",
        "runs",
        "ticks",
        "% lost or faulty",
        "other mode or status",
        "other confidence",
        "other gait",
        "other stride",
    ]
    print_table("Ticks on which the sanitized C differs from Python", header, (row for row, _ in results))
    sys.exit(0 if all(is_enough for _, is_enough in results) else "C and Python differ too often")


if __name__ == "__main__":
    main()
