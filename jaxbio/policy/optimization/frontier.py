"""The best rule at each level of protection for one species."""

from collections.abc import Sequence

import numpy as np

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError, located
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.optimization.lagrangian import Candidate, best
from jaxbio.policy.optimization.request import TuningOptions, checked_number, set_up_search
from jaxbio.policy.optimization.result import Frontier
from jaxbio.policy.optimization.verdict import attained_by, floored, scored

_FRONTIER_POINTS = 7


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
            shares = sorted({checked_number("each share", share, POSITIVE) for share in shares})
    watching = ModelSet.of(model_set.operating_models, keep | {species: 1.0}, model_set.origins)
    search, _ = set_up_search(watching, request, runner, None)

    def solve(shares: Sequence[float], task: str) -> list[list[Candidate | None]]:
        goals = [search.goal(keep | {species: share}, request.max_change) for share in shares]
        return search.solve([(goal, search.width) for goal in goals], task)

    if shares is None:
        ends = [best(found) for found in solve([-1.0, 2.0], "Finding the frontier's ends")]
        low, high = (attained_by(search, one)[species] for one in ends)
        high = max(high - 0.02 * (high - low), 0.01)
        low = max(low, 0.01)
        shares = sorted({floored(x) for x in np.linspace(low, high, _FRONTIER_POINTS)})
    optima = [
        scored(search, request, found, keep | {species: share}, {}, margins=False)
        for share, found in zip(shares, solve(shares, "Tracing the frontier"), strict=True)
    ]
    return Frontier(species, tuple(shares), tuple(optima))
