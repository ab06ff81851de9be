"""The one compiled function of a search: an augmented Lagrangian and its gradient.

The chance of falling below a limit is at most `risk` just where the `risk` quantile of the stock,
its *floor*, is at least that limit. Floors are constrained rather than chances because they keep a
gradient however far a rule is from meeting them, and mean the same for one replicate as for many.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.rule import Rule
from jaxbio.core.tracing import compiled_lightly
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.policy.evaluation.fishery import takings, yearly_change
from jaxbio.policy.evaluation.objectives import Measure
from jaxbio.policy.evaluation.replicate import levels, measured
from jaxbio.policy.evaluation.rule_set import RuleSet
from jaxbio.policy.optimization.coordinates import Coordinates
from jaxbio.search.tasks import Vector

ROUNDING = 0.02
"""The relative width over which a rule's switches are smoothed for the gradient."""

UNIT = 0.1
"""The shortfall in a floor that counts as an excess of 1."""


class ConstraintValues(NamedTuple):
    """What the limits apply to."""

    floors: Float[Any, "models protected years"]
    change: Float[Any, " models"]


class Goal(NamedTuple):
    """One member of a batch: its limits, and the state of its augmented Lagrangian."""

    simple: Any  # whether it tunes the simple rule instead
    limits: Float[Any, " protected"]
    max_change: Any
    pooled: Bool[Any, "models protected years"]
    """Years that are alike, and held on average: the worst of many noisy floors is biased low."""
    baseline: Any = 0.0
    scale: Any = 1.0
    weight: Any = 0.0
    shift: Any = 0.0  # from the smoothed rule on a few replicates to the exact one on many
    multipliers: Any = 0.0

    def excess(self, attained: ConstraintValues, xp: Any = np) -> Float[Any, " constraints"]:
        """By how much each constraint is broken; negative where it holds."""
        weights = xp.where(self.pooled, self._pool_shares(xp), 0.0)
        mean = xp.sum(attained.floors * weights, -1, keepdims=True)
        short = self.limits[None, :, None] - xp.where(self.pooled, mean, attained.floors)
        return xp.concatenate([short.ravel() / UNIT, attained.change / self.max_change - 1])

    def shares(self, xp: Any = np) -> Float[Any, " constraints"]:
        """Each constraint's part of a whole one. Pooled years make one between them."""
        return xp.concatenate([self._pool_shares(xp).ravel(), xp.ones(len(self.pooled))])

    def _pool_shares(self, xp: Any) -> Float[Any, "models protected years"]:
        count = self.pooled.sum(-1, keepdims=True, dtype=float)
        return xp.where(self.pooled, 1 / xp.maximum(count, 1.0), 1.0)


class MeritReading(NamedTuple):
    """The merit at a point, lower being better, and what it was made from."""

    merit: Any
    gradient: Float[Any, " size"]
    value: Any
    floors: Float[Any, "models protected years"]
    change: Float[Any, " models"]
    blind: Any  # the share of sound replicates whose gradient is not finite

    @property
    def attained(self) -> ConstraintValues:
        return ConstraintValues(self.floors, self.change)


class MeritPoint(NamedTuple):
    """A reading as a search sees it: `value` is the merit, infinite if nothing could be run."""

    z: Vector
    value: float
    gradient: Vector
    reading: MeritReading


class TuningProblem(eqx.Module):
    """A point holds the coordinates of the rule, then those of the simple rule beside it."""

    operating_models: tuple[OperatingModel, ...]
    rule: Coordinates
    simple: Coordinates | None
    measure: Measure
    controls: tuple[str, ...] = eqx.field(static=True)
    protected: tuple[str, ...] = eqx.field(static=True)
    fishery: tuple[str, ...] = eqx.field(static=True)
    """Whose yearly change is limited: that of all, if it is empty."""
    replicates: Int[np.ndarray, " replicates"]
    floor_weights: Float[np.ndarray, " replicates"]
    """The floor is this weighted mean of the sorted replicates; the value, of `tail_weights`."""
    tail_weights: Float[np.ndarray, " replicates"] | None

    @property
    def size(self) -> int:
        return self.rule.size + (self.simple.size if self.simple else 0)

    def rule_at(self, point: Any, simple: bool) -> Rule:
        if simple and self.simple:
            return self.simple.rule_at(point[self.rule.size :])
        return self.rule.rule_at(point[: self.rule.size])


def quantile_weights(count: int, risk: float) -> Float[np.ndarray, " count"]:
    """A bell over the ranks around the quantile, so that many replicates share its gradient."""
    centre = min(risk * count, count - 1)
    bell = np.exp(-0.5 * ((np.arange(count) - centre) / max(0.3 * centre, 0.5)) ** 2)
    return bell / bell.sum()


def tail_weights(count: int, tail: float) -> Float[np.ndarray, " count"]:
    return np.clip(tail * count - np.arange(count), 0, 1) / (tail * count)


def replicate(
    problem: TuningProblem, operating_model: OperatingModel, item: tuple[Array, ...]
) -> tuple[Any, ...]:
    """One replicate under a smoothed rule: its value, levels, change and soundness."""
    point, simple, number = item
    rule = problem.rule_at(point, False).smoothed(ROUNDING)
    if problem.simple:
        both = (rule, problem.rule_at(point, True))
        rule = RuleSet(both, jnp.where(simple, 1, 0), problem.controls)
    run = operating_model.run(rule, number)
    value = measured(problem.measure, run)
    shares = levels(run, operating_model.unfished(number), problem.protected)
    change, _ = yearly_change(takings(run, problem.fishery))
    return value, shares, change, run.status.ok & jnp.isfinite(value)


def merits(
    problem: TuningProblem, layout: BatchLayout, copies: Float[Array, "items size"], goals: Goal
) -> tuple[
    Float[Array, " members"], tuple[Array, ConstraintValues, Bool[Array, "members replicates"]]
]:
    """Each member's merit, from a copy of its point for each of its replicates."""
    members = len(goals.simple)
    count = len(problem.replicates)
    item = layout.padded(np.arange(members * count))
    items = (copies, goals.simple[item // count], problem.replicates[item % count])
    runs = [
        layout.map(functools.partial(replicate, problem, one.laid_out(layout)), items)
        for one in problem.operating_models
    ]

    def by_member(*by_model: Array) -> Float[Array, "members models replicates ..."]:
        return jnp.stack(
            [x[: members * count].reshape(members, count, *x.shape[1:]) for x in by_model], 1
        )

    return jax.vmap(functools.partial(_merit, problem))(goals, *jax.tree.map(by_member, *runs))


def _merit(
    problem: TuningProblem, goal: Goal, values: Array, shares: Array, changes: Array, sound: Array
) -> tuple[Array, tuple[Array, ConstraintValues, Array]]:
    # A failed replicate is worth no more than the worst sound one, and costs a fine besides.
    worst = lax.stop_gradient(jnp.where(sound, values, jnp.inf).min(axis=1, keepdims=True))
    values = jnp.where(
        sound, values, jnp.fmin(jnp.where(jnp.isfinite(values), values, jnp.nan), worst)
    )
    if problem.tail_weights is None:
        value = values.mean()
    else:
        value = (jnp.sort(values) @ problem.tail_weights).mean()
    floors = jnp.sort(shares.transpose(0, 3, 2, 1), stable=False) @ problem.floor_weights
    attained = ConstraintValues(floors, changes.mean(axis=1))
    pull = jnp.maximum(
        goal.multipliers + goal.weight * (goal.excess(attained, jnp) + goal.shift), 0
    )
    penalty = goal.shares(jnp) @ (pull**2 - goal.multipliers**2) / (2 * goal.weight + 1e-300)
    merit = (goal.baseline - value) / goal.scale + penalty + 1 - sound.mean(dtype=float)
    return jnp.where(sound.any(axis=1).all(), merit, jnp.nan), (value, attained, sound.all(axis=0))


def reading(
    problem: TuningProblem, layout: BatchLayout, points: Float[Any, "members size"], goals: Goal
) -> MeritReading:
    """A reading for each member. Each replicate has a gradient of its own, so that one that is
    not finite can be dropped, and never spoils its neighbours."""
    members = len(points)
    count = len(problem.replicates)

    def total(copies: Array) -> tuple[Array, Any]:
        merit, rest = merits(problem, layout, copies, goals)
        return merit.sum(), (merit, *rest)

    copies = points[layout.padded(np.arange(members * count)) // count]
    gradients, (merit, value, attained, sound) = jax.grad(total, has_aux=True)(copies)
    gradients = gradients[: members * count].reshape(members, count, -1)
    finite = jnp.isfinite(gradients).all(axis=2)
    gradient = jnp.where(finite[..., None], gradients, 0.0).sum(axis=1)
    blind = (sound & ~finite).mean(axis=1, dtype=float)
    return MeritReading(merit, gradient, value, attained.floors, attained.change, blind)


read = compiled_lightly(reading)
