"""Which series of a run are worth a chart, in the report and in `Run.plot` alike."""

import numpy as np

from jaxbio.display.charts import Chart
from jaxbio.display.words import label
from jaxbio.simulation.frames import Record

MOST_STOCKS = 15
MOST_FISHERIES = 6
_MOST_OTHERS = 9


def stock_charts(record: Record) -> list[Chart]:
    """Every species or, in a large web, the fished ones and those that move most."""
    model = record.model
    moved = np.ptp(np.log(record.population), axis=0)
    fished = np.isin(model.species, record.fished[:MOST_FISHERIES])
    shown = np.sort(np.lexsort((-moved, ~fished))[:MOST_STOCKS])
    unit = model.about.biomass_unit
    biomass = record.biomass * record.present
    return [Chart(label(model.species[i]), unit, record.years, biomass[:, i]) for i in shown]


def fishery_charts(record: Record) -> list[Chart]:
    """The largest fisheries: each one's catch, what was asked for if that was more, its fleet."""
    model = record.model
    fleet = record.fleet
    years = record.years[:-1]
    charts = []
    largest = sorted(map(model.index, record.fished), key=lambda i: -record.catch[:, i].sum())
    for index in sorted(largest[:MOST_FISHERIES]):
        name = model.species[index]
        catch = record.catch[:, index]
        requested = record.outputs.get("requested_catch", record.catch)[:, index]
        dashed = requested if falls_short(catch, requested).any() else None
        series = [("catch", model.about.biomass_unit, catch, dashed)]
        if fleet and name in fleet.species:
            own = fleet.species.index(name)
            series.append(("fleet", "vessels", np.asarray(fleet.vessels)[:, own], None))
            series.append(("season", "days", np.asarray(fleet.season)[:, own], None))
        charts += [
            Chart(f"{label(name)} {what}", unit, years, values, dashed, fishery=True)
            for what, unit, values, dashed in series
        ]
    return charts


def other_charts(record: Record) -> list[Chart]:
    """The first few of the model's other outputs that are one number a year, such as welfare."""
    return [
        Chart(label(name), record.describe(name).unit, record.years[:-1], record.outputs[name])
        for name in record.scalar_outputs[:_MOST_OTHERS]
        if len(record.catch)
    ]


def falls_short(catch: np.ndarray, requested: np.ndarray) -> np.ndarray:
    """Where the catch is less than was asked for, by more than a rounding error."""
    return catch < requested * (1 - 1e-6)
