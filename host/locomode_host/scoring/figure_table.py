"""The figures of an optional output, such as gait. They appear only if a recording has its truth."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from locomode_shared.scoring.metrics import NOT_MEASURED


class FigureTable(dict[str, tuple[str, str]]):
    """For each figure's name: its format, and what it means."""

    def named(self, values: Iterable[Any]) -> dict[str, float | None]:
        """Takes one number per figure, in order. NaN, for a figure with nothing to measure, becomes None."""
        rounded = (round(float(value), 4) if math.isfinite(value) else None for value in values)
        return dict(zip(self, rounded, strict=True))

    def rows(self, figures: Mapping[str, Any]) -> list[tuple[str, str, str]]:
        """The name, the formatted value and the meaning of each of these figures that is in `figures`."""
        return [
            (name, NOT_MEASURED if figures[name] is None else form.format(figures[name]), meaning)
            for name, (form, meaning) in self.items()
            if name in figures
        ]
