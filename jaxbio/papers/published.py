"""The published figures of one part of a paper, as its TOML file gives them.

    format = 1
    model = "aleutian"
    title = "The ecosystem"

    [numbers."Fish capacity in period 50"]
    published = 502179                      # no tolerance: half of the last printed digit

    [numbers."Table 5, prices"]
    columns = ["period 1", "period 3"]
    published.urchin = [180.1, nan]         # nan: nothing is printed there
    published.otter = [8.951, 8.910]
    digits = 1
    cells."otter, period 3" = { erratum = "otter-price", corrected = 9.000 }

    [claims]
    "Unstable" = "The long-run equilibrium is unstable."
    "Chaos" = { says = "Short lives give chaos.", not_reproducible = "No lifespans are printed." }

    [errata.otter-price]
    where = "Table 5"
    fault = "The otter's price in period 3 is printed as 8.910, and should be 9.000."

A tolerance comes from the printed digits or from an independent computation, never from ours.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from importlib.resources.abc import Traversable
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict

T = TypeVar("T")
Grid = T | list[T | None] | dict[str, T | list[T | None]]
"""One value for all cells, a list with one for each column, or either of these for each row."""


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Remarks(_Strict):
    """What can be said of a whole entry, or of some of its cells."""

    tolerance: Grid[float] | None = None
    """Absolute. Where several kinds of tolerance are given, the largest holds."""
    relative: Grid[float] | None = None
    digits: Grid[float] | None = None
    """In units of the last printed digit: 0.5 if no tolerance of any kind is given."""
    erratum: str = ""
    """The key of an erratum in any part of the paper. It needs `corrected`, or a `Slip`."""
    corrected: Grid[Decimal] | None = None
    not_reproducible: str = ""
    """What the paper leaves out. The experiment may then give no value."""
    contradicted: str = ""
    """What our model of the paper finds in its place, where no error in the paper explains that."""
    ours: Grid[Decimal] | None = None
    """Our value, if the number is contradicted or not reproducible. The row differs if it moves."""
    scatter: Grid[float] | None = None
    """How far ours may differ between machines, where chaos amplifies their rounding."""
    basis: Literal["model", "arithmetic", "input"] = "model"
    """Whether ours is from a model, from sums on printed figures, or is only an input read back."""
    fitted: str = ""
    """The inferred or chosen inputs that were fitted to this figure."""
    note: str = ""


class Numbers(Remarks):
    """A number, a row, a column or a table."""

    published: Grid[Decimal]
    columns: list[str] = []
    cells: dict[str, Remarks] = {}
    """Exceptions, under the label of a row, of a column, or of both as `row, column`."""


class Claim(Remarks):
    """A theorem or a qualitative result. One with an erratum, or contradicted, comes out false."""

    says: str


class Erratum(_Strict):
    where: str
    fault: str
    effect: str = ""
    """What else it changes. A misprint changes nothing."""


class Published(_Strict):
    format: Literal[1]
    model: str
    title: str
    order: int = 0
    """Among the parts of one model, lower comes first."""
    numbers: dict[str, Numbers] = {}
    claims: dict[str, str | Claim] = {}
    errata: dict[str, Erratum] = {}

    def cells(self) -> Iterator["Cell"]:
        for entry, numbers in self.numbers.items():
            yield from _cells(entry, numbers)
        for entry, claim in self.claims.items():
            claim = Claim(says=claim) if isinstance(claim, str) else claim
            false = Decimal(0)
            remarks = claim.model_copy(update={"tolerance": 0.0, "corrected": false, "ours": false})
            yield Cell(entry, Place(), Decimal(1), remarks, claim.says)


class Paper(_Strict):
    format: Literal[1]
    short: str
    citation: str


@dataclass(frozen=True)
class Place:
    """Where a cell is among the rows and columns of its entry, if the entry has any."""

    row: str = ""
    column: str = ""
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.row, self.column)))

    def pick(self, grid: Grid[T] | None) -> T | None:
        line = grid.get(self.row) if isinstance(grid, dict) else grid
        if isinstance(line, list):
            return dict(zip(self.columns, line, strict=True))[self.column]
        return line


@dataclass(frozen=True)
class Cell:
    """One published number, or one claim, which counts as a published 1."""

    entry: str
    place: Place
    published: Decimal
    remarks: Remarks
    says: str = ""

    @property
    def item(self) -> str:
        return ": ".join(filter(None, (self.entry, self.place.label)))

    @property
    def corrected(self) -> Decimal | None:
        return self.place.pick(self.remarks.corrected) if self.remarks.erratum else None

    @property
    def ours(self) -> Decimal | None:
        return self.place.pick(self.remarks.ours)

    @property
    def scatter(self) -> float:
        return self.place.pick(self.remarks.scatter) or 0.0

    def tolerance(self, around: Decimal) -> float:
        remarks = self.remarks
        given = [self.place.pick(x) for x in (remarks.tolerance, remarks.relative, remarks.digits)]
        absolute, relative, digits = (0.0, 0.0, 0.5) if given == [None] * 3 else given
        widest = max(
            absolute or 0, (relative or 0) * abs(float(around)), (digits or 0) * last_digit(around)
        )
        return float(f"{widest:.12g}")


def last_digit(number: Decimal) -> float:
    """The unit of the last digit that is printed."""
    return 10.0 ** int(number.as_tuple().exponent)


Schema = TypeVar("Schema", bound=BaseModel)


def read(schema: type[Schema], file: Traversable) -> Schema:
    """Numbers are read as decimals, so that 9.000 keeps its printed digits."""
    return schema.model_validate(tomllib.loads(file.read_text("utf-8"), parse_float=_decimal))


def _decimal(text: str) -> Decimal | None:
    return None if text == "nan" else Decimal(text)


def _cells(entry: str, numbers: Numbers) -> Iterator[Cell]:
    rows = tuple(numbers.published) if isinstance(numbers.published, dict) else ()
    columns = tuple(numbers.columns)
    unused = set(numbers.cells)
    for row in rows or [""]:
        for column in columns or [""]:
            place = Place(row, column, rows, columns)
            remarks = numbers
            for label in (column, row, place.label):
                exception = numbers.cells.get(label)
                if exception:
                    remarks = remarks.model_copy(update=exception.model_dump(exclude_unset=True))
                    unused.discard(label)
            published = place.pick(numbers.published)
            if published is not None:
                yield Cell(entry, place, published, remarks)
    if unused:
        raise ValueError(f"'{entry}' has no cells called {sorted(unused)}.")
