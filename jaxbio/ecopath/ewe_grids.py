"""The grids that EwE saves from its windows, one CSV file each, recast as Rpath's base table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxbio.core.errors import InputError, unknown
from jaxbio.ecopath.diets import read_links
from jaxbio.ecopath.groups import DETRITUS, EWE, FLEET, NAMED, PRODUCER, Groups, read_groups
from jaxbio.ecopath.naming import spelt_out
from jaxbio.ecopath.source import EcopathSource
from jaxbio.tables.notation import Exact
from jaxbio.tables.reader import InputTable, read_table

GRIDS = ("landings", "discards", "prices", "fates", "vulnerabilities")

_NAME = "group_name"
_STARTS = {
    "habitat": ("hab_area", "habitat_area"),
    "density": ("biomass_in_habitat",),
    "Biomass": ("biomass_t", "biomass_g", "biomass_kg"),
    "PB": ("production_biomass",),
    "z": ("total_mortality", "z_year"),
    "QB": ("consumption_biomass",),
    "EE": ("ecotrophic_efficiency",),
    "ProdCons": ("production_consumption",),
    "BioAcc": ("biomass_accumulation_t", "biom_accumulation_t", "ba_t"),
    "Unassim": ("unassim",),
    "DetInput": ("detritus_import",),
}
"""How the header of each column that is read begins. It goes on with a unit."""
_SUMS = ("total", "sum", "export")


class FleetColumns(NamedTuple):
    """Rpath's columns by position. `fate` has rows for the groups and then for the fleets."""

    fleets: Sequence[str]
    fate: np.ndarray
    landings: np.ndarray
    discards: np.ndarray


def as_groups(
    source: str, names: Sequence[str], cells: Mapping[str, Any], flows: FleetColumns
) -> Groups:
    """Groups from EwE's values, under Rpath's headers, checked as Rpath's table would be."""
    fleets = len(flows.fleets)
    columns = {name: np.append(values, [np.nan] * fleets) for name, values in cells.items()}
    columns["Type"][len(names) :] = FLEET
    columns |= {f"fate {n + 1}": values for n, values in enumerate(flows.fate.T)}
    for kind in ("landings", "discards"):
        for n, values in enumerate(getattr(flows, kind).T):
            columns[f"{kind} of fleet {n + 1}"] = np.append(values, [np.nan] * fleets)
    text = [["" if np.isnan(v) else Exact(v) for v in one.tolist()] for one in columns.values()]
    rows = tuple(zip([*names, *flows.fleets], *text, strict=True))
    lines = tuple(range(1, len(rows) + 1))
    return read_groups(InputTable(source, ("Group", *columns), rows, lines), EWE)


def read_base(source: Any, grids: Mapping[str, Any]) -> tuple[Groups, list[str]]:
    """Rpath's base table, or EwE's grid of basic inputs or estimates; and notes on the reading."""
    for kind in grids:
        if kind not in GRIDS:
            raise unknown("kind of grid", kind, GRIDS)
    table = read_table(source, (*NAMED, _NAME, "ecotrophic_efficiency"))
    if _NAME in table.columns and "type" not in table.columns:
        return _from_basic_grid(table, grids)
    for kind in {"landings", "discards", "fates"} & set(grids):
        raise InputError(
            f"{table.source} is Rpath's table, which has its own {kind}: give no grid."
        )
    return read_groups(table), []


def with_grids(source: EcopathSource, grids: Mapping[str, Any]) -> EcopathSource:
    groups = source.groups
    if "vulnerabilities" in grids:
        given = read_links(grids["vulnerabilities"], groups)[:-1]
        if ((given > 0) & (given < 1)).any():
            raise InputError(f"{grids['vulnerabilities']}: a vulnerability must be 1 or more.")
        source = replace(source, vulnerabilities=given)
    if "prices" in grids:
        fleets = np.array(groups.written)[groups.fleets].tolist()
        source = replace(source, prices=_Grid(grids["prices"]).values(groups.written, fleets))
    return source


def _from_basic_grid(table: InputTable, grids: Mapping[str, Any]) -> tuple[Groups, list[str]]:
    table = _numbered(table)
    names = table.text(_NAME)
    found = {
        key: next((i for i, c in enumerate(table.columns) if f"{c}_t".startswith(starts)), None)
        for key, starts in _STARTS.items()
    }
    blank = np.full(len(table), np.nan)
    cells = {key: blank if at is None else table.numbers(at) for key, at in found.items()}
    in_habitat = cells.pop("density") * np.nan_to_num(cells.pop("habitat"), nan=1.0)
    cells["Biomass"] = np.where(np.isnan(cells["Biomass"]), in_habitat, cells["Biomass"])
    cells["PB"] = np.where(np.isnan(cells["PB"]), cells.pop("z"), cells["PB"])
    eats = (cells["QB"] > 0) | (cells["ProdCons"] > 0)
    kind = np.where(eats, 0.0, np.where(cells["PB"] > 0, PRODUCER, DETRITUS))
    pools = np.array(names)[kind == DETRITUS].tolist()

    catches = {key: _Grid(grids[key]) for key in ("landings", "discards") if key in grids}
    fleets = list(dict.fromkeys(name for grid in catches.values() for name in grid.headers))
    fate = np.zeros((len(names) + len(fleets), len(pools)))
    fate[:, :1] = np.append(kind != DETRITUS, [True] * len(fleets))[:, None]
    if "fates" in grids:
        fate[: len(names)] = _Grid(grids["fates"]).values(names, pools)
    landings, discards = (
        catches[key].values(names, fleets)
        if key in catches
        else np.zeros((len(names), len(fleets)))
        for key in ("landings", "discards")
    )
    groups = as_groups(
        table.source, names, {"Type": kind, **cells}, FleetColumns(fleets, fate, landings, discards)
    )

    read = {*found.values(), table.position(_NAME)}
    unused = [
        name
        for i, name in enumerate(table.headers)
        if name and i not in read and any(table.text(i))
    ]
    notes = [
        "EwE's grid gives no types: a group with a consumption is taken as a consumer, one with "
        "only a production as a producer, and the rest as detritus."
    ]
    if not fleets:
        notes.append("No grid of landings was given, so there is no fishery.")
    if len(pools) > 1:
        what = "Discards go" if "fates" in grids else "No grid of fates was given: all waste goes"
        notes.append(f"{what} to {pools[0]}.")
    return replace(groups, unused=tuple(unused)), notes


def _numbered(table: InputTable) -> InputTable:
    """Without the rows that have no number: the headings of stanzas, and sums."""
    if table.headers[0]:
        return table
    return table.with_rows([row for row, cell in enumerate(table.text(0)) if cell])


class _Grid:
    """Groups in rows, and fleets or detritus in columns, both by name."""

    def __init__(self, source: Any) -> None:
        self._table = table = _numbered(read_table(source, (_NAME, "source_fate")))
        self._labels = 0 if table.headers[0] else 1
        self._columns = [
            column
            for column in range(self._labels + 1, len(table.headers))
            if table.columns[column].partition("_")[0] not in _SUMS
        ]
        self.headers = [table.headers[column] for column in self._columns]

    def values(self, rows: Sequence[str], columns: Sequence[str]) -> np.ndarray:
        table = self._table
        found = np.zeros((len(rows), len(columns)))
        places = [
            _place(name, rows, "group", table.where(row))
            for row, name in enumerate(table.text(self._labels))
        ]
        for column, header in zip(self._columns, self.headers, strict=True):
            values = np.nan_to_num(table.numbers(column))
            found[places, _place(header, columns, "column", table.source)] = values
        return found


def _place(name: str, known: Sequence[str], kind: str, where: str) -> int:
    spellings = list(map(spelt_out, known))
    if spelt_out(name) not in spellings:
        raise unknown(kind, name, spellings, where)
    return spellings.index(spelt_out(name))
