import html
import json

import pandas as pd
import pytest

from tests.shell import jaxbio

BASE = ["evaluate", "salmon-whales", "--years", 15, "--replicates", 64]


def test_scores_a_summary_and_a_report_are_written(tmp_path):
    given = ["published", "chinook.rate=0.95", "none"]
    flags = [word for rule in given for word in ("--rule", rule)]
    result = jaxbio(*BASE, *flags, "--keep", "Southern residents>=80%", "--out", tmp_path)
    assert result.exit_code == 0, result.stderr
    table = pd.read_csv(tmp_path / "scores.csv")
    assert list(table) == ["rule", "metric", "value", "standard_error"]
    assert table["rule"].unique().tolist() == given
    risk = table.query("metric == 'risk'").set_index("rule")["value"]
    assert risk["none"] < risk["published"] < risk["chinook.rate=0.95"]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["results"]["scores"]["published"]["risk"] == risk["published"]
    page = (tmp_path / "report.html").read_text()
    assert summary["finding"] in result.stdout
    assert summary["finding"] in html.unescape(page)
    for heading in ("Trade-offs", "Single replicates", "Stock status", "Distance from collapse"):
        assert f"<h2>{heading}</h2>" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "at least one --rule"),
        (["--rule", "publshed"], "did you mean published"),
        (["--rule", "none", "--rule", "none"], "twice"),
        (["--rule", "none", "--keep", "chinook"], "in quotes"),
        (["--rule", "none", "--keep", "chinok>0.5"], "did you mean chinook"),
        (["--rule", "none", "--keep", "chinook>half"], "'half' is not a number"),
        (["--rule", "none", "--seed", -1], "seed"),
        (["--rule", "none", "--draws", "absent.csv"], "absent.csv"),
        (["--rule", "chinook.rate=0.1", "--also", "barents"], "chinook"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, flags, message):
    result = jaxbio(*BASE, *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()
