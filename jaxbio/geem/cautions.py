"""Notes on a run in which a fixed supply misleads. They are found in NumPy, after every run."""

from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.model import Outputs
from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.core.web import Web
from jaxbio.display.words import counted, listing, number, percent
from jaxbio.geem.energy import Energetics
from jaxbio.geem.growth import Budget
from jaxbio.geem.layout import layout_for
from jaxbio.geem.markets import Trades
from jaxbio.geem.year import grow

if TYPE_CHECKING:
    from jaxbio.geem.model import Geem

Populations = Float[np.ndarray, "years+1 species"]

_MUCH_UNEATEN = 0.5  # of all that a prey offers
_FELT = 0.02  # the energy of what is not eaten, over that of the prey's own food
_LASTING_YEARS = 3
_IMPLAUSIBLE = 5.0  # times in a year, for a species that renews itself once a year at most


def run_cautions(
    model: "Geem", years: np.ndarray, population: Populations, outputs: Outputs
) -> tuple[str, ...]:
    if population.ndim != 2 or len(population) < 2:
        return ()
    return (*_uneaten(model, population, outputs), *_multiplying(model, years, population, outputs))


def _uneaten(model: "Geem", population: Populations, outputs: Outputs) -> list[str]:
    """A prey pays for its whole offer, though satiated or absent predators leave most of it."""
    free = np.asarray(outputs["price"]) == 0
    if not free.any() or model.get("update") == "production":  # whose deaths are what is eaten
        return []
    web = model.web
    p = model.parameters
    links = [web.links.index(link) for link in web.prey_links]
    eater = np.array([web.index[name] for name in web.eaters])
    food = np.array([web.index[web.foods[k]] for k in links], int)
    is_eater, is_food = (np.eye(len(web.species))[index] for index in (eater, food))
    energy = np.asarray(p["energy"])[: len(web.species)]
    content = np.array(p.gather("energy", web.links))
    content[links] = energy[food]

    numbers = population[:-1]
    if model.get("catch_timing") == "before":
        numbers = numbers - np.asarray(outputs["catch"]) / np.asarray(p["tonnes"])
    x = np.asarray(outputs["intake"])
    exposure = (x @ is_eater) ** np.asarray(p["supply_exponent"])
    success = np.asarray(outputs.get("hunting_success", np.ones_like(x)))
    offer = np.asarray(p["predation"]) * exposure[:, food] * success[:, links]
    eaten = (numbers[:, eater] * x)[:, links] / numbers[:, food]
    left = (free[:, links] * (offer - eaten)) @ is_food
    offered = offer @ is_food
    felt = left * energy > _FELT * ((x * content) @ is_eater)
    much = felt & (left > _MUCH_UNEATEN * offered)
    lasting = np.flatnonzero(much.sum(axis=0) >= min(_LASTING_YEARS, len(much)))
    if not lasting.size:
        return []
    charged = listing(
        f"{web.species[s]} (up to {percent((left[:, s] / offered[:, s])[much[:, s]].max())} of "
        f"its losses, in {counted(much[:, s].sum(), 'year')})"
        for s in lasting
    )
    return [
        f"A fixed supply charges {charged} for biomass that no predator eats, so these prey gain "
        f"little from having fewer predators. {_remedy(p)} the links on which they are eaten."
    ]


def _multiplying(
    model: "Geem", years: np.ndarray, population: Populations, outputs: Outputs
) -> list[str]:
    """A rare eater gets all that was offered to a common one."""
    leaps = population[1:] / population[:-1]
    if not (leaps > _IMPLAUSIBLE).any():
        return []
    p = model.parameters
    renewal = np.maximum(p["turnover"], np.nan_to_num(np.asarray(p["birth_rate"])))
    limit = _IMPLAUSIBLE * np.maximum(renewal, 1.0)
    found = {}
    for s in np.flatnonzero((leaps > limit).any(axis=0)):
        year = np.nanargmax(leaps[:, s])
        trades = (np.asarray(outputs[name])[year] for name in ("intake", "price"))
        own = float(_gain(model.web, p, population[year], *trades)[s])
        if own > limit[s]:  # and so it was not forced, or shocked
            found[model.species[s]] = f"{number(leaps[year, s])}-fold in year {years[year]}"
    if not found:
        return []
    note = f"Populations multiply implausibly: {listing(map(' '.join, found.items()))}."
    feeding = tuple(link for link in model.links if Link.parse(link).eater in found)
    if not np.asarray(p.gather("hunting_exponent", feeding)).all():
        note += (
            " With a fixed supply, a few eaters get all that was offered to many. "
            f"{_remedy(p)} the links on which they feed."
        )
    return [f"{note} A species' max_growth puts a ceiling on its yearly growth."]


def _remedy(p: Parameters) -> str:
    """The preset is no remedy for a web that already has it."""
    preset = "the preset `elastic` of a bundled model (as in alaska:elastic), or "
    has_it = np.asarray(p["hunting_exponent"]).any()
    return f"Compare with an elastic supply: {'' if has_it else preset}a hunting_exponent on"


@compiled_in_haste
def _gain(web: Web, p: Parameters, population: Array, intake: Array, price: Array) -> Array:
    """Next year's populations over this year's, from feeding alone."""
    energy = Energetics(layout_for(web, "general"), p)
    grown, thinning = grow(Budget(energy, [population], Trades([intake], [price])))
    return grown / thinning / population
