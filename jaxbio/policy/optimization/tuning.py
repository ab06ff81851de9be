"""Rules tuned by gradients through the whole closed loop, then scored exactly on fresh draws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxbio.core.columns import POSITIVE, Domain
from jaxbio.core.errors import InputError, NumericalError, located
from jaxbio.core.limits import MAX_STORED_VALUES, check_count
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Rule
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.evaluation.monte_carlo import score_rules
from jaxbio.policy.evaluation.objectives import objective
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.evaluation.rule_set import kind, target_species
from jaxbio.policy.optimization import starts
from jaxbio.policy.optimization.coordinates import Coordinates
from jaxbio.policy.optimization.lagrangian import Candidate, best
from jaxbio.policy.optimization.merit import UNIT
from jaxbio.policy.optimization.result import OPTIMISED, Frontier, Optimum
from jaxbio.policy.optimization.rule_search import FEW, ReplicateCounts, RuleSearch

_RISK = Domain("a chance from 0 to 1, such as 0.05", lower=0.0, upper=1.0, closed=True)
_FRONTIER_POINTS = 7


@dataclass(frozen=True)
class TuningOptions:
    """What to optimise, and how hard to try; `jaxbio.optimize` documents the fields."""

    rule: Rule
    maximize: Any = "catch"
    risk: float = 0.05
    max_change: float | None = None
    free: Sequence[str] | None = None
    replicates: int = 1000
    restarts: int | None = None
    steps: int | None = None


def tune(
    model_set: ModelSet,
    request: TuningOptions,
    runner: ReplicateRunner,
    others: Mapping[str, Rule],
    *,
    margins: bool = False,
    throw: bool = True,
) -> Optimum:
    """The best rule, scored beside the prepared `others`."""
    if OPTIMISED in others:
        raise InputError(f"compare: '{OPTIMISED}' names the result; call that rule something else.")
    search, label = set_up_search(model_set, request, runner, others)
    goals = [(search.goal(model_set.keep, request.max_change), search.width)]
    if label:
        goals.append((search.goal(model_set.keep, max_change=None, simple=True), search.width))
    found, *simple = search.solve(goals, "Searching for a better rule")
    if label and any(simple[0]):
        plain = best(simple[0])
        rule = search.problem.rule_at(plain.point, True)
        level = starts.from_constants(search.problem.rule.start, rule)
        if level and any(found) and plain.rank < best(found).rank:  # a poor local optimum
            again, _ = set_up_search(model_set, replace(request, rule=level), runner, others)
            again.calls = search.calls
            (retried,) = again.solve(goals[:1], "Searching again, from the best constants")
            if any(retried) and best(retried).rank < best(found).rank:
                search = again
                found = retried
        others = {label: rule, **others}
    optimum = _scored(search, request, found, model_set.keep, others, margins)
    optimum = _beside(optimum, label) if label and label in others else optimum
    if throw and not optimum.feasible:
        raise NumericalError(" ".join(optimum.unmet), partial=optimum)
    return optimum


def trace_frontier(
    model_set: ModelSet,
    request: TuningOptions,
    runner: ReplicateRunner,
    species: str,
    shares: Sequence[float] | None,
) -> Frontier:
    """By default the shares run from what the unconstrained best keeps to the most that can be."""
    keep = {name: share for name, share in model_set.keep.items() if name != species}
    if shares is not None:
        with located("shares"):
            if not (np.ndim(shares) == 1 and len(shares)):
                raise InputError("give a list of shares, such as [0.6, 0.7, 0.8].")
            shares = sorted({_number("each share", share, POSITIVE) for share in shares})
    watching = ModelSet.of(model_set.operating_models, keep | {species: 1.0})
    search, _ = set_up_search(watching, request, runner, None)

    def solve(shares: Sequence[float], task: str) -> list[list[Candidate | None]]:
        goals = [search.goal(keep | {species: share}, request.max_change) for share in shares]
        return search.solve([(goal, search.width) for goal in goals], task)

    if shares is None:
        ends = [best(found) for found in solve([-1.0, 2.0], "Finding the frontier's ends")]
        low, high = (_attained(search, one)[species] for one in ends)
        high = max(high - 0.02 * (high - low), 0.01)
        low = max(low, 0.01)
        shares = sorted({_floored(x) for x in np.linspace(low, high, _FRONTIER_POINTS)})
    optima = [
        _scored(search, request, found, keep | {species: share}, {}, margins=False)
        for share, found in zip(shares, solve(shares, "Tracing the frontier"), strict=True)
    ]
    return Frontier(species, tuple(shares), tuple(optima))


def set_up_search(
    model_set: ModelSet,
    request: TuningOptions,
    runner: ReplicateRunner,
    others: Mapping[str, Rule] | None,
) -> tuple[RuleSearch, str | None]:
    """Check the request before anything is compiled. Also gives the simple rule's name, if any.

    If `others` is None the result will stand alone, without even a simple rule beside it.
    """
    model = model_set.first.model
    years = model_set.first.years
    sizes = ReplicateCounts.of(model_set, request.replicates)
    risk = _number("risk", request.risk, _RISK)
    rule = request.rule
    if not isinstance(rule, Rule):
        prepared(model, rule)
        raise InputError("give a rule to start from.")
    rule = starts.tunable(rule) if request.free is None else rule
    if request.max_change is not None:
        _number("max_change", request.max_change, POSITIVE)
        rule = starts.steadied(rule)
    rule = model_set.prepared(starts.with_free_paths(rule, model, years))
    coordinates = Coordinates.of(rule, model, request.free)
    with located("maximize"):
        goal = objective(request.maximize, model_set.models, target_species(rule, model))
        if goal.needs_check:
            model_set.check(goal.measure, rule)
    label, simple = starts.simple_rule(rule, model)
    simple = model_set.prepared(simple) if simple and others is not None else None
    simple = None if simple is None or kind(simple) == kind(rule) else simple

    few = sizes.gradients <= FEW
    width = 4 if few else 1
    width = width if request.restarts is None else check_count("restarts", request.restarts, 1024)
    budget = 4000 if few else 400
    budget = budget if request.steps is None else check_count("steps", request.steps, 10**7, 8)
    stored = width * sizes.gradients * (8 * years * len(model.species) + coordinates.size)
    with located("use fewer replicates, restarts or years"):
        check_count("the number of values that a gradient holds", stored, 4 * MAX_STORED_VALUES)
    runner.progress("Finding the unfished state")
    search = RuleSearch(
        model_set.with_unfished(),
        goal,
        coordinates,
        None if simple is None else Coordinates.of(simple, model),
        others=[*(others or {}).values()],
        risk=risk,
        sizes=sizes,
        width=width,
        budget=budget,
        runner=runner,
    )
    return search, None if simple is None else label


def _scored(
    search: RuleSearch,
    request: TuningOptions,
    found: list[Candidate | None],
    keep: dict[str, float],
    others: Mapping[str, Rule],
    margins: bool,
) -> Optimum:
    if not any(found):  # this raises, and says why
        start = {"the starting rule": search.problem.rule.start}
        score_rules(search.model_set, start, search.sizes.gradients, search.runner)
    winner = best(found)
    rule = search.problem.rule_at(winner.point, False)
    scores = score_rules(
        replace(search.model_set, keep=keep),
        {OPTIMISED: rule, **others},
        search.sizes.fresh,
        search.runner,
        objectives=(search.objective,),
        margins=margins,
        throw=False,
    )
    nearest, unmet = _shortfalls(search, request, winner, scores)
    notes = []
    if not winner.converged:
        notes.append("The search used all its steps, so more of them may find a better rule.")
    if winner.exploded:
        notes.append(
            "Gradients exploded or were not finite, as happens in a chaotic model, so the search "
            "used the average over nearby rules instead. The score of any one run is then "
            "sensitive to its exact start."
        )
    return Optimum(
        rule,
        scores,
        search.objective,
        float(request.risk),
        request.max_change,
        tuple(unmet),
        nearest,
        None,
        winner.converged,
        winner.exploded,
        search.calls,
        tuple(notes),
    )


def _beside(optimum: Optimum, simple: str) -> Optimum:
    """`optimum`, with the name of its simple rule, and a note if that does better."""
    gap, error = optimum.scores.outcome(simple).differences[optimum.objective.name]
    note = (
        f"The {simple} does better. It is not held to a limit on yearly change, and may be of a "
        "shape that this kind of rule cannot take; or else more restarts may help."
    )
    behind = optimum.feasible and gap > 3 * error + 1e-9 * abs(optimum.score.value)
    return replace(
        optimum, simple=simple, notes=(note, *optimum.notes) if behind else optimum.notes
    )


def _shortfalls(
    search: RuleSearch, request: TuningOptions, winner: Candidate, scores: Evaluation
) -> tuple[dict[str, float], list[str]]:
    """The limits that the search could not meet, and any that fresh draws then show broken."""
    risk = float(request.risk)
    most = request.max_change
    sizes = search.sizes
    attained = _attained(search, winner)
    nearest = {}
    unmet = []
    fresh = [scores.outcome(OPTIMISED, model).scores for model in scores.models]
    error = math.sqrt((risk * (1 - risk) + 1 / sizes.checks) * (1 / sizes.checks + 1 / sizes.fresh))
    for name, share in scores.keep.items():
        worst = max(one[f"{name}.risk"].value for one in fresh)
        limit = f"{name} above {share:g} of its unfished level at a risk of {risk:g}"
        if attained[name] < share and worst > risk:
            nearest[name] = _floored(attained[name])
            unmet.append(
                f"It is infeasible to keep {limit} with this kind of rule. The nearest that can "
                f"be met is {nearest[name]:g} at that risk, or {share:g} at a risk of {worst:.3g}."
            )
        elif worst > risk + (4 * error if search.noisy else 0.0):
            unmet.append(
                f"The rule kept {limit} on the search's draws, but on fresh ones its risk is "
                f"{worst:.3g}: use more replicates."
            )
    change, spread = max(one["catch_change"] for one in fresh)
    if most and not unmet and change > most + (0 if attained["max_change"] > most else 6 * spread):
        nearest["max_change"] = -_floored(-change)
        unmet.append(
            f"It is infeasible to hold the yearly change in catch to {most:g} with this kind of "
            f"rule. The nearest that can be met is {nearest['max_change']:g}."
        )
    return nearest, unmet


def _attained(search: RuleSearch, candidate: Candidate) -> dict[str, float]:
    """The lowest floor of each protected species, and the largest yearly change."""
    goal = candidate.goal
    standing = candidate.attained
    short = goal.excess(standing)[: standing.floors.size].reshape(standing.floors.shape) * UNIT
    floors = goal.limits - short.max(axis=(0, 2))
    attained = dict(zip(search.model_set.keep, floors.tolist(), strict=True))
    return attained | {"max_change": float(standing.change.max())}


def _floored(share: float) -> float:
    return math.floor(1000 * share + 1e-9) / 1000


def _number(name: str, value: Any, domain: Domain) -> float:
    if isinstance(value, str | bool) or np.ndim(value) or not hasattr(value, "__float__"):
        raise InputError(f"{name} must be a number, not {value!r}.")
    domain.check(name, float(value))
    return float(value)
