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
from jaxbio.economy.regimes.conditions import Condition, Problem, System, Unknowns
from jaxbio.economy.regimes.fishery import bare, effort_per_catch, is_continuous, prices
from jaxbio.economy.regimes.result import Regime

# The slack is 10 ** -depth. A path starts from a depth, a fishing rate, and a share of its
# benchmark for a fished stock of no worth: the best regime may well remove that one.
_STARTS = np.array(
    [(2, 0.1, 1), (2, 0.3, 0.01), (1, 0.3, 1), (3, 0.02, 1), (1, 0.6, 0.1), (0, 0.5, 1), (-1, 2, 1)]
)
_LAST_DEPTH = 13.0
_SHORTEST_STRIDE = 0.01
_LONGEST_STRIDE = 2.0
# A stock, a rate or a margin below these is there only because of the slack. A stock that is
# costly to remove falls only with its square root.
_LEAST_STOCK = 1e-5
_NEGLIGIBLE = 1e-8


def solve(model: Model, problem: Problem, name: str = "") -> Regime:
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


@compiled
def _residual(model: Model, problem: Problem, unknowns: Unknowns, slack: Array) -> Unknowns:
    """Traced once, for the search and for the derivative."""
    return System(model, problem).residual(unknowns, slack)


def _follow(model: Model, problem: Problem) -> tuple[Unknowns, Bool[Array, ""]]:
    """Predict and correct, with a stride that adapts. A path that is lost starts afresh."""

    def start(attempt: Int[Array, ""]) -> _Path:
        depth, rate, thinned = jnp.take(_STARTS, attempt, axis=0, mode="clip")
        guess = System(model, problem).guess(rate, thinned)
        return _Path(attempt, depth, jnp.zeros(()), guess, jnp.zeros_like(guess))

    def arrived(path: _Path) -> Bool[Array, ""]:
        return path.depth >= _LAST_DEPTH

    def advance(path: _Path) -> _Path:
        depth = jnp.minimum(path.depth + path.stride, _LAST_DEPTH)
        moved = depth - path.depth
        begun = path.stride > 0
        guess = path.root + moved * path.slope
        slack = 10.0**-depth
        root, solved = newton(lambda z: _residual(model, problem, z, slack), guess, max_move=1.0)
        slope = jnp.where(begun, (root - path.root) / jnp.where(begun, moved, 1.0), 0.0)
        onward = _Path(
            path.attempt, depth, jnp.clip(2 * path.stride, 0.05, _LONGEST_STRIDE), root, slope
        )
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
def _solve(model: Model, problem: Problem) -> dict[str, Array]:
    frozen = jax.tree.map(
        lambda leaf: lax.stop_gradient(leaf) if eqx.is_array(leaf) else leaf, (model, problem)
    )
    root, converged = _follow(*frozen)
    slack = as_float(10.0**-_LAST_DEPTH)
    root = implicit_root(lambda z: _residual(model, problem, z, slack), root, dense_solver)
    values = _accounts(System(model, problem), root)
    return jax.tree.map(lambda x: jnp.where(converged, x, jnp.nan), values) | {
        "converged": converged
    }


def _accounts(system: System, root: Unknowns) -> dict[str, Array]:
    """The fields of a `Regime`, in the model's own units."""
    model = system.model
    (stock, rate, value) = system.unpack(root)
    jacobian = jax.jacfwd(lambda stock: system.change(stock, rate * stock))(
        lax.stop_gradient(stock)
    )
    gone = stock < _LEAST_STOCK
    population = jnp.where(gone, COLLAPSE, stock) * system.size
    rate = jnp.where(jnp.abs(rate) < _NEGLIGIBLE, 0.0, rate)
    catch = jnp.where(gone, 0.0, rate * population)

    (price, cost) = prices(model)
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
    first_year = 1.0 if is_continuous(model) else 1 + discount  # a yearly rent is paid at once
    return {
        "population": population,
        "catch": catch * tonnes,
        "rate": rate,
        "effort": jnp.where(catchable, per_catch * catch, jnp.nan),
        "rent": jnp.where(priced | (catch == 0), rent, jnp.nan),
        "present_value": _ratio(rent.sum() * first_year, discount, priced.any()),
        "shadow_price": _ratio(value * system.money, system.size * tonnes, valued),
        "landing_fee": _ratio(fee, price, priced & ~gone),
        "effort_fee": _ratio(fee, unit_cost, priced & ~gone),
        "jacobian": jacobian,
    }


def _ratio(above: Array | float, below: Array | float, defined: Any) -> Array:
    """NaN where it is not defined, with derivatives that stay finite."""
    defined = defined & (below != 0)
    return jnp.where(defined, above / jnp.where(defined, below, 1.0), jnp.nan)
