"""What the reports of `simulate` and `steady` say of the fishery."""

import numpy as np

from jaxbio.display.charts import Charts
from jaxbio.display.page import Block, Table
from jaxbio.display.words import counted, label, percent
from jaxbio.simulation.charts import MOST_FISHERIES, falls_short, fishery_charts
from jaxbio.simulation.frames import Record
from jaxbio.simulation.open_access import DAYS_IN_A_YEAR


def fishery_blocks(record: Record) -> list[Block]:
    if not record.fished:
        return []
    charts = fishery_charts(record)
    notes = []
    if len(record.fished) > MOST_FISHERIES:
        notes.append(
            f"These are the {MOST_FISHERIES} largest of {len(record.fished)} fisheries; the table "
            "has them all."
        )
    if any(chart.dashed is not None for chart in charts):
        notes.append("A dashed line is the catch that was asked for.")
    if record.fleet:
        notes.append("Vessels enter until none makes a profit; the season ends with the quota.")
    return [Charts(charts, " ".join(notes)), fishery_table(record, "Yearly means.")]


def fishery_table(record: Record, caption: str) -> Table:
    model = record.model
    fleet = record.fleet
    index = list(map(model.index, record.fished))
    unit = model.about.biomass_unit
    requested = record.outputs.get("requested_catch", record.catch)
    years = len(record.catch)
    present = record.present[:years]
    shares = (present * record.catch / record.biomass[:years]).sum(axis=0)
    shares = shares / np.where(present.any(axis=0), present.sum(axis=0), np.nan)
    table = {
        "Species": list(map(label, record.fished)),
        f"Asked for ({unit})": requested.mean(axis=0)[index],
        f"Caught ({unit})": (present * record.catch).mean(axis=0)[index],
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


def fishery_warnings(record: Record, *, dated: bool) -> list[str]:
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
