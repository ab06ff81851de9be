"""What the commands print. Results go to stdout; progress and errors go to stderr."""

import logging
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from jaxbio.core.progress import Progress, silent

if TYPE_CHECKING:
    from jaxbio.display.page import Report
    from jaxbio.tables.results import Destination

_LONGEST_SILENCE = 20.0  # seconds


def say(text: str = "") -> None:
    typer.echo(text)


def complain(text: str) -> None:
    """Print to stderr. A control character from a user's file is shown, and never obeyed."""
    typer.echo(re.sub(r"[\x00-\x09\x0b-\x1f]", lambda sign: repr(sign[0])[1:-1], text), err=True)


logged: list[str] = []
"""What the readers said about this command's inputs, for its report to repeat."""

readings: list[dict[str, Any]] = []
"""How each of its tables was read."""


class _Notes(logging.Handler):
    """Says each thing once, although a table may be read many times."""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        reading = getattr(record, "reading", None)
        if reading and reading not in readings:
            readings.append(reading)
            complain(message)
        elif record.levelno >= logging.WARNING and message not in logged:
            logged.append(message)
            complain(f"Note: {message}")


@contextmanager
def keeping_notes() -> Iterator[None]:
    """Print what jaxbio logs, and keep it in `logged` and `readings`."""
    logger = logging.getLogger("jaxbio")
    level = logger.level
    handler = _Notes()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)
        logged.clear()
        readings.clear()


def entry(term: str, text: str, indent: int = 18) -> None:
    """Print a term, and beside it a text that wraps."""
    width = min(max(shutil.get_terminal_size().columns, 60), 100)
    say(
        textwrap.fill(
            text, width, initial_indent=f"{term} ".ljust(indent), subsequent_indent=" " * indent
        )
    )


def show(columns: Any) -> None:
    """Print a data frame, or `{heading: values}`."""
    from rich import box, console, table, text

    from jaxbio.display.page import Table

    content = Table(columns)
    grid = table.Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading, numeric in zip(content.headings, content.numeric, strict=False):
        grid.add_column(text.Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in content.rows:
        grid.add_row(*map(text.Text, row))
    console.Console(width=None if sys.stdout.isatty() else 200).print(grid)


def announce(report: "Report", destination: "Destination | None") -> None:
    """The finding, its caveats, and where to read the rest."""
    say(report.finding)
    for warning in report.warnings:
        say(f"Note: {warning}")
    if destination:
        say(f"Report: {destination.folder / 'report.html'}")


@contextmanager
def progress(*, quiet_in_logs: bool = False) -> Iterator[Progress]:
    """A `Progress` that shows a bar on a terminal, and in a log a line for each task."""
    if not sys.stderr.isatty():
        yield silent if quiet_in_logs else _Lines()
        return
    from rich import console
    from rich import progress as bars

    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        transient=True,
    ) as display:

        def update(task: str, done: int = 0, total: int | None = None) -> None:
            if not display.tasks or display.tasks[-1].description != task:
                for earlier in display.task_ids:
                    display.remove_task(earlier)
                display.add_task(task, total=total)
            display.update(display.task_ids[-1], completed=done, total=total)

        yield update


class _Lines:
    """A line for each task and each quarter of it, and a sign of life between those."""

    def __init__(self) -> None:
        self._shown: tuple[str, int] | None = None
        self._when = time.monotonic()

    def __call__(self, task: str, done: int = 0, total: int | None = None) -> None:
        quarter = 4 * done // total if total else 0
        new = self._shown != (task, quarter)
        now = time.monotonic()
        if new or now - self._when > _LONGEST_SILENCE:
            self._shown = (task, quarter)
            self._when = now
            count = f"{done:,} of {total:,}" if total else f"step {done:,}"
            complain(f"{task}: {count}" if quarter or not new else f"{task}...")
