"""The command, and what holds for all parts together."""

import csv
from collections import Counter
from pathlib import Path

import jaxbio as jb
from jaxbio.cli.runtime import keep_compiled_code
from jaxbio.folders.models import bundled
from jaxbio.papers import Computed
from jaxbio.papers.comparison import Row
from jaxbio.papers.errata import errata_page
from jaxbio.papers.outcomes import run_part, run_parts
from jaxbio.papers.parts import Part, all_parts, find_part
from tests.papers.verdicts import computed, has_moved, pinned
from tests.shell import jaxbio

PART = "tschirhart_2004.two_prey"


def table(folder):
    with (folder / "comparison.csv").open() as file:
        return list(csv.DictReader(file))


def test_every_bundled_model_has_rows_with_unique_items():
    items = Counter(
        (part.published.model, cell.item) for part in all_parts() for cell in part.published.cells()
    )
    assert {model for model, _ in items} == set(bundled())
    assert [item for item, count in items.items() if count > 1] == []


def test_every_computed_value_is_pinned_so_that_a_small_move_is_seen():
    for part in all_parts():
        before = pinned(part.name)
        for cell in part.published.cells():
            assert cell.item in before or cell.remarks.not_reproducible
            value = before.get(cell.item, 0.0)
            nudge = 1e-4 * (max(abs(value), cell.tolerance(cell.published)) or 1)
            assert has_moved(Row(cell, value + nudge + cell.scatter, "agrees"), before)


def test_only_the_chaotic_table_may_scatter():
    cells = (cell for part in all_parts() for cell in part.published.cells())
    assert {cell.entry.partition(",")[0] for cell in cells if cell.scatter} == {"Table 6"}


def test_no_two_errata_of_a_paper_share_a_key():
    keys = Counter((part.paper.short, key) for part in all_parts() for key in part.published.errata)
    assert [key for key, count in keys.items() if count > 1] == []


def test_the_errata_page_is_up_to_date():
    page = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")
    assert page == errata_page(), "run: python -m jaxbio.papers.errata > docs/errata.md"


def test_the_command_writes_the_comparison_and_every_figure(tmp_path):
    assert jaxbio("reproduce", "two-prey", "--out", tmp_path).exit_code == 0
    rows, page = table(tmp_path), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert list(rows[0])[:6] == ["model", "item", "published", "computed", "tolerance", "verdict"]
    assert {row["model"] for row in rows} == {"two-prey"}
    for row in rows:
        gap = abs(float(row["computed"] or "nan") - float(row["published"]))
        assert (gap <= float(row["tolerance"])) == (row["verdict"] == "agrees")
        assert bool(row["reason"]) == (row["verdict"] != "agrees")
    exact = sum(row["match"] == "last digit" for row in rows)
    assert f"{exact} match ours to the last printed digit" in page
    assert page.count("data:image/svg+xml") == len(computed(PART).figures)
    assert "The pollock series is not printed." in page
    assert find_part(PART).errata["stale-rows"].effect[:30] in page


def test_a_difference_is_written_and_exits_1(tmp_path, monkeypatch):
    wrong = Computed({**computed(PART).values, "Whales switch to otters": False})
    monkeypatch.setattr(Part, "compute", lambda _: wrong)
    result = jaxbio("reproduce", "two-prey", "--out", tmp_path)
    assert result.exit_code == 1
    assert "two-prey differs in 'Whales switch to otters'" in result.stdout
    assert [row["verdict"] for row in table(tmp_path)].count("differs") == 1


def test_a_part_that_cannot_be_computed_differs_throughout(monkeypatch):
    def fail(_):
        raise jb.NumericalError("No equilibrium in year 3.")

    monkeypatch.setattr(Part, "compute", fail)
    verdicts = {(row.verdict, row.reason) for row in run_part(PART).rows}
    assert verdicts == {("differs", "No equilibrium in year 3.")}


def test_an_unknown_model_is_refused(tmp_path):
    result = jaxbio("reproduce", "alaksa", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "did you mean alaska?" in result.stderr
    assert not (tmp_path / "out").exists()


def test_parts_give_the_same_in_other_processes():
    here = run_part(PART)
    there, _ = run_parts([find_part(PART)] * 2, prepare=keep_compiled_code)
    assert [row.verdict for row in there.rows] == [row.verdict for row in here.rows]
    assert [one.images() for one in there.pictures] == [one.images() for one in here.pictures]
