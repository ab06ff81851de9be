"""What a search is asked for, checked before anything is compiled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxbio.core.columns import POSITIVE, Domain
from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_STORED_VALUES, check_count
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Rule
from jaxbio.economy.general.bounds import check_bounded
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.evaluation.objectives import objective
from jaxbio.policy.evaluation.rule_set import kind, target_species
from jaxbio.policy.optimization import starts
from jaxbio.policy.optimization.coordinates import Coordinates
from jaxbio.policy.optimization.rule_search import FEW, ReplicateCounts, RuleSearch
from jaxbio.rules.combined import Combined

_RISK = Domain("a chance from 0 to 1, such as 0.05", lower=0.0, upper=1.0, closed=True)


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
    risk = checked_number("risk", request.risk, _RISK)
    rule = request.rule
    if not isinstance(rule, Rule):
        prepared(model, rule)
        raise InputError("give a rule to start from.")
    rule = starts.tunable(rule) if request.free is None else rule
    if request.max_change is not None:
        checked_number("max_change", request.max_change, POSITIVE)
        rule = starts.steadied(rule)
    rule = model_set.prepared(starts.with_free_paths(rule, model, years))
    check_bounded(model, rule, request.maximize)
    coordinates = Coordinates.of(rule, model, request.free)
    with located("maximize"):
        goal = objective(request.maximize, model_set.models, target_species(rule, model))
        if goal.needs_check:
            model_set.check(goal.measure, rule)
    label, simple = starts.simple_rule(rule, model)
    simple = model_set.prepared(simple) if simple and others is not None else None
    simple = None if simple is None or _kinds(simple) == _kinds(rule) else simple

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


def _kinds(rule: Rule) -> set[Any]:
    """The kinds of its parts, whatever their order."""
    return set(map(kind, rule.rules if isinstance(rule, Combined) else [rule]))


def checked_number(name: str, value: Any, domain: Domain) -> float:
    if isinstance(value, str | bool) or np.ndim(value) or not hasattr(value, "__float__"):
        raise InputError(f"{name} must be a number, not {value!r}.")
    domain.check(name, float(value))
    return float(value)
