"""What the curvature at an optimum says about each parameter."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import NumericalError
from jaxbio.core.limits import MAX_REPLICATES, MAX_SEED, check_count
from jaxbio.inference.priors import is_spread
from jaxbio.inference.problem import FitProblem
from jaxbio.search.tasks import Mask, Matrix, Vector

Z95 = 1.959963984540054

ESTIMATED = "estimated"
PRIOR = "prior"
BOUND = "bound"
UNIDENTIFIED = "unidentified"

_FLAT = 1e-6  # a curvature, on the working scale, that counts as none
_PRIOR_SHARE = 2 / 3
_POINTS_PER_UNKNOWN = 2


class Estimate(NamedTuple):
    """A value in natural units, with 95% limits: NaN where the data do not give them."""

    estimate: float
    lower: float
    upper: float
    status: str = ESTIMATED


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """The errors of the estimates. Intervals are normal on the working scale (Wald intervals)."""

    problem: FitProblem
    z: Vector
    hessian: Matrix
    converged: bool
    doubted: tuple[str, ...] = ()
    """The unknowns that refits have shown to be unidentified, whatever the curvature says."""

    @cached_property
    def on_bound(self) -> Mask:
        return (self.z <= self.problem.unknowns.lower) | (self.z >= self.problem.unknowns.upper)

    @cached_property
    def axes(self) -> Float[np.ndarray, "unknowns axes"]:
        """Independent errors of one sd, as columns: the covariance of `z` is `axes @ axes.T`.

        An unknown on a bound has none. A direction that is flat, or curves down, has a huge one.
        """
        inside = ~self.on_bound
        steep, axes = np.linalg.eigh(self.hessian[np.ix_(inside, inside)])
        return np.eye(self.z.size)[:, inside] @ axes / np.sqrt(np.maximum(steep, _FLAT))

    @cached_property
    def sd(self) -> Vector:
        return np.linalg.norm(self.axes, axis=1)

    @cached_property
    def too_few_points(self) -> bool:
        """Whether there are under two points for each unknown. A constant series is one point."""
        series = self.problem.data.series()
        points = sum(one.values.size if np.ptp(one.values) else 1 for one in series)
        return points < _POINTS_PER_UNKNOWN * int(np.sum(~self.problem.unknowns.has_prior))

    @cached_property
    def statuses(self) -> tuple[str, ...]:
        """What decides each estimate.

        An unknown is unidentified if its interval spans a factor of 50 (an sd of 1 in its log). One
        with a prior rests on it if it is that wide, or if the data narrow it by less than a third.
        """
        unknowns = self.problem.unknowns
        prior_sd = unknowns.prior_sd / unknowns.prior_stretch(self.z)
        vague = (self.sd > unknowns.unit(self.z)) | (self.too_few_points & ~unknowns.has_prior)
        vague |= np.isin(unknowns.names, self.doubted)
        wide = self.sd > np.minimum(_PRIOR_SHARE * prior_sd, unknowns.unit(self.z))
        at_prior = unknowns.has_prior & wide & (self.sd < 3 * prior_sd)
        choices = np.select(
            [self.on_bound, at_prior, vague], [BOUND, PRIOR, UNIDENTIFIED], ESTIMATED
        )
        return tuple(choices.tolist())

    def named(self, status: str) -> tuple[str, ...]:
        """The unknowns that have a status."""
        pairs = zip(self.problem.unknowns.names, self.statuses, strict=True)
        return tuple(name for name, own in pairs if own == status)

    @cached_property
    def vanished(self) -> tuple[str, ...]:
        """The sds that are estimated at their least value, which stands for zero."""
        unknowns = self.problem.unknowns
        lowest = np.array(unknowns.names)[self.z <= unknowns.lower].tolist()
        return tuple(name for name in lowest if is_spread(name))

    @property
    def stopped(self) -> tuple[str, ...]:
        """The other unknowns on a bound, which the data would have taken further."""
        return tuple(name for name in self.named(BOUND) if name not in self.vanished)

    def intervals(self) -> dict[str, Estimate]:
        """An unidentified unknown keeps its interval only if that is wide, and yet was measured."""
        unknowns = self.problem.unknowns
        width = self.sd / unknowns.unit(self.z)
        plainly_wide = (width > 0.5) & (width < 3) & (not self.too_few_points)
        known = (np.isin(self.statuses, (ESTIMATED, PRIOR)) | plainly_wide) & self.converged
        reach = np.where(known, Z95 * self.sd, np.nan)
        limits = np.clip([self.z, self.z - reach, self.z + reach], unknowns.lower, unknowns.upper)
        values = unknowns.scale.natural(limits).T.tolist()
        return {
            name: Estimate(value, lower, upper, status)
            for name, (value, lower, upper), status in zip(
                unknowns.names, values, self.statuses, strict=True
            )
        }

    def advice(self) -> str:
        """What to do about the unknowns that the data cannot identify; empty if there are none."""
        vague = self.named(UNIDENTIFIED)
        if not vague:
            return ""
        first = self._hardest_to_tell()
        cure = "give priors, or add data with more contrast."
        if self.too_few_points:
            return (
                f"The data are too few or too flat for {self.z.size} free parameters, so none has "
                f"an interval. Fix most of them, starting with {', '.join((first or vague)[:5])}; "
                f"or {cure}"
            )
        which = "it" if len(vague) == 1 else "them"
        if 0 < len(first) < len(vague):
            which = f"{', '.join(first)} first"
        return f"The data cannot identify {', '.join(vague)}. Fix {which}; or {cure}"

    def _hardest_to_tell(self) -> list[str]:
        """A short list of unknowns which, once fixed, would leave the rest identified."""
        unknowns = self.problem.unknowns
        axes = self.axes / unknowns.unit(self.z)[:, None]
        chosen = []
        vague = np.array(self.statuses) == UNIDENTIFIED
        while True:
            sd = np.linalg.norm(axes, axis=1) * vague
            if not sd.max() > 1:
                return chosen
            worst = axes[sd.argmax()] / sd.max()
            axes = axes - np.outer(axes @ worst, worst)
            chosen.append(unknowns.names[sd.argmax()])

    def draw(self, n: int, seed: int) -> Float[np.ndarray, "n unknowns"]:
        """Normal draws of `z`, within its bounds."""
        n = check_count("the number of draws", n, MAX_REPLICATES)
        random = np.random.default_rng(check_count("seed", seed, MAX_SEED, least=0))
        unknowns = self.problem.unknowns
        drawn = self._drawable()
        z = np.empty((n, self.z.size))
        outside = np.ones(n, bool)
        for _ in range(100):
            z[outside] = (
                self.z + random.normal(size=(outside.sum(), self.axes.shape[1])) @ self.axes.T
            )
            outside = (((z < unknowns.lower) | (z > unknowns.upper)) & drawn).any(axis=1)
        return np.clip(z, unknowns.lower, unknowns.upper)

    def _drawable(self) -> Mask:
        """The model's own unknowns. It is an error if draws of them would be arbitrary."""
        unknowns = self.problem.unknowns
        own = np.array([name not in self.problem.nuisance for name in unknowns.names])
        vague = np.array(self.statuses) == UNIDENTIFIED
        if not self.converged:
            raise NumericalError("A fit that did not converge has no draws.")
        if (own & vague & np.isinf(unknowns.ceiling)).any():
            raise NumericalError(f"This fit has no draws. {self.advice()}")
        return own
