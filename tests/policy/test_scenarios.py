"""`jaxbio simulate --scenario`. Both runs here share one compilation."""

import json

import pandas as pd
import pytest

from tests.shell import jaxbio

MORATORIUM_AND_TAX = "moratorium-mining-tax"


def simulate(scenario, out):
    return jaxbio("simulate", "great-salt-lake", "--scenario", scenario, "--out", out)


def test_economic_results_are_in_the_tables_and_the_report(tmp_path):
    result = simulate(MORATORIUM_AND_TAX, tmp_path)
    assert result.exit_code == 0
    assert "households lose 60.75 in present value" in result.stdout
    assert "nobody published: fishery.catch_per_output" in result.stdout

    outputs = pd.read_csv(tmp_path / "outputs.csv").fillna("").set_index(["output", "of", "year"])
    assert outputs.value["production", "mining", 0] == pytest.approx(341.2487)
    assert outputs.value["gdp", "", 0] == pytest.approx(1008.6433)
    values = json.loads((tmp_path / "summary.json").read_text())["results"]["present_values"]
    assert (values["rolling_ev"], values["base_ev"]) == pytest.approx((4.56, 60.75), abs=0.01)
    page = (tmp_path / "report.html").read_text()
    for text in ("<h2>Welfare</h2>", "mining output", "the harvest link is jaxbio"):
        assert text in page


def test_a_year_without_an_equilibrium_is_named_and_those_before_it_are_kept(tmp_path):
    """The tax shuts the mines, and without pollution the thesis's utility is infinite."""
    jaxbio("init", "great-salt-lake", tmp_path / "lake")
    file = tmp_path / "lake" / "scenarios" / f"{MORATORIUM_AND_TAX}.toml"
    file.write_text(file.read_text() + "\n[[change]]\nfrom = 4\nto = 5\nmining.output_tax = 0.95\n")
    file.write_text(file.read_text() + "fishery.quota = 1\n")
    result = simulate(file, tmp_path / "out")
    assert result.exit_code == 1
    assert "No equilibrium was found in year 4" in result.stderr
    outputs = pd.read_csv(tmp_path / "out" / "outputs.csv")
    assert outputs.year.max() == 3
    assert outputs.value.notna().all()
    assert "present_values" not in (tmp_path / "out" / "summary.json").read_text()
