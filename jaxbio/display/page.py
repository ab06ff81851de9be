"""The report: one self-contained page, made of sections, made of blocks."""

import base64
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jinja2

from jaxbio._version import __version__
from jaxbio.core.model import About
from jaxbio.display.charts import Charts
from jaxbio.display.food_web import Diagram
from jaxbio.display.spelling import Spelling, spelling
from jaxbio.display.words import cell, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 400
_LONG_CELL = 40  # characters
_LONG_WORD = 12
_JOINT = re.compile(r"(?<=[,=])(?=\S)|(?<=\w\w[.:])(?=[^\W\d])")  # where a rule's text may break
_PHONE_COLUMNS = 4
_FEW_ROWS = 20
_NOTES_IN_VIEW = 450  # characters of a model's notes; the rest are folded
_PIXELS_PER_INCH = 96


@dataclass(frozen=True)
class Table:
    """A data frame, or `{heading: values}`. A `folded` table opens when its caption is clicked."""

    columns: Any
    caption: str = ""
    folded: bool = False

    @property
    def headings(self) -> list[str]:
        return [str(name) for name, _ in self.columns.items()]

    @property
    def rows(self) -> list[list[str]]:
        columns = (values for _, values in self.columns.items())
        lists = (one.tolist() if hasattr(one, "tolist") else one for one in columns)
        return [[cell(value) for value in row] for row in zip(*lists, strict=True)]

    def respelled_rows(self, typed: Spelling) -> list[list[str]]:
        """A stored name stays in a row that sets it beside the typed one."""
        return [[t if typed(t) in row else typed(t) for t in row] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """The columns to align on the right: those whose cells all begin like numbers."""
        return [
            all(text[:1] in "0123456789+-<\N{EN DASH}" for text in column)
            for column in zip(*self.rows[:MAX_ROWS], strict=True)
        ]

    @property
    def listed(self) -> bool:
        """Whether a phone shows it as a list: it holds sentences, or a few wide rows."""
        rows = self.rows[:MAX_ROWS]
        if len(self.headings) > _PHONE_COLUMNS and len(rows) <= _FEW_ROWS:
            return True
        return any(len(text) > _LONG_CELL for row in rows for text in row)


@dataclass(frozen=True)
class Picture:
    """A figure, or several small ones that flow to fit the screen, under any `{label: colour}`."""

    figures: "Figure | Sequence[Figure]"
    caption: str = ""
    key: Mapping[str, str] | None = None

    def images(self, typed: Spelling = str) -> list[tuple[str, int]]:
        """Each figure as base64 SVG, with its natural width in pixels."""
        from jaxbio.display.theme import svg

        figures = self.figures if isinstance(self.figures, Sequence) else [self.figures]
        return [
            (
                base64.b64encode(svg(one, typed)).decode(),
                round(one.get_figwidth() * _PIXELS_PER_INCH),
            )
            for one in figures
        ]


@dataclass(frozen=True)
class Bullets:
    """A list. With a caption, it is folded under it."""

    items: Sequence[str]
    caption: str = ""


@dataclass(frozen=True)
class Highlights:
    """A few headline figures, as `{what it is: its value in words}`."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Commands:
    """Lines to type in a shell."""

    lines: Sequence[str]


Block = str | Table | Picture | Bullets | Highlights | Commands | Diagram | Charts
"""A string is a paragraph. All text is escaped: there is no markup."""


@dataclass(frozen=True)
class Section:
    """A heading over blocks. A section without any is left out."""

    heading: str
    blocks: Sequence[Block]
    about: About | None = None
    """The model that it describes, whose names and caveats the whole page then takes up."""


@dataclass(frozen=True)
class Report:
    """What a command found: in one sentence, then with its caveats, then in full."""

    title: str
    finding: str
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    highlights: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "finding", self.typed(self.finding))
        object.__setattr__(self, "warnings", list(map(self.typed, self.warnings)))

    @property
    def abouts(self) -> list[About]:
        return [section.about for section in self.sections if section.about]

    @property
    def typed(self) -> Spelling:
        """Gives a text with the names of species and fleets as the user typed them."""
        return spelling(tuple(pair for about in self.abouts for pair in about.labels))

    def caveats(self) -> tuple[list[str], list[str]]:
        """What the models say of themselves: the notes that are in view, and those folded away."""
        notes = dict.fromkeys(self.typed(note) for about in self.abouts for note in about.notes)
        notes = [note for note in notes if note not in self.warnings]
        lengths = itertools.accumulate(map(len, notes))
        count = max(1, len([total for total in lengths if total <= _NOTES_IN_VIEW]))
        assumed = {name for about in self.abouts for name, _ in about.assumed}
        chosen = [f"Inferred or chosen, not published: {counted(len(assumed), 'input')}."]
        return notes[:count] + (chosen if assumed else []), notes[count:]

    def html(self, command: str = "") -> str:
        """The page. `command` is the command line that repeats it."""
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("jaxbio.display"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["pieces"] = _JOINT.split
        environment.filters["typed"] = self.typed
        environment.tests["unbroken"] = lambda text: any(len(w) > _LONG_WORD for w in text.split())
        return environment.get_template("report.html").render(
            report=self,
            sections=[section for section in self.sections if section.blocks],
            command=command,
            version=__version__,
            max_rows=MAX_ROWS,
            long_cell=_LONG_CELL,
        )
