"""The table of shadow prices, and their section of a report."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxbio.core.errors import NumericalError
from jaxbio.core.model import Model
from jaxbio.core.rule import Rule
from jaxbio.display.page import Picture, Report, Section, Table
from jaxbio.display.words import counted, label, percent
from jaxbio.economy.general.model import Economy
from jaxbio.economy.general.report import chosen_inputs
from jaxbio.economy.shadow_prices import ShadowPrices, shadow_prices
from jaxbio.simulation.frames import Columns
from jaxbio.simulation.steady import Steady

PARTS = {"fishery": "Fishery", "other_sectors": "Other sectors", "existence": "Existence"}
FILE = "shadow_prices.csv"

_CLOSING_SECTIONS = 2  # the food web, and about the model
_ROUNDING = 1e-11  # of the largest effect: what is left of two equal derivatives' difference


def by_part(prices: ShadowPrices) -> dict[str, np.ndarray]:
    """Each part of the price of a population unit."""
    parts = np.asarray(prices.yearly).sum(axis=0)
    parts = np.where(np.abs(parts) > _ROUNDING * np.abs(parts).max(axis=0), parts, 0.0)
    return dict(zip(PARTS, parts, strict=True))


def price_table(prices: ShadowPrices) -> Columns:
    about = prices.model.about
    parts = by_part(prices)
    total = np.sum(list(parts.values()), axis=0)
    population = np.asarray(prices.population)
    units = {kind: getattr(about, f"{kind}_unit") for kind in ("population", "biomass", "money")}
    return {
        "species": list(prices.species),
        "population": population,
        **parts,
        "total": total,
        "total_per_biomass": total / np.asarray(prices.model.parameters["tonnes"]),
        "total_per_percent": total * population / 100,
        **{f"{kind}_unit": [unit] * len(total) for kind, unit in units.items()},
    }


def with_values(
    report: Report, model: Model, value: Callable[[], ShadowPrices]
) -> tuple[Report, dict[str, Columns]]:
    """An economy's `report` with a section on what its stocks are worth, and that section's file.

    Any other model's report is left as it is, and `value` is not called.
    """
    if not isinstance(model, Economy):
        return report, {}
    try:
        prices = value()
    except NumericalError as error:
        return replace(report, warnings=[*report.warnings, str(error)]), {}
    sections = list(report.sections)
    sections.insert(len(sections) - _CLOSING_SECTIONS, _section(prices))
    return replace(report, sections=sections), {FILE: price_table(prices)}


def with_steady_values(
    report: Report, state: Steady, rule: Rule | None
) -> tuple[Report, dict[str, Columns]]:
    """`with_values`, for a run that starts from the populations of a steady state."""
    model = state.model
    start = dict(zip(model.species, np.asarray(state.population).tolist(), strict=True))
    if isinstance(model, Economy):
        report = replace(report, warnings=[*report.warnings, *chosen_inputs(model)])
    return with_values(report, model, lambda: shadow_prices(model, rule=rule, start=start))


def _section(prices: ShadowPrices) -> Section:
    from jaxbio.economy.shadow_plots import plot_prices

    model = prices.model
    about = model.about
    columns = price_table(prices)
    tonnes = np.asarray(model.parameters["tonnes"])
    table = {"Species": list(map(label, prices.species))}
    table |= {heading: columns[name] / tonnes for name, heading in PARTS.items()}
    table |= {"Total": columns["total_per_biomass"], "For 1% more": columns["total_per_percent"]}
    blocks = [
        "A shadow price is what one more unit of an opening stock adds to welfare, through the "
        f"whole web, over {counted(len(prices.yearly), 'year')} discounted at "
        f"{percent(model.get('discount_rate'))}. It arises in the fishery, in other sectors that "
        "use a stock, or as the existence and viewing values that households put on one.",
        Picture(plot_prices(prices), "A bar to the left is a loss."),
        Table(table, f"In {about.money_unit}, for a unit of biomass ({about.biomass_unit})."),
    ]
    return Section("What the stocks are worth", blocks)
