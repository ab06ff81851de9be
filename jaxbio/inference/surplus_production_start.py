"""Starting values for one stock: the best of a grid of Schaefer stocks without process error."""

import numpy as np
from jaxtyping import Float

from jaxbio.inference.problem import FitProblem

_RATES = np.geomspace(0.04, 1.6, 24)
_CAPACITIES = np.geomspace(1.5, 150.0, 60)  # as multiples of the largest catch
_DEPLETIONS = np.array([0.2, 0.35, 0.6, 1.0])
_TYPICAL_RATE = 0.35
_LEAST_SHARE = 0.02


def starting_values(problem: FitProblem) -> dict[str, float]:
    """Of the msy, the capacity and the first depletion, as far as those are free."""
    (species,) = problem.model.species
    known = {name: v for series in problem.forcing for name, v in series.known().items()}
    catches = np.array([known[f"{species}.catch"][year] for year in problem.years[:-1].tolist()])
    grid = np.meshgrid(_RATES, _CAPACITIES * catches.max(), _DEPLETIONS)
    rate, capacity, depletion = (axis.ravel() for axis in grid)

    shares = [depletion]
    for catch in catches:
        share = shares[-1]
        shares.append(np.maximum(share + rate * share * (1 - share) - catch / capacity, 1e-9))
    path = np.array(shares)
    cost = _misfit(problem, np.log(path * capacity)) + np.log(rate / _TYPICAL_RATE) ** 2
    best = np.argmin(np.where(path.min(axis=0) > _LEAST_SHARE, cost, np.inf))
    values = {
        f"{species}.msy": rate[best] * capacity[best] / 4,
        f"{species}.capacity": capacity[best],
        f"{species}.depletion": depletion[best],
    }
    return {name: float(v) for name, v in values.items() if name in problem.unknowns.names}


def _misfit(
    problem: FitProblem, log_stock: Float[np.ndarray, "rows stocks"]
) -> Float[np.ndarray, " stocks"]:
    """The negative log likelihood, with each series at its best catchability and error."""
    data = problem.data
    total = np.zeros(log_stock.shape[1])
    for column, source in enumerate(data.sources):
        rows = data.used[:, column] & (data.value[:, column] > 0)
        if source.kind not in ("index", "absolute") or not rows.any():
            continue
        misses = np.log(data.value[rows, column])[:, None] - log_stock[rows]
        if source.kind == "index":
            misses = misses - misses.mean(axis=0)
        total += rows.sum() / 2 * np.log(np.mean(misses**2, axis=0) + 0.05**2)
    return total
