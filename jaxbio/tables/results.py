"""A results folder: tables, a report, and the summary that says how to repeat them."""

import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import to_json

from jaxbio._version import __version__
from jaxbio.core.errors import InputError
from jaxbio.tables.input_table import reading_text
from jaxbio.tables.ownership import RECORD, SUMMARY, check_not_a_model, check_untouched, digest
from jaxbio.tables.reader import InputTable, read_table
from jaxbio.tables.writing import check_writable, files_under, staged, write_table

if TYPE_CHECKING:
    from jaxbio.display.page import Report, Section

FORMAT = 1
REPORT = "report.html"


class Destination:
    """Where a command's results will go. Make it before the work: it refuses a bad folder at once.

    Args:
        folder: It may hold other files, which are never touched.
        command: The command's name.
        writes: The files and subfolders that the command writes, besides the report and summary.
        inputs: The command's arguments, `seed` among them, for the summary.
        reads: The user's files and folders, which must not be written over.
        command_line: What to type to repeat the run.
        notes: Warnings to add to the report's. It is read when the report is written.
        readings: How each table was read, as `tell` logs it. It is read at the same time.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        command: str,
        writes: Collection[str] = (),
        inputs: Mapping[str, Any] | None = None,
        reads: Iterable[str | os.PathLike[str]] = (),
        command_line: str = "",
        notes: Sequence[str] = (),
        readings: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self.readings = readings
        self.notes = notes
        self.folder = Path(folder)
        self.command = command
        self.command_line = command_line
        self.inputs = dict(inputs or {})
        self.reads = [Path(path) for path in reads]
        check_writable(self.folder)
        self._check_free([*writes, REPORT, SUMMARY])

    def write(
        self,
        report: "Report",
        files: Mapping[str, Any] | None = None,
        results: Mapping[str, Any] | None = None,
    ) -> None:
        """Write everything, or nothing.

        Each of `files` is a table (a data frame or `{column: values}`), a text, or a function that
        is given the path to write, as for a model's folder. `results` go into the summary.
        """
        report = replace(report, warnings=list(dict.fromkeys([*report.warnings, *self.notes])))
        report = replace(report, sections=[*report.sections, _how_read(self.readings)])
        stale: list[str] = []
        with staged(self.folder, remove=stale) as stage:
            for name, content in {**(files or {}), REPORT: report.html(self.command_line)}.items():
                _write(stage / name, content)
            written = {name: digest(stage / name) for name in files_under(stage)}
            self._check_free([*written, SUMMARY])
            earlier = self._earlier()
            left = {name: d for name, d in _recorded(earlier).items() if name not in written}
            if earlier.get("command") == self.command:
                stale += [n for n in left if n in earlier["files"] and self._is_spent(n, left[n])]
            summary = {
                "format": FORMAT,
                "version": __version__,
                "command": self.command,
                "command_line": self.command_line,
                "inputs": self.inputs,
                "input_files": self._input_digests(),
                "tables": list(self.readings),
                "seed": self.inputs.get("seed"),
                "finding": report.finding,
                "warnings": list(report.warnings),
                "results": results or {},
                "files": written,
                "earlier_files": {name: d for name, d in left.items() if name not in stale},
            }
            text = to_json(summary, indent=2, inf_nan_mode="null", fallback=_as_json).decode()
            _write(stage / SUMMARY, text + "\n")

    def _check_free(self, names: Collection[str]) -> None:
        """Refuse to replace an input, or anything that is not as an earlier run wrote it."""
        check_not_a_model(self.folder, names)
        earlier = self._earlier()
        ours = {*_recorded(earlier), *([SUMMARY] if earlier else [])}
        for name in names:
            path = self.folder / name
            if not path.exists():
                continue
            if any(read.resolve().is_relative_to(path.resolve()) for read in self.reads):
                raise InputError(f"{path} is an input, and would be replaced: give another --out.")
            inside = path.is_dir() and any(one.startswith(f"{name}/") for one in ours)
            if not (inside or (name in ours and path.is_file())):
                raise InputError(
                    f"{path} was not written by jaxbio, and would be replaced: "
                    "move it, or give another --out."
                )
        recorded = _recorded(earlier)
        replaced = [one for one in recorded if one in names or Path(one).parts[0] in names]
        check_untouched(self.folder, replaced, recorded, "move it, or give another --out.")

    def _earlier(self) -> dict[str, Any]:
        try:
            return read_results(self.folder).summary
        except InputError:
            return {}

    def _is_spent(self, name: str, recorded: str) -> bool:
        """Whether an earlier run's file may go: it is unedited, and this run did not read it."""
        path = (self.folder / name).resolve()
        return (
            path.is_relative_to(self.folder.resolve())
            and not any(read.resolve() in (path, path.parent) for read in self.reads)
            and path.is_file()
            and digest(path) == recorded
        )

    def _input_digests(self) -> dict[str, str]:
        paths = (sorted(read.iterdir()) if read.is_dir() else [read] for read in self.reads)
        files = (path for some in paths for path in some if path.is_file() and path.name != RECORD)
        return {str(path): digest(path) for path in files}


@dataclass(frozen=True)
class Results:
    """A results folder that was written earlier."""

    folder: Path
    summary: dict[str, Any]

    def table(self, name: str) -> InputTable:
        return read_table(self.folder / name)


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results of this version, or of an earlier one."""
    path = Path(folder) / SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        version = int(summary["format"])
        _ = summary["command"]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a summary that jaxbio wrote.") from None
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this jaxbio reads up to {FORMAT}: upgrade jaxbio."
        )
    return Results(Path(folder), {"files": {}, "earlier_files": {}} | summary)


def _how_read(readings: Sequence[Mapping[str, Any]]) -> "Section":
    from jaxbio.display.page import Bullets, Section

    sentences = [reading_text(reading) for reading in readings]
    return Section("How the tables were read", [Bullets(sentences)] if sentences else [])


def _recorded(summary: Mapping[str, Any]) -> dict[str, str]:
    return {**summary.get("earlier_files", {}), **summary.get("files", {})}


def _write(path: Path, content: str | Callable[[Path], Any] | Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8", errors="replace")
    elif callable(content):
        content(path)
    else:
        write_table(path, content)


def _as_json(value: Any) -> Any:
    """An array or a path, in JSON's own types."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
