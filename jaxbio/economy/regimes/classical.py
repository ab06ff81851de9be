"""Maximum sustainable yield, open access, maximum rent and the discounted optimum."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from jaxbio.core.columns import NON_NEGATIVE
from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import check_count
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.requests import check_model
from jaxbio.core.tracing import as_float, is_concrete
from jaxbio.economy.general.model import Economy
from jaxbio.economy.regimes.conditions import Condition, RegimeProblem
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.regimes.searched import best
from jaxbio.economy.regimes.solve import solve

Species = str | Collection[str] | None

MAX_SPECIES = 300
"""Three unknowns each, in a dense Newton solve."""

OWNED: tuple[Condition, Condition] = (Condition.BEST_CATCH, Condition.GOLDEN_RULE)
OPEN = (Condition.NO_RENT, Condition.NO_VALUE)
HELD = (Condition.GIVEN_STOCK, Condition.NO_VALUE)
IGNORED = (Condition.GIVEN_RATE, Condition.NO_VALUE)


def at_rates(model: Model, rates: Mapping[str, Any], *, throw: bool = True) -> Regime:
    """The steady state in which each year's catch of a species is a given share of its stock.

    Args:
        model: Any model.
        rates: By species, the yearly catch divided by the stock. The others are not fished.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    names = fisheries(model, tuple(rates))
    problem = RegimeProblem.of(model, {}, IGNORED, given=_amounts(model, "the rate", rates))
    return found(replace(solve(model, problem, "constant rates"), fisheries=names), throw)


def msy(
    model: Model,
    species: Species | Mapping[str, Any] = None,
    *,
    held: Mapping[str, Any] | None = None,
    throw: bool = True,
) -> Regime:
    """The steady state with the largest total catch. That may wipe out predators or rivals.

    Args:
        model: Any model.
        species: Those that may be fished: by default, all that have a catchability, or that an
            economy harvests. A mapping gives each catch a weight in the total.
        held: Stocks, in population units, at which other species are kept by whatever catch that
            takes.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    names = fisheries(model, species)
    held = _amounts(model, "the held stock", held or {})
    both = [name for name in names if name in held and species is not None]
    if both:
        raise InputError(f"{both[0]} cannot be both held and fished for its largest catch.")
    weights = species if isinstance(species, Mapping) else dict.fromkeys(names, 1.0)
    weights = {n: w for n, w in _amounts(model, "the weight", weights).items() if n not in held}
    conditions = dict.fromkeys(names, OWNED) | dict.fromkeys(held, HELD)
    problem = RegimeProblem.of(model, conditions, given=held, weights=weights)
    return found((solve if held else best)(model, problem, "msy"), throw)


def open_access(model: Model, species: Species = None, *, throw: bool = True) -> Regime:
    """The steady state in which every fishery either just breaks even, or would not pay.

    Args:
        model: Any model with a `price`, a `catchability` and an `effort_cost` for each fishery.
        species: Those that may be fished: by default, all that have a price.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    names = priced_fisheries(model, species, "open-access")
    problem = RegimeProblem.of(model, dict.fromkeys(names, OPEN), IGNORED)
    return found(solve(model, problem, "open-access"), throw)


def max_rent(model: Model, species: Species = None, *, throw: bool = True) -> Regime:
    """The steady state with the largest total rent. It is revenue less the cost of effort.

    Args:
        model: Any model with a `price`, a `catchability` and an `effort_cost` for each fishery.
        species: Those that may be fished: by default, all that have a price.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    problem = sole_owner(model, species, "max-rent")
    return found(best(model, problem, "max-rent"), throw)


def optimal(model: Model, species: Species = None, *, throw: bool = True) -> Regime:
    """Where a sole owner who discounts at the model's `discount_rate` keeps the stocks.

    Args:
        model: Any model with a `price`, a `catchability` and an `effort_cost` for each fishery.
        species: Those that may be fished: by default, all that have a price.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    problem = sole_owner(model, species, "optimal")
    return found(best(model, problem, "optimal"), throw)


def sole_owner(model: Model, species: Species, regime: str) -> RegimeProblem:
    """The problem of `max-rent`, or of `optimal`, which discounts."""
    conditions = dict.fromkeys(priced_fisheries(model, species, regime), OWNED)
    return RegimeProblem.of(model, conditions, discounted=regime == "optimal")


def fisheries(model: Model, species: Species) -> tuple[str, ...]:
    """The species named, or else those that the model's tables mark as fished."""
    check_model(model)
    check_count("the number of species in a regime", len(model.species), MAX_SPECIES)
    if species is None:
        harvested = tuple(model.harvested.values()) if isinstance(model, Economy) else ()
        marked = harvested or _marked(model, "catchability") or _marked(model, "price")
        species = marked or (model.species if len(model.species) == 1 else ())
    names = (species,) if isinstance(species, str) else tuple(dict.fromkeys(species))
    if not names:
        raise InputError(
            f"{model.about.name} does not say which species are fished: name them, as in "
            f"--species {model.species[0]} (in Python, species='{model.species[0]}')."
        )
    return tuple(model.species[index] for index in sorted(map(model.index, names)))


def priced_fisheries(model: Model, species: Species, regime: str) -> tuple[str, ...]:
    """The species named, or else all that have prices. One without them is refused."""
    check_model(model)
    if species is None:
        species = _marked(model, "price") or _marked(model, "catchability")[:1]
        if not species:
            raise InputError(
                f"{regime} needs prices, and {model.about.name} has none: set SPECIES.price, "
                "SPECIES.catchability and SPECIES.effort_cost for each fished species. "
                "The regime msy needs no prices."
            )
    names = fisheries(model, species)
    needed = (f"{n}.{kind}" for n in names for kind in ("price", "catchability", "effort_cost"))
    missing = [name for name in needed if not model.parameters.given(name)]
    if missing:
        raise InputError(
            f"{regime} needs prices and costs, and {model.about.name} has no value for "
            f"{', '.join(missing)}: set them. The regime msy needs no prices."
        )
    return names


def _marked(model: Model, kind: str) -> tuple[str, ...]:
    """The species that have a value of this `kind`, of their own or in a named fleet's fishery."""
    owners = model.parameters.owners(kind)
    return tuple(dict.fromkeys(Link.parse(owner).food or owner for owner in owners))


def _amounts(model: Model, what: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Numbers by species, none of them negative."""
    for name, value in values.items():
        model.index(name)
        if as_float(value).ndim:
            raise InputError(f"{what} of {name} is one number; use jax.vmap for many.")
        if is_concrete(value):
            NON_NEGATIVE.check(f"{what} of {name}", float(value))
    return dict(values)


def found(regime: Regime, throw: bool = True) -> Regime:
    """`regime`, unless it was not found and the caller asked for an error."""
    if throw and is_concrete(regime.converged) and not regime.converged:
        raise NumericalError(
            f"No steady state was found for {regime.name} of {', '.join(regime.fisheries)}. There "
            "may be none: a stock may collapse, or swing under any steady catch. Try other species "
            "or prices, or let `optimize` find a rule.",
            partial=regime,
        )
    return regime
