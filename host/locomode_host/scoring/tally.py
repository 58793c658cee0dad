"""All scores of one wearer, or of several together."""

import statistics
from collections import defaultdict
from typing import Any

import numpy as np

from locomode_device.recognition.policy.posture_gate import PostureGate
from locomode_host.scoring.confidence import ConfidenceCalibration
from locomode_host.scoring.gait_metrics import GaitAccumulator
from locomode_host.scoring.playback import Playback
from locomode_host.scoring.stride_metrics import StrideAccumulator, true_strides
from locomode_shared.modes import UNLABELLED
from locomode_shared.scoring.accumulator import Accumulator
from locomode_shared.scoring.landing_metrics import LandingAccumulator
from locomode_shared.scoring.metrics import SIT_APART, WARM_UP_S, MetricsAccumulator


class Tally(Accumulator):
    """`add` each recording, then read `figures` and `details`."""

    def __init__(self, warm_up_s: float = WARM_UP_S) -> None:
        self.metrics, self._without_sit = MetricsAccumulator(warm_up_s), MetricsAccumulator(warm_up_s)
        self._calibration, self._landings = ConfidenceCalibration(), LandingAccumulator()
        self._gait, self._strides, self.recordings = GaitAccumulator(), StrideAccumulator(), 0

    def add(self, played: Playback) -> None:
        recording, columns, reported = played.recording, played.columns, played.reported
        self.recordings += 1
        self._strides.add(true_strides(played.model, recording), columns)
        if (labels := recording.labels) is None:
            return
        self._calibration.add(recording.time_s, labels, reported, columns["confidence"])
        self.metrics.add(recording.wearer, recording.time_s, labels, reported)
        # A lower leg can hardly show SIT, so those rows would hide how well it does on all others.
        if PostureGate.name in played.model.stages:
            others = np.where(labels == "SIT", UNLABELLED, labels)
            self._without_sit.add(recording.wearer, recording.time_s, others, reported)
        if (truth := played.true_contact) is not None:
            self._gait.add(recording.time_s, truth, columns["phase"], columns["contact"])
        self._landings.add(recording, played.model.channels, reported)

    def figures(self, with_sit_apart: bool = True) -> dict[str, Any]:
        """Only those groups of figures for which the recordings have a truth."""
        figures: dict[str, Any] = {}
        if self.metrics.has_steady_rows:
            figures = self.metrics.figures() | {"calibration_error": self._calibration.error}
        figures |= self._landings.figures() | self._gait.figures() | self._strides.figures()
        if with_sit_apart and self._without_sit.has_steady_rows:
            figures[SIT_APART] = self._without_sit.figures()
        return figures

    def details(self) -> dict[str, Any]:
        confusion = defaultdict[str, dict[str, int]](dict)
        for (true, reported), rows in sorted(self.metrics.confusion.items()):
            confusion[true][reported] = rows
        return {
            "counts": {"recordings": self.recordings} | self.metrics.counts(),
            "steady_rows": self.metrics.steady_rows_by_mode(),
            "confusion": dict(confusion),
            "transitions": self.transitions(),
        }

    def transitions(self) -> dict[str, dict[str, dict[str, Any]]]:
        """By the mode before, and then by the mode after."""
        delays = defaultdict[tuple[str, str], list[float | None]](list)
        for before, after, delay_s in self.metrics.transitions:
            delays[before, after].append(delay_s)
        found = defaultdict[str, dict[str, dict[str, Any]]](dict)
        for (before, after), own in sorted(delays.items()):
            caught = [each for each in own if each is not None]
            found[before][after] = {
                "count": len(own),
                "missed": len(own) - len(caught),
                "missed_share": round(1 - len(caught) / len(own), 4),
                "median_delay_s": round(statistics.median(caught), 4) if caught else None,
            }
        return dict(found)
