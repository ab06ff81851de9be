"""The values that add up to a year's catch, with none counted twice."""

import math
from collections import defaultdict
from dataclasses import replace

from jaxbio.core.errors import InputError
from jaxbio.display.words import label, listing
from jaxbio.tables.entries import Entry
from jaxbio.tables.input_table import InputTable, warn
from jaxbio.tables.vocabulary import BESIDE_LANDINGS, GEARS, TOTAL, mentions


def counted_once(table: InputTable, entries: list[Entry]) -> list[Entry]:
    """All but the parts of a total, and discards that have no landings. It notes what it did."""
    for axis in range(1, len(entries[0].parts)):
        entries = _with_totals_marked(table, entries, axis)
    seasons = defaultdict(list)
    for entry in entries:
        seasons[entry.year, entry.species, max(0.0, entry.timing)].append(entry)
    counted = []
    lost = set()
    for (year, *_), group in seasons.items():
        if all(mentions(entry.parts[0], BESIDE_LANDINGS) for entry in group):
            lost.add(year)
        else:
            counted += _in_one_unit(table, _without_parts_of_totals(group))
    if len(counted) > len({(entry.year, entry.species) for entry in counted}):
        warn(table, f"each year's catch is the sum of {_named(counted)}, with any blank as 0.")
    if lost:
        years = listing(map(str, sorted(lost)))
        warn(table, f"discards without landings are left out, in {years}.")
    if any(TOTAL in entry.parts[1:] for entry in counted) and len(counted) < len(entries):
        warn(table, "a row of totals is used in place of its parts.")
    return counted


def _with_totals_marked(table: InputTable, entries: list[Entry], axis: int) -> list[Entry]:
    """A gear, area or the like that is always the sum of the others is a total, by any name."""

    def with_total(entry: Entry) -> tuple[str, ...]:
        return (*entry.parts[:axis], TOTAL, *entry.parts[axis + 1 :])

    groups = defaultdict(dict)
    for entry in entries:
        groups[entry.year, entry.species, with_total(entry)][entry.parts[axis]] = entry.value
    names = dict.fromkeys(entry.parts[axis] for entry in entries)

    def is_total(name: str) -> bool:
        shared = [group for group in groups.values() if name in group and len(group) > 1]
        return sum(sum(map(bool, group.values())) > 2 for group in shared) > 1 and all(
            math.isclose(2 * group[name], sum(group.values()), rel_tol=0.002) for group in shared
        )

    unknown = () if TOTAL in names else (name for name in names if not mentions(name, GEARS))
    total = next(filter(is_total, unknown), None)
    if total is None:
        return entries
    warn(table, f"'{label(total)}' is always the sum of the other rows, so it is taken as a total.")
    return [replace(e, parts=with_total(e)) if e.parts[axis] == total else e for e in entries]


def _without_parts_of_totals(group: list[Entry]) -> list[Entry]:
    def covers(total: Entry, part: Entry) -> bool:
        pairs = zip(total.parts, part.parts, strict=True)
        return total is not part and all(whole in (one, TOTAL) for whole, one in pairs)

    if len({entry.parts.count(TOTAL) for entry in group}) == 1:
        return group
    totals = [entry for entry in group if TOTAL in entry.parts]
    return [entry for entry in group if not any(covers(total, entry) for total in totals)]


def _in_one_unit(table: InputTable, group: list[Entry]) -> list[Entry]:
    """Beside `Landings (kt)`, a bare `Discards` is unlikely to be in the model's own unit."""
    unit = next((entry.unit for entry in group if entry.tonnes not in (None, 1.0)), "")
    for entry in group if unit else ():
        if entry.tonnes is None:
            raise InputError(
                f"{entry.where}: this has no unit, but is added to a catch in {unit}. If all are "
                f"in {unit}, give {table.hint(f'unit={unit}')}; or else skip the column."
            )
    return group


def _named(entries: list[Entry]) -> str:
    """`landings and discards, over trawl and line`."""
    axes = (dict.fromkeys(names) for names in zip(*(one.parts for one in entries), strict=True))
    parts = ([label(name) for name in names if name not in ("", TOTAL)] for names in axes)
    return ", over ".join(listing(names) for names in parts if len(names) > 1) or "its seasons"
