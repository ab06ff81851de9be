"""`jaxbio steady --regime`."""

import json

import pandas as pd
import pytest

from tests.shell import jaxbio


def steady(folder, *arguments):
    result = jaxbio("steady", *arguments, "--out", folder)
    assert result.exit_code == 0, result.stderr
    return result.stdout, pd.read_csv(folder / "steady.csv").set_index("species")


def test_the_published_optimum_with_its_plots(tmp_path):
    changes = ("--set", "capelin.price=0.7926", "--set", "as_published=true")
    said, table = steady(tmp_path, "barents", "--regime", "optimal", *changes)
    assert table.biomass["capelin"] == pytest.approx(12.125e6, abs=500)
    assert "sea mammals is taken at a loss" in said and "as_published is on" in said
    assert pd.read_csv(tmp_path / "regimes.csv").regime.nunique() == 4
    assert (tmp_path / "report.html").read_text().count("data:image/svg") == 3


def test_the_rule_that_is_written_reaches_the_maximum_yield(tmp_path):
    _, table = steady(tmp_path, "salmon-whales", "--regime", "msy")
    assert table.catch["chinook"] == pytest.approx(616.842, abs=5e-4)
    assert pd.read_csv(tmp_path / "curve.csv").catch.max() == pytest.approx(table.catch["chinook"])
    rule = ("--rule", tmp_path / "rule.toml")
    jaxbio("simulate", "salmon-whales", *rule, "--years", 600, "--out", tmp_path / "run")
    catches = pd.read_csv(tmp_path / "run/populations.csv").query("species == 'chinook'").catch
    assert catches.iloc[-2] == pytest.approx(616.842, abs=1e-3)


def test_prices_at_which_nothing_pays(tmp_path):
    said, table = steady(tmp_path, "competitors", "--regime", "open-access", "--set", "*.price=0.1")
    assert "no fishery pays at these prices" in said and not table.catch.any()


def test_trade_with_its_elasticities(tmp_path):
    said, table = steady(
        tmp_path, "whale-trade", "--regime", "trade", "--elasticity", "home_fish.labour"
    )
    assert "under 1% of foreign fish" in said
    assert table.utility.notna().tolist() == [True, False, True, False]
    found = pd.read_csv(tmp_path / "elasticities.csv").set_index("outcome")["home_fish.labour"]
    assert found["home_fish.population"] == pytest.approx(-0.24 / 0.76)
    assert json.loads((tmp_path / "summary.json").read_text())["results"]["regime"] == "trade"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("barents --regime msyy", "did you mean msy?"),
        ("barents --regime msy --species codd", "--species"),
        ("barents --regime msy --rule optimal", "not both"),
        ("barents --species cod", "goes with --regime"),
        ("barents --elasticity cod.prize", "--elasticity"),
        ("barents --regime quota", "no two-sector economy"),
        ("whale-trade --regime optimal", "choose from msy, open-access, quota, trade"),
        ("one-prey --regime max-rent", "needs prices"),
        ("one-prey --regime msy", "--species"),
        ("salmon-whales --regime optimal --species southern_residents", "southern_residents.price"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, arguments, message):
    result = jaxbio("steady", *arguments.split(), "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()
