"""The Ecopath model in one of EwE's own files. Its tables join by ID, which is not a position."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_LINKS, MAX_SPECIES, MAX_YEARS, check_count
from jaxbio.core.names import canonical
from jaxbio.display.words import listing
from jaxbio.ecopath.diets import Diets, check_sums
from jaxbio.ecopath.ewe_grids import FleetColumns, as_groups
from jaxbio.ecopath.ewe_scenario import with_scenario
from jaxbio.ecopath.groups import DETRITUS, PRODUCER, Groups
from jaxbio.ecopath.source import EcopathSource
from jaxbio.ecopath.stanzas import StanzaStock
from jaxbio.tables.ecosim_database import EweDatabase, EweRow, in_sequence, series_text
from jaxbio.tables.ecosim_layouts import DENSITY

_WET_WEIGHT = 5
_COLUMNS = {
    "Type": "Type",
    "Biomass": "Biomass",
    "PB": "ProdBiom",
    "QB": "ConsBiom",
    "EE": "EcoEfficiency",
    "ProdCons": "ProdCons",
    "BioAcc": "BiomAcc",
    "Unassim": "Unassim",
    "DetInput": "DtImports",
}


def read_ewe(
    file: str | os.PathLike[str], scenario: str | None = None, dataset: str | None = None
) -> EcopathSource:
    try:
        with located(os.fspath(file)):
            database = EweDatabase(file)
            tables = _Ecopath(database)
    except MemoryError:
        raise InputError(f"{file}: the file is too large to read.") from None
    groups = tables.groups(os.fspath(file))
    diets = tables.diets(groups)
    check_sums(os.fspath(file), groups, diets)
    with located(os.fspath(file)):
        header = next(iter(database.rows("EcopathModel")), EweRow("EcopathModel", {}))
        wet = header.number("UnitCurrency", _WET_WEIGHT) == _WET_WEIGHT
        source = EcopathSource(
            canonical(Path(file).stem),
            Path(file).name,
            groups,
            diets,
            list(tables.stocks(groups)),
            prices=np.pad(tables.prices, ((0, len(tables.fleets)), (0, 0))),
            cost_shares=tables.cost_shares,
            title=header.text("Name"),
            unit=DENSITY if wet else header.text("UnitCurrencyCustom") or "EwE's units per area",
            money=header.text("UnitMonetary"),
            first_year=_year(header),
            notes=tables.notes(header),
            left_out=list(tables.left_out()),
        )
        source = with_scenario(source, database, scenario, tables.place, tables.fleet_place)
        return _with_series(source, database, dataset)


class _Ecopath:
    """The tables of the mass balance, as arrays in the order that users see."""

    def __init__(self, database: EweDatabase) -> None:
        self._database = database
        self._rows = in_sequence(database.rows("EcopathGroup"))
        self.fleets = in_sequence(database.rows("EcopathFleet"))
        check_count("the number of groups", len(self._rows) + len(self.fleets), MAX_SPECIES)
        self.place = {row.id("GroupID"): i for i, row in enumerate(self._rows)}
        self.fleet_place = {row.id("FleetID"): i for i, row in enumerate(self.fleets)}
        self._names = [row.text("GroupName") for row in self._rows]
        self._cells = {name: self._column(column) for name, column in _COLUMNS.items()}
        self._imported = self._column("ImpVar", 0)
        self._shares, self._fate = self._matrices(
            "EcopathDietComp", "PreyID", "Diet", "DetritusFate"
        )
        check_count("the number of links", np.count_nonzero(self._shares), MAX_LINKS, least=0)
        self._landings, self._discards, self._dying, self.prices = self._matrices(
            "EcopathCatch", "GroupID", "Landing", "Discards", "DiscardMortality", "Price"
        )
        (self._discard_fate,) = self._matrices("EcopathDiscardFate", "GroupID", "DiscardFate")
        costs = [
            row.number("VariableCost", 0) + row.number("SailingCost", 0) for row in self.fleets
        ]
        self.cost_shares = np.array(costs) / 100

    def _column(self, column: str, blank: float = np.nan) -> np.ndarray:
        return np.array([row.number(column, blank) for row in self._rows])

    def _matrices(self, table: str, group: str, *columns: str) -> np.ndarray:
        """Each of `columns`, with groups in rows, and predators or fleets in columns."""
        key, place = ("PredID", self.place) if group == "PreyID" else ("FleetID", self.fleet_place)
        blanks = [1.0 if column == "DiscardMortality" else 0.0 for column in columns]
        found = np.tile(np.array(blanks)[:, None, None], (1, len(self.place), len(place)))
        for row in self._database.rows(table):
            if row.id(group) in self.place and row.id(key) in place:
                cells = list(map(row.number, columns, blanks))
                found[:, self.place[row.id(group)], place[row.id(key)]] = cells
        return found

    def _flow(self, column: str, rate: str) -> np.ndarray:
        """A yearly flow that may be given as a rate, if the biomass is given too."""
        flow = self._column(column, 0)
        return np.where(flow, flow, np.nan_to_num(self._column(rate, 0) * self._cells["Biomass"]))

    def groups(self, source: str) -> Groups:
        cells = dict(self._cells)
        for name in ("Biomass", "PB", "QB"):
            cells[name] = np.where(cells[name] > 0, cells[name], np.nan)
        cells["BioAcc"] = self._flow("BiomAcc", "BiomAccRate")
        pools = cells["Type"] == DETRITUS
        fate = np.vstack([self._fate[pools].T, self._discard_fate[pools].T])
        fleets = [row.text("FleetName") for row in self.fleets]
        flows = FleetColumns(fleets, fate, self._landings, self._discards * self._dying)
        groups = as_groups(source, self._names, cells, flows)
        immigration, emigration = (
            np.pad(np.maximum(flow, 0.0), (0, len(fleets)))
            for flow in (self._column("Immigration", 0), self._flow("Emigration", "EmigRate"))
        )
        return replace(
            groups,
            immigration=np.where(groups.living, immigration, 0.0),
            detritus_input=groups.detritus_input + np.where(groups.detritus, immigration, 0.0),
            emigration=emigration,
        )

    def diets(self, groups: Groups) -> Diets:
        """Without the stray diets that detritus and producers may hold."""
        shares = np.pad(self._shares, (0, len(self.fleets)))
        imported = np.pad(self._imported, (0, len(self.fleets)))
        return Diets(*(np.maximum(one, 0.0) * groups.consumers for one in (shares, imported)))

    def stocks(self, groups: Groups) -> Iterator[StanzaStock]:
        for row in self._database.rows("Stanza"):
            name = row.text("StanzaName")
            stages = self._database.rows("StanzaLifeStage", StanzaID=row.id("StanzaID"))
            stages = [stage for stage in stages if stage.id("GroupID") in self.place]
            stages.sort(key=lambda stage: stage.id("AgeStart"))
            if not stages:
                continue
            members = np.array([self.place[stage.id("GroupID")] for stage in stages])
            leading, leading_qb = (
                int(number) - 1 if 1 <= number <= len(stages) else None
                for number in (row.number("LeadingLifeStage"), row.number("LeadingCB"))
            )
            k = self._column("vbK")[members[-1 if leading is None else leading]]
            stored = [stage.number("Mortality") for stage in stages]
            mortality = np.where(np.isnan(groups.pb[members]), stored, groups.pb[members])
            if not (k > 0 and (mortality > 0).all()):
                raise InputError(f"the stanzas of {name} need a growth K and each a mortality Z.")
            yield StanzaStock(
                name,
                f"{groups.table.source}, the stanzas of {name}",
                members,
                first=np.array([stage.id("AgeStart") for stage in stages]),
                mortality=mortality,
                leading=leading,
                leading_qb=leading_qb,
                k=float(k),
                d=2 / 3,
                accumulation=row.number("BABsplit", 0),
                maturity=row.number("WmatWinf"),
                recruitment_power=row.number("RecPower", 1),
            )

    def notes(self, header: EweRow) -> list[str]:
        """On readings that no file at hand could confirm, and on units."""
        known = ~np.isnan(self._cells["Biomass"])
        rates = (self._column("BiomAccRate", 0) != 0) | (self._column("EmigRate", 0) != 0)
        readings = {
            "The habitat area of {} is not 1; the stored biomass is taken as that of the whole "
            "area.": self._column("Area", 1) != 1,
            "The rate of accumulation or emigration of {} is taken times its biomass.": rates
            & known,
            "Only the discards of {} that die are counted.": (
                (self._dying != 1) * self._discards
            ).any(axis=1),
        }
        notes = [
            text.format(self._named(chosen)) for text, chosen in readings.items() if chosen.any()
        ]
        if header.number("UnitCurrency", _WET_WEIGHT) != _WET_WEIGHT:
            notes.append(f"The model is not in wet weight, so its numbers are not {DENSITY}.")
        if header.number("Area", 1) > 1:
            area = header.number("Area")
            notes.append(f"The file's area is {area:g} km2: give --area {area:g} for totals.")
        return notes

    def left_out(self) -> Iterator[str]:
        blank = np.isnan(self._cells["Biomass"])
        rates = (self._column("BiomAccRate", 0) != 0) | (self._column("EmigRate", 0) != 0)
        living = self._cells["Type"] <= PRODUCER
        for text, chosen in {
            "the rate of accumulation or emigration of {}, whose biomass is blank": rates & blank,
            "the other mortality given for {}": living & (self._column("OtherMort", 0) > 0),
        }.items():
            if chosen.any():
                yield text.format(self._named(chosen))
        if any(row.number("FixedCost", 0) for row in self.fleets):
            yield "the fleets' fixed costs, which lower profit at any effort"
        for table, column, usual, text in (
            ("Stanza", "FixedFecundity", 0, "fixed fecundity"),
            ("Stanza", "EggAtSpawn", 0, "eggs counted at spawning"),
            ("Stanza", "HatchCode", 0, "hatchery stocking"),
            ("StanzaLifeStage", "SpawnProp", 1, "the share of a stanza that spawns"),
        ):
            if any(row.number(column, usual) != usual for row in self._database.rows(table)):
                yield text

    def _named(self, chosen: Sequence[bool] | np.ndarray) -> str:
        return listing([self._names[i] for i in np.flatnonzero(chosen)], most=6)


def _year(row: EweRow) -> int:
    year = row.number("FirstYear", 0)
    return int(year) if abs(year) <= MAX_YEARS else 0


def _with_series(source: EcopathSource, database: EweDatabase, name: str | None) -> EcopathSource:
    dataset, others = database.chosen("EcosimTimeSeriesDataset", "Dataset", name)
    if dataset is None:
        return source
    text, loose = series_text(database, dataset)
    title = dataset.text("DatasetName")
    notes = list(source.notes)
    if others:
        notes.append(
            f"The time series are the first data set, '{title}'. For {listing(others, most=8)}, "
            "give --dataset."
        )
    if loose:
        notes.append(
            f"These series are of no group or fleet, and are left out: {listing(loose, most=8)}."
        )
    return replace(source, dataset=title, series=text, first_year=_year(dataset), notes=notes)
