"""`jaxbio.table`: a file or a data frame, with the user's word on how to read it.

The same choices can follow a file's name, which is how the shell gives them:

    stocks.xlsx:sheet=Catches,year=Season,catch=Landed+Discarded,Stock==cod
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from jaxbio.core.errors import InputError

_SETTINGS = ("sheet", "unit", "kind", "errors")


@dataclass(frozen=True, eq=False)
class Selection:
    """What `table` returns. Nothing is read until it is used."""

    source: Any
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    rows: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    skip: tuple[str, ...] = ()
    unit: str | None = None
    kind: str | None = None
    errors: Any = None

    def named_columns(self) -> list[str]:
        """The columns that the user has said the table has."""
        return [*self.columns.values(), *self.rows, *self.skip]

    def choices(self) -> list[str]:
        """The choices, as they are written after a file's name."""
        settings = {name: getattr(self, name) for name in _SETTINGS}
        return [
            *(f"{name}={_shown(value)}" for name, value in settings.items() if value is not None),
            *(f"{name}={column}" for name, column in self.columns.items()),
            *(f"{column}=={one}" for column, values in self.rows.items() for one in values),
            *(f"skip={column}" for column in self.skip),
        ]

    def __str__(self) -> str:
        return ":".join(filter(None, [_shown(self.source), ",".join(self.choices())]))


def table(
    source: Any,
    choices: str = "",
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    rows: Mapping[str, Any] | None = None,
    skip: str | Iterable[str] = (),
    unit: str | None = None,
    kind: str | None = None,
    errors: Any = None,
) -> Selection:
    """Say how to read a table. The result can stand wherever a file can.

        jb.table("stocks.xlsx", sheet="Catches", columns={"year": "Season"}, rows={"Stock": "cod"})

    To see how each table is read, set the logger `jaxbio` to the level `INFO`.

    Args:
        source: A file or a data frame.
        choices: Any of the following as the shell writes them: `"year=Season,Stock==cod"`.
        sheet: The sheet of a workbook.
        columns: `{what it is: its header}`. A key is any name that jaxbio reads, such as `year`,
            `catch`, `value`, `cv` or a species. `"Landed+Discarded"` adds two columns up.
        rows: `{header: value}`, for the rows to keep. A value may be a list, or a span of numbers
            such as `"1990..2020"`.
        skip: Columns to leave out.
        unit: The unit of mass of the values, such as `kt`, whatever the headers say.
        kind: For surveys, `absolute` or `index`, whatever the headers suggest.
        errors: For surveys, a table with the same years and columns that holds the standard error
            of each value's log, as JABBA's `se` file does.
    """
    selection = _with_choices(as_selection(source), choices)
    settings = {"sheet": sheet, "unit": unit, "kind": kind}
    return replace(
        selection,
        columns={**selection.columns, **{str(k): str(v) for k, v in (columns or {}).items()}},
        rows={**selection.rows, **{str(k): _texts(v) for k, v in (rows or {}).items()}},
        skip=(*selection.skip, *_texts(skip)),
        errors=selection.errors if errors is None else errors,
        **{name: str(value) for name, value in settings.items() if value is not None},
    )


def as_selection(source: Any) -> Selection:
    """Any source as a selection. A file that exists is never taken to end in choices."""
    if isinstance(source, Selection):
        return source
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):  # noqa: PTH110
        text = os.fspath(source)
        for colon in re.finditer(":", text):
            if os.path.isfile(text[: colon.start()]):  # noqa: PTH113  (Path raises on a long name)
                return _with_choices(Selection(text[: colon.start()]), text[colon.end() :])
    return Selection(source)


def files_named(source: Any) -> list[str]:
    """The files and folders that an argument names, if any."""
    selection = as_selection(source)
    is_path = isinstance(selection.source, str | os.PathLike)
    own = [str(selection.source)] if is_path and os.path.exists(selection.source) else []  # noqa: PTH110
    return own if selection.errors is None else [*own, *files_named(selection.errors)]


def _with_choices(selection: Selection, text: str) -> Selection:
    for choice in filter(None, map(str.strip, text.split(","))):
        parts = re.fullmatch(r"([^=<>!]+?) *(==?) *([^=].*)", choice)
        if not parts:
            raise InputError(
                f"{_shown(selection.source)}: '{choice}' is not a choice. Write sheet=NAME, "
                "year=COLUMN to say which column is which, or COLUMN==VALUE to pick rows."
            )
        name, sign, value = parts.groups()
        if sign == "==":
            rows = {**selection.rows, name: (*selection.rows.get(name, ()), value)}
            selection = replace(selection, rows=rows)
        elif name == "skip":
            selection = replace(selection, skip=(*selection.skip, value))
        elif name in selection.columns or (name in _SETTINGS and getattr(selection, name)):
            raise InputError(f"{_shown(selection.source)}: {name} is given twice: keep one.")
        elif name in _SETTINGS:
            selection = replace(selection, **{name: value})
        else:
            selection = replace(selection, columns={**selection.columns, name: value})
    return selection


def _texts(values: Any) -> tuple[str, ...]:
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(map(str, values if is_many else [values]))


def _shown(source: Any) -> str:
    return "a data frame" if hasattr(source, "items") else str(source)
