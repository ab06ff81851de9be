"""From a file or a data frame to rows of text. A file's format is told from its content."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from string import ascii_letters, digits
from typing import Any

import chardet

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_FILE_BYTES, check_count
from jaxbio.tables.notation import Exact
from jaxbio.tables.writing import undefuse

Row = tuple[int, list[str]]
"""A row's number as the user sees it, and its cells."""

MAX_CELLS = 30_000_000
DELIMITERS = (",", ";", "\t", "|")

ENCODINGS = (
    *("utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be"),
    "cp1252",
)
"""Detection is kept to these: among all encodings, a short table is often misread."""

# What is invisible goes; no-break spaces and full-width letters and digits become plain ones.
_PLAIN: dict[int, int | None] = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a")),
    **dict.fromkeys((0xA0, 0x3000), ord(" ")),
    **{ord(sign) + 0xFEE0: ord(sign) for sign in f"{ascii_letters}{digits}.-"},
}
_SAVE_AS = "save it as CSV or .xlsx."


def read_bytes(path: Path) -> bytes:
    """A file's content, unless it is past the limit."""
    try:
        if path.stat().st_size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
            if len(content) <= MAX_FILE_BYTES:
                return content
    except FileNotFoundError:
        raise InputError("no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)}).") from None
    raise InputError(f"the file is past the limit of {MAX_FILE_BYTES // 2**20} MB.")


def decode(content: bytes) -> str:
    """Text in any of `ENCODINGS`, with plain line ends."""
    return text_and_encoding(content)[0]


def text_and_encoding(content: bytes) -> tuple[str, str]:
    """As `decode`, with the name of the encoding. It is empty for UTF-8 and plain ASCII."""
    found = chardet.detect(content, include_encodings=ENCODINGS, max_bytes=MAX_FILE_BYTES)
    encoding = found["encoding"] or ""
    try:
        text = content.decode(encoding)
    except (LookupError, UnicodeDecodeError):
        raise InputError(f"this is neither text nor a workbook: {_SAVE_AS}") from None
    is_usual = text.isascii() or encoding.lower().startswith("utf-8")
    return _plain(re.sub(r"\r+\n?", "\n", text)), "" if is_usual else encoding


def split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows of delimited text. A `delimiter` of one space stands for any run of blanks."""
    lines: Iterable[str] = io.StringIO(f"{text}\n\n")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = text.count("\n") + 1
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if reader.line_num > last:  # only an open quote runs on past the text
                break
            yield line, [_tidy(cell) for cell in cells]
            line = reader.line_num + 1
    if line <= last:
        raise InputError(
            f'row {line} has a quote (") that is never closed, or a cell far too long.'
        )


def sheets(content: bytes) -> dict[str, list[Row]]:
    """The visible sheets of an .xlsx workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_count("the unpacked workbook's size in bytes", size, MAX_FILE_BYTES)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return _sheets(content)
    except InputError:
        raise
    except Exception:  # a damaged archive can raise nearly anything
        raise InputError(f"this is not a workbook that can be read: {_SAVE_AS}") from None


def _sheets(content: bytes) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    results, formulas = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    found = {}
    count = 0
    for shown, typed in zip(results.worksheets, formulas.worksheets, strict=True):
        if shown.sheet_state != "visible":
            continue
        for sheet in (shown, typed):
            sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
        rows = found[shown.title] = []
        for line, pairs in enumerate(zip(shown.rows, typed.values, strict=True), start=1):
            count = check_count("the number of cells", count + len(pairs[0]) + 1, MAX_CELLS)
            # A formula that was never computed stays a formula, so it cannot pass for a gap.
            cells = (
                formula if cell.value is None and cell.data_type != "str" else cell.value
                for cell, formula in zip(*pairs, strict=True)
            )
            rows.append((line, [_as_text(cell) for cell in cells]))
    return found


def frame_rows(frame: Any, *, with_index: bool) -> list[Row]:
    """The rows of a data frame, or of `{column: values}`, under a header that is row 0."""
    if hasattr(frame, "reset_index"):
        if any(name is not None and name not in frame for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        elif with_index:
            frame = frame.reset_index(names="") if frame.index.nlevels == 1 else frame
        frame = frame.astype(object).where(frame.notna(), None)
    try:
        columns = [[name, *values] for name, values in frame.items()]
        rows = list(zip(*columns, strict=True))
    except (TypeError, ValueError):
        raise InputError("each column needs one value for every row.") from None
    return [(line, [_as_text(cell) for cell in row]) for line, row in enumerate(rows)]


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return _tidy(_plain(value))
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None else str(value)
    if isinstance(value, Integral):
        return Exact(value)
    return "" if math.isnan(value) else Exact(repr(float(value)).removesuffix(".0"))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(_PLAIN))


def _tidy(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):  # a spreadsheet's way to force text
        return cell[2:-1].strip()
    return undefuse(cell)
