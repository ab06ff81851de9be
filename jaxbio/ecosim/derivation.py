"""From Ecopath's inputs to the rates that a run needs. It is differentiable."""

from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.core import eval_context

from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import is_concrete
from jaxbio.ecosim.ages import age_grid, stable_ages
from jaxbio.ecosim.mass_balance import Blanks, Values, detritus_received, solve_blanks
from jaxbio.ecosim.structure import Structure

FAST_FLOW = 24.0
"""Rpath calls a group fast if more than this dies of other causes in a year, in t/km2."""
POOL_TURNOVER = 0.5
"""The PB of detritus that has neither a biomass nor a PB."""

Derived = dict[str, tuple[tuple[str, ...], Any]]
"""For each kind of parameter, its owners and their values."""


class BalancedWeb(NamedTuple):
    derived: Derived
    ee: Values
    """Of each species. That of detritus is 1 at most, as any shortfall is supplied."""


class _Inputs:
    """The inputs as arrays: NumPy's if they can be looked at, so that nothing is compiled."""

    def __init__(self, groups: Structure, inputs: Parameters) -> None:
        self.xp: ModuleType = np if is_concrete(inputs) else jnp
        self.groups = groups
        self._inputs = inputs

    def __call__(self, kind: str, owners: tuple[str, ...] | None = None, blank: float = 0.0) -> Any:
        owners = self.groups.web.species if owners is None else owners
        if self.xp is jnp:
            return self._inputs.gather(kind, owners, blank)
        with eval_context():  # the model may be a constant of a function that is being traced
            return np.asarray(self._inputs.gather(kind, owners, blank))

    def given(self, kind: str) -> np.ndarray:
        return self.groups.mask(self._inputs.owners(kind))

    def placed(self, names: tuple[str, ...], values: Any, otherwise: Any) -> Values:
        """`values` for the species in `names`, among all the species."""
        slot = np.zeros(len(self.groups.web.species), int)
        slot[self.groups.places(names)] = np.arange(len(names))
        return (
            self.xp.where(self.groups.mask(names), values[slot], otherwise) if names else otherwise
        )


def balanced(groups: Structure, inputs: Parameters) -> BalancedWeb:
    """Solve the mass balance, with each stock's other stanzas following from its leading one."""
    web = groups.web
    of = _Inputs(groups, inputs)
    xp = of.xp
    count = len(web.species)
    living = groups.mask(groups.living)
    consumer = groups.mask(groups.consumers)
    biomass, qb, derived = _with_stanzas(of)
    stanza = groups.mask([one.species for one in groups.stanzas])

    eating = (qb * (1 - of("producer_share")))[groups.eater_index] * of("diet", web.links)
    link_at = np.full((len(groups.foods), count), len(web.links))
    link_at[groups.food_index, groups.eater_index] = np.arange(len(web.links))
    intake = xp.append(eating, 0.0)[link_at[:count]]
    discards = of("discards", web.fisheries)
    catch = of("landings", web.fisheries) + discards
    removals = catch @ (1.0 * (groups.fished_index[:, None] == np.arange(count))) + of("emigration")
    removals = removals + of("accumulation") - xp.where(living, of("immigration"), 0.0)
    blanks = Blanks(living & ~stanza & ~of.given("base_biomass"), living & ~of.given("pb"))
    pb = of("pb", blank=POOL_TURNOVER)
    biomass, pb, used = solve_blanks(blanks, biomass, pb, of("ee"), intake, removals, xp)
    produced = biomass * pb
    uneaten = xp.where(living, xp.maximum(produced - used, 0.0), 0.0)

    waste = uneaten + qb * biomass * of("unassimilated")
    received = _received(of, waste, discards, used)
    supplied = xp.where(living, 0.0, xp.maximum(used - received, 0.0))
    passing = received + supplied
    turning = xp.where(passing > 0, passing, 1.0) / pb
    biomass = xp.where(living | of.given("base_biomass"), biomass, turning)
    dying = xp.where(living, uneaten, xp.maximum(received - used, 0.0))

    food = xp.where(consumer, qb, pb) * biomass
    light = food * xp.where(consumer, of("producer_share"), 1.0)
    is_light = np.isin(web.links, groups.light_links)
    flow = xp.where(is_light, light[groups.eater_index], eating * biomass[groups.eater_index])
    respired = 1 - pb / xp.where(consumer, qb, 1.0) - of("unassimilated")
    fast = xp.where(of.given("fast"), of("fast"), ((dying > FAST_FLOW) & ~stanza).astype(float))
    derived |= {
        "start": (web.species, xp.where(of.given("start"), of("start"), biomass)),
        "benchmark": (web.species, biomass),
        "flow": (web.links, flow),
        "other_mortality": (web.species, dying / biomass),
        "respired_share": (groups.consumers, respired[consumer]),
        "base_intake": (groups.living, food[living]),
        "inflow": (web.species, of("immigration") + supplied),
        "fast": (web.species, fast),
        "catchability": (web.fisheries, catch / biomass[groups.fished_index]),
        "discard_share": (web.fisheries, discards / xp.where(catch > 0, catch, 1.0)),
    }
    if of.given("emigration").any():
        derived["emigration_rate"] = (web.species, of("emigration") / biomass)
    whole = xp.where(living, produced, passing)
    return BalancedWeb(derived, used / xp.where(whole > 0, whole, 1.0))


def stanza_mortality(groups: Structure, parameters: Parameters) -> Any:
    """The yearly rate at which each stanza's numbers fall with age, at the balance."""
    of = _Inputs(groups, parameters)
    grid = age_grid(tuple(groups.stocks.values()))
    has_own = of.given("total_mortality")[groups.places(grid.names)]
    mortality = of.xp.where(has_own, of("total_mortality", grid.names), of("pb", grid.names))
    return mortality + of("stock_accumulation", groups.oldest)[grid.stock]


def _with_stanzas(of: _Inputs) -> tuple[Values, Values, Derived]:
    """Biomass and QB with those of the stanzas filled, and the stocks' own parameters."""
    groups = of.groups
    xp = of.xp
    biomass = of("base_biomass")
    qb = of("qb")
    if not groups.stocks:
        return biomass, qb, {}
    grid = age_grid(tuple(groups.stocks.values()))
    places = groups.places(grid.names)
    mortality = stanza_mortality(groups, of._inputs)
    growth = (of(kind, groups.oldest) for kind in ("growth_k", "growth_exponent"))
    ages = stable_ages(grid, mortality, *growth, xp=xp)
    # Only a leading stanza has a value, so each of these sums over a stock has one term.
    recruits = grid.of_stock @ (biomass[places] / ages.biomass)
    ration = grid.of_stock @ (qb[places] * ages.biomass / ages.appetite)
    mature = grid.spread(of("maturity_weight", groups.oldest)[grid.stock])
    spawners = grid.of_stock @ grid.total(ages.numbers * xp.maximum(ages.weights - mature, 0.0))
    return (
        of.placed(grid.names, recruits[grid.stock] * ages.biomass, biomass),
        of.placed(grid.names, ration[grid.stock] * ages.appetite / ages.biomass, qb),
        {
            "recruits": (groups.oldest, recruits),
            "spawners": (groups.oldest, recruits * spawners),
            "base_appetite": (grid.names, recruits[grid.stock] * ages.appetite),
        },
    )


def _received(of: _Inputs, waste: Values, discards: Any, used: Values) -> Values:
    """What each species is sent as detritus, which is 0 for the living."""
    groups = of.groups
    pools = groups.places(groups.detritus)
    fate, discard_fate = (
        of("fate", groups.fate_owners(sources)).reshape(len(sources), len(pools))
        for sources in (groups.web.species, groups.fleets)
    )
    direct = of("immigration")[pools] + waste @ fate + discards @ discard_fate[groups.fleet_index]
    received = detritus_received(direct, used[pools], fate[pools], of.xp)
    return of.placed(groups.detritus, received, 0 * waste)
