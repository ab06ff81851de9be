"""What the report of a run adds when its model has an economy."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.display.charts import Chart, Charts
from jaxbio.display.page import Block, Report, Section, Table
from jaxbio.display.words import label, listing, number, percent
from jaxbio.economy.general.accounts import FACTOR
from jaxbio.economy.general.model import Economy
from jaxbio.simulation.frames import Record
from jaxbio.simulation.run import Run

_TOTALS = {
    "welfare": "welfare",
    "gdp": "GDP",
    "pollution": "pollution",
    "tax_revenue": "tax revenue",
    "base_ev": "base EV",
    "rolling_ev": "rolling EV",
}
_DISCOUNTED = ("welfare", "gdp", "tax_revenue", "base_ev", "rolling_ev")
_MOST_CHARTS = 9


def economic_results(run: Run) -> dict[str, Any]:
    """The headline figures, for the summary. A run that failed has no present values."""
    if not (isinstance(run.model, Economy) and len(run.catch) and bool(run.status.ok)):
        return {}
    factors = (1 + float(run.model.get("discount_rate"))) ** -np.arange(len(run.catch))
    return {
        "present_values": {name: factors @ np.asarray(run.outputs[name]) for name in _DISCOUNTED},
        "largest_walras_error": np.max(run.outputs["walras_error"]),
    }


def with_economy(report: Report, run: Run) -> Report:
    """`report` with the economy's sections, after that of the stocks."""
    model = run.model
    record = Record.of_run(run)
    if not (isinstance(model, Economy) and len(record.catch)):
        return report
    first, *rest = (one for one in report.sections if one.heading != "Other outputs")
    results = economic_results(run)
    finding = report.finding
    sections = [
        Section("Welfare", _welfare(record, model, results)),
        Section("The economy", _markets(record, model)),
    ]
    if results:
        loss = results["present_values"]["base_ev"]
        rate = percent(model.get("discount_rate"))
        finding += (
            f" Against the first year, households {'lose' if loss > 0 else 'gain'} "
            f"{number(abs(loss), 4)} in present value (base EV, discounted at {rate})."
        )
    warnings = [*report.warnings, *chosen_inputs(model)]
    return replace(report, finding=finding, warnings=warnings, sections=[first, *sections, *rest])


def chosen_inputs(model: Economy) -> list[str]:
    """A warning that names the economy's inputs that are labelled as chosen or invented."""
    own = [pair for pair in model.about.assumed if pair not in model.ecosystem.about.assumed]
    invented = [name for name, how in own if how.startswith("invented")]
    chosen = [name for name, how in own if how.startswith("chosen")]
    warnings = {
        f"The economy's {listing(invented)} are invented, so this is only an example.": invented,
        f"The economy rests on inputs that nobody published: {listing(chosen)}.": chosen,
    }
    return [warning for warning, names in warnings.items() if names]


def _welfare(record: Record, model: Economy, results: dict[str, Any]) -> list[Block]:
    years = record.years[:-1]
    outputs = record.outputs
    charts = [
        Chart(title, record.describe(name).unit, years, outputs[name])
        for name, title in _TOTALS.items()
        if name in outputs and outputs[name].any()
    ]
    households = model.accounts.households
    if len(households) > 1:
        charts += _charts(record, "utility", "{} utility", households)
    caption = (
        "Welfare is the income that would do the households as much good at benchmark prices, "
        "pollution and stocks. An equivalent variation (EV) is what they would pay to avoid the "
        "change since the first year (base) or the year before (rolling), so a positive one is a "
        "loss."
    )
    blocks: list[Block] = [Charts(charts, caption)]
    if results:
        values = results["present_values"]
        table = {"Of": [_TOTALS[name] for name in values], "Present value": list(values.values())}
        rate = percent(model.get("discount_rate"))
        blocks.append(Table(table, f"In {model.about.money_unit}, discounted at {rate} a year."))
    return blocks


def _markets(record: Record, model: Economy) -> list[Block]:
    accounts = model.accounts
    outputs = record.outputs
    traded = model.parameters.owners("world_price")
    at_home = tuple(name for name in accounts.commodities if name not in traded)
    charts = _charts(record, "production", "{} output", accounts.sectors)
    charts += _charts(record, "rent", "{} rent", tuple(accounts.stock))
    table = {
        "Sector": list(map(label, accounts.sectors)),
        "Benchmark output": accounts.production,
        "Mean output": outputs["production"].mean(axis=0),
        "Mean price": outputs["market_price"].mean(axis=0)[: len(accounts.sectors)],
    }
    flows = record.describe("input").labels or ()
    used = dict(zip(flows, outputs["input"].mean(axis=0), strict=True))
    for factor in accounts.named(FACTOR)[:_MOST_CHARTS]:
        table[f"Mean {label(factor)}"] = [used.get(f"{s}:{factor}") for s in accounts.sectors]
    return [
        Charts(charts, "What each sector makes, and the rent of those that use a stock."),
        Charts(_charts(record, "market_price", "{} price", at_home), "Prices set at home."),
        Table(table, "Quantities are valued at benchmark prices. Every year is in outputs.csv."),
        "Walras' law was checked in every year: the condition that the solver left out held to "
        f"{outputs['walras_error'].max():.0e} of GDP.",
    ]


def _charts(record: Record, output: str, title: str, names: tuple[str, ...]) -> list[Chart]:
    described = record.describe(output)
    years = record.years[:-1]
    series = dict(zip(described.labels or (), record.outputs[output].T, strict=True))
    return [
        Chart(title.format(label(name)), described.unit, years, np.round(series[name], 9))
        for name in names[:_MOST_CHARTS]
    ]
