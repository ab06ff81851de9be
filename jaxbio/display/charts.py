"""Small charts of one series through time, which the report draws itself.

A page has a dozen, and they must flow to fit a phone. Loading matplotlib for them would also take
as long as the rest of `jaxbio simulate`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from jaxbio.display.words import short

# The edges of the plotted area, in pixels.
_LEFT = 52
_RIGHT = 258
_TOP = 8
_BOTTOM = 108


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    years: Int[np.ndarray, " years"]
    values: Float[np.ndarray, " years"]
    dashed: Float[np.ndarray, " years"] | None = None
    fishery: bool = False

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The vertical range. It is never so narrow that a rounding error looks like a change."""
        values = np.append(self.values, [] if self.dashed is None else self.dashed)
        values = values[np.isfinite(values)]
        if not (np.abs(values) > 1e-200).any():
            return 0.0, 1.0
        low = float(values.min())
        high = float(values.max())
        room = max(0.08 * (high - low), 0.025 * max(-low, high) - (high - low) / 2)
        return 0.0 if 0 <= low < high / 3 else low - room, high + room

    def x_ticks(self) -> list[tuple[float, str]]:
        ticks = _round_values(self.years[0], self.years[-1], least_step=1)
        return [(round(self._x(year), 1), f"{year:.0f}") for year in ticks]

    def y_ticks(self) -> list[tuple[float, str]]:
        return [(round(self._y(value), 1), short(value)) for value in _round_values(*self.limits)]

    def path(self, values: Float[np.ndarray, " years"]) -> str:
        """An SVG path, broken where a value is missing. A lone value is a dot."""
        steps = []
        drawing = False
        for year, value in zip(self.years.tolist(), values.tolist(), strict=True):
            finite = math.isfinite(value)
            if finite:
                point = f"{self._x(year):.1f} {self._y(value):.1f}"
                steps.append(f"L{point}" if drawing else f"M{point}h0")
            drawing = finite
        return "".join(steps)

    def _x(self, year: float) -> float:
        first = int(self.years[0])
        last = int(self.years[-1])
        return _LEFT + (_RIGHT - _LEFT) * (year - first) / max(last - first, 1)

    def _y(self, value: float) -> float:
        low, high = self.limits
        return _BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low)


@dataclass(frozen=True)
class Charts:
    """A block of the report."""

    charts: Sequence[Chart]
    caption: str = ""


def _round_values(low: float, high: float, least_step: float = 0.0) -> list[float]:
    """The multiples, from `low` to `high`, of a step of 1, 2 or 5 that gives five at most."""
    wanted = max((high - low) / 4.99, least_step)
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= wanted)
    return [step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
