"""Descent under constraints, by the method of multipliers, checked against the exact rule.

After each round the exact rule is run on many other replicates. What it shows corrects the
smoothed floors, so neither the smoothing nor a lucky sample moves the answer.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from jaxtyping import Bool

from jaxbio.core.errors import NumericalError
from jaxbio.policy.optimization.merit import ConstraintValues, Goal, MeritPoint
from jaxbio.search.adam import probe, smoothed_adam
from jaxbio.search.descent import descend, fresh_memory
from jaxbio.search.tasks import Vector, relayed

_ROUNDS = 14
_FIRST_WEIGHT = 10.0
_GROWTH = 5.0
_HEAVIEST = 1e6
_STEEP = 20.0
_REACH = 0.2

T = TypeVar("T")
Steps = Generator[list[tuple[Vector, Goal]], list[MeritPoint], T]
"""A task that asks for the merit at several points, each for a goal."""

ExactCheck = Callable[[Vector, Goal], tuple[ConstraintValues, Bool[np.ndarray, "models protected"]]]
"""The exact rule's constraint values, and where its pooled years turn out not to be alike."""


@dataclass(frozen=True)
class RoundOptions:
    budget: int  # of gradients
    tolerance: float  # in the merit, for one round
    margin: float  # each constraint is aimed this far inside, so that it ends up met
    stretch: Vector
    check: ExactCheck | None  # None if there are no constraints


@dataclass(frozen=True)
class Candidate:
    """Where one search ended."""

    point: Vector
    goal: Goal
    value: float
    violation: float
    attained: ConstraintValues
    converged: bool
    exploded: bool
    gradient: Vector
    no_gradient: bool = False
    """Whether none was found, here or farther off. Then nothing has converged."""
    on_plateau: bool = False
    """Whether small changes to the rule's numbers change nothing."""

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: the least violation, and then the most value."""
        return max(self.violation, 0.0), -self.value


def search_from(
    point: Vector, goal: Goal, moving: slice, options: RoundOptions, random: np.random.Generator
) -> Steps[Candidate | None]:
    """The best rule found from `point`, or None if no replicate can be run there."""
    zeros = np.zeros_like(goal.shares())
    goal = goal._replace(shift=zeros, multipliers=zeros)
    (start,) = yield [(point, goal)]
    if not np.isfinite(start.value):
        return None
    here = start.reading
    scale, exploded = yield from _probed(start, goal)
    scale = scale if scale > 1e-12 * abs(here.value) else abs(here.value) or 1.0
    first_weight = _FIRST_WEIGHT if options.check else 0.0
    goal = goal._replace(baseline=here.value, scale=scale, weight=first_weight)

    margin = options.margin
    if options.check:
        exact, _ = options.check(point, goal)
        goal = goal._replace(shift=goal.excess(exact) + margin - goal.excess(here.attained))
    memory = fresh_memory()
    found = []
    stuck = 0
    reach = _REACH
    budget = options.budget // (4 if options.check else 1)
    for _ in range(_ROUNDS):
        descent = None
        if not exploded:
            task = descend(
                point, memory, budget=budget, tolerance=options.tolerance, stretch=options.stretch
            )
            descent = yield from one_at_a_time(task, goal)
            point = descent.point.z
            if descent.steepest > _STEEP or descent.point.reading.blind:
                _, exploded = yield from _probed(descent.point, goal)
        if descent is None or exploded:
            descent = yield from _several_at_a_time(
                smoothed_adam(point, moving, reach, random), goal
            )
            point = descent.point.z
            reach = max(0.7 * reach, _REACH / 4)
        reading = descent.point.reading
        smooth = reading.attained
        last = Candidate(
            point,
            goal,
            value=reading.value,
            violation=0.0,
            attained=smooth,
            converged=descent.converged,
            exploded=exploded,
            gradient=descent.point.gradient,
        )
        if options.check is None:
            return last

        exact, unlike = options.check(point, goal)
        goal = _unpooled(goal, unlike)
        excess = goal.excess(exact)
        last = replace(last, goal=goal, attained=exact, violation=excess.max())
        found.append(last)
        # The pull that the descent felt balances the objective. The exact excess moves the shift,
        # and would overshoot if it moved the multipliers too.
        felt, due = (
            np.maximum(goal.multipliers + goal.weight * one, 0.0)
            for one in (goal.excess(smooth) + goal.shift, excess + margin)
        )
        multipliers = due if exploded else felt
        # A limit that held the descent back, but has room in truth, has cost some value.
        forgone = goal.shares() @ (np.maximum(due, felt) * np.abs(excess + margin))
        settled = exploded or (forgone < margin and (descent.converged or len(found) >= 4))
        if last.violation <= 0 and settled:
            break
        before = found[-2].violation if len(found) > 1 else np.inf
        stuck = stuck + 1 if 0 < 0.97 * before < last.violation < 1.03 * before else 0
        if stuck == 2 and goal.weight > _FIRST_WEIGHT * _GROWTH:
            break
        slow = last.violation > max(0.25 * before, 0.0) and before > 0
        growth = (_GROWTH if slow else 1.0) * (_GROWTH if stuck else 1.0)
        weight = min(goal.weight * growth, _HEAVIEST)
        shift = excess + margin - goal.excess(smooth)
        goal = goal._replace(shift=shift, multipliers=multipliers, weight=weight)
        budget = budget if len(found) < 4 else options.budget // 10
    return replace(min(found, key=lambda one: one.rank), exploded=exploded)


def best(candidates: list[Candidate | None]) -> Candidate:
    found = [one for one in candidates if one is not None]
    if not found:
        raise NumericalError("No replicate could be computed under the starting rule.")
    return min(found, key=lambda one: one.rank)


def one_at_a_time(task: Generator[Vector, MeritPoint, T], goal: Goal) -> Steps[T]:
    """A search that asks for single points, put to work on `goal`."""
    return relayed(task, ask=lambda z: [(z, goal)], reply=lambda points: points[0])


def _several_at_a_time(task: Generator[list[Vector], Any, T], goal: Goal) -> Steps[T]:
    return relayed(task, ask=lambda several: [(z, goal) for z in several], reply=list)


def _probed(point: MeritPoint, goal: Goal) -> Steps[tuple[float, bool]]:
    """The merit's scale, and whether gradients explode or are mostly not finite."""
    scale, exploded = yield from _several_at_a_time(probe(point), goal)
    return scale, exploded or bool(point.reading.blind > 0.5)


def _unpooled(goal: Goal, unlike: Bool[np.ndarray, "models protected"]) -> Goal:
    """Years that are not alike are held one by one from now on, and share out their multiplier."""
    apart = goal._replace(pooled=goal.pooled & ~unlike[..., None])
    return apart._replace(multipliers=goal.multipliers * goal.shares() / apart.shares())
