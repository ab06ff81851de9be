"""The whole job, once."""

import json
import re
import shlex
from html import unescape

import numpy as np
import pandas as pd
import pytest
import typer.main

import jaxbio as jb
from jaxbio.cli.app import app
from tests.ages.stocks import DATA
from tests.shell import jaxbio

RELEASED = {
    "estimates.csv": "name estimate lower upper status",
    "states.csv": "year species",
    "fitted.csv": "year series",
    "scores.csv": "rule metric value standard_error",
    "scores_as_fitted.csv": "rule metric value standard_error",
    "pollock_catch.csv": "year species catch_kt",
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    result = jaxbio("demo", "--out", folder)
    assert result.exit_code == 0 and "not advice for the real fishery" in result.stdout
    return folder


def test_it_keeps_its_released_files_and_columns(out):
    for name, columns in RELEASED.items():
        assert set(columns.split()) <= set(pd.read_csv(out / name)), name
    assert all((out / name).exists() for name in ("draws.csv", "rule.toml", "demo.png"))
    assert jb.load(out).get("pollock.maturity").shape == (15,)


def test_the_fit_follows_the_assessment(out):
    ours = pd.read_csv(out / "history.csv").query("quantity == 'spawning_biomass'")
    theirs = pd.read_csv(DATA / "pollock_assessment.csv", index_col="year").female_ssb_kt
    logs = np.log([ours.estimate / 1000, theirs[ours.year]])
    assert np.corrcoef(logs)[0, 1] > 0.95
    assert np.exp(np.mean(logs[0] - logs[1])) == pytest.approx(1.22, abs=0.01)
    results = json.loads((out / "summary.json").read_text())["results"]
    assert results["status"]["year"] == 2024
    assert results["status"]["spawning_biomass"] == pytest.approx(ours.estimate.iloc[-1])
    forecasts = results["trawl_forecasts"]
    assert (forecasts["forecasts"], round(forecasts["mean_of_past"], 2)) == (19, 0.80)


def test_the_tuned_rule_keeps_sea_lions_in_both_models_and_beats_a_constant_rate(out):
    fixed, elastic, both = (
        pd.read_csv(out / name, index_col=["rule", "metric"]).sort_index().value
        for name in ("scores_as_fitted.csv", "scores_elastic.csv", "scores.csv")
    )
    assert fixed["optimised", "risk"] < 0.01 and 0.035 < elastic["optimised", "risk"] < 0.065
    assert min(elastic["tier 3", "risk"], elastic["published", "risk"]) > 0.5
    assert (
        both["best constant rate", "catch"] < both["optimised", "catch"] < both["tier 3", "catch"]
    )
    assert both["optimised", "catch_change"] < 0.305


def test_the_report_says_what_it_rests_on_and_how_to_repeat_it(out):
    page = unescape((out / "report.html").read_text())
    for words in ("NOAA", "Runs start in 2025", "elastic supply was not fitted"):
        assert words in page
    commands = typer.main.get_command(app).commands
    lines = [
        shlex.split(re.sub("</?span>", "", one)) for one in re.findall("<pre>(.*?)</pre>", page)
    ]
    assert [words[1] for words in lines] == ["fit", "optimize", "evaluate"]
    for _, name, *words in lines:
        commands[name].make_context(name, words)  # raises on a flag that does not exist
        assert all((out / word).exists() for word in words if word.endswith((".csv", ".toml")))
