"""The reports of `simulate` and `steady`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxbio.core.errors import NumericalError
from jaxbio.display.charts import Charts
from jaxbio.display.page import Block, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, counted, label, listing, percent
from jaxbio.simulation.charts import other_charts, stock_charts
from jaxbio.simulation.fishery_report import fishery_blocks, fishery_table, fishery_warnings
from jaxbio.simulation.frames import Record
from jaxbio.simulation.impacts import impacts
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
    absent = ~record.present[0]
    change = np.where(absent, np.nan, record.population[-1] / record.population[0] - 1)
    if np.asarray(run.status.code).any():
        finding = f"The run failed after {counted(count, 'year')}. {run.status.explain()}"
    else:
        fishing = "fishing" if record.fished else "no fishing"
        finding = f"After {counted(count, 'year')} of {fishing}, "
        finding += _changes(record, change, "where it started") + _catches(record, "averages")
        if absent.any():
            finding += f" Absent at the start: {_named(record, absent)}."

    stocks = stock_charts(record)
    caption = "Opening stocks by year. Each chart has its own scale."
    if len(stocks) < len(model.species):
        caption += (
            f" These {len(stocks)} of {len(model.species)} species are fished or move most; the "
            "table has them all."
        )
    living = record.biomass * record.present
    table = {
        "Species": list(map(label, model.species)),
        f"Year {years[0]}": living[0],
        f"Year {years[-1]}" if count else "End": living[-1],
        "Change": [
            percent(one, signed=True) if first else "arrived" if last else "absent"
            for one, first, last in zip(change, *record.present[[0, -1]], strict=True)
        ],
        "Lowest": living.min(axis=0),
    }
    unit = model.about.biomass_unit
    large = len(stocks) < len(model.species)
    others = other_charts(record)
    more = ""
    if len(others) < len(record.scalar_outputs):
        more = f"These are {len(others)} of {len(record.scalar_outputs)}; outputs.csv has them all."
    sections = [
        Section(
            "The stocks",
            [*setting, Charts(stocks, caption), Table(table, f"Biomass, in {unit}.", large)],
        ),
        Section("The fishery", fishery_blocks(record)),
        Section("Other outputs", [Charts(others, more)] if others else []),
        web_section(model, record.fished),
        about_section(model),
    ]
    warnings = [*_collapses(run), *fishery_warnings(record, dated=True)]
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
        "Change": [percent(one, signed=True) for one in change],
        f"Population ({about.population_unit})": (record.population * record.present)[0],
        f"Biomass ({about.biomass_unit})": (record.biomass * record.present)[0],
    }
    caption = (
        "A state is stable if every eigenvalue lies inside the circle. The nearer they are to its "
        "centre, the faster a disturbance dies away."
    )
    stocks = Table(table, "Changes are from the benchmark.")
    blocks = [*setting, Picture(steady_figures(steady), caption), stocks]
    others = record.scalar_outputs
    values = {
        "Output": list(map(label, others)),
        "Value": [float(record.outputs[name][0]) for name in others],
        "Unit": [record.describe(name).unit for name in others],
    }
    sections = [
        Section("The steady state", blocks),
        Section("Who affects whom", _impacts(steady)),
        Section("The fishery", [fishery_table(record, "Each year.")] if record.fished else []),
        Section("Other outputs", [Table(values)] if others else []),
        web_section(model, record.fished),
        about_section(model),
    ]
    warnings = [*steady.diagnose(), *fishery_warnings(record, dated=False)]
    return Report(f"A steady state of {about.name}", finding, sections, warnings)


def _collapses(run: Run) -> list[str]:
    years = run.collapses()
    if len(years) > 3:
        names = listing(map(label, years), most=12)
        return [f"{len(years)} species collapse to below 1% of their benchmark: {names}."]
    return [
        f"{label(name)} starts below 1% of its benchmark."
        if year == run.years[0]
        else f"{label(name)} collapses: it is below 1% of its benchmark in year {year}."
        for name, year in years.items()
    ]


def _impacts(steady: "Steady") -> list[Block]:
    from jaxbio.simulation.impact_plots import MOST_SPECIES

    count = len(steady.species)
    if count - len(steady.collapsed) < 2 or not steady.converged:
        return []
    try:
        found = impacts(steady)
    except NumericalError as error:
        return [str(error)]
    caption = [
        "Each row adds deaths to one species, enough to move it by 1%, and gives the percentage "
        "change in every steady population: blue gains, and orange loses. Ecopath's mixed trophic "
        "impacts are of more of a group, and so have the opposite sign."
    ]
    if count > MOST_SPECIES:
        caption.append(f"These are {MOST_SPECIES} of {count} species; impacts.csv has them all.")
    if steady.collapsed:
        caption.append("Collapsed species are grey.")
    if not found.stable:
        caption.append("This state is unstable, so runs do not go where it moves to.")
    return [Picture(found.plot(), " ".join(caption))]


def _named(record: Record, which: np.ndarray) -> str:
    return listing(label(record.model.species[i]) for i in np.flatnonzero(which))


def _changes(record: Record, change: np.ndarray, unmoved: str) -> str:
    """The three largest changes, as a clause."""
    largest = [i for i in np.argsort(-np.abs(change), kind="stable") if abs(change[i]) >= _NOTABLE]
    if not largest:
        return f"every {'other ' if np.isnan(change).any() else ''}species is {unmoved}"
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
