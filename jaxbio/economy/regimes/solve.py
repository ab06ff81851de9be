"""Follow a regime's root as the barrier is lowered, and differentiate it implicitly."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.implicit import implicit_root
from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.roots import dense_solver, newton
from jaxbio.core.tracing import as_float, compiled, compiled_in_haste, select
from jaxbio.economy.regimes.conditions import (
    Condition,
    RegimeEquations,
    RegimePoint,
    RegimeProblem,
    Unknowns,
)
from jaxbio.economy.regimes.dynamics import MemoryScale, change_jacobian, memory_scale, year_at
from jaxbio.economy.regimes.fishery import LEAST_STOCK, bare, effort_per_catch, prices
from jaxbio.economy.regimes.result import Regime


class _Start(NamedTuple):
    """Where a path begins."""

    depth: float  # the slack is 10 ** -depth
    rate: float  # of every open fishery
    thinned: float  # the share left of a fished stock of no worth, which may be best removed


_STARTS = (
    _Start(depth=2, rate=0.1, thinned=1),
    _Start(depth=2, rate=0.3, thinned=0.01),
    _Start(depth=1, rate=0.3, thinned=1),
    _Start(depth=3, rate=0.02, thinned=1),
    _Start(depth=1, rate=0.6, thinned=0.1),
    _Start(depth=0, rate=0.5, thinned=1),
    _Start(depth=-1, rate=2, thinned=1),
)
_LAST_DEPTH = 13.0
_SHORTEST_STRIDE = 0.01
_LONGEST_STRIDE = 2.0
_NEGLIGIBLE = 1e-8  # a rate or a margin below this is there only because of the slack


def solve(model: Model, problem: RegimeProblem, name: str = "") -> Regime:
    """The regime that `problem` states. Its numbers are NaN unless it is `converged`."""
    bounded = np.asarray(problem.conditions)[0] <= Condition.MARGIN
    fisheries = tuple(one for one, free in zip(model.species, bounded, strict=True) if free)
    return Regime(name, fisheries, model, **_solve(bare(model), problem))


class _Path(NamedTuple):
    attempt: Int[Array, ""]
    depth: Float[Array, ""]
    stride: Float[Array, ""]  # zero until the path has its first root
    root: Unknowns
    slope: Unknowns
    decay: Unknowns  # the slope of the logarithm, for memory that is dwindling; otherwise zero


@compiled
def _residual(
    model: Model,
    problem: RegimeProblem,
    scale: MemoryScale | None,
    unknowns: Unknowns,
    slack: Array,
) -> Unknowns:
    """Traced once, for the search and for the derivative."""
    return problem.equations(model, scale).residual(unknowns, slack)


def _follow(
    model: Model, problem: RegimeProblem, scale: MemoryScale | None
) -> tuple[Unknowns, Bool[Array, ""]]:
    """Predict and correct, with a stride that adapts. A path that is lost starts afresh."""

    def start(attempt: Int[Array, ""]) -> _Path:
        depth, rate, thinned = jnp.take(np.array(_STARTS), attempt, axis=0, mode="clip")
        guess = problem.equations(model, scale).guess(rate, thinned)
        flat = jnp.zeros_like(guess)
        return _Path(attempt, depth, stride=jnp.zeros(()), root=guess, slope=flat, decay=flat)

    def arrived(path: _Path) -> Bool[Array, ""]:
        return path.depth >= _LAST_DEPTH

    def advance(path: _Path) -> _Path:
        depth = jnp.minimum(path.depth + path.stride, _LAST_DEPTH)
        moved = depth - path.depth
        begun = path.stride > 0
        guess = jnp.where(
            path.decay < 0, path.root * jnp.exp(moved * path.decay), path.root + moved * path.slope
        )
        slack = 10.0**-depth
        root, solved = newton(
            lambda z: _residual(model, problem, scale, z, slack), guess, max_move=1.0
        )
        slope = jnp.where(begun, (root - path.root) / jnp.where(begun, moved, 1.0), 0.0)
        # The juveniles of a dying stock fall with the slack: a straight line would pass zero.
        kept = root / path.root
        dwindling = (
            begun & (jnp.arange(len(root)) >= 3 * len(model.species)) & (kept > 0) & (kept < 1)
        )
        decay = jnp.where(dwindling, jnp.log(kept) / moved, 0.0)
        stride = jnp.clip(2 * path.stride, 0.05, _LONGEST_STRIDE)
        onward = _Path(path.attempt, depth, stride, root, slope, decay)
        shorter = path._replace(stride=path.stride / 4)
        lost = path.stride < _SHORTEST_STRIDE
        return select(solved, onward, select(lost, start(path.attempt + 1), shorter))

    path = lax.while_loop(
        lambda path: ~arrived(path) & (path.attempt < len(_STARTS)),
        advance,
        start(jnp.zeros((), int)),
    )
    return path.root, arrived(path)


@compiled_in_haste
def _solve(model: Model, problem: RegimeProblem) -> dict[str, Any]:
    frozen_model, frozen_problem = jax.tree.map(
        lambda leaf: lax.stop_gradient(leaf) if eqx.is_array(leaf) else leaf, (model, problem)
    )
    scale = memory_scale(frozen_model)
    root, converged = _follow(frozen_model, frozen_problem, scale)
    slack = as_float(10.0**-_LAST_DEPTH)
    root = implicit_root(lambda z: _residual(model, problem, scale, z, slack), root, dense_solver)
    system = problem.equations(model, scale)
    point = system.unpack(root)
    converged &= _is_sustained(model, scale, point)
    values = regime_fields(system, point)
    return jax.tree.map(lambda x: jnp.where(converged, x, jnp.nan), values) | {
        "converged": converged
    }


def _is_sustained(model: Model, scale: MemoryScale | None, point: RegimePoint) -> Bool[Array, ""]:
    """The conditions have false roots at catches that `max_take` would cut short."""
    wanted = point.rate * point.stock
    year = year_at(model, scale, point.stock, point.memory, wanted)
    caught = (year.catch >= wanted - 1e-6 * jnp.abs(wanted)) | (point.stock < LEAST_STOCK)
    return caught.all() & year.is_at_rest(point.stock)


def regime_fields(system: RegimeEquations, point: RegimePoint) -> dict[str, Array]:
    """The fields of a `Regime`, in the model's own units."""
    model = system.model
    stock, rate, value, memory, _ = point
    jacobian = change_jacobian(model, system.scale, stock, memory, rate)
    gone = stock < LEAST_STOCK
    population = jnp.where(gone, COLLAPSE, stock) * system.size
    rate = jnp.where(jnp.abs(rate) < _NEGLIGIBLE, 0.0, rate)
    catch = jnp.where(gone, 0.0, rate * population)

    price, cost = prices(model)
    tonnes = model.parameters["tonnes"]
    per_catch = effort_per_catch(model, population, rate)
    priced = np.isin(model.species, model.priced)
    catchable = np.isin(model.species, model.parameters.owners("catchability"))
    unit_cost = cost * per_catch
    margin = jnp.where(jnp.abs(price - unit_cost) < _NEGLIGIBLE * unit_cost, 0.0, price - unit_cost)
    rent = jnp.where(priced, margin * catch, 0.0)
    # An unfished stock needs a fee only if it would pay to fish it.
    fee = jnp.where(catch > 0, margin, jnp.maximum(margin, 0.0))
    valued = ~gone & ~system.has(Condition.NO_VALUE)
    discount = model.get("discount_rate")
    continuous = model.continuous and system.scale is None
    first_year = 1.0 if continuous else 1 + discount  # a yearly rent is paid at once
    return {
        "population": population,
        "catch": catch * tonnes,
        "rate": rate,
        "effort": jnp.where(catchable, per_catch * catch, jnp.nan),
        "rent": jnp.where(priced | (catch == 0), rent, jnp.nan),
        "present_value": ratio(rent.sum() * first_year, discount, priced.any()),
        "shadow_price": ratio(value * system.money, system.size * tonnes, valued),
        "landing_fee": ratio(fee, price, priced & ~gone),
        "effort_fee": ratio(fee, unit_cost, priced & ~gone),
        "jacobian": jacobian,
    }


def ratio(above: Array | float, below: Array | float, defined: Any) -> Array:
    """NaN where it is not defined, with derivatives that stay finite."""
    defined = defined & (below != 0)
    return jnp.where(defined, above / jnp.where(defined, below, 1.0), jnp.nan)
