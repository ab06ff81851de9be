"""Run parts of the papers, side by side where there are cores for it."""

import math
import multiprocessing
import re
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field

import jax

import jaxbio as jb
from jaxbio.core.progress import Progress, silent
from jaxbio.display.page import Block, Picture
from jaxbio.display.panels import plot_panels
from jaxbio.display.sections import web_section
from jaxbio.display.spelling import Spelling
from jaxbio.papers.comparison import Row
from jaxbio.papers.computed import Drawing
from jaxbio.papers.parts import Part, find_part

MOST_PROCESSES = 4


@dataclass(frozen=True)
class PartOutcome:
    part: Part
    rows: list[Row]
    web: Sequence[Block] = ()
    pictures: Sequence[Picture] = ()


@dataclass(frozen=True)
class _Drawn(Picture):
    """A picture that has been drawn already, and so can leave its process."""

    drawn: list[tuple[str, int]] = field(default_factory=list)

    def images(self, typed: Spelling = str) -> list[tuple[str, int]]:
        return self.drawn


def run_part(name: str) -> PartOutcome:
    """A part's verdicts and figures. If its computation fails, every row differs and says why."""
    part = find_part(name)
    try:
        computed = part.compute()
    except jb.NumericalError as error:
        cells = part.published.cells()
        return PartOutcome(part, [Row(cell, math.nan, "differs", str(error)) for cell in cells])
    captions = sorted(computed.figures, key=_figure_number)
    pictures = [_draw(caption, computed.figures[caption]) for caption in captions]
    web = web_section(jb.load(part.published.model)).blocks
    return PartOutcome(part, part.compare(computed), web, pictures)


def run_parts(
    parts: Sequence[Part],
    progress: Progress = silent,
    prepare: Callable[[], None] | None = None,
) -> list[PartOutcome]:
    """The outcomes, in the order of `parts`. `prepare` is called in each new process."""
    task = "Recomputing the published results"
    done = {}
    progress(task, 0, len(parts))
    for outcome in _as_they_finish([part.name for part in parts], prepare):
        done[outcome.part.name] = outcome
        progress(task, len(done), len(parts))
    return [done[part.name] for part in parts]


def _as_they_finish(names: list[str], prepare: Callable[[], None] | None) -> Iterator[PartOutcome]:
    """Tracing and drawing hold Python's lock, so threads would gain little."""
    processes = min(len(names), len(jax.devices("cpu")), MOST_PROCESSES)
    if processes < 2:
        yield from map(run_part, names)
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start, (prepare,))
    try:
        for finished in as_completed([pool.submit(run_part, name) for name in names]):
            yield finished.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _start(prepare: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker at once, and quietly
    if prepare:
        prepare()


def _figure_number(caption: str) -> tuple[float, ...]:
    """`(4, 10)` for Figure 4.10. A figure without a number comes last."""
    found = re.match(r"Fig\w*\.? (\d+(?:\.\d+)*)", caption)
    return tuple(map(int, found[1].split("."))) if found else (math.inf,)


def _draw(caption: str, drawing: Drawing) -> Picture:
    figure = drawing() if callable(drawing) else plot_panels(drawing)
    return _Drawn((), caption, drawn=Picture(figure).images())
