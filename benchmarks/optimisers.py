"""Gradients beside CMA-ES, on one penalised objective, for rules of 3, 51 and 301 numbers.

python -m benchmarks.optimisers [--seconds 60] [--replicates 1000] [--sizes 3 51 301]

The objective is the catch of pollock in `alaska`, less a penalty for any risk above 5% that sea
lions fall below 0.8. CMA-ES is given its value alone, compiled without the gradient. Neither clock
counts compiling.
"""

import argparse
import math
import time
from collections.abc import Callable, Sequence

import cma
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import jaxbio as jb
from benchmarks import timing
from jaxbio.core.tracing import compiled
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.policy.evaluation.evaluate import read_model_set
from jaxbio.policy.optimization import merit
from jaxbio.policy.optimization.lagrangian import one_at_a_time
from jaxbio.policy.optimization.request import TuningOptions, set_up_search
from jaxbio.policy.optimization.rule_search import RuleSearch
from jaxbio.search.descent import descend, fresh_memory
from jaxbio.search.tasks import Vector

RULES = {
    3: jb.rules.HockeyStick("pollock"),
    51: jb.rules.Network("pollock", watches="sea_lion", sees_catch=True, width=10),
    301: jb.rules.Network("pollock", watches="sea_lion", sees_catch=True, width=60),
}
NEAR = 1e-3
"""Three numbers are soon found by both, so their race is to within this of the best merit."""

History = list[tuple[float, float]]
"""The clock and the merit, lower being better, after each call."""


@compiled
def _value(
    problem: merit.TuningProblem, layout: BatchLayout, point: Vector, goals: merit.Goal
) -> Array:
    return merit.merits(problem, layout, jnp.tile(point, (layout.size, 1)), goals)[0][0]


def by_cma(value: Callable[[Vector], float], size: int, seconds: float) -> History:
    # The first step shrinks with the number of weights, whose effects add.
    strategy = cma.CMAEvolutionStrategy(np.zeros(size), size**-0.5, {"seed": 1, "verbose": -9})
    history, start = [], time.perf_counter()
    while time.perf_counter() - start < seconds and not strategy.stop():
        points = strategy.ask()
        for point in points:
            found = value(point)
            history.append((time.perf_counter() - start, found))
        strategy.tell(points, [found for _, found in history[-len(points) :]])
    return history


def by_gradient(search: RuleSearch, goal: merit.Goal, seconds: float) -> History:
    task = descend(np.zeros(search.problem.size), fresh_memory(), budget=10**6, tolerance=1e-7)
    steps = one_at_a_time(task, goal)
    history, start, requests = [], time.perf_counter(), next(steps)
    while time.perf_counter() - start < seconds:
        readings = search.read(requests)
        history.append((time.perf_counter() - start, readings[0].value))
        try:
            requests = steps.send(readings)
        except StopIteration:
            break
    return history


def race(size: int, replicates: int, seconds: float) -> str:
    model_set = read_model_set(jb.load("alaska"), 50, 0, {"sea_lion": 0.8}, None, None, None)
    search, _ = set_up_search(
        model_set, TuningOptions(RULES[size], replicates=replicates), ReplicateRunner(), None
    )
    assert search.problem.size == size
    goal = search.goal(model_set.keep, None)
    # No years are pooled: the risk is that of the worst one.
    goal = goal._replace(scale=1e6, weight=10.0 / model_set.first.years, pooled=goal.pooled & False)
    goals, zero = merit.Goal(*(np.array([part]) for part in goal)), np.zeros(size)

    def value(point: Vector) -> float:
        return float(_value(search.problem, search.layout, point, goals))

    assert math.isclose(value(zero), search.read([(zero, goal)])[0].value, rel_tol=1e-9)
    memory = fresh_memory()
    for change in (0.5, 2.0, 0.5):  # the optimiser's own steps compile too
        memory.learn(zero + 1, zero + change)
        memory.times(zero + 1)
    theirs, ours = by_cma(value, size, seconds), by_gradient(search, goal, seconds / 4)
    best = [min(found for _, found in history) for history in (theirs, ours)]
    target = min(best) + NEAR if size == 3 else best[0]
    (their_calls, their_time), (our_calls, our_time) = (_reached(h, target) for h in (theirs, ours))
    return (
        f"{size:7} {-best[0]:12.4f} {their_calls:6} {their_time:8.2f} "
        f"{-best[1]:12.4f} {our_calls:6} {our_time:8.2f} {their_time / our_time:13.1f}"
    )


def _reached(history: History, target: float) -> tuple[int, float]:
    """The calls and the seconds until `target` was first met; NaN seconds if it never was."""
    met = ((calls, clock) for calls, (clock, found) in enumerate(history, 1) if found <= target)
    return next(met, (len(history), math.nan))


def main(sizes: Sequence[int] = tuple(RULES), replicates: int = 1000, seconds: float = 60) -> None:
    print(timing.machine("cma"))
    print(f"Scores are in million t. Calls and seconds are to CMA-ES's best in {seconds:g} s.")
    print("numbers  CMA-ES best  calls  seconds  L-BFGS best  calls  seconds  times sooner")
    for size in sizes:
        print(race(size, replicates, seconds), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", choices=RULES, default=tuple(RULES))
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=60)
    main(**vars(parser.parse_args()))
