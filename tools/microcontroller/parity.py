"""Holds the export and the engine "c" to the numpy engine on whole real recordings, sound and spoiled.

Each recording is played as it is, with faults and a stalling clock, with a wrong set-up, and at a caller's
rate from 40 to 1000 Hz. `player.py` says when two ticks differ.
"""

import functools
import itertools
import runpy
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.model_builder import train
from locomode_shared.channels import find_imus, imu_channels
from locomode_shared.models.engines import COMPILED
from locomode_shared.models.model_file import Model
from locomode_shared.models.ready_made import NAMES
from locomode_shared.modes import Status
from locomode_shared.recordings.recording import Recording
from tools.microcontroller.faults import MISTAKES, Mistake, add_faults, add_mistake, add_uneven_clock
from tools.microcontroller.player import (
    STATUS_CODES,
    Agreement,
    Answers,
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
CALLERS_RATES_HZ = (40, 50, 125, 200, 200, 400, 1000)
SHANK = "right_shank"
# The trees are trained briefly: parity needs models that change their minds, not good ones.
TREES = (
    Recipe("dts-b", epochs=5),
    Recipe("dts-b", epochs=5, input="features", filtered=True),
    Recipe("dts-b-plus", epochs=1),
)

Play = Callable[[Ticks, Settings], Answers]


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
    """The recording as it is; with faults; with a wrong set-up from some point on; and at another rate."""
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

    add_faults(
        timed := at_rate(sound, random.choice(CALLERS_RATES_HZ)), channels, random, 3 * FAULT_EVERY_TICKS
    )
    yield timed, Settings(is_timed=True)


def at_rate(ticks: Ticks, rate_hz: int) -> Ticks:
    """The same motion for a caller with an exact clock at another rate. It has no more calls than before."""
    times_us = np.arange(0, ticks["time_us"][-1], 10**6 // rate_hz)[: len(ticks)]
    known = ticks[ticks["has_sample"] == 1]
    columns = [np.interp(times_us, known["time_us"], column) for column in known["sample"].T]
    resampled = ticks_of(np.transpose(columns), len(columns))
    resampled["time_us"] = times_us
    return resampled


def _spoil_py() -> dict[str, tuple[str, Mistake]]:
    """The mistakes of the data folder's own tool: where the sensor really is, and what becomes of it."""
    script = folder_of("").parent / "tools/spoil.py"
    return dict(runpy.run_path(str(script))["MISTAKES"]) if script.is_file() else {}


def _worn_elsewhere(recording: Recording, channels: Sequence[str], place: str, really_on: str) -> Ticks:
    moved = [name.replace(place, really_on) for name in channels]
    return ticks_of(
        recording.tick_samples(moved if set(moved) <= set(recording.columns) else channels), len(channels)
    )


def measure(
    name: str, model: Model, players: Mapping[str, Play], every: int = 1
) -> list[tuple[list[str], bool]]:
    """For each of the players: a row of the table, and whether it agrees well enough with numpy."""
    agreements: dict[str, list[Agreement]] = {title: [] for title in players}
    random, faulty_ticks, rows = np.random.default_rng(0), 0, []
    for recording in itertools.islice(real_recordings(model.channels), 0, None, every):
        for ticks, settings in spoiled_runs(recording, model.channels, random):
            expected = play_in_python(model, ticks, settings)
            faulty_ticks += int((expected["status"] >= STATUS_CODES[Status.SENSOR_LOST]).sum())
            for title, play in players.items():
                agreements[title].append(compare(play(ticks, settings), expected))
    for title, runs in agreements.items():
        total = Agreement(*np.sum(runs, axis=0).tolist())
        counts = [f"{count:,}" for count in (len(runs), *total)]
        print(f"{name}, {title}: {total}", file=sys.stderr)
        rows.append(
            ([name, title, *counts[:2], percent(faulty_ticks / total.ticks), *counts[2:]], total.is_enough)
        )
    return rows


def report(results: Sequence[tuple[list[str], bool]]) -> None:
    header = ["model", "C", "runs", "ticks", "% lost or faulty"]
    header += [f"other {what}" for what in ("mode or status", "confidence", "gait", "stride")]
    print_table("Ticks on which the C differs from numpy", header, (row for row, _ in results))
    sys.exit(0 if all(is_enough for _, is_enough in results) else "C and numpy differ too often")


def models(hugadb: Path) -> Iterator[tuple[str, LoadedModel]]:
    yield from ((name, load_model(Path(name))) for name in NAMES)
    recordings = [open_recording(path) for path in sorted(hugadb.glob("train/*/*.csv.gz"))[::6]]
    for recipe in TREES:
        name = " ".join([recipe.kind, *recipe.flags()])
        yield name, load_model(Path(name), train(recordings, imu_channels(SHANK), recipe).data)


def main() -> None:
    hugadb = hugadb_or_skip("the parity of the C export")
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name, loaded in models(hugadb):
            players: dict[str, Play] = {
                "sanitized export": Player(loaded, SANITIZED, Path(folder)).play,
                "engine": functools.partial(play_in_python, loaded.model, engine=COMPILED),
            }
            results += measure(name, loaded.model, players)
    report(results)


if __name__ == "__main__":
    main()
