"""What the tests of every part of a paper share.

A paper's tolerance can be wide, so each computed value is also held to what it was. After a change
that is meant to move some, run `python -m tests.papers.verdicts PART ...` and read the difference.
"""

import json
import math
import sys
from collections import Counter
from functools import cache
from pathlib import Path

from jaxbio.papers.parts import find_part

PINS = Path(__file__).parent / "pinned"
DRIFT = 1e-5


@cache
def computed(name):
    return find_part(name).compute()


def rows_of(name):
    return find_part(name).compare(computed(name))


def pinned(name):
    """A part's computed values, by item."""
    return json.loads((PINS / f"{name}.json").read_text(encoding="utf-8"))


def pin(name, rows):
    values = {row.item: float(f"{row.computed:.8g}") for row in rows if math.isfinite(row.computed)}
    (PINS / f"{name}.json").write_text(json.dumps(values, indent=0) + "\n", encoding="utf-8")


def has_moved(row, before):
    """Whether a row's value has changed, appeared or gone."""
    if row.item not in before:
        return math.isfinite(row.computed)
    allowed = DRIFT * max(abs(before[row.item]), row.tolerance) + row.cell.scatter
    return not abs(row.computed - before[row.item]) <= allowed


def assert_reproduces(name, **counts):
    """No row differs, none has changed its verdict, and no computed value has moved."""
    rows = rows_of(name)
    assert not [row for row in rows if row.verdict == "differs"]
    assert Counter(row.verdict.replace(" ", "_") for row in rows) == Counter(counts)
    before = pinned(name)
    assert not {row.item: row.computed for row in rows if has_moved(row, before)}


if __name__ == "__main__":
    for part in sys.argv[1:]:
        pin(part, rows_of(part))
