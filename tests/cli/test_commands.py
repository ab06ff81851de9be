import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.cli import options
from tests.shell import jaxbio
from tests.toys import Ricker, ricker

COSTS = {"price": 10.0, "catchability": 1e-3, "effort_cost": 0.6, "vessel_cost": 200.0}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def use(monkeypatch):
    """Make every MODEL this one, which compiles in a moment."""
    return lambda model: monkeypatch.setattr("jaxbio.folders.load.read_model", lambda *_: model)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_simulate_writes_what_python_computes(alaska, tmp_path):
    result = jaxbio("simulate", "alaska", "--years", 100, "--rule", "published")
    assert result.exit_code == 0 and "sea lion (down 7.7%)" in result.stdout
    out, run = (
        tmp_path / "results/simulate",
        jb.simulate(alaska, 100, rule=alaska.rules["published"]),
    )

    table = pd.read_csv(out / "populations.csv")
    assert list(table)[:6] == ["year", "species", "population", "biomass", "catch", "net_energy"]
    pd.testing.assert_frame_equal(table, run.to_frame())
    pollock = table[table.species == "pollock"].set_index("year")
    assert_allclose(pollock.population, run.population[:, alaska.index("pollock")])
    assert_allclose(
        pollock.loc[99, ["catch", "vessels"]].tolist(), [1094657.79, 126.46875], rtol=1e-6
    )
    assert np.isnan(pollock.catch[100]) and set(table.biomass_unit) == {"t"}

    markets = pd.read_csv(out / "markets.csv")
    assert list(markets)[:5] == ["year", "eater", "food", "intake", "price"]
    assert tuple((markets.eater + ":" + markets.food)[:9]) == alaska.links
    assert_allclose(markets.price, run.outputs["price"].ravel())
    assert set(pd.read_csv(out / "outputs.csv").output) == {"effort", "profit"}
    assert "inferred from the paper" in (out / "report.html").read_text()


def test_the_summary_repeats_a_seeded_run(use, tmp_path):
    use(ricker(noise_sd=0.1))
    flags = ["--years", 5, "--seed", 3, "--start", "Cod=50", "--set", "Cod.Growth=0.3"]
    jaxbio("simulate", "cod", *flags, "--out", "a")
    jaxbio(*shlex.split(summary(tmp_path / "a")["command_line"])[1:], "--out", "b")
    first, second = (pd.read_csv(f"{folder}/populations.csv").population for folder in "ab")
    run = jb.simulate(ricker(noise_sd=0.1, growth=0.3), 5, start={"cod": 50}, seed=3)
    assert first.tolist() == second.tolist() and summary(tmp_path / "a")["seed"] == 3
    assert_allclose(first, run.population[:, 0])


def test_a_catch_history_dates_the_run_and_a_forcing_is_imposed(use, tmp_path):
    use(ricker())
    (tmp_path / "catch.csv").write_text("year;cod\n1992;300\n1990;1,5\n1991;2\n")
    (tmp_path / "forcing.csv").write_text("year,cod\n1992,50\n")
    result = jaxbio(
        "simulate", "cod", "--catch", "catch.csv", "--forcing", "forcing.csv", "--out", "."
    )
    table = pd.read_csv("populations.csv")
    assert table.year.tolist() == [1990, 1991, 1992, 1993]
    assert table.requested_catch[:3].tolist() == [1.5, 2, 300]
    assert table.catch[:3].tolist() == [1.5, 2, 0.9 * 50]
    assert "cannot give the catch asked for in 1 year, first in year 1992" in result.stdout


def test_a_collapse_and_an_impossible_fleet_are_outcomes(use, tmp_path):
    use(ricker(**COSTS))
    result = jaxbio("simulate", "cod", "--years", 5, "--rule", "cod.catch=45", "--out", "a")
    assert result.exit_code == 0
    assert "cod collapses" in result.stdout and "No vessel can break even" in result.stdout
    assert summary(tmp_path / "a")["results"]["collapses"] == {"cod": 4}
    result = jaxbio("simulate", "cod", "--years", 5, "--rule", "cod.catch=10")
    assert "more than 365 days in 5 years" in result.stdout


def test_a_failure_exits_1_and_keeps_the_years_before_it(use, tmp_path):
    class Draining(Ricker):
        def step(self, state, controls):
            left, outputs = self.harvest(state.population, controls)
            return jb.State(left - 30), outputs

    use(Draining.create({"cod.start": 80.0}))
    result = jaxbio("simulate", "cod", "--years", 5, "--out", "a")
    assert result.exit_code == 1 and "of cod negative in year 2" in result.stderr
    assert pd.read_csv("a/populations.csv").population.tolist() == [80, 50, 20]
    assert summary(tmp_path / "a")["finding"].startswith("The run failed after 2 years")


def test_steady_writes_the_state_and_its_stability(use, tmp_path):
    use(ricker())
    result = jaxbio("steady", "cod", "--rule", "cod.rate=0.2", "--out", "a")
    table, stock = pd.read_csv("a/steady.csv"), 100 * (1 + np.log(0.8) / 0.5) / 0.8
    assert list(table)[:4] == ["species", "population", "biomass", "catch"]
    assert_allclose([table.population[0], table.catch[0]], [stock, 0.2 * stock])
    assert "is stable" in result.stdout and summary(tmp_path / "a")["results"]["stable"]

    result = jaxbio(
        "steady", "cod", "--rule", "cod.rate=0.2", "--set", "cod.growth=3", "--out", "a"
    )
    assert "is unstable" in result.stdout and pd.read_csv("a/eigenvalues.csv").modulus[0] > 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate alsaka --years 1", "did you mean alaska?"),
        ("simulate alaska", "give --years"),
        ("simulate alaska --years -1", "years must be at least 0"),
        ("simulate alaska --years 1000000000", "past the limit"),
        ("simulate alaska --years 1 --start sealion=1", "--start: unknown species 'sealion'; did"),
        ("simulate alaska --years 1 --start urchin=few", "--start: urchin: 'few' is not a number"),
        ("simulate alaska --years 1 --start urchin=-1", "urchin must be zero or more"),
        ("simulate alaska --years 1 --start [red]urchin", "'[red]urchin': write it as NAME=VALUE"),
        ("simulate alaska --years 1 --set pollock.respiration=-1", "--set: pollock.respiration"),
        ("simulate alaska --years 1 --set max_take=1 --set max_take=0", "max_take twice"),
        ("simulate alaska --years 1 --rule polock.rate=0.1", "did you mean pollock"),
        ("simulate alaska --catch none.csv", "none.csv: no such file"),
        ("steady alaska --rule publishd", "did you mean published"),
        ("init alaska", "name one folder"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_output(tmp_path, arguments, message):
    result = jaxbio(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_results_never_replace_an_input(use, tmp_path):
    use(ricker())
    jaxbio("simulate", "cod", "--years", 5, "--out", "a")
    result = jaxbio("simulate", "cod", "--catch", "a/populations.csv", "--out", "a")
    assert result.exit_code == 2 and "is an input" in result.stderr


def test_ctrl_c_ends_quietly(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(options, "load_model", interrupted)
    result = jaxbio("steady", "alaska")
    assert (result.exit_code, result.stderr) == (130, "Interrupted.\n")


def test_init_writes_a_folder_that_check_reads(tmp_path):
    assert "alaska" in jaxbio("models").stdout
    assert jaxbio("init", "alaska", "bay", "--set", "pollock.respiration=0.025").exit_code == 0
    assert "not empty" in jaxbio("init", "alaska", "bay").stderr
    assert "bay is a valid model of 8 species" in jaxbio("check", "bay", "--out", "a").stdout
    table = pd.read_csv("a/check.csv").set_index("name")
    origins = {"pollock.respiration": "set", "otter.respiration": "derived", "max_take": "given"}
    assert table.origin[list(origins)].to_dict() == origins
    assert table.assumed["pollock.lifespan"].startswith("inferred")

    for file, old, new in [("species.csv", "6.15385", "-6"), ("links.csv", "9300", "lots")]:
        (path := tmp_path / "bay" / file).write_text(path.read_text().replace(old, new))
    result = jaxbio("check", "bay")
    assert result.exit_code == 2
    assert "species.csv, row 5, column population" in result.stderr
    assert "links.csv, row 5, column intake" in result.stderr


def test_help_loads_nothing_heavy_and_needs_no_cache(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"JAXBIO_CACHE": str(tmp_path / "file" / "cache")}
    command = [sys.executable, "-X", "importtime", "-m", "jaxbio", "--help"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "simulate" in done.stdout and "typer" in loaded
    assert not loaded & {"pandas", "matplotlib", "equinox", "pydantic", "optax", "jinja2"}
