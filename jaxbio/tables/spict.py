"""SPiCT's two layouts, which hold the catch and the indices together, as plain long tables.

timeC  obsC  timeI1   obsI1        time_start  time_end  fleet  obs
1990   732   1990.75  1.2          1990        1991      1      732      fleet 1 is the catch,
1991   827   1991.75  1.1          1990.75     1990.75   2      1.2      and 999 is effort
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from jaxbio.core.errors import InputError
from jaxbio.tables.input_table import InputTable, warn
from jaxbio.tables.notation import cell_of, split_unit, without_unit
from jaxbio.tables.vocabulary import CATCH, SURVEYS, Purpose

COLUMNS = ("timec", "obsc", "timei", "obsi", "timei1", "obsi1", "time_start", "time_end", "obs")

_BY_FLEET = ("time_start", "time_end", "fleet", "obs")
_CATCH_FLEET = 1
_EFFORT_FLEET = 999
_SHARED_TIMES = ("timei", "timec", "year", "yr", "time")
_INDEX = r"i(?:\d*|_\w+)"  # what follows `obs` or `time`
_SERIES = f"c|{_INDEX}"
_APART = f"^(obs|time)_({_SERIES})$"  # as in `obs_C`


class _Point(NamedTuple):
    row: int
    time: str
    series: str
    value: float
    time_column: int
    value_column: int


def as_long(table: InputTable, purpose: Purpose) -> InputTable:
    """The part of a SPiCT table that serves `purpose`. Any other table is returned as it is."""
    names = [re.sub(_APART, r"\1\2", without_unit(header)) for header in table.headers]
    values = [name for name in names if name not in _SHARED_TIMES]
    if "c" in names and len(values) > 1 and all(re.fullmatch(_SERIES, name) for name in values):
        names = [f"obs{name}" if name in values else name for name in names]  # year, C, I
    own = [name for name in names if re.fullmatch(f"(obs|time)({_SERIES})", name)]
    if purpose in (CATCH, SURVEYS) and set(_BY_FLEET) <= set(names):
        own = _BY_FLEET
        points = _by_fleet(table, purpose)
    elif purpose in (CATCH, SURVEYS) and any(name.startswith("obs") for name in own):
        own = (*own, *_SHARED_TIMES)
        points = _by_column(table, names, purpose)
    else:
        return table
    points = [point for point in points if not math.isnan(point.value)]
    if not points:
        raise InputError(f"{table.source}: it has SPiCT's layout, but nothing for {purpose.title}.")

    def headers(columns: Iterable[int]) -> str:
        return ", ".join(map(table.written, dict.fromkeys(columns)))

    values = headers(point.value_column for point in points)
    role = f"catch {split_unit(values)[1]}".strip() if purpose is CATCH else "index"
    renamed = {"year": headers(point.time_column for point in points), role: values}
    columns = {"year": [one.time for one in points], role: [cell_of(one.value) for one in points]}
    if purpose is SURVEYS:
        columns["series"] = [point.series for point in points]
        renamed["series"] = "fleet" if own is _BY_FLEET else values
    table = table.with_rows(point.row for point in points)
    others = [item for item, name in zip(table.items(), names, strict=True) if name not in own]
    table = table.with_columns([*others, *columns.items()])
    return replace(table, renamed={**table.renamed, **renamed}).with_facts("SPiCT's layout")


def _by_fleet(table: InputTable, purpose: Purpose) -> Iterator[_Point]:
    """A catch belongs to the start of its interval, and an index to the middle."""
    columns = (table.numbers(name).tolist() for name in _BY_FLEET)
    where = (table.position("time_start"), table.position("obs"))
    for row, (start, end, fleet, value) in enumerate(zip(*columns, strict=True)):
        if fleet == _CATCH_FLEET and purpose is CATCH:
            if end - start > 1.001:
                raise InputError(f"{table.where(row)}: this catch is of more than one year.")
            yield _Point(row, cell_of(start), "", value, *where)
        elif fleet not in (_CATCH_FLEET, _EFFORT_FLEET) and purpose is SURVEYS:
            yield _Point(row, cell_of((start + end) / 2), f"fleet {fleet:g}", value, *where)
    if _EFFORT_FLEET in table.numbers("fleet"):
        warn(table, f"fleet {_EFFORT_FLEET} is effort, which is not used.")


def _by_column(table: InputTable, names: list[str], purpose: Purpose) -> Iterator[_Point]:
    """Each series has its own column of times, or else shares one."""
    shared = _SHARED_TIMES[1:] if purpose is CATCH else _SHARED_TIMES
    for column, name in enumerate(names):
        if re.fullmatch("obsc" if purpose is CATCH else f"obs{_INDEX}", name):
            own = name.replace("obs", "time")
            found = [names.index(one) for one in (own, *shared) if one in names]
            time = table.position(found[0] if found else own)
            pairs = zip(table.text(time), table.numbers(column).tolist(), strict=True)
            for row, (when, value) in enumerate(pairs):
                yield _Point(row, when, table.columns[column], value, time, column)
