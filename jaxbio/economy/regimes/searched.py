"""A regime from a search over its rates: for an economy, and where the conditions have no root."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxbio.core.errors import NumericalError
from jaxbio.core.model import Model
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.economy.regimes.conditions import RegimeProblem
from jaxbio.economy.regimes.dynamics import MemoryScale, memory_scale
from jaxbio.economy.regimes.fishery import bare
from jaxbio.economy.regimes.rates import (
    BOUND,
    Benefit,
    FleetRent,
    RateSearch,
    RateTrial,
    differentiable,
)
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.regimes.solve import regime_fields, solve


def best(model: Model, problem: RegimeProblem, name: str) -> Regime:
    """The root of a sole owner's conditions or, without one, the bound or cliff that is best."""
    regime = solve(model, problem, name)
    if not is_concrete(regime.converged) or regime.converged:
        return regime
    fields = searched_fields(FleetRent(bare(model), problem), regime.fisheries)
    return regime if fields is None else Regime(name, regime.fisheries, model, **fields)


def searched_fields(
    benefit: Benefit, names: tuple[str, ...], *, greedy: bool = False
) -> dict[str, Any] | None:
    """The fields of a `Regime`, or None if no steady state was found."""
    model = benefit.model
    held = frozen(benefit)
    scale = _memory_scale(held.model)
    search = RateSearch(held, scale, [model.index(name) for name in names])
    trial = search.best(greedy=greedy)
    if trial is None:
        return None
    limits = {name: search.limit(trial, model.index(name)) for name in names}
    limits = {name: limit for name, limit in limits.items() if limit}
    if not is_concrete(benefit):
        trial = differentiable(benefit, scale, trial, _bounded(model, limits))
    return _fields(benefit, scale, trial) | {"found_limits": tuple(limits.items())}


def frozen(tree: Any) -> Any:
    """`tree` without derivatives. Under `grad` or `jvp` that makes it concrete."""
    if is_concrete(tree):
        return tree
    return jax.tree.map(lambda x: lax.stop_gradient(x) if eqx.is_array(x) else x, tree)


def _bounded(model: Model, limits: Mapping[str, str]) -> np.ndarray:
    cliffs = [name for name, limit in limits.items() if limit != BOUND]
    if cliffs:
        raise NumericalError(f"This regime has no derivative: {cliffs[0]} is fished at a cliff.")
    return np.isin(model.species, list(limits))


_memory_scale = compiled_in_haste(memory_scale)


@compiled_in_haste
def _fields(benefit: Benefit, scale: MemoryScale | None, trial: RateTrial) -> dict[str, Array]:
    system = benefit.problem.equations(benefit.model, scale)
    return regime_fields(system, trial.as_point()) | {"converged": jnp.array(True)}
