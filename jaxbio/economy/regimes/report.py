"""The tables and the report of a steady regime."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.display.page import Block, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, label, listing, percent
from jaxbio.economy.general.model import Economy
from jaxbio.economy.general.report import chosen_inputs
from jaxbio.economy.regimes import published
from jaxbio.economy.regimes.catalogue import REGIMES
from jaxbio.economy.regimes.curves import Curve
from jaxbio.economy.regimes.fishery import ROUNDING, is_rounded
from jaxbio.economy.regimes.result import Regime
from jaxbio.simulation.frames import Columns
from jaxbio.simulation.run import ABSENT

TITLES = {
    "msy": "maximum sustainable yield",
    "open-access": "open access",
    "max-rent": "maximum rent",
    "optimal": "the discounted optimum",
}
_FIELDS = ("population", "biomass", "catch", "rate", "effort", "rent", "shadow_price")
_FEES = ("landing_fee", "effort_fee")


def regime_table(regime: Regime) -> Columns:
    about = regime.model.about
    count = len(regime.species)
    units = {kind: getattr(about, f"{kind}_unit") for kind in ("population", "biomass", "money")}
    return (
        {"species": list(regime.species)}
        | {name: np.asarray(getattr(regime, name)) for name in _FIELDS + _FEES}
        | {f"{kind}_unit": [unit] * count for kind, unit in units.items()}
    )


def curve_table(curve: Curve) -> Columns:
    points, count = curve.catch.shape
    return {
        "point": np.repeat(np.arange(points), count),
        "species": list(curve.model.species) * points,
        "population": curve.population.ravel(),
        "catch": curve.catch.ravel(),
    }


def stacked(tables: dict[str, Columns]) -> Columns:
    """The tables of several regimes as one."""
    rows = [{"regime": [name] * len(t["species"])} | t for name, t in tables.items()]
    return {column: [cell for table in rows for cell in table[column]] for column in rows[0]}


def describe_regime(regime: Regime) -> tuple[Report, dict[str, Any], dict[str, Any]]:
    """The report, the files and the headline results, with the other regimes for comparison."""
    from jaxbio.economy.regimes import plots

    model = regime.model
    others = alternatives(regime)
    curve = plots.curve_through(regime)
    sections = [
        Section("The steady state", _state(regime)),
        Section("The regimes compared", _comparison(others) + plots.phase_blocks(regime, others)),
        Section("What can be sustained", plots.curve_blocks(curve, others)),
        Section("Prices and discounting", plots.sweep_blocks(regime)),
        web_section(model, regime.fished),
        about_section(model),
    ]
    title = f"{TITLES[regime.name].capitalize()} in {model.about.name}"
    files = {
        "steady.csv": regime_table(regime),
        "regimes.csv": stacked({one.name: regime_table(one) for one in others}),
    } | ({"curve.csv": curve_table(curve)} if curve else {})
    results = {
        "regime": regime.name,
        "fished": regime.fished,
        "collapsed": regime.collapsed,
        "stable": regime.stable,
        "catch": np.sum(regime.catch.tolist()),
        "rent": _rent(regime),
        "present_value": regime.present_value,
    } | {name: regime.outputs[name] for name in ("welfare", "gdp") if name in regime.outputs}
    return Report(title, _finding(regime), sections, _warnings(regime)), files, results


def alternatives(regime: Regime) -> list[Regime]:
    """Every regime that exists for the same fisheries."""
    model = regime.model
    sold = model.harvested.values() if isinstance(model, Economy) else model.priced
    priced = set(regime.fisheries) <= set(sold)
    found = (
        regime if name == regime.name else find(model, regime.fisheries, throw=False)
        for name, find in REGIMES.items()
        if priced or name == regime.name
    )
    return [one for one in found if one.converged]


def outcomes(state: Any, base: Any) -> dict[str, Any]:
    """What elasticities are reported of: the stocks, and the catches and rent that `base` has."""
    species = state.species
    caught = np.asarray(base.catch) != 0
    values = {f"{name}.population": state.population[i] for i, name in enumerate(species)}
    values |= {f"{name}.catch": state.catch[i] for i, name in enumerate(species) if caught[i]}
    if isinstance(base, Regime) and abs(float(base.present_value)) > 0:
        values["present_value"] = state.present_value
    if "welfare" in getattr(base, "outputs", ()):
        values["welfare"] = state.outputs["welfare"]
    return values


def with_elasticities(report: Report, table: Any) -> Report:
    caption = "The percentage change in each outcome for 1% more of a parameter."
    first, *rest = report.sections
    section = Section("Elasticities", [Table(table.round(9), caption)])
    return replace(report, sections=[first, section, *rest])


def shown(state: Any, values: Any) -> np.ndarray:
    """`values` by species, with zero for a stock at its floor, as a reader should see it."""
    alive = np.asarray(state.population) > ABSENT * np.asarray(state.model.benchmark)
    return np.where(alive, values, 0.0)


def _rent(regime: Regime) -> float:
    sold = regime.outputs if isinstance(regime.model, Economy) else regime.model.priced
    return float(np.sum(regime.rent.tolist())) if sold else np.nan


def _finding(regime: Regime) -> str:
    about = regime.model.about
    catch = np.asarray(regime.catch)
    under = f"Under {TITLES[regime.name]}"
    if not regime.fished:
        if np.asarray(regime.rate).any():
            return f"{under}, fishing goes on until nothing is left to catch."
        return f"{under}, nothing is fished: no fishery pays at these prices."
    catches = listing(
        f"{amount(catch[regime.model.index(name)], about.biomass_unit)} of {label(name)}"
        for name in regime.fished
    )
    finding = f"{under}, the yearly catch is {catches}"
    if regime.name == "open-access":
        return f"{finding}, and it just covers its cost."
    rent = _rent(regime)
    if np.isfinite(rent):
        finding += f"; the {'rent' if rent >= 0 else 'loss'} is {_money(abs(rent), regime)} a year"
    return f"{finding}."


def _money(value: float, regime: Regime) -> str:
    """`2.66 billion Nkr`, and not `2.66 million thousand Nkr`."""
    scale, _, unit = regime.model.about.money_unit.partition(" ")
    if scale == "thousand":
        return amount(1e3 * value, unit)
    return amount(value, regime.model.about.money_unit)


def _warnings(regime: Regime) -> list[str]:
    model = regime.model
    warnings = []
    rate, rent = (
        dict(zip(model.species, x.tolist(), strict=True)) for x in (regime.rate, regime.rent)
    )
    if regime.collapsed:
        warning = f"This regime leaves under 1% of {listing(map(label, regime.collapsed))}."
        if regime.name != "open-access" and len(regime.fisheries) > 1:
            warning += " It counts only the catch: use --species to fish fewer."
        warnings.append(warning)
    closed = [name for name in regime.fisheries if rate[name] == 0]
    if regime.fished and closed:
        why = "it would not pay" if regime.name == "open-access" else "more is gained by leaving it"
        warnings.append(f"Nobody fishes {listing(map(label, closed))}: {why}.")
    culled = [name for name in rent if rent[name] < 0]
    if regime.name in ("max-rent", "optimal") and culled:
        warnings.append(
            f"The catch of {listing(map(label, culled))} is taken at a loss, for the sake of the "
            "other fisheries. Nothing but catches has any value here."
        )
    if not regime.stable and not regime.collapsed:
        warnings.append(
            "Constant fishing rates do not hold this state: a disturbance does not fade."
        )
    if isinstance(model, Economy) and regime.outputs:
        warnings += chosen_inputs(model)
    elif isinstance(model, Economy):
        warnings.append("This regime is the ecosystem's: the economy may not take such a catch.")
    return warnings + published.warnings_for(model, regime.name)


def _state(regime: Regime) -> list[Block]:
    model = regime.model
    about = regime.model.about
    species = list(map(label, regime.species))
    change = np.asarray(regime.population) / np.asarray(model.benchmark) - 1
    stocks = {
        "Species": species,
        f"Biomass ({about.biomass_unit})": shown(regime, regime.biomass),
        "From the benchmark": [percent(one, signed=True) for one in change],
        f"Catch ({about.biomass_unit})": np.asarray(regime.catch),
        "Share of the stock": list(map(percent, shown(regime, regime.rate))),
        f"Effort ({about.effort_unit})": np.asarray(regime.effort),
    }
    blocks: list[Block] = [
        Table(stocks, "rule.toml holds the rates that keep this state, for a simulation.")
    ]
    if regime.name in ("max-rent", "optimal"):
        money = {
            "Species": species,
            f"Rent ({about.money_unit})": np.asarray(regime.rent),
            f"Shadow price ({about.money_unit} per {about.biomass_unit})": regime.shadow_price,
            "Fee on landings": list(map(percent, np.asarray(regime.landing_fee))),
            "Fee on effort": list(map(percent, np.asarray(regime.effort_fee))),
        }
        aim = "the households' welfare" if regime.outputs else "the rent"
        caption = (
            f"A shadow price is what a unit left in the sea adds to {aim}. Either fee, as a "
            "share of the price or of the cost, makes open access settle here. A negative fee is "
            "a subsidy."
        )
        blocks.append(Table(money, caption))
    if regime.outputs and regime.name != "open-access":
        blocks.append(
            "The catch is the one that is best for the households' welfare, at the prices that the "
            f"economy's markets set. Welfare is {_money(float(regime.outputs['welfare']), regime)} "
            "a year."
        )
    value = float(regime.present_value)
    if np.isfinite(value) and value:
        rate = percent(model.get("discount_rate"))
        blocks.append(
            f"At a discount rate of {rate}, this rent for ever is worth {_money(value, regime)}. "
            "That leaves out the way here, so it does not rank the regimes."
        )
    if model.parameters.owners("vessel_cost") and not regime.outputs:
        blocks.append("Rent is revenue less the cost of effort, before the fixed cost of vessels.")
    if model.parameters.owners("discard_share"):
        blocks.append("The catch includes discards. Only the landings earn revenue.")
    if is_rounded(model):
        blocks.append(
            f"The model's kinks were rounded over {percent(ROUNDING)} to find this state."
        )
    return blocks


def _comparison(regimes: list[Regime]) -> list[Block]:
    if len(regimes) < 2:
        return []
    model = regimes[0].model
    about = regimes[0].model.about
    table: Columns = {"Regime": [TITLES[one.name].removeprefix("the ") for one in regimes]}
    for name in regimes[0].fisheries:
        for heading, kind in (("stock", "biomass"), ("catch", "catch")):
            values = (shown(one, getattr(one, kind))[model.index(name)] for one in regimes)
            table[f"{label(name).capitalize()} {heading}"] = list(values)
    table["Rent"] = list(map(_rent, regimes))
    if any(one.outputs for one in regimes):
        table["Welfare"] = [float(one.outputs.get("welfare", np.nan)) for one in regimes]
    return [
        Table(table, f"Stocks and catches in {about.biomass_unit}; rent in {about.money_unit}.")
    ]
