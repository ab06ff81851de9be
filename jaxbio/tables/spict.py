"""SPiCT's two layouts, which hold the catch and the indices together, as plain long tables.

timeC  obsC  timeI1   obsI1        time_start  time_end  fleet  obs
1990   732   1990.75  1.2          1990        1991      1      732      fleet 1 is the catch,
1991   827   1991.75  1.1          1990.75     1990.75   2      1.2      and 999 is effort
"""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from jaxbio.core.errors import InputError
from jaxbio.display.words import listing
from jaxbio.tables.input_table import InputTable, warn
from jaxbio.tables.notation import cell_of
from jaxbio.tables.vocabulary import CATCH, SURVEYS, Purpose

COLUMNS = ("timec", "obsc", "timei", "obsi", "timei1", "obsi1", "time_start", "time_end", "obs")

_CATCH_FLEET = 1
_EFFORT_FLEET = 999


class _Point(NamedTuple):
    row: int
    time: float
    series: str
    value: float


def as_long(table: InputTable, purpose: Purpose) -> InputTable:
    """The part of a SPiCT table that serves `purpose`. Any other table is returned as it is."""
    if purpose not in (CATCH, SURVEYS):
        return table
    if {"time_start", "time_end", "fleet", "obs"} <= set(table.columns):
        points, times, values = _by_fleet(table, purpose)
        other = ["time_start", "time_end", "fleet"]
    elif any(re.fullmatch(r"time(c|i_?\d*)", name) for name in table.columns):
        points, times, values = _by_column(table, purpose)
        other = [name for name in table.columns if re.match(r"(time|obs)[ci]", name)]
    else:
        return table
    points = [point for point in points if not math.isnan(point.value)]
    if not points:
        raise InputError(f"{table.source}: it has SPiCT's layout, but nothing for {purpose.title}.")
    unused = [
        f"'{header}'"
        for header, name in zip(table.headers, table.columns, strict=True)
        if name and name not in (*other, "obs") and table.has_numbers(name)
    ]
    if unused:
        warn(table, f"these columns of numbers are not used: {listing(unused)}.")
    role = "catch" if purpose is CATCH else "index"
    columns = {
        "year": [cell_of(point.time) for point in points],
        role: [cell_of(point.value) for point in points],
    }
    if purpose is SURVEYS:
        columns["series"] = [point.series for point in points]
    table = table.with_rows(point.row for point in points).with_columns(columns.items())
    renamed = {"year": times, role: values}
    if purpose is SURVEYS:
        renamed["series"] = "fleet" if values == "obs" else values
    return replace(table, renamed=renamed).with_facts("SPiCT's layout")


def _by_fleet(table: InputTable, purpose: Purpose) -> tuple[list[_Point], str, str]:
    """A catch belongs to the start of its interval, and an index to the middle."""
    columns = (table.numbers(name).tolist() for name in ("time_start", "time_end", "fleet", "obs"))
    points = []
    for row, (start, end, fleet, value) in enumerate(zip(*columns, strict=True)):
        if fleet == _CATCH_FLEET and purpose is CATCH:
            if end - start > 1.001:
                raise InputError(f"{table.where(row)}: this catch is of more than one year.")
            points.append(_Point(row, start, "", value))
        elif fleet not in (_CATCH_FLEET, _EFFORT_FLEET) and purpose is SURVEYS:
            points.append(_Point(row, (start + end) / 2, f"fleet {fleet:g}", value))
    if _EFFORT_FLEET in table.numbers("fleet"):
        warn(table, f"fleet {_EFFORT_FLEET} is effort, which is not used.")
    return points, "time_start" if purpose is CATCH else "time_start, time_end", "obs"


def _by_column(table: InputTable, purpose: Purpose) -> tuple[list[_Point], str, str]:
    pattern = r"obsc" if purpose is CATCH else r"obsi_?\d*"
    points = []
    times = []
    values = []
    for name in filter(re.compile(pattern).fullmatch, table.columns):
        own = (name.replace("obs", "time"), "timei", "timec")
        time = next((one for one in own if one in table.columns), own[0])
        pairs = zip(table.numbers(time).tolist(), table.numbers(name).tolist(), strict=True)
        points += [_Point(row, when, name, value) for row, (when, value) in enumerate(pairs)]
        times.append(table.written(table.position(time)))
        values.append(table.written(table.position(name)))
    return points, ", ".join(dict.fromkeys(times)), ", ".join(values)
