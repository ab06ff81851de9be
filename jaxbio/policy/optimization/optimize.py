"""`jaxbio.optimize` and `jaxbio.frontier`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.progress import Progress, silent
from jaxbio.core.requests import Start
from jaxbio.core.rule import Rule
from jaxbio.ensemble.checkpoints import CheckpointFile
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.policy.evaluation.evaluate import (
    AnyRule,
    File,
    Models,
    Rules,
    read_model_set,
    read_rule,
    read_rules,
)
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.optimization import starts
from jaxbio.policy.optimization.frontier import trace_frontier
from jaxbio.policy.optimization.lagrangian import best
from jaxbio.policy.optimization.request import TuningOptions, set_up_search
from jaxbio.policy.optimization.result import OPTIMISED, Frontier, Optimum
from jaxbio.policy.optimization.verdict import beside, scored
from jaxbio.simulation.run import Run


def optimize(
    model: Models,
    rule: AnyRule,
    *,
    maximize: str | Callable[[Run], Any] = TuningOptions.maximize,
    keep: Mapping[str, float] | None = None,
    risk: float = TuningOptions.risk,
    max_change: float | None = None,
    years: int = 50,
    replicates: int = TuningOptions.replicates,
    seed: int = 0,
    start: Start = None,
    forcing: Any = None,
    draws: Any = None,
    free: Sequence[str] | None = None,
    compare: Rules | None = None,
    margins: bool = False,
    restarts: int | None = None,
    steps: int | None = None,
    checkpoint: File | None = None,
    throw: bool = True,
    progress: Progress = silent,
) -> Optimum:
    """Tune a rule's numbers by gradients through the whole closed loop.

    The result's `rule` is exact, and its `scores` come from draws that the search never saw,
    beside those of the best simple rule: a constant rate, effort or setting under the same `keep`.

    Args:
        model: Any model. Across several operating models, the objective is their mean and the
            limits hold in each. A `Fit` or its folder goes on from where the fit ends, as in
            `evaluate`.
        rule: Where to start: any rule, or text such as `pollock.hockey-stick`.
        maximize: `catch` (the yearly mean), `<species>.catch`, `discounted_catch`, `profit`,
            a named fleet's `<fleet>.landings` or `<fleet>.profit`,
            `log_utility` (the mean log of the catch), `tail_mean` (the catch of the worst tenth
            of replicates), any scalar output of the model, such as `welfare`, or a function from
            one replicate's `Run` to a number. Outputs are discounted at `discount_rate`.
        keep: Shares of the unfished steady state to stay above: `{"sea_lion": 0.8}`.
        risk: The largest chance, in any one year, of being below a limit.
        max_change: The largest mean yearly change in catch, as a share of the mean catch, of the
            fishery that is tuned. A built-in rule that follows every survey is wrapped in
            `Blended`, so that it can comply.
        years: The length of a replicate.
        replicates: How many give the gradient. Up to 25 times as many check the limits, and
            40 times as many give the scores.
        seed: Chooses the shocks and the restarts.
        start: As for `simulate`.
        forcing: As for `simulate`.
        draws: As for `evaluate`.
        free: The numbers to tune, such as `["rate"]`. By default all, but for caps and bounds.
        compare: More rules to score on the same draws, as for `evaluate`.
        margins: As for `evaluate`.
        restarts: How many searches to run in one batch: by default 4 without noise, and 1 with.
        steps: Roughly the most gradients that each may take.
        checkpoint: A file that keeps finished work, so that the same call resumes from it.
        throw: Whether a limit that cannot be met raises, or only shows in the result's `feasible`.
        progress: Called as the work goes on.

    Raises:
        InputError: For bad input, before anything is compiled.
        NumericalError: If a limit is infeasible. The message gives the nearest that can be met,
            and `partial` is the result with the rule that comes nearest.
    """
    model_set = read_model_set(model, years, seed, keep, start, forcing, draws)
    request = TuningOptions(
        read_rule(rule, model_set),
        maximize=maximize,
        risk=risk,
        max_change=max_change,
        free=free,
        replicates=replicates,
        restarts=restarts,
        steps=steps,
    )
    others = read_rules(compare, model_set)
    runner = _runner(checkpoint, progress)
    return _tune(model_set, request, runner, others, margins=margins, throw=throw)


def frontier(
    model: Models,
    rule: AnyRule,
    species: str,
    shares: Sequence[float] | None = None,
    *,
    keep: Mapping[str, float] | None = None,
    years: int = 50,
    seed: int = 0,
    start: Start = None,
    forcing: Any = None,
    draws: Any = None,
    checkpoint: File | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Frontier:
    """Trace what it costs to protect `species`: one optimised rule for each of `shares`.

    By default the shares run from what the unconstrained best rule keeps to the most that can be
    kept. A share that cannot be met is marked, and does not raise. The other arguments are those of
    `optimize`, but for `compare`, `margins` and `throw`; `keep` limits other species.
    """
    model_set = read_model_set(model, years, seed, keep, start, forcing, draws)
    request = TuningOptions(read_rule(rule, model_set), **options)
    return trace_frontier(model_set, request, _runner(checkpoint, progress), species, shares)


def _tune(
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
        first = search.problem.rule.start
        second = starts.from_constants(first, rule)
        if second is None and request.free is None:  # or it might change a number that is not free
            second = starts.gentler(first)
        if second and any(found) and plain.rank < best(found).rank:  # a poor local optimum
            again, _ = set_up_search(model_set, replace(request, rule=second), runner, others)
            again.calls = search.calls
            (retried,) = again.solve(goals[:1], "Searching again, from another start")
            if any(retried) and best(retried).rank < best(found).rank:
                search = again
                found = retried
        others = {label: rule, **others}
    optimum = scored(search, request, found, model_set.keep, others, margins)
    optimum = beside(optimum, label) if label and label in others else optimum
    if throw and not optimum.feasible:
        raise NumericalError(" ".join(optimum.unmet), partial=optimum)
    return optimum


def _runner(checkpoint: File | None, progress: Progress) -> ReplicateRunner:
    return ReplicateRunner(
        map, None if checkpoint is None else CheckpointFile(checkpoint), progress
    )
