"""The one reader of tables."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxbio.core.errors import InputError, located
from jaxbio.core.names import canonical
from jaxbio.display.words import listing
from jaxbio.tables import finding, grids
from jaxbio.tables.grids import Row
from jaxbio.tables.input_table import FRAME, InputTable, Key, raise_problems, tell
from jaxbio.tables.names import match_name
from jaxbio.tables.picking import picked
from jaxbio.tables.selection import Selection, as_selection

__all__ = ["InputTable", "Key", "raise_problems", "read_table", "tell"]


def read_table(
    source: str | os.PathLike[str] | Any,
    expect: Collection[str] = (),
    *,
    topics: Collection[str] = (),
    quiet: bool = False,
) -> InputTable:
    """Read delimited text, an .xlsx workbook, a data frame, `{column: values}` or a `jb.table`.

    Titles, comments, totals, footnotes and empty rows are passed over.

    Args:
        source: The table. A file's name may end in choices, as in `book.xlsx:sheet=Catch`.
        expect: The header is the row with most of these columns. They also pick the delimiter and
            the sheet.
        topics: Words that mark the right sheet, among several that have such columns.
        quiet: Do not log how it was read: the caller will `tell` it, or is only trying the file.
    """
    if isinstance(source, InputTable):
        return source
    selection = as_selection(source)
    expect = [*expect, *map(canonical, selection.named_columns())]
    if isinstance(selection.source, str | os.PathLike):
        table = _from_file(selection, expect, topics)
    elif hasattr(selection.source, "items") and selection.sheet is None:
        table = _from_frame(selection.source, expect)
    else:
        wanted = "a file or a data frame" if selection.sheet is None else "a workbook"
        raise InputError(f"expected {wanted}, not {type(selection.source).__name__}.")
    table = picked(table, selection)
    if not quiet:
        tell(table)
    return table


def _from_file(selection: Selection, expect: Sequence[str], topics: Collection[str]) -> InputTable:
    name = str(selection)
    blank = InputTable(name, (), (), (), has_choices=bool(selection.choices()))
    with located(name):
        content = grids.read_bytes(Path(selection.source))
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or locked Excel workbook: save it as CSV or .xlsx.")
        if content.startswith(b"PK\x03\x04"):
            sheets = {title: finding.filled(rows) for title, rows in grids.sheets(content).items()}
            sheets = {title: rows for title, rows in sheets.items() if rows}
            if selection.sheet is None:
                likely = finding.likely_sheets(sheets, expect, topics)
            else:
                likely = [match_name(selection.sheet, sheets, "sheet")]
            rows, facts = _one_sheet(sheets, likely, blank)
            delimiter = ""
        elif selection.sheet is not None:
            raise InputError(f"this is not a workbook, so it has no sheet '{selection.sheet}'.")
        else:
            text, encoding = grids.text_and_encoding(content)
            rows, delimiter = finding.delimited(text, expect)
            facts = [f"encoding {encoding}"] if encoding else []
    table = _table(name, rows, finding.find_header(rows, expect)[0], delimiter)
    return replace(table, has_choices=blank.has_choices).with_facts(*facts)


def _one_sheet(
    sheets: dict[str, list[Row]], likely: list[str], file: InputTable
) -> tuple[list[Row], list[str]]:
    """The rows of the only `likely` sheet, and which it was."""
    if not likely:
        return [], []
    if len(likely) > 1:
        names = listing(f"'{name}'" for name in likely)
        raise InputError(
            f"the sheets {names} could each be the table: name one, as in "
            f"{file.hint(f'sheet={likely[0]}')}."
        )
    others = listing(f"'{name}'" for name in sheets if name not in likely)
    return sheets[likely[0]], [f"sheet '{likely[0]}'" + (f", not {others}" if others else "")]


def _from_frame(source: Any, expect: Sequence[str]) -> InputTable:
    frame = source.to_frame() if hasattr(source, "to_frame") else source
    unnamed = bool(expect) and expect[0] not in map(canonical, frame)
    with located(FRAME):
        rows = finding.filled(grids.frame_rows(frame, with_index=unnamed))
    return _table(FRAME, rows, 0, "")


def _table(name: str, rows: list[Row], header: int, delimiter: str) -> InputTable:
    if not rows:
        raise InputError(f"{name}: the table is empty.")
    return finding.assembled(name, rows, header, delimiter)
