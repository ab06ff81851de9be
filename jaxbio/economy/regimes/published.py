"""The regimes as Flaaten (1988) and Go (2018) computed them, errors included.

Each public function stands in for the one of its name while `as_published` is on; `catalogue`
makes that choice. docs/errata.md says what each error changes.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.state import Population
from jaxbio.core.tracing import as_float, compiled_in_haste, is_concrete
from jaxbio.economy.regimes import classical, curves, plans
from jaxbio.economy.regimes.classical import Species, found
from jaxbio.economy.regimes.conditions import Condition, RegimeEquations, RegimePoint, RegimeProblem
from jaxbio.economy.regimes.countries import ByCountry, Countries
from jaxbio.economy.regimes.dynamics import MemoryScale
from jaxbio.economy.regimes.fishery import bare, is_published, prices
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.regimes.solve import solve
from jaxbio.economy.regimes.trade import CountryAccounts, TwoSectorState

_NUDGE = 1e-4


def max_rent(model: Model, species: Species = None, *, throw: bool = True) -> Regime:
    problem = misread(model, classical.sole_owner(model, species, "max-rent"))
    return found(solve(model, problem, "max-rent"), throw)


def optimal(model: Model, species: Species = None, *, throw: bool = True) -> Regime:
    method = _optimum_method(model)
    if method == "constant-effort":
        names = classical.priced_fisheries(model, species, "optimal")
        return found(_at_best_effort(model, names), throw)
    problem = misread(model, classical.sole_owner(model, species, "optimal"))
    regime = solve(model, problem, "optimal")
    return found(_corner(regime, problem) if method == "corner" else regime, throw)


def yield_frontier(
    model: Model,
    species: Sequence[str] | None = None,
    *,
    held: Mapping[str, Any] | None = None,
    points: int = 41,
) -> curves.Curve:
    """Flaaten chooses the stocks as if the `held` species were absent, and then feeds those."""
    from scipy.optimize import brentq

    if not held:
        return curves.yield_frontier(model, species, points=points)
    pair = curves.frontier_pair(model, species, held, points)
    index = list(map(model.index, pair))
    gross = functools.partial(curves.frontier_point, model, pair, dict.fromkeys(held, 0.0))

    def net(point: curves.FrontierPoint) -> curves.FrontierPoint:
        population = point.population.copy()
        for name, stock in held.items():
            population[model.index(name)] = stock
        catch = np.asarray(_yields(bare(model), as_float(population)))
        return point._replace(population=population, catch=catch)

    first = gross(curves.LEAST_ANGLE)
    last = gross(math.pi / 2 - curves.LEAST_ANGLE)
    if net(last).catch[index[0]] < 0 < net(first).catch[index[0]]:
        cut: Any = brentq(lambda angle: net(gross(angle)).catch[index[0]], first.angle, last.angle)
        last = gross(cut)
    frontier = curves.filled_in([first, last], gross, index, points)
    return curves.curve_of(model, pair, tuple(held), list(map(net, frontier)))


def recovery(
    model: Model, protected: str, target: Any, year: int, species: str | None = None
) -> plans.Recovery:
    """Go values the years after the deadline as if that year's growth were caught for ever."""
    plan = plans.recovery(model, protected, target, year, species)
    if _optimum_method(model) != "constant-effort":
        return plan
    fished = plans.planned_fishery(model, species)
    wait = int(year) - model.about.first_year
    return replace(plan, present_value=_value_with_frozen_tail(model, fished, plan.effort, wait))


def quota(model: Model, *, throw: bool = True) -> TwoSectorState:
    """Go's equation (2.24). Being a formula, it never fails."""
    c = Countries.of(model)
    p = c.autarky_price
    r = c.growth_rate
    below = c.predation * c.support * (1 - p) + r / c.capacity * (1 - p**2)
    fish = (c.most_mortality * p**2 + r * (1 - p**2)) / (2 * below)
    return _printed_state(model, c, "quota", fish, price=p)


def free_trade(model: Model, *, throw: bool = True) -> TwoSectorState:
    """Go's Table 2.3, in which both countries behave as one with their mean `support`."""
    c = Countries.of(model, trading=True)
    weight = model.get("published_weight")
    support = weight * c.support[0] + (1 - weight) * c.support[1]
    world = replace(c, support=jnp.full(2, support))
    fish, _ = world.stocks(c.budget_share * c.labour)
    return _printed_state(model, c, "trade", fish, price=world.autarky_price)


def warnings_for(model: Model, regime: str) -> list[str]:
    """What a report must say if it shows a paper's own computation."""
    if is_published(model) and regime in ("max-rent", "optimal"):
        return ["as_published is on, so this repeats the paper's method, errors included."]
    if is_published(model) and regime in ("quota", "trade"):
        return ["as_published is on, so this repeats the paper's formula, which is wrong."]
    return []


def misread(model: Model, problem: RegimeProblem) -> RegimeProblem:
    """`problem` with Flaaten's golden rule, if any link is marked with a `published_slip`."""
    parameters = model.parameters
    if "published_slip" not in parameters.columns or not parameters.owners("published_slip"):
        return problem
    return _MisreadProblem(**{one.name: getattr(problem, one.name) for one in fields(problem)})


class _MisreadProblem(RegimeProblem):
    def equations(self, model: Model, scale: MemoryScale | None) -> RegimeEquations:
        return _MisreadEquations(model, self, scale)


class _MisreadEquations(RegimeEquations):
    def golden_rule(self, by_stock: Population, point: RegimePoint) -> Population:
        """With the predation on each marked link multiplied by `r_eater / r_food`."""
        model = self.model
        for link in map(Link.parse, model.parameters.owners("published_slip")):
            food = model.index(link.food)
            eater = model.index(link.eater)
            ratio = model.get(f"{link.eater}.growth_rate") / model.get(f"{link.food}.growth_rate")
            excess = (ratio - 1) * model.get(f"{link}.published_slip")
            eaten = model.get(f"{link}.predation") * self.size[eater] * point.stock[food]
            by_stock = by_stock.at[eater].add(-excess * eaten * point.value[food])
        return super().golden_rule(by_stock, point)


def _optimum_method(model: Model) -> str:
    declared = "published_optimum" in model.parameters
    return model.get("published_optimum") if declared else "golden-rule"


def _corner(regime: Regime, problem: RegimeProblem) -> Regime:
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
        return _held_at(regime, problem, index, share * near)

    def slope(share: float) -> float:
        return float(np.sum(np.subtract(at(share + _NUDGE).rent, at(share - _NUDGE).rent)))

    best = root_scalar(slope, x0=1.0, x1=1.001, method="secant", xtol=1e-9)
    return at(best.root if best.converged else np.nan)


def _held_at(regime: Regime, problem: RegimeProblem, index: int, stock: float) -> Regime:
    """`regime` with one stock unfished and held, and its shadow price free."""
    conditions = np.array(problem.conditions)
    given = np.array(problem.given)
    conditions[:, index] = (Condition.GIVEN_RATE, Condition.GIVEN_STOCK)
    given[index] = stock
    held = solve(regime.model, replace(problem, conditions=conditions, given=given), regime.name)
    return replace(held, fisheries=regime.fisheries)


def _at_best_effort(model: Model, names: tuple[str, ...]) -> Regime:
    """Go's optimum: where the best constant effort leads, valued as if it were singular."""
    if len(names) != 1:
        raise InputError("as published, the optimum is one constant effort: name one species.")
    rate = plans.best_effort(model, names[0]).effort * model.get(f"{names[0]}.catchability")
    conditions = {names[0]: (Condition.GIVEN_RATE, Condition.MARGIN)}
    problem = RegimeProblem.of(model, conditions, given={names[0]: rate}, discounted=True)
    return replace(solve(model, problem, "optimal"), fisheries=names)


@compiled_in_haste
def _yields(model: Model, population: Population) -> Population:
    return model.biomass(model.growth(population))


@compiled_in_haste
def _value_with_frozen_tail(
    model: Model, species: str, effort: Float[Array, ""], wait: int
) -> Float[Array, ""]:
    population, profit = plans.run_at_effort(model, species, effort, wait)
    index = model.index(species)
    rate = model.get("discount_rate")
    price, cost = prices(model)
    later = price[index] * model.growth(population[wait])[index] - cost[index] * effort
    return profit.sum() + later / (rate * (1 + rate) ** (wait - 1))


def _printed_state(
    model: Model, c: Countries, name: str, fish: ByCountry, price: ByCountry
) -> TwoSectorState:
    mortality = c.growth_rate - c.crowding * fish
    watching = price * c.landed * fish * (c.most_mortality - mortality)
    accounts = CountryAccounts.of(c, fish, mortality / c.catchability, watching, price)
    return accounts.as_state(model, c, name, converged=jnp.array(True))
