"""Likelihood profiles: hold one unknown away from its estimate, and refit the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import unknown
from jaxbio.core.progress import Progress, silent
from jaxbio.display.notebook import Tabulated
from jaxbio.inference.frames import frame
from jaxbio.inference.objective import drive
from jaxbio.inference.priors import is_spread
from jaxbio.inference.uncertainty import Z95
from jaxbio.search.lbfgs import minimise
from jaxbio.search.tasks import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from jaxbio.inference.result import Fit

RISE = Z95**2 / 2
"""How far the objective rises at a 95% limit."""

Walk = list[tuple[float, float]]
"""The held `z` and the objective's rise, going out from the estimate."""


@dataclass(frozen=True, eq=False)
class Profile(Tabulated):
    """The objective, priors included, above its least. A limit that it never reaches is NaN."""

    DIMENSIONS = ("value",)

    name: str
    estimate: float
    lower: float
    upper: float
    values: Float[np.ndarray, " points"]
    rise: Float[np.ndarray, " points"]

    def to_frame(self) -> "DataFrame":
        """Each `value` at which the parameter was held, and the `rise` of the objective there."""
        return frame({"value": self.values, "rise": self.rise})

    def plot(self) -> "Figure":
        """The rise against the value, with the line that marks the 95% limits."""
        from jaxbio.inference.plots import plot_profiles

        return plot_profiles([self])


def profile(fit: Fit, name: str, progress: Progress = silent) -> Profile:
    unknowns = fit.problem.unknowns
    if name not in unknowns.names:
        raise unknown("free parameter", name, unknowns.names)
    index = unknowns.names.index(name)
    walks = [
        _walk(fit, index, way, first=0.4, growth=1.1, enough=1.7 * RISE, reach=4.0)
        for way in (-1, 1)
    ]
    down, up = drive([fit.problem] * 2, walks, progress, f"Profiling {name}")
    z, rise = np.array([*down[:0:-1], *up]).T

    def natural(z: np.ndarray) -> np.ndarray:
        return unknowns.scale.natural(z[:, None] * (np.arange(fit.z.size) == index))[:, index]

    estimate, lower, upper = natural(np.array([fit.z[index], _limit(down), _limit(up)])).tolist()
    return Profile(name, estimate, lower, upper, natural(z), rise)


def unbounded(fit: Fit, names: tuple[str, ...], progress: Progress = silent) -> tuple[str, ...]:
    """Those of `names` that can move by a factor of 7, or to a bound, and still fit the data.

    The curvature at the optimum misses these when a valley bends or levels off. An sd may be zero.
    """
    probes = [(name, way) for name in names for way in (1, -1) if way > 0 or not is_spread(name)]
    index = fit.problem.unknowns.names.index
    walks = [
        _walk(fit, index(name), way, first=3.0, growth=2.0, enough=RISE, reach=2.0)
        for name, way in probes
    ]
    results = drive([fit.problem] * len(walks), walks, progress, "Probing each parameter")
    found = (name for (name, _), walk in zip(probes, results, strict=True) if walk[-1][1] < RISE)
    return tuple(dict.fromkeys(found))


def _walk(
    fit: Fit, index: int, way: int, *, first: float, growth: float, enough: float, reach: float
) -> Task[Walk]:
    """Step one `way`, by `first` standard errors and then ever further, until the rise is `enough`.

    It stops at a bound, and at `reach` on the working scale.
    """
    unknowns = fit.problem.unknowns
    z = fit.z
    unit = unknowns.unit(z)[index]
    sd = fit.uncertainty.sd[index]
    held = np.arange(z.size) == index
    end = np.clip(z[index] + way * reach * unit, unknowns.lower[index], unknowns.upper[index])
    known = 0 < sd < unit
    step = way * first * (sd if known else unit / 2)
    follow = (
        fit.uncertainty.axes @ fit.uncertainty.axes[index] / sd**2 if known else held.astype(float)
    )
    walk = [(float(z[index]), 0.0)]
    while z[index] != end and walk[-1][1] < enough:
        value = end if abs(step) >= abs(end - z[index]) else z[index] + step
        lower, upper = np.where(held, value, [unknowns.lower, unknowns.upper])
        along = yield np.clip(z + follow * (value - z[index]), lower, upper)
        across = yield np.clip(z, lower, upper)
        start = along if along.value < across.value else across
        point, _ = yield from minimise(start.z, lower, upper, fit.hessian)
        follow = (point.z - z) / (value - z[index])
        z = point.z
        step = step * growth
        walk.append((float(value), point.value - fit.objective))
    return walk


def _limit(walk: Walk) -> float:
    """Where the rise reaches `RISE`. Its square root is nearly straight, so interpolate that."""
    z, rise = np.array(walk).T
    beyond = int(np.argmax(rise >= RISE))
    if beyond == 0 or np.isinf(rise[beyond]):
        return np.nan
    pair = slice(beyond - 1, beyond + 1)
    return float(np.interp(np.sqrt(RISE), np.sqrt(np.maximum(rise[pair], 0)), z[pair]))
