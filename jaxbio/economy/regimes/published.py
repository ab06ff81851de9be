"""The ways in which two papers found their optima, for `as_published`."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.tracing import is_concrete
from jaxbio.economy.regimes.conditions import Condition, Problem
from jaxbio.economy.regimes.plans import best_effort
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.regimes.solve import solve

_NUDGE = 1e-4


def corner(regime: Regime, problem: Problem) -> Regime:
    """Flaaten's point B, in place of an optimum that closes one fishery.

    The closed stock gives up its golden rule, and is held where the steady rent is largest. That
    ignores the cost of getting there. The search is not traceable, so under a JAX transformation
    a closed fishery gives NaN.
    """
    from scipy.optimize import root_scalar

    model = regime.model
    closed = (regime.rate == 0) & np.isin(regime.species, regime.fisheries)
    if not is_concrete(regime):
        spoilt = jax.tree.map(
            lambda x: jnp.where(closed.sum() == 1, jnp.nan, x), replace(regime, model=None)
        )
        return replace(spoilt, model=model, converged=regime.converged & (closed.sum() != 1))
    if np.sum(closed) != 1:
        return regime
    index = int(np.argmax(closed))
    near = float(np.asarray(regime.population)[index])

    def at(share: float) -> Regime:
        return held_at(regime, problem, index, share * near)

    def slope(share: float) -> float:
        return float(np.sum(np.subtract(at(share + _NUDGE).rent, at(share - _NUDGE).rent)))

    best = root_scalar(slope, x0=1.0, x1=1.001, method="secant", xtol=1e-9)
    return at(best.root if best.converged else np.nan)


def held_at(regime: Regime, problem: Problem, index: int, stock: float) -> Regime:
    """`regime` with one stock unfished and held, and its shadow price free."""
    conditions = np.array(problem.conditions)
    given = np.array(problem.given)
    conditions[:, index] = (Condition.GIVEN_RATE, Condition.GIVEN_STOCK)
    given[index] = stock
    held = solve(regime.model, replace(problem, conditions=conditions, given=given), regime.name)
    return replace(held, fisheries=regime.fisheries)


def at_best_effort(model: Model, names: tuple[str, ...], name: str) -> Regime:
    """Go's optimum: where the best constant effort leads, valued as if it were singular."""
    if len(names) != 1:
        raise InputError("as published, the optimum is one constant effort: name one species.")
    rate = best_effort(model, names[0]).effort * model.get(f"{names[0]}.catchability")
    conditions = {names[0]: (Condition.GIVEN_RATE, Condition.MARGIN)}
    problem = Problem.of(model, conditions, given={names[0]: rate}, discounted=True)
    return replace(solve(model, problem, name), fisheries=names)
