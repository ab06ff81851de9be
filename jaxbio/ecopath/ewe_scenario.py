"""An Ecosim scenario in one of EwE's own files. Each scenario has its own IDs for the groups."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.display.words import listing, number
from jaxbio.ecopath.source import EcopathSource, Shape
from jaxbio.ecosim.structure import MONTHS
from jaxbio.tables.ecosim_database import EweDatabase, EweRow

_SEARCH_RATE = 1
_ON_PRODUCTION = (1, 6)
_GROUP_SETTINGS = (
    ("SwitchPower", 0.0, "prey switching"),
    ("QmQo", 1.0, "density-dependent catchability"),
    ("CmCo", 1000.0, "handling time"),
    ("RiskTime", 0.0, "the effect of predators on foraging time"),
    ("AdditivePredMort", 1.0, "predation that is not additive"),
)
"""Columns of a scenario's groups that we do not take, each with the value at which it is off."""
_OTHER_TABLES = {
    "EcosimScenarioArena": "shared arenas",
    "EcosimScenarioCapacityDrivers": "responses to the environment",
    "EcosimScenarioLandingsShape": "prices that follow landings",
    "EcosimScenarioFleetGroupCatchability": "catchabilities that change with time",
    "EcosimStanzaShape": "the forcing of eggs or hatcheries",
}


def with_scenario(
    source: EcopathSource,
    database: EweDatabase,
    name: str | None,
    places: Mapping[int, int],
    fleet_places: Mapping[int, int],
) -> EcopathSource:
    """`places` and `fleet_places` give the position of each of Ecopath's IDs."""
    row, others = database.chosen("EcosimScenario", "Scenario", name)
    if row is None:
        return replace(source, notes=[*source.notes, "The file has no Ecosim scenario."])
    scenario = _Scenario(source, database, row, places)
    forcing, unused = scenario.forcing()
    shapes = [*scenario.efforts(fleet_places), *forcing]
    notes = list(source.notes)
    if others:
        notes.append(
            f"The Ecosim scenario is the first, '{row.text('ScenarioName')}'. For "
            f"{listing(others, most=8)}, give --ecosim-scenario."
        )
    if any((shape.values != 1).any() for shape in shapes):
        notes.append("The scenario's efforts and forcing act under --rule scenario.")
    for shape in (one for one in forcing if not 1 / 3 < one.values.mean() < 3):
        notes.append(
            f"The scenario multiplies the {shape.kind} of {source.groups.names[shape.row]} by "
            f"{number(shape.values.mean())} on average: is that shape meant as a multiplier?"
        )
    return replace(
        source,
        vulnerabilities=scenario.vulnerabilities(),
        by_group=scenario.foraging(),
        shapes=shapes,
        notes=notes,
        left_out=[*unused, *scenario.left_out(), *source.left_out],
    )


class _Scenario:
    def __init__(
        self, source: EcopathSource, database: EweDatabase, row: EweRow, places: Mapping[int, int]
    ) -> None:
        self._source = source
        self._groups = source.groups
        self._database = database
        self._row = row
        self._years = check_count("TotalTime", max(int(row.number("TotalTime", 1)), 1), MAX_YEARS)
        rows = [
            one for one in self._rows("EcosimScenarioGroup") if one.id("EcopathGroupID") in places
        ]
        self._settings = {places[one.id("EcopathGroupID")]: one for one in rows}
        self._place = {one.id("GroupID"): place for place, one in self._settings.items()}

    def _rows(self, table: str) -> list[EweRow]:
        return self._database.rows(table, ScenarioID=self._row.id("ScenarioID"))

    def _pairs(self, table: str) -> Iterator[tuple[EweRow, int, int]]:
        """Each row, with the places of its prey and its predator."""
        for row in self._rows(table):
            if row.id("PreyID") in self._place and row.id("PredID") in self._place:
                yield row, self._place[row.id("PreyID")], self._place[row.id("PredID")]

    def _column(self, column: str, blank: float) -> np.ndarray:
        values = np.full(len(self._groups.names), blank)
        for place, row in self._settings.items():
            values[place] = row.number(column, blank)
        return values

    def vulnerabilities(self) -> np.ndarray:
        """A producer's largest relative PB, `m`, is a vulnerability of `m / (m - 1)` to light."""
        found = np.zeros_like(self._source.diets.shares)
        for row, prey, predator in self._pairs("EcosimScenarioForcingMatrix"):
            value = row.number("vulnerability", 0)
            found[prey, predator] = value if value >= 1 else 0.0
        producers = np.flatnonzero(self._groups.living & ~self._groups.consumers)
        most = np.maximum(self._column("Pbmaxs", 2.0)[producers], 1 + 1e-6)
        found[producers, producers] = most / (most - 1)
        return found

    def foraging(self) -> dict[str, np.ndarray]:
        speed = np.clip(self._column("FtimeAdjust", 0.0), 0.0, 1.0)
        limit = np.maximum(self._column("FtimeMax", 2.0), 1.0)
        adjusts = self._groups.consumers & (speed > 0)
        return {
            "foraging_adjustment": np.where(adjusts, speed, np.nan),
            "foraging_limit": np.where(adjusts & (limit != 2), limit, np.nan),
        }

    def _shape(self, table: str, shape: float) -> np.ndarray | None:
        """By year and month. A seasonal shape repeats, and a short one keeps its last value."""
        rows = self._database.rows(table, ShapeID=int(shape))
        values = np.nan_to_num(rows[0].values("zScale"), nan=1.0) if rows else np.zeros(0)
        if not values.size:
            return None
        if (values < 0).any():
            raise InputError(
                f"the shape '{rows[0].text('Title')}' is a multiplier, and is below 0."
            )
        kinds = self._database.rows("EcosimShape", ShapeID=int(shape))
        months = np.arange(self._years * MONTHS)
        seasonal = any(row.number("IsSeasonal", 0) for row in kinds)
        return values.take(months % MONTHS if seasonal else months, mode="clip").reshape(-1, MONTHS)

    def efforts(self, places: Mapping[int, int]) -> Iterator[Shape]:
        rows = np.flatnonzero(self._groups.fleets)
        for row in self._rows("EcosimScenarioFleet"):
            values = self._shape("EcosimShapeFishRate", row.number("FishRateShapeID", -1))
            if values is not None and row.id("EcopathFleetID") in places:
                yield Shape(int(rows[places[row.id("EcopathFleetID")]]), "effort", values)

    def forcing(self) -> tuple[list[Shape], list[str]]:
        """The shapes on a producer's production or on all of a predator's search; and the rest."""
        applied: dict[tuple[int, int, int], set[int]] = {}
        for row, prey, predator in self._pairs("EcosimScenarioPredPreyShape"):
            key = (predator, row.id("ShapeID"), int(row.number("FunctionType", 0)))
            applied.setdefault(key, set()).add(prey)
        taken: dict[tuple[int, str], np.ndarray] = {}
        unused = []
        for (predator, shape, how), prey in applied.items():
            values = self._shape("EcosimShapeTime", shape)
            foods = set(np.flatnonzero(self._source.diets.shares[:, predator]).tolist())
            name = self._groups.written[predator]
            kind = "search" if foods else "production"
            whole = how == _SEARCH_RATE and foods <= prey if foods else how in _ON_PRODUCTION
            if self._database.rows("EcosimShapeMediation", ShapeID=shape):
                unused.append(f"mediation of {name}")
            elif values is not None and whole and self._groups.living[predator]:
                taken[predator, kind] = values * taken.get((predator, kind), 1.0)
            else:
                unused.append(f"forcing of type {how} on {len(prey)} of the links of {name}")
        shapes = [Shape(row, kind, values) for (row, kind), values in taken.items()]
        return shapes, list(dict.fromkeys(unused))

    def left_out(self) -> Iterator[str]:
        groups = self._groups
        changed = {
            text: groups.living & (self._column(column, off) != off)
            for column, off, text in _GROUP_SETTINGS
        }
        adjusts = groups.consumers & (self._column("FtimeAdjust", 0.0) > 0)
        changed["other mortality that follows foraging time"] = adjusts & (
            self._column("MoPred", 0) > 0
        )
        for text, chosen in changed.items():
            if chosen.any():
                names = [groups.written[i] for i in np.flatnonzero(chosen)]
                yield f"{text} ({listing(names, most=3)})"
        if self._row.number("NutBaseFreeProp", 1) < 0.99:
            yield "the limit that free nutrients put on producers"
        if self._row.number("NutForcingShapeID", 0) > 0:
            yield "the forcing of nutrients"
        if self._row.number("UseVarPQ", 0):
            yield "a production over consumption that varies"
        mine = self._row.id("ScenarioID")
        for table, text in _OTHER_TABLES.items():
            if any(row.number("ScenarioID", mine) == mine for row in self._database.rows(table)):
                yield text
