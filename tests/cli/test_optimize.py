import json

import pandas as pd
import pytest

from jaxbio.rules.files import read_rule
from tests.shell import jaxbio

BASE = ["optimize", "salmon-whales", "--years", 15, "--replicates", 64]
RULE = ["--rule", "chinook.rate", "--compare", "published", "--no-margins"]


def test_the_rule_its_scores_and_a_report_are_written(tmp_path):
    result = jaxbio(*BASE, *RULE, "--keep", "southern_residents>0.85", "--out", tmp_path)
    assert result.exit_code == 0, result.stderr
    assert 0.05 < read_rule(tmp_path / "rule.toml").rate < 0.5
    scores = pd.read_csv(tmp_path / "scores.csv").set_index(["rule", "metric"])["value"]
    assert scores["optimised", "risk"] == pytest.approx(0.05, abs=0.025)
    assert scores["published", "catch"] > 0
    assert "<h2>The rule</h2>" in (tmp_path / "report.html").read_text()
    assert "than under published" in result.stdout

    edited = (tmp_path / "rule.toml").read_text() + "# mine"
    (tmp_path / "rule.toml").write_text(edited)
    again = jaxbio(*BASE, *RULE, "--out", tmp_path)
    assert again.exit_code == 2 and "rule.toml has been edited" in again.stderr
    assert (tmp_path / "rule.toml").read_text() == edited


def test_an_infeasible_limit_exits_1_with_the_nearest_rule(tmp_path):
    result = jaxbio(*BASE, *RULE, "--keep", "southern_residents>1.5", "--out", tmp_path)
    assert result.exit_code == 1 and "nearest that can be met" in result.stderr
    results = json.loads((tmp_path / "summary.json").read_text())["results"]
    assert not results["feasible"] and 0.9 < results["nearest"]["southern_residents"] < 1.1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give a --rule"),
        (["--rule", "chinook.hockeystick"], "did you mean hockey-stick"),
        ([*RULE, "--maximize", "happiness"], "unknown objective"),
        ([*RULE, "--risk", 5], "chance from 0 to 1"),
        ([*RULE, "--frontier", "orca"], "--frontier"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, flags, message):
    result = jaxbio(*BASE, *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()
