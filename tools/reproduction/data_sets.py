"""The data on which the papers are reproduced."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from locomode_host.comparison.cache import TrialCache
from locomode_host.comparison.folds import Fold, select_channels_and_modes
from locomode_host.comparison.results import compare
from locomode_host.recordings.fast_reader import open_recording
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import NINE_MODES
from locomode_host.training.common.recipe import Recipe
from locomode_shared.recordings.folders import choose_channels, find_recordings
from locomode_shared.recordings.recording import Recording
from tools.shared_data import real_set

CACHE = Path("build/reproduce")
SIMULATED_TRAIN, SIMULATED_TEST, SIMULATED_S = 12, 6, 240
NINE, FIVE = "simulated, nine modes", "simulated, five terrains"
_SIMULATED_MODES = {NINE: NINE_MODES, FIVE: ("LW", "RA", "RD", "SA", "SD")}


class DataSet(NamedTuple):
    """The training and test recordings of one real or simulated set."""

    name: str
    channels: list[str]
    train: list[Recording]
    test: list[Recording]

    @property
    def is_real(self) -> bool:
        return self.name not in _SIMULATED_MODES

    def figures(self, recipes: Sequence[Recipe], spacing: int = 0) -> dict[Recipe, dict[str, Any]]:
        """With a spacing, each model is scored on the random split as well as on the test wearers."""
        fold = Fold(self.train, self.test, spacing)
        results, _ = compare(dict.fromkeys(recipes, self.channels), [fold], TrialCache(CACHE))
        if errors := [result.error for result in results if result.error]:
            raise SystemExit(f"{self.name}: {errors[0]}")
        return {result.recipe: result.figures for result in results}

    def on_known_wearers(self) -> "DataSet":
        """Every fifth walk of the training wearers takes the place of the test wearers."""
        walks = self.train if self.is_real else [part for whole in self.train for part in _fifths(whole)]
        return self._replace(
            train=[walk for index, walk in enumerate(walks) if index % 5 != 4], test=walks[4::5]
        )


def data_sets(names: Iterable[str], places: Sequence[str], modes: Sequence[str] = ()) -> Iterator[DataSet]:
    """Yields the named sets that are available. `modes` limits the real ones to the modes of a paper."""
    for name in names:
        if name in _SIMULATED_MODES:
            parts = [
                [
                    simulate_wearer(seed, n, SIMULATED_S, places, _SIMULATED_MODES[name])
                    for n in range(1, 1 + count)
                ]
                for seed, count in enumerate((SIMULATED_TRAIN, SIMULATED_TEST))
            ]
        elif folder := real_set(name, name):
            parts = [
                list(map(open_recording, find_recordings([folder / part]))) for part in ("train", "test")
            ]
        else:
            continue
        channels, kept = choose_channels(parts[0], places), () if name in _SIMULATED_MODES else modes
        yield DataSet(
            name,
            channels,
            *([select_channels_and_modes(each, channels, kept) for each in part] for part in parts),
        )


def _fifths(recording: Recording) -> Iterator[Recording]:
    assert recording.labels is not None
    length = len(recording.time_s) // 5
    for rows in (slice(part * length, (part + 1) * length) for part in range(5)):
        columns = {name: values[rows] for name, values in recording.columns.items()}
        yield dataclasses.replace(
            recording, time_s=recording.time_s[rows], columns=columns, labels=recording.labels[rows]
        )
