"""Writing files: tables that are safe in a spreadsheet, and folders that change all at once."""

import csv
import math
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jaxbio.core.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def defuse(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def undefuse(text: str) -> str:
    """The inverse of `defuse`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_table(path: Path, table: Any) -> None:
    """Write a data frame, or `{column: values}`, as CSV. NaN and None are left empty."""
    columns = [
        [defuse(str(name)), *map(_cell, values.tolist() if hasattr(values, "tolist") else values)]
        for name, values in table.items()
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(zip(*columns, strict=True))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return defuse(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(value)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, and leave no trace."""
    with _explained(folder):
        nearest = _nearest_existing(folder)
        if not nearest.is_dir():
            raise InputError(f"cannot write to {folder}: {nearest} is a file, not a folder.")
        Path(tempfile.mkdtemp(prefix=".jaxbio-", dir=nearest)).rmdir()


@contextmanager
def staged(folder: Path, remove: Collection[str] = ()) -> Iterator[Path]:
    """An empty folder to fill. Its files then move into `folder`: all of them, or none.

    Other files in `folder` stay, except those named in `remove`, which is read on the way out.
    """
    check_writable(folder)
    with _explained(folder):
        scratch = Path(tempfile.mkdtemp(prefix=".jaxbio-", dir=_nearest_existing(folder)))
        try:
            new = scratch / "new"
            new.mkdir()
            yield new
            if folder.exists():
                _swap(new, folder, scratch / "old", remove)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                new.rename(folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def files_under(folder: Path) -> list[str]:
    """The files in a folder and its subfolders, as relative names."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _swap(new: Path, folder: Path, old: Path, remove: Collection[str]) -> None:
    """Move the old files aside and the new ones in. Whatever interrupts, undo the moves."""
    names = files_under(new)
    replaced = [name for name in dict.fromkeys([*names, *remove]) if (folder / name).is_file()]
    moves = [(folder / name, old / name) for name in replaced]
    moves += [(new / name, folder / name) for name in names]
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves):
            if not source.exists():
                target.rename(source)
        raise
    for parent in {(folder / name).parent for name in remove} - {folder}:
        with suppress(OSError):  # it still holds something
            parent.rmdir()


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}. Nothing there was changed."
        ) from None
