"""One value of a yearly table, and what to tell a user who gave it twice."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from jaxbio.core.names import canonical
from jaxbio.tables.layout import YearlyLayout
from jaxbio.tables.vocabulary import CATCH, SURVEYS, Purpose

_MOST_SEASONS = 4


@dataclass(frozen=True)
class Entry:
    """One value of a table. What the table does not give is empty, or NaN."""

    year: int
    species: str
    value: float
    tonnes: float | None  # in one unit of `value`, where the table names a unit
    where: str
    row: int = 0
    unit: str = ""
    timing: float = math.nan  # a share of the year
    parts: tuple[str, ...] = ()  # of a catch: its column, and its gear, area and so on
    series: str = ""
    kind: str = ""
    usual_kind: str = ""  # the user's or the header's, for a series in which no row gives one
    likelihood: str = ""
    cv: float = math.nan
    sd: float = math.nan


def by_season(entries: list[Entry], notes: list[str]) -> list[Entry]:
    """A series has one point a year, so one that is taken in several seasons is split by them."""
    grouped = defaultdict(list)
    for entry in entries:
        grouped[entry.species, entry.series, entry.kind].append(entry)
    split = []
    for (species, series, _), points in grouped.items():
        times = [(one.year, max(0.0, one.timing)) for one in points]
        seasons = sorted({season for _, season in times})
        if len(set(times)) > len(dict(times)) and len(seasons) <= _MOST_SEASONS:
            name = series or species
            notes.append(f"{name} has {len(seasons)} seasons, and each is taken as a series.")
            points = [
                replace(one, series=f"{name} season {seasons.index(season) + 1}")
                for one, (_, season) in zip(points, times, strict=True)
            ]
        split += points
    return split


def repeats(layout: YearlyLayout, entries: list[Entry], purpose: Purpose) -> Iterator[str]:
    """What is wrong with each entry that nothing tells apart from an earlier one."""
    table = layout.table
    first: dict[tuple[Any, ...], Entry] = {}
    for entry in entries:
        labels = map(canonical, (entry.series, entry.kind, entry.likelihood))
        season = entry.timing if purpose is CATCH and entry.timing > 0 else 0
        earlier = first.setdefault((entry.year, entry.species, entry.parts, season, *labels), entry)
        if earlier is not entry:
            yield (
                f"{entry.where}: the year {entry.year} is repeated for {entry.species} (also at "
                f"{earlier.where.removeprefix(f'{table.source}, ')})"
                f"{_way_out(layout, earlier, entry, purpose)}"
            )


def _way_out(layout: YearlyLayout, earlier: Entry, entry: Entry, purpose: Purpose) -> str:
    table = layout.table
    pairs = enumerate(zip(table.rows[earlier.row], table.rows[entry.row], strict=True))
    values = [column.position for column in layout.columns]
    differing = [c for c, (a, b) in pairs if a != b and c not in values and table.headers[c]]
    differing.sort(key=table.has_numbers)
    if layout.year in differing and purpose is SURVEYS:
        return ". A series has one point a year: name each season in a column called series."
    differing = [column for column in differing if column not in (layout.year, layout.owners)]
    if not differing:
        return ": add them up, or keep one." if purpose is CATCH else ": keep one."
    header = table.written(differing[0])
    pick = table.hint(f"{header}=={table.rows[earlier.row][differing[0]]}")
    both = {
        CATCH: f", or add them up with sector={header}",
        SURVEYS: f", or keep both with series={header}",
    }
    return f". They differ in '{header}': pick rows with {pick}{both.get(purpose, '')}."
