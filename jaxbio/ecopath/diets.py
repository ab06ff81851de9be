"""Rpath's diet table: prey in rows and predators in columns, matched to the groups by name."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxbio.core.columns import NON_NEGATIVE
from jaxbio.core.errors import InputError, suggestion
from jaxbio.core.names import canonical
from jaxbio.ecopath.groups import PRODUCER, Groups, PerGroup, checked_numbers
from jaxbio.tables.reader import InputTable, raise_problems, read_table

_IMPORT = ("import", "imports")
_LABELS = ("group", "diets", "prey", "prey_predator")
_CHECKS = ("sum", "1_sum")  # EwE's own last rows
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments")
_SUM_SLACK = 0.05


@dataclass(frozen=True)
class Diets:
    """Shares of each consumer's food, as they were given."""

    shares: Float[np.ndarray, "prey predators"]
    imported: PerGroup

    @property
    def sums(self) -> PerGroup:
        return self.shares.sum(axis=0) + self.imported


def read_diets(source: Any, groups: Groups) -> Diets:
    shares = read_links(source, groups)
    diets = Diets(shares[:-1], shares[-1])
    check_sums(str(source) if isinstance(source, str | os.PathLike) else "the diets", groups, diets)
    return diets


def read_links(source: Any, groups: Groups) -> Float[np.ndarray, "groups+1 groups"]:
    """A table of prey by predators, with imports in a last row and 0 where it has nothing."""
    is_file = isinstance(source, str | os.PathLike)
    table = read_table(source, ["prey_predator", *groups.index] if is_file else groups.index)
    count = len(groups.names)
    labels = _label_column(table, groups)
    kept = [row for row, name in enumerate(table.text(labels)) if canonical(name) not in _CHECKS]
    table = table.with_rows(kept)
    problems = []
    columns = [
        one for one in range(labels + 1, len(table.headers)) if table.columns[one] not in _REMARKS
    ]
    cells = np.array([checked_numbers(table, one, NON_NEGATIVE, problems) for one in columns])
    raise_problems(problems)
    cells = np.nan_to_num(cells).reshape(len(columns), len(table)).T

    def predator(header: str) -> str:
        """EwE heads a predator's column with its number."""
        if header.isdigit() and groups.name_for(header) not in groups.index:
            numbers = table.text(labels - 1) if labels else map(str, range(1, len(table) + 1))
            header = dict(zip(numbers, table.text(labels), strict=True)).get(header, header)
        return header

    prey = _matched(
        ((name, table.where(row)) for row, name in enumerate(table.text(labels))),
        cells.sum(axis=1) > 0,
        groups,
        dict.fromkeys(_IMPORT, count) | groups.index,
        problems,
    )
    predators = _matched(
        ((predator(table.headers[one]), f"{table.source}, column {one + 1}") for one in columns),
        cells.sum(axis=0) > 0,
        groups,
        groups.index,
        problems,
    )
    raise_problems(problems)
    links = np.zeros((count + 1, count))
    links[np.ix_(list(prey), list(predators))] = cells[
        np.ix_(list(prey.values()), list(predators.values()))
    ]
    return links


def _label_column(table: InputTable, groups: Groups) -> int:
    """The column of prey names, before which R or EwE may have put row numbers."""
    first = range(min(3, len(table.headers)))
    matches = [sum(groups.name_for(cell) in groups.index for cell in table.text(i)) for i in first]
    if not any(matches):
        raise InputError(
            f"{table.source}: its first column names none of the groups in {groups.table.source}. "
            "A diet table has a row for each prey and a column for each predator."
        )
    return max(first, key=lambda i: (table.columns[i] in _LABELS and matches[i] > 0, matches[i]))


def _matched(
    names: Iterable[tuple[str, str]],
    used: np.ndarray,
    groups: Groups,
    known: dict[str, int],
    problems: list[str],
) -> dict[int, int]:
    """For each group, its place among the rows or columns. One without any food may be anything."""
    places: dict[int, int] = {}
    for place, (written, where) in enumerate(names):
        name = groups.name_for(written)
        if not used[place]:
            continue
        if name not in known:
            problems.append(
                f"{where}: '{written}' is not a group of the base table; {suggestion(name, known)}"
            )
        elif places.setdefault(known[name], place) != place:
            problems.append(f"{where}: '{written}' is given twice: keep one.")
    return places


def check_sums(source: str, groups: Groups, diets: Diets) -> None:
    """A diet sums to 1, or for a mixotroph it may sum to the share that it does not produce."""
    problems = []
    for name, kind, total in zip(groups.written, groups.type, diets.sums, strict=True):
        eats = kind < PRODUCER
        if not eats and total:
            problems.append(
                f"{source}, column {name}: only a consumer has a diet, with prey in the rows. "
                "Empty the column, or give the group Type 0."
            )
        elif eats and not total:
            problems.append(f"{source}: the consumer {name} has no diet: give it a column.")
        elif eats and min(abs(total - 1), abs(total + kind - 1)) > _SUM_SLACK + 1e-12:
            advice = "Write shares, not percentages." if total > 50 else "Is a prey missing?"
            problems.append(
                f"{source}, column {name}: the diet sums to {total:.4g}, where 1 is needed. "
                f"{advice} Food from outside the model goes in a row called Import."
            )
    raise_problems(problems)
