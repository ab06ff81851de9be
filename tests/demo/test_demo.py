"""The whole job, once. Its figures are held to those of an independent prototype."""

import json
import re
import shlex
from html import unescape

import pandas as pd
import pytest
import typer.main

import jaxbio as jb
from jaxbio.cli.app import app
from tests.shell import jaxbio

# Estimates and 95% limits. The first two are multiples of the paper's values.
ESTIMATES = {
    "pollock.respiration": (1.04, 0.79, 1.37),
    "sea_lion:pollock.predation": (1.00, 0.68, 1.48),
    "pollock.noise_sd": (0.151, 0.09, 0.25),
    "pollock.noise_autocorrelation": (0.50, -0.04, 0.81),
    "bottom_trawl.extra_sd": (0.254, 0.19, 0.34),
}
# From 50,000 replicates: catch, its yearly change, the worst year's risk, and the risk ever.
SCORES = {
    "no fishing": (0.0, 0.0, 0.006, 0.146),
    "published": (1.079e6, 0.14, 0.088, 0.81),
}


def test_the_demo_tells_the_whole_story(alaska, tmp_path):
    result = jaxbio("demo", "--out", tmp_path)
    assert result.exit_code == 0 and "not advice for the real fishery" in result.stdout

    estimates = pd.read_csv(tmp_path / "estimates.csv", index_col="name")
    for position, (name, known) in enumerate(ESTIMATES.items()):
        scale = float(alaska.get(name)) if position < 2 else 1.0
        found = estimates.loc[name, ["estimate", "lower", "upper"]].astype(float) / scale
        assert found.tolist() == pytest.approx(known, abs=0.05 * (known[2] - known[1])), name
        assert estimates.status[name] == ("prior" if position < 2 else "estimated")
    fitted = jb.load(tmp_path)
    for name in ("pollock.noise_sd", "pollock.noise_autocorrelation", "pollock.survey_sd"):
        assert abs(fitted.get(name) / alaska.get(name) - 1) < 0.06  # "the fit's, rounded"
    forecasts = json.loads((tmp_path / "summary.json").read_text())["results"]["trawl_forecasts"]
    assert (forecasts["forecasts"], round(forecasts["mean_of_past"], 2)) == (19, 0.80)
    assert forecasts["mase"] == pytest.approx(0.80, abs=0.11)

    scores = pd.read_csv(tmp_path / "scores.csv", index_col=["rule", "metric"]).sort_index()
    for rule, known in SCORES.items():
        metrics, roundings = ("catch", "catch_change", "risk", "risk_ever"), (500, 5e-3, 5e-4, 5e-3)
        for metric, figure, rounding in zip(metrics, known, roundings, strict=True):
            value, error = scores.loc[rule, metric]
            assert abs(value - figure) <= 3 * error + rounding, (rule, metric)
    # The prototype's blend. A search knows its risk to about 0.001, which is worth 1.5% of catch.
    tuned, (risk, error) = scores.value["optimised"], scores.loc["optimised", "risk"]
    assert abs(risk - 0.051) <= 3 * error and tuned["catch_change"] == pytest.approx(0.3, abs=0.01)
    assert tuned["catch"] == pytest.approx(1.171e6, rel=0.02)
    assert tuned["risk_ever"] == pytest.approx(0.74, abs=0.02)
    assert tuned["catch"] > scores.value["published", "catch"]

    page = unescape((tmp_path / "report.html").read_text())
    assert re.search("near their priors: pollock.respiration .* sea_lion:pollock.predation", page)
    assert "NOAA" in page and "no better than an average" in page
    commands = typer.main.get_command(app).commands
    lines = [
        shlex.split(re.sub("</?span>", "", one)) for one in re.findall("<pre>(.*?)</pre>", page)
    ]
    assert [words[1] for words in lines] == ["fit", "optimize", "evaluate"]
    for _, name, *words in lines:
        commands[name].make_context(name, words)  # raises on a flag that does not exist
        assert all((tmp_path / word).exists() for word in words if word.endswith((".csv", ".toml")))
