"""A published figure beside ours, and the verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, get_args

import numpy as np

from jaxbio.papers.computed import Slip
from jaxbio.papers.published import Cell, Erratum, Published, last_digit

Verdict = Literal["agrees", "erratum", "not reproducible", "differs", "contradicted"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)


@dataclass(frozen=True)
class Row:
    """A published figure and ours, which is NaN where nothing could be computed."""

    cell: Cell
    computed: float
    verdict: Verdict
    reason: str = ""

    @property
    def item(self) -> str:
        return self.cell.item

    @property
    def published(self) -> float:
        return float(self.cell.published)

    @property
    def tolerance(self) -> float:
        return self.cell.tolerance(self.cell.published)

    @property
    def match(self) -> str:
        """How a row agrees: to the `last digit`, only within its `tolerance`, or as a `claim`."""
        if self.verdict != "agrees":
            return ""
        if self.cell.says:
            return "claim"
        return "last digit" if _rounds_to(self.computed, self.cell.published) else "tolerance"


def compare(
    published: Published, values: Mapping[str, Any], errata: Mapping[str, Erratum]
) -> list[Row]:
    """One row for each published number and claim."""
    cells = list(published.cells())
    stray = set(values) - {cell.entry for cell in cells}
    if stray:
        raise ValueError(f"nothing is published under {sorted(stray)}.")
    rows = []
    for cell in cells:
        value = values.get(cell.entry)
        correct, slipped = (
            (_pick(cell, value.correct), _pick(cell, value.as_published))
            if isinstance(value, Slip)
            else (_pick(cell, value), None)
        )
        rows.append(Row(cell, correct, *_judge(cell, correct, slipped, errata)))
    return rows


def _judge(
    cell: Cell, correct: float, slipped: float | None, errata: Mapping[str, Erratum]
) -> tuple[Verdict, str]:
    def near(value: float, target: Decimal) -> bool:
        rounding = 1e-12 * abs(float(target))
        return abs(value - float(target)) <= cell.tolerance(target) + rounding

    remarks = cell.remarks
    corrected = cell.corrected
    erratum = errata[remarks.erratum] if remarks.erratum else None
    if erratum and corrected is None and slipped is None:
        raise ValueError(f"'{cell.item}' has an erratum, but no corrected value and no Slip.")
    if near(correct, cell.published):
        return "agrees", ""
    if not math.isfinite(correct):
        if remarks.not_reproducible and (cell.says or cell.ours is None):
            return "not reproducible", remarks.not_reproducible
        return "differs", "It could not be computed."
    if remarks.contradicted or remarks.not_reproducible:
        return _pinned(cell, correct)
    if erratum is None:
        return "differs", "The claim does not hold." if cell.says else "It is out of tolerance."
    if slipped is not None and not near(slipped, cell.published):
        return (
            "differs",
            f"Repeating the paper's error gives {slipped:.8g}, not the published value.",
        )
    if corrected is not None and not near(correct, corrected):
        return "differs", f"It matches neither the published value nor the corrected {corrected}."
    return "erratum", erratum.fault


def _pinned(cell: Cell, computed: float) -> tuple[Verdict, str]:
    """A number that nothing published bounds must still be the one that its reason is about."""
    if cell.ours is None:
        raise ValueError(f"'{cell.item}' is computed as {computed:.6g}: give that as `ours`.")
    if not (_rounds_to(computed, cell.ours) or abs(computed - float(cell.ours)) <= cell.scatter):
        return "differs", f"It matches neither the published value nor our own {cell.ours}."
    if cell.remarks.contradicted:
        return "contradicted", cell.remarks.contradicted
    return "not reproducible", cell.remarks.not_reproducible


def _rounds_to(value: float, printed: Decimal) -> bool:
    return abs(value - float(printed)) <= last_digit(printed) / 2 + 1e-12 * abs(float(printed))


def _pick(cell: Cell, value: Any) -> float:
    """The number that belongs to `cell`, from the value computed for its whole entry."""
    place = cell.place
    axes = [(place.rows, place.row), (place.columns, place.column)]
    for labels, label in axes:
        if not labels or value is None:
            continue
        if isinstance(value, Mapping):
            value = value.get(label)
        elif len(value) == len(labels):
            value = (value if isinstance(value, list | tuple) else np.asarray(value))[
                labels.index(label)
            ]
        else:
            raise ValueError(f"'{cell.entry}' needs {len(labels)} values, not {len(value)}.")
    if value is None and not cell.remarks.not_reproducible:
        raise ValueError(f"nothing was computed for '{cell.item}'.")
    return math.nan if value is None else float(value)
