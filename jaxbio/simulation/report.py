"""The reports of `simulate` and `steady`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxbio.core.model import COLLAPSE
from jaxbio.display.charts import Charts
from jaxbio.display.page import Block, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, counted, label, listing, percent
from jaxbio.simulation.charts import falls_short, fishery_charts, other_charts, stock_charts
from jaxbio.simulation.frames import Record
from jaxbio.simulation.open_access import DAYS_IN_A_YEAR
from jaxbio.simulation.run import Run

if TYPE_CHECKING:
    from jaxbio.simulation.steady import Steady

_NOTABLE = 0.0005  # the smallest change that shows as a percentage


def run_report(run: Run, setting: Sequence[str] = ()) -> Report:
    """`setting` says, in sentences, how the run was fished and disturbed."""
    record = Record.of_run(run)
    model = run.model
    years = record.years
    count = len(record.catch)
    change = record.population[-1] / record.population[0] - 1
    warnings = [
        f"{label(name)} collapses: it is below 1% of its benchmark in year {year}."
        for name, year in run.collapses().items()
    ]
    if len(warnings) > 3:
        names = listing(map(label, run.collapses()), most=12)
        warnings = [f"{len(warnings)} species collapse to below 1% of their benchmark: {names}."]
    if np.asarray(run.status.code).any():
        finding = f"The run failed after {counted(count, 'year')}. {run.status.explain()}"
    else:
        fishing = "fishing" if record.fished else "no fishing"
        finding = f"After {counted(count, 'year')} of {fishing}, "
        finding += _changes(record, change, "where it started") + _catches(record, "averages")

    stocks = stock_charts(record)
    caption = "Opening stocks by year. Each chart has its own scale."
    if len(stocks) < len(model.species):
        caption += f" These {len(stocks)} are fished or move most; the table has every species."
    living = record.biomass * _alive(record)
    table = {
        "Species": list(map(label, model.species)),
        f"Year {years[0]}": record.biomass[0],
        f"Year {years[-1]}" if count else "End": living[-1],
        "Change": [percent(one, signed=True) for one in change],
        "Lowest": living.min(axis=0),
    }
    unit = model.about.biomass_unit
    large = len(stocks) < len(model.species)
    others = other_charts(record)
    sections = [
        Section(
            "The stocks",
            [*setting, Charts(stocks, caption), Table(table, f"Biomass, in {unit}.", large)],
        ),
        Section("The fishery", _fishery(record)),
        Section("Other outputs", [Charts(others)] if others else []),
        web_section(model, record.fished),
        about_section(model),
    ]
    warnings += _fishery_warnings(record, dated=True)
    return Report(f"A simulation of {model.about.name}", finding, sections, warnings)


def steady_report(steady: "Steady", setting: Sequence[str] = ()) -> Report:
    """`setting` says, in sentences, how the state is fished."""
    from jaxbio.simulation.plots import steady_figures

    record = Record.of_steady(steady)
    model = steady.model
    change = record.population[0] / np.asarray(model.benchmark) - 1
    finding = steady.explain()
    if not steady.collapsed:
        finding += f" In it, {_changes(record, change, 'at its benchmark')}{_catches(record, 'is')}"
    about = model.about
    table = {
        "Species": list(map(label, model.species)),
        f"Population ({about.population_unit})": (record.population * _alive(record))[0],
        f"Biomass ({about.biomass_unit})": (record.biomass * _alive(record))[0],
        "From the benchmark": [percent(one, signed=True) for one in change],
    }
    caption = (
        "A state is stable if every eigenvalue lies inside the circle. The nearer they are to its "
        "centre, the faster a disturbance dies away."
    )
    blocks = [*setting, Picture(steady_figures(steady), caption), Table(table)]
    others = [name for name in record.other_outputs if record.outputs[name].ndim == 1]
    values = {
        "Output": list(map(label, others)),
        "Value": [float(record.outputs[name][0]) for name in others],
        "Unit": [record.describe(name).unit for name in others],
    }
    sections = [
        Section("The steady state", blocks),
        Section("The fishery", [_fishery_table(record, "Each year.")] if record.fished else []),
        Section("Other outputs", [Table(values)] if others else []),
        web_section(model, record.fished),
        about_section(model),
    ]
    warnings = [*steady.diagnose(), *_fishery_warnings(record, dated=False)]
    return Report(f"A steady state of {about.name}", finding, sections, warnings)


def _alive(record: Record) -> np.ndarray:
    """False where a population has fallen to its floor, which a reader should see as zero."""
    return record.population > 10 * COLLAPSE * np.asarray(record.model.benchmark)


def _changes(record: Record, change: np.ndarray, unmoved: str) -> str:
    """The three largest changes, as a clause."""
    largest = [i for i in np.argsort(-np.abs(change), kind="stable") if abs(change[i]) >= _NOTABLE]
    if not largest:
        return f"every species is {unmoved}"
    moved = listing(
        f"{label(record.model.species[i])} ({'up' if change[i] > 0 else 'down'} "
        f"{percent(abs(change[i]))})"
        for i in largest[:3]
    )
    return f"the largest {'changes are' if largest[1:] else 'change is'} in {moved}"


def _catches(record: Record, verb: str) -> str:
    if not record.fished:
        return "."
    whose = label(record.fished[0]) if len(record.fished) == 1 else "total"
    mean = amount(record.catch.sum(axis=1).mean(), record.model.about.biomass_unit)
    return f"; the {whose} catch {verb} {mean} a year."


def _fishery(record: Record) -> list[Block]:
    if not record.fished:
        return []
    charts = fishery_charts(record)
    notes = []
    if any(chart.dashed is not None for chart in charts):
        notes.append("A dashed line is the catch that was asked for.")
    if record.fleet:
        notes.append("Vessels enter until none makes a profit; the season ends with the quota.")
    return [Charts(charts, " ".join(notes)), _fishery_table(record, "Yearly means.")]


def _fishery_table(record: Record, caption: str) -> Table:
    model = record.model
    fleet = record.fleet
    index = list(map(model.index, record.fished))
    unit = model.about.biomass_unit
    requested = record.outputs.get("requested_catch", record.catch)
    shares = (record.catch / record.biomass[: len(record.catch)]).mean(axis=0)
    table = {
        "Species": list(map(label, record.fished)),
        f"Asked for ({unit})": requested.mean(axis=0)[index],
        f"Caught ({unit})": record.catch.mean(axis=0)[index],
        "Share of the stock": list(map(percent, shares[index])),
    }
    if "discards" in record.outputs:
        table[f"Landed ({unit})"] = record.outputs["landings"].mean(axis=0)[index]
        table[f"Discarded ({unit})"] = record.outputs["discards"].mean(axis=0)[index]
    if fleet:
        for heading, values in {"Vessels": fleet.vessels, "Season (days)": fleet.season}.items():
            means = dict(zip(fleet.species, np.asarray(values).mean(axis=0), strict=True))
            table[heading] = [means.get(name, np.nan) for name in record.fished]
    return Table(table, caption)


def _fishery_warnings(record: Record, *, dated: bool) -> list[str]:
    """Where the stock cannot give the catch, or the fleet cannot take it."""
    species = record.model.species
    fleet = record.fleet
    requested = record.outputs.get("requested_catch", record.catch)
    troubles = [
        (
            species,
            falls_short(record.catch, requested),
            "The {} stock cannot give the catch asked for",
        )
    ]
    if fleet:
        troubles += [
            (fleet.species, np.asarray(fleet.unprofitable), "No vessel can break even on {}"),
            (
                fleet.species,
                np.asarray(fleet.overlong),
                f"The {{}} fleet would need a season of more than {DAYS_IN_A_YEAR} days",
            ),
        ]
    warnings = []
    for names, flags, trouble in troubles:
        for name, flagged in zip(names, flags.T, strict=True):
            if flagged.any():
                first = record.years[flagged.argmax()]
                when = f" in {counted(flagged.sum(), 'year')}, first in year {first}" * dated
                assumed = "; the model takes the catch all the same" * (names is not species)
                warnings.append(f"{trouble.format(label(name))}{when}{assumed}.")
    return warnings
