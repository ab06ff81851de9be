"""The columns that add up to a catch: landings and discards, or gears and sectors."""

import re

from jaxbio.core.errors import InputError
from jaxbio.tables import vocabulary
from jaxbio.tables.roles import Roles, ValueColumn
from jaxbio.tables.vocabulary import BESIDE_LANDINGS, DISCARDS, GEARS, TOTAL, mentions


def whole_catch(roles: Roles, columns: list[ValueColumn]) -> list[ValueColumn]:
    """Of one species' columns, those that give its whole catch without counting any twice."""
    totals = [column for column in columns if column.part == TOTAL]
    parts = _once_each([column for column in columns if column.part != TOTAL])
    landings = [column for column in parts if not mentions(column.part, BESIDE_LANDINGS)]
    if not totals:
        return parts if landings else []
    total = roles.only([column.position for column in totals], str(totals[0].owner or "catch"))
    totals = [column for column in totals if column.position == total]
    pairs = (
        zip(roles.table.text(total), roles.table.text(c.position), strict=True) for c in landings
    )
    if any(landed and not caught for rows in pairs for caught, landed in rows):
        roles.notes.append(
            f"where {roles.quoted([total])} is blank, the catch is taken from "
            f"{roles.quoted(column.position for column in parts)}."
        )
        return [*totals, *parts]
    return totals


def _once_each(parts: list[ValueColumn]) -> list[ValueColumn]:
    """A column of all the landings, or of all the discards, stands for those of each gear."""
    by_gear = [part for part in parts if mentions(part.part, GEARS)]
    whole = [part for part in parts if part not in by_gear]
    has_landings = any(mentions(part.part, vocabulary.LANDINGS) for part in whole)
    has_discards = any(mentions(part.part, DISCARDS) for part in whole)
    return whole + [
        part
        for part in by_gear
        if not (has_discards if mentions(part.part, BESIDE_LANDINGS) else has_landings)
    ]


def gears(roles: Roles, columns: list[int], owner: str | None) -> list[ValueColumn]:
    """Columns that are taken to add up to the catch, unless one is the sum of the others."""
    headers = roles.table.headers
    columns = [c for c in columns if not mentions(headers[c], vocabulary.NOT_WEIGHTS)] or columns
    if sum(mentions(headers[column], vocabulary.LANDINGS) for column in columns) > 1:
        # ICES gives the official landings beside its own estimate of them.
        columns = [c for c in columns if not mentions(headers[c], ("official",))] or columns
    for header in (headers[column] for column in columns):
        bracketed = re.search(r"[(\[]", header) and not vocabulary.unit_of(header)
        if mentions(header, vocabulary.SCALES) or (bracketed and len(columns) == 1):
            raise InputError(
                f"{roles.table.source}, column {header}: the unit is not known. State it as kg, "
                f"t, kt or Mt, as in {roles.table.hint(f'catch={header},unit=t')}."
            )
    total = roles.total_among(columns)
    if total is not None:
        roles.notes.append(f"{roles.quoted([total])} is the sum of the others, so it is the catch.")
        return [ValueColumn(total, owner, vocabulary.unit_of(headers[total]))]
    landings = [column for column in columns if not mentions(headers[column], BESIDE_LANDINGS)]
    if not landings:
        return []
    roles.check_no_versions(landings, "catch")
    if len(columns) == 1:
        roles.notes.append(f"{roles.quoted(columns)} is taken as the catch.")
    return [
        ValueColumn(c, owner, vocabulary.unit_of(headers[c]), part=roles.stems[c]) for c in columns
    ]
