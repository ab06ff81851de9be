"""Verdicts, on a made-up paper."""

import math

import pytest

from jaxbio.papers import Slip
from jaxbio.papers.comparison import compare
from jaxbio.papers.published import Published, read

HEAD = """
format = 1
model = "toy"
title = "A toy"
errata.slip = { where = "Table 1", fault = "A slip.", effect = "None." }
"""
TABLE = """
[numbers.T]
columns = ["a", "b"]
published.x = [1.0, nan]
published.y = [3.0, 4.0]
"""


@pytest.fixture
def rows(tmp_path):
    def rows(text, values):
        (file := tmp_path / "part.toml").write_text(HEAD + text)
        published = read(Published, file)
        return compare(published, values, published.errata)

    return rows


@pytest.mark.parametrize(
    ("fields", "tolerance"),
    [
        ("published = 9.000", 0.0005),
        ("published = 642", 0.5),
        ("published = 5.3e7", 5e5),
        ("published = 9.00, digits = 2", 0.02),
        ("published = -200, relative = 0.01", 2),
        ("published = 200, relative = 0.01, tolerance = 3", 3),
    ],
)
def test_tolerances_come_from_the_published_side(rows, fields, tolerance):
    for computed in (0.0, 1e9):
        (row,) = rows(f"numbers.N = {{ {fields} }}", {"N": computed})
        assert row.tolerance == tolerance


@pytest.mark.parametrize(
    ("fields", "computed", "verdict"),
    [
        ("", 1.05, "agrees"),
        ("", 1.06, "differs"),
        ("", math.nan, "differs"),
        (', erratum = "slip", corrected = 2.0', 2.04, "erratum"),
        (', erratum = "slip", corrected = 2.0', 2.06, "differs"),
        (', erratum = "slip", corrected = 2.0', math.nan, "differs"),
        (', erratum = "slip"', Slip(2.0, 1.0), "erratum"),
        (', erratum = "slip"', Slip(2.0, 1.5), "differs"),
        (', erratum = "slip"', Slip(1.0, 1.0), "agrees"),
        (', erratum = "slip", corrected = 3.0', Slip(2.0, 1.0), "differs"),
        (', not_reproducible = "No data.", ours = 7.0', 7.04, "not reproducible"),
        (', not_reproducible = "No data.", ours = 7.0', 7.06, "differs"),
        (', not_reproducible = "No data.", ours = 7.0', None, "differs"),
        (', not_reproducible = "Chaos.", ours = 7.0, scatter = 2', 8.9, "not reproducible"),
        (', not_reproducible = "Chaos.", ours = 7.0, scatter = 2', 9.1, "differs"),
        (', contradicted = "Not so.", ours = 7.0', 7.04, "contradicted"),
        (', contradicted = "Not so.", ours = 7.0', 7.06, "differs"),
        (', contradicted = "Not so.", ours = 7.0', math.nan, "differs"),
        (', not_reproducible = "No data."', None, "not reproducible"),
    ],
)
def test_verdicts(rows, fields, computed, verdict):
    (row,) = rows(f"numbers.N = {{ published = 1.0{fields} }}", {"N": computed})
    assert row.verdict == verdict
    assert bool(row.reason) == (verdict != "agrees")


@pytest.mark.parametrize(
    ("claim", "holds", "verdict"),
    [
        ('"So."', True, "agrees"),
        ('"So."', False, "differs"),
        ('{ says = "So.", erratum = "slip" }', False, "erratum"),
        ('{ says = "So.", contradicted = "Not so." }', False, "contradicted"),
    ],
)
def test_a_claim_is_a_published_one(rows, claim, holds, verdict):
    (row,) = rows(f"claims.C = {claim}", {"C": holds})
    assert (row.published, row.computed, row.tolerance, row.verdict) == (1, holds, 0, verdict)


@pytest.mark.parametrize("value", [[[1, 2], [3, 5]], {"y": {"b": 5, "a": 3}, "x": [1, 2]}])
def test_a_table_has_a_row_for_each_printed_cell(rows, value):
    found = {row.item: row.verdict for row in rows(TABLE, {"T": value})}
    assert found == {"T: x, a": "agrees", "T: y, a": "agrees", "T: y, b": "differs"}


def test_a_row_says_how_closely_it_agrees(rows):
    found = rows(TABLE + "tolerance = 0.5", {"T": [[1.04, 0], [3.06, 5]]})
    assert [row.match for row in found] == ["last digit", "tolerance", ""]


def test_a_cell_overrides_its_row_and_its_row_its_column(rows):
    exceptions = 'cells.a.tolerance = 1\ncells.y.tolerance = 2\ncells."y, b".tolerance = 3'
    assert [row.tolerance for row in rows(TABLE + exceptions, {"T": [[1, 2], [3, 4]]})] == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        (TABLE, {}, "nothing was computed"),
        (TABLE, {"T": [[1, 2], [3, 4]], "U": 1}, "nothing is published"),
        (TABLE, {"T": [[1, 2, 3], [3, 4, 5]]}, "needs 2 values"),
        (TABLE + "cells.z.tolerance = 1", {"T": [[1, 2], [3, 4]]}, "no cells called"),
        (TABLE + 'erratum = "slip"', {"T": [[1, 2], [3, 4]]}, "no corrected value"),
        (TABLE + 'not_reproducible = "No data."', {"T": [[1, 2], [3, 5]]}, "give that as `ours`"),
        (TABLE + "tolerence = 1", {}, "tolerence"),
    ],
)
def test_a_mistake_in_a_part_is_not_a_verdict(rows, text, values, message):
    with pytest.raises(ValueError, match=message):
        rows(text, values)
