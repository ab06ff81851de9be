"""What the curvature at an optimum says about each parameter, and where it misleads."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import NumericalError
from jaxbio.core.limits import MAX_REPLICATES, check_count
from jaxbio.inference.limits import AGREEMENT, Z95, Peak, profile_limits
from jaxbio.inference.priors import is_spread, is_unbounded
from jaxbio.inference.problem import FitProblem
from jaxbio.search.tasks import Mask, Matrix, Vector

ESTIMATED = "estimated"
PRIOR = "prior"
BOUND = "bound"
UNIDENTIFIED = "unidentified"

_FLAT = 1e-6  # a curvature, on the working scale, that counts as none
_PRIOR_SHARE = 2 / 3
_POINTS_PER_UNKNOWN = 2
_MOST_PROFILED = 20  # unknowns: with more, their profiles would take many times as long as the fit
_LEAST = 1e-6  # of its start: where the range of a parameter that is kept positive ends

Limits = Mapping[str, tuple[float, float]]
"""Lower and upper limits on the working scale, by unknown."""


class Estimate(NamedTuple):
    """A value in natural units, with 95% limits: NaN where the data do not give them."""

    estimate: float
    lower: float
    upper: float
    status: str = ESTIMATED


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """The errors of the estimates.

    Intervals are normal on the working scale (Wald intervals), unless the profile disagrees.
    """

    problem: FitProblem
    z: Vector
    hessian: Matrix
    converged: bool
    doubted: tuple[str, ...] = ()
    """The unknowns that refits have shown to be unidentified, whatever the curvature says."""
    known_profiles: Limits | None = None
    """`profiled`, if that has been worked out before."""

    @cached_property
    def lower(self) -> Vector:
        """The least `z` of an interval or a draw.

        A model may allow any sign for a quantity that it requires, such as a growth rate. If that
        was given as positive and is estimated so, it is kept so, unless its bounds say otherwise.
        """
        unknowns = self.problem.unknowns
        parameters = self.problem.model.parameters
        required = [
            n in parameters and parameters.locate(n)[0].default is None for n in unknowns.names
        ]
        least = _LEAST * unknowns.start
        positive = (least > 0) & (self.z > least) & np.array(required)
        return np.where(positive & is_unbounded(unknowns), least, unknowns.lower)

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
        points = sum(
            one.values.size if np.ptp(one.values) else 1 for one in series if one.years.size
        )
        return points < _POINTS_PER_UNKNOWN * int(np.sum(~self.problem.unknowns.has_prior))

    @property
    def _own(self) -> Mask:
        """The model's unknowns, and not the series'."""
        return np.array([name not in self.problem.nuisance for name in self.problem.unknowns.names])

    @cached_property
    def statuses(self) -> tuple[str, ...]:
        """What decides each estimate.

        An unknown is unidentified if its interval spans a factor of 50 (an sd of 1 in its log). One
        with a prior rests on it if it is that wide, or if the data narrow it by less than a third.

        If the data leave most of a model's parameters open, the rest seem settled only from where
        the search stopped in a curved valley. Unless a profile tests them, they are open too.
        """
        unknowns = self.problem.unknowns
        prior_sd = unknowns.prior_sd / unknowns.prior_stretch(self.z)
        vague = (self.sd > unknowns.unit(self.z)) | (self.too_few_points & ~unknowns.has_prior)
        vague |= np.isin(unknowns.names, self.doubted)
        unaided = self._own & ~unknowns.has_prior
        if not self.can_profile and 2 * (vague & unaided).sum() > unaided.sum():
            vague |= unaided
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

    @property
    def can_profile(self) -> bool:
        """Whether the Hessian is tested. Laplace's objective holds only near its anchor."""
        return self.z.size <= _MOST_PROFILED and self.problem.anchor is None

    @cached_property
    def profiled(self) -> Limits:
        """The limits by profile likelihood of each unknown for which the Hessian's mislead."""
        if self.known_profiles is not None:
            return self.known_profiles
        if not (self.can_profile and self.converged) or self.too_few_points:
            return {}
        unknowns = self.problem.unknowns
        covariance = self.axes @ self.axes.T
        peak = Peak(self.problem, self.z, self.hessian, covariance, self.lower, unknowns.upper)
        inside = np.flatnonzero(~self.on_bound).tolist()
        found = {}
        for index, limits in zip(inside, profile_limits(peak, inside), strict=True):
            normal = self.z[index] + Z95 * self.sd[index] * np.array([-1, 1])
            if (np.abs(limits - normal) > AGREEMENT * Z95 * self.sd[index]).any():
                found[unknowns.names[index]] = limits
        return found

    def intervals(self) -> dict[str, Estimate]:
        """An unidentified unknown keeps its interval only if that is wide, and yet was measured."""
        unknowns = self.problem.unknowns
        unit = unknowns.unit(self.z)
        width = self.sd / unit
        plainly_wide = (width > 0.5) & (width < 3) & (not self.too_few_points)
        known = (np.isin(self.statuses, (ESTIMATED, PRIOR)) | plainly_wide) & self.converged
        reach = np.where(known, Z95 * self.sd, np.nan)
        limits = np.clip([self.z, self.z - reach, self.z + reach], self.lower, unknowns.upper)
        for name, (lower, upper) in self.profiled.items():
            index = unknowns.names.index(name)
            measured = lower > self.lower[index] or upper < unknowns.upper[index]
            wide = upper - lower > Z95 * unit[index]
            if measured and (wide or name not in self.doubted):
                limits[1:, index] = (lower, upper)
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
        random = np.random.default_rng(seed)
        unknowns = self.problem.unknowns
        drawn = self._drawable()
        z = np.empty((n, self.z.size))
        outside = np.ones(n, bool)
        for _ in range(100):
            z[outside] = (
                self.z + random.normal(size=(outside.sum(), self.axes.shape[1])) @ self.axes.T
            )
            outside = (((z < self.lower) | (z > unknowns.upper)) & drawn).any(axis=1)
        return np.clip(z, self.lower, unknowns.upper)

    def _drawable(self) -> Mask:
        """The model's own unknowns. It is an error if draws of them would be arbitrary."""
        unknowns = self.problem.unknowns
        vague = np.array(self.statuses) == UNIDENTIFIED
        if not self.converged:
            raise NumericalError("A fit that did not converge has no draws.")
        if (self._own & vague & np.isinf(unknowns.ceiling)).any():
            raise NumericalError(f"This fit has no draws. {self.advice()}")
        return self._own
