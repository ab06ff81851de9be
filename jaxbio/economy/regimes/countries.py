"""The countries in a model's tables, and the markets between them. `trade` has the notation."""

from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.names import Link
from jaxbio.core.tracing import is_concrete

ByCountry = Float[Array, " countries"]

_OF_FISH = ("growth_rate", "capacity", "catchability", "labour", "budget_share", "tonnes")


class Countries(eqx.Module):
    """Each is one logistic fish stock, one predator that depends on it, and a labour force."""

    fish: tuple[str, ...] = eqx.field(static=True)
    whales: tuple[str, ...] = eqx.field(static=True)
    growth_rate: ByCountry
    capacity: ByCountry
    catchability: ByCountry
    labour: ByCountry
    budget_share: ByCountry
    fish_weight: ByCountry
    watching: ByCountry
    whale_weight: ByCountry
    predation: ByCountry
    support: ByCountry
    landed: ByCountry
    """The share of the catch that is not discarded."""

    @classmethod
    def of(cls, model: Model, *, trading: bool = False) -> Self:
        fish, whales = _pairs(model)
        if trading and len(fish) != 2:
            raise InputError(f"trade needs two countries, and {model.about.name} has {len(fish)}.")
        links = tuple(str(Link(*pair)) for pair in zip(whales, fish, strict=True))
        wanted = [(fish, kind) for kind in _OF_FISH]
        wanted += [(whales, "watching"), (whales, "tonnes"), (links, "predation")]
        wanted += [(links, "support")]
        for owners, kind in wanted:
            for name in (f"{owner}.{kind}" for owner in owners):
                value = model.get(name)
                if is_concrete(value) and kind != "predation":
                    POSITIVE.check(name, float(value))
        gather = model.parameters.gather
        landed = 1 - gather("discard_share", fish)
        if is_concrete(landed) and not np.all(landed):
            raise InputError("a country that discards its whole catch has no price for fish.")
        return cls(
            fish=fish,
            whales=whales,
            growth_rate=gather("growth_rate", fish),
            capacity=gather("capacity", fish),
            catchability=gather("catchability", fish),
            labour=gather("labour", fish),
            budget_share=gather("budget_share", fish),
            fish_weight=gather("tonnes", fish),
            watching=gather("watching", whales),
            whale_weight=gather("tonnes", whales),
            predation=gather("predation", links),
            support=gather("support", links),
            landed=landed,
        )

    @property
    def crowding(self) -> ByCountry:
        return self.growth_rate / self.capacity + self.predation * self.support

    @property
    def most_mortality(self) -> ByCountry:
        return self.catchability * self.labour

    @property
    def autarky_price(self) -> ByCountry:
        """The labour in a landed fish divided by the labour in a trip, at rest."""
        return self.watching * self.support / (self.landed * self.catchability)

    def stocks(self, fishing_labour: ByCountry) -> tuple[ByCountry, ByCountry]:
        """The fish and the whales at rest."""
        fish = (self.growth_rate - self.catchability * fishing_labour) / self.crowding
        fish = jnp.maximum(fish, COLLAPSE * self.capacity)
        return fish, self.support * fish

    def trading_labour(self, fish: ByCountry, whales: ByCountry) -> ByCountry:
        """The labour in fishing when two countries trade: Ricardo's model, at given stocks."""
        catch = self.landed * self.catchability * fish  # from a unit of labour
        trips = self.watching * whales
        price = trips / catch
        own = self.budget_share * self.labour
        exporting = jnp.minimum(self.labour, own + (own * trips)[::-1] / trips)
        importing = jnp.maximum(0.0, own - ((self.labour - own) * catch)[::-1] / catch)
        alike = jnp.isclose(price, price[::-1], rtol=1e-12, atol=0.0)
        return jnp.where(alike, own, jnp.where(price < price[::-1], exporting, importing))

    def world_price(self, fish: ByCountry, whales: ByCountry) -> ByCountry:
        """The price at which both specialise, unless that is outside their own prices."""
        catch = self.landed * self.catchability * fish
        trips = self.watching * whales
        price = trips / catch
        own = self.budget_share * self.labour
        specialised = (own * trips)[::-1] / ((self.labour - own) * catch)
        return jnp.full(2, jnp.clip(specialised[jnp.argmin(price)], price.min(), price.max()))


def has_countries(model: Model) -> bool:
    return "labour" in model.parameters.columns and bool(model.parameters.owners("labour"))


def _pairs(model: Model) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Each country's fish and whales. Any other structure would make the formulas wrong."""
    if not has_countries(model) or "watching" not in model.parameters.columns:
        raise InputError(
            f"{model.about.name} has no two-sector economy, which needs the labour and "
            "budget_share of a fish stock and the watching of its predator: see whale-trade."
        )
    owners = model.parameters.owners
    fish = owners("labour")
    eater = {link.food: link.eater for link in map(Link.parse, model.links)}
    whales = tuple(eater.get(name, "") for name in fish)
    plain = not any(owners(kind) for kind in ("gain", "competition", "stock_exponent"))
    paired = sorted(fish + whales) == sorted(model.species) and len(model.links) == len(fish)
    if not (plain and paired and owners("capacity") == fish):
        raise InputError(
            "in a two-sector economy each country is a fish stock with a capacity, and one "
            "predator without one. The tables may hold no other species or links, and no gain, "
            "competition or stock_exponent."
        )
    return fish, whales
