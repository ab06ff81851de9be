"""The working scale, on which any real number stands for a valid value.

positive, or above some limit a     z = log(value - a)
between two limits a and b          z = logit((value - a) / (b - a))
any sign                            z = value / its typical size

On a `ClosedScale` a value can also lie on a limit.
"""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

_ON_LIMIT = 1e-12


@dataclass(frozen=True)
class Scale:
    """A working scale, or with array fields many of them. `size` serves values of any sign."""

    floor: Any = -math.inf
    ceiling: Any = math.inf
    size: Any = 1.0

    def working(self, value: Any, xp: ModuleType = np) -> Any:
        """`z` for a value."""
        floored, capped, floor, width = self._kinds(xp)
        with np.errstate(divide="ignore"):
            above = xp.log(xp.where(floored, value - floor, 1.0))
            below = xp.log(xp.where(capped, floor + width - value, 1.0))
        return xp.where(floored, above - below, value / self.size)

    def natural(self, z: Any, xp: ModuleType = np) -> Any:
        """The value at `z`."""
        floored, capped, floor, width = self._kinds(xp)
        odds = xp.exp(xp.where(floored, z, 0.0))
        above = xp.where(capped, width * odds / (1 + odds), odds)
        return xp.where(floored, floor + above, z * self.size)

    def stretch(self, z: Any, xp: ModuleType = np) -> Any:
        """`d value / d z`."""
        floored, capped, _, width = self._kinds(xp)
        odds = xp.exp(xp.where(floored, z, 0.0))
        return xp.where(floored, xp.where(capped, width * odds / (1 + odds) ** 2, odds), self.size)

    def _kinds(self, xp: ModuleType) -> tuple[Any, Any, Any, Any]:
        floored = xp.isfinite(self.floor)
        capped = floored & xp.isfinite(self.ceiling)
        floor = xp.where(floored, self.floor, 0.0)
        return floored, capped, floor, xp.where(capped, self.ceiling - floor, 1.0)


class ClosedScale(Scale):
    """A scale that reaches its one or two limits, at a regular minimum, so many may rest on them.

    one limit a     value = a + z^2, or a - z^2
    two, a and b    value = a + (b - a) sin^2 z
    """

    def working(self, value: Any, xp: ModuleType = np) -> Any:
        both, limit, span = self._limits(xp)
        root = xp.sqrt((value - limit) / span)
        return xp.where(both, xp.arcsin(xp.minimum(root, 1.0)), root)

    def natural(self, z: Any, xp: ModuleType = np) -> Any:
        both, limit, span = self._limits(xp)
        share = xp.sin(z) ** 2
        if xp is np:  # a result that has all but reached a limit is put on it
            share = np.where(np.minimum(share, 1 - share) < _ON_LIMIT, np.round(share), share)
        return xp.minimum(limit + span * xp.where(both, share, z**2), self.ceiling)

    def stretch(self, z: Any, xp: ModuleType = np) -> Any:
        both, _, span = self._limits(xp)
        return span * xp.where(both, xp.sin(2 * z), 2 * z)

    def _limits(self, xp: ModuleType) -> tuple[Any, Any, Any]:
        """Whether there are two; the one at `z = 0`; and the width, or else the way inwards."""
        floored, both, floor, width = self._kinds(xp)
        return both, xp.where(floored, floor, self.ceiling), xp.where(floored, width, -1.0)
