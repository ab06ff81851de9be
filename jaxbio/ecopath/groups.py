"""Rpath's base table: one row for each living group, pool of detritus and fleet.

After its named columns come one of fate for each pool of detritus, then one of landings for each
fleet, then one of discards for each. People name those as they like, so they go by position.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from jaxbio.core.columns import NON_NEGATIVE, POSITIVE, REAL, SHARE, Domain
from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_SPECIES, check_count
from jaxbio.core.names import canonical
from jaxbio.ecopath.naming import spelt_out
from jaxbio.tables.reader import InputTable, Key, raise_problems, read_table

PerGroup = Float[np.ndarray, " groups"]

PRODUCER = 1
DETRITUS = 2
FLEET = 3
"""Values of `Type`. A consumer is 0; between that and 1 is the share that a mixotroph produces."""

RPATH = "Rpath"
EWE = "EwE"

NAMED = ("group", "type", "biomass", "pb", "qb", "ee", "prodcons", "bioacc", "unassim", "detinput")
_FATE_SLACK = 0.01


@dataclass(frozen=True)
class Groups:
    """The base table, in its own order. NaN is a blank that the mass balance must fill."""

    table: InputTable
    names: tuple[str, ...]
    type: PerGroup
    biomass: PerGroup
    pb: PerGroup
    qb: PerGroup
    ee: PerGroup
    prodcons: PerGroup
    accumulation: PerGroup
    unassimilated: PerGroup
    detritus_input: PerGroup
    fate: Float[np.ndarray, "groups detritus"]
    landings: Float[np.ndarray, "groups fleets"]
    discards: Float[np.ndarray, "groups fleets"]
    detritus_biomass: PerGroup
    detritus_pb: PerGroup
    immigration: PerGroup
    emigration: PerGroup
    program: str = RPATH
    """Where the model came from. The two differ over mixotrophs, and in what they refuse."""
    unused: tuple[str, ...] = ()
    """The table's columns that were not read."""

    @property
    def living(self) -> Bool[np.ndarray, " groups"]:
        return self.type <= PRODUCER

    @property
    def consumers(self) -> Bool[np.ndarray, " groups"]:
        return self.type < PRODUCER

    @property
    def detritus(self) -> Bool[np.ndarray, " groups"]:
        return self.type == DETRITUS

    @property
    def fleets(self) -> Bool[np.ndarray, " groups"]:
        return self.type == FLEET

    @property
    def catch(self) -> PerGroup:
        return self.landings.sum(axis=1) + self.discards.sum(axis=1)

    @property
    def removals(self) -> PerGroup:
        """All that production must cover besides predation and other mortality."""
        return self.catch + self.accumulation + self.emigration - self.immigration

    @property
    def eating(self) -> PerGroup:
        """The share of its QB that a group takes from its diet."""
        return np.where(self.consumers, 1 - self.type if self.program == RPATH else 1.0, 0.0)

    @cached_property
    def written(self) -> list[str]:
        """The names as the table spells them."""
        return self.table.text("group")

    @cached_property
    def index(self) -> dict[str, int]:
        """The rows of all but the fleets."""
        return {self.names[i]: int(i) for i in np.flatnonzero(~self.fleets)}

    def name_for(self, written: str) -> str:
        """The name that another table's spelling of a group stands for."""
        return spelt_out(written) if spelt_out(written) in self.index else canonical(written)

    def where(self, group: int | np.integer) -> str:
        return f"{self.table.where(int(group))} ({self.written[group]})"

    def named(self, chosen: Bool[np.ndarray, " groups"]) -> list[str]:
        return [self.names[i] for i in np.flatnonzero(chosen)]


def read_groups(source: Any, program: str = RPATH) -> Groups:
    table = read_table(source, NAMED)
    problems = []
    for column in NAMED[:5]:
        table.position(column)
    check_count(f"{table.source}: the number of groups", len(table), MAX_SPECIES)
    kind = _types(table)
    living = kind <= PRODUCER
    consumers = kind < PRODUCER
    everyone = np.ones(len(table), bool)

    def read(column: Key, domain: Domain, rows: np.ndarray, blank: float = np.nan) -> PerGroup:
        """A column's values in the `rows` to which it applies."""
        if isinstance(column, str) and column not in table.columns:
            return np.full(len(table), blank)
        values = checked_numbers(table, column, domain, problems, rows)
        return np.where(np.isnan(values), blank, values)

    def block(columns: list[int], domain: Domain, rows: np.ndarray) -> np.ndarray:
        return np.array([read(one, domain, rows, 0.0) for one in columns]).reshape(-1, len(table)).T

    def if_positive(column: str) -> PerGroup:
        values = read(column, REAL, kind == DETRITUS)
        return np.where(values > 0, values, np.nan)

    fate, landings, discards = _flow_columns(table, kind)
    used = {*fate, *landings, *discards, *(i for i, c in enumerate(table.columns) if c in NAMED)}
    groups = Groups(
        table,
        _names(table, kind, program, problems),
        kind,
        read("biomass", POSITIVE, living),
        read("pb", POSITIVE, living),
        read("qb", POSITIVE, consumers),
        read("ee", NON_NEGATIVE, living),
        read("prodcons", NON_NEGATIVE, consumers),
        read("bioacc", REAL, living, 0.0),
        read("unassim", Domain("from 0 to below 1", 0.0, 1 - 1e-9, True), consumers, 0.0),
        read("detinput", NON_NEGATIVE, kind == DETRITUS, 0.0),
        block(fate, SHARE, everyone),
        block(landings, NON_NEGATIVE, kind != FLEET),
        block(discards, NON_NEGATIVE, kind != FLEET),
        detritus_biomass=if_positive("biomass"),
        detritus_pb=if_positive("pb"),
        immigration=np.zeros(len(table)),
        emigration=np.zeros(len(table)),
        program=program,
        unused=tuple(name for i, name in enumerate(table.headers) if name and i not in used),
    )
    problems += [
        f"{groups.where(row)}: the shares that go to detritus sum to {total:.4g}, which is over 1."
        for row, total in enumerate(groups.fate.sum(axis=1))
        if total > 1 + _FATE_SLACK
    ]
    raise_problems(problems)
    return groups


def checked_numbers(
    table: InputTable, column: Key, domain: Domain, problems: list[str], rows: Any = True
) -> Float[np.ndarray, " rows"]:
    """A column, NaN where it is blank or outside `rows`. Its faults are added to `problems`."""
    position = table.position(column)
    try:
        values = np.where(rows, table.numbers(position), np.nan)
    except InputError as error:
        problems += error.problems
        return np.full(len(table), np.nan)
    for row in np.flatnonzero((values <= domain.lower) | (values >= domain.upper)):
        try:
            with located(table.where(int(row), position)):
                domain.check("the value", values[row])
        except InputError as error:
            problems += error.problems
    return values


def _types(table: InputTable) -> PerGroup:
    kind = table.numbers("type")
    cells = table.text("type")
    known = ((kind >= 0) & (kind <= PRODUCER)) | np.isin(kind, (DETRITUS, FLEET))
    raise_problems(
        [
            f"{table.where(int(row), table.position('type'))}: '{cells[row]}' is not a type. "
            "Write 0 for a consumer, 1 for a producer, 2 for detritus or 3 for a fleet."
            for row in np.flatnonzero(~known)
        ]
    )
    if not (kind <= PRODUCER).any():
        raise InputError(f"{table.source}: no group is living (Type 0 or 1).")
    return kind


def _names(table: InputTable, kind: PerGroup, program: str, problems: list[str]) -> tuple[str, ...]:
    """Signs are spelt out only where they alone tell two names apart."""
    written = table.text("group")
    keys = [(canonical(name), one == FLEET) for name, one in zip(written, kind, strict=True)]
    counts = Counter(keys)
    names = [
        spelt_out(name) if counts[key] > 1 else key[0]
        for name, key in zip(written, keys, strict=True)
    ]
    groups = {name for name, one in zip(names, kind, strict=True) if one != FLEET}
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if kind[row] == FLEET and name in groups:
            name = f"{name}_fleet"
        if program == EWE and (name in first or not name):  # its files cannot be edited as text
            name = f"{name or 'group'}_{row + 1}"
        other = first.setdefault(name, row)
        names[row] = name
        if not name:
            problems.append(f"{table.where(row)}: the group needs a name with a letter or a digit.")
        elif other != row:
            problems.append(
                f"{table.where(row)}: '{written[row]}' and '{written[other]}' in row "
                f"{table.lines[other]} would both be called {name}. Rename one, in both tables."
            )
    return tuple(names)


def _flow_columns(table: InputTable, kind: PerGroup) -> tuple[list[int], list[int], list[int]]:
    """The columns of fate, of landings and of discards."""
    start = 1 + max(i for i, name in enumerate(table.columns) if name in NAMED)
    columns = list(range(start, len(table.columns)))
    names = np.array(table.text("group"))
    pools = names[kind == DETRITUS].tolist()
    fleets = names[kind == FLEET].tolist()
    usual = [canonical(name) for name in (*pools, *fleets, *(f"{one}.disc" for one in fleets))]
    named = len(set(usual)) == len(usual) and all(
        table.columns[start:].count(n) == 1 for n in usual
    )
    lost_fleet = any(n.endswith("_disc") and n not in usual for n in table.columns[start:])
    if named and not lost_fleet:
        columns = [table.columns.index(name, start) for name in usual]  # Rpath's own, in any order
    elif len(columns) > len(usual):
        columns = [one for one in columns if not _holds_remarks(table, one)]
    if len(columns) != len(usual):
        strangers = [table.headers[one] for one in columns if table.columns[one] not in usual]
        hint = f" Rpath would have no column named {', '.join(strangers[:6])}." if strangers else ""
        raise InputError(
            f"{table.source}: {len(columns)} columns follow {table.headers[start - 1]}, where "
            f"{len(usual)} are needed: the fate of each detritus group ({len(pools)}), then the "
            f"landings of each fleet ({len(fleets)}), then the discards of each. Add or remove "
            f"columns, or correct the Type of a group.{hint}"
        )
    landings = len(pools)
    discards = len(pools) + len(fleets)
    return columns[:landings], columns[landings:discards], columns[discards:]


def _holds_remarks(table: InputTable, column: int) -> bool:
    numbers, words = table.numbers_and_problems(column)
    named = table.columns[column].rstrip("s") in ("remark", "note", "comment", "source")
    return named or len(words) > np.isfinite(numbers).sum()
