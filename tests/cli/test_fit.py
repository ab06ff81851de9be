"""Fitting the Alaskan web from files. The tests share two compiled likelihoods."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.shell import jaxbio

TRUTH = {
    "pollock.respiration": 1.1,
    "sea_lion.respiration": 0.9,
    "sea_lion:pollock.predation": 1.15,
}
FLAGS = ["--catch", "catch.csv", *(word for name in TRUTH for word in ("--free", name))]
SETTINGS = """
[priors]
pollock.respiration = { mean = 0.03, sd = 1e-6 }

[bounds]
"*.predation" = [0.1, 0.23]

[check]
restarts = 0
hindcasts = 0
"""


@pytest.fixture(scope="module")
def folder(alaska, tmp_path_factory):
    """Four species under a varying catch, from known parameters, with 1% errors."""
    folder, years = tmp_path_factory.mktemp("fit"), np.arange(1980, 2020)
    catch = pd.DataFrame({"year": years, "pollock_kt": 1000 + 800 * np.sin(years / 2.5)})
    truth = alaska.set({name: factor * alaska.get(name) for name, factor in TRUTH.items()})
    run = jb.simulate(truth, catch=catch).to_frame()
    run = run[run.species.isin(["zooplankton", "pollock", "sea_lion", "killer_whale"])]
    errors = np.exp(np.random.default_rng(0).normal(0, 0.01, len(run)))
    data = run[["year", "species"]].assign(value=run.population * errors, cv=0.01)
    data.to_csv(folder / "data.csv", index=False)
    catch.to_csv(folder / "catch.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def _inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.fixture
def out(folder):
    if not (folder / "out").exists():
        result = jaxbio(
            "fit", "alaska", "data.csv", *FLAGS, "--out", "out", "--profile", "pollock.respiration"
        )
        assert result.exit_code == 0, result.stderr
    return folder / "out"


def test_known_respiration_and_predation_are_recovered(out, alaska):
    estimates = pd.read_csv(out / "estimates.csv", index_col="name")
    assert list(estimates.columns[:3]) == ["estimate", "lower", "upper"]
    for name, factor in TRUTH.items():
        truth = factor * alaska.get(name)
        assert estimates.lower[name] < truth < estimates.upper[name]
        assert_allclose(estimates.estimate[name], truth, rtol=0.02)
        assert_allclose(jb.load(out / "model").get(name), estimates.estimate[name], rtol=1e-12)
    assert list(pd.read_csv(out / "draws.csv")) == list(TRUTH)


def test_the_report_opens_with_the_verdict(out):
    summary, page = (
        json.loads((out / "summary.json").read_text()),
        (out / "report.html").read_text(),
    )
    assert summary["results"]["ok"]
    assert summary["finding"].startswith("This fit passes")
    order = ["This fit passes", "The checks", "The fit to the data", "profiles", "Hindcasts"]
    assert sorted(order, key=page.index) == order


def test_the_folder_opens_as_a_fit_that_plots(out):
    fit = jb.Fit.load(out)
    assert_allclose(fit.nll, json.loads((out / "summary.json").read_text())["results"]["nll"])
    assert fit.model.get("solver") == "auto"
    assert len(fit.plot().axes) == 4


def test_a_settings_file_gives_priors_and_bounds(folder):
    (folder / "fit.toml").write_text(SETTINGS)
    result = jaxbio("fit", "alaska", "data.csv", *FLAGS, "--settings", "fit.toml", "--out", "held")
    estimates = pd.read_csv("held/estimates.csv", index_col="name")
    assert_allclose(estimates.estimate["pollock.respiration"], 0.03, rtol=0.01)
    assert estimates.status["pollock.respiration"] == "prior"
    assert estimates.status["sea_lion:pollock.predation"] == "bound"
    assert "should not be relied on" in result.stdout


@pytest.mark.parametrize("scatter", [0.0, 0.05])
def test_twenty_parameters_on_eight_flat_years_end_in_advice(alaska, folder, scatter):
    errors = np.exp(np.random.default_rng(0).normal(0, scatter, (8, 8)))
    flat = pd.DataFrame(np.asarray(alaska.benchmark) * errors, columns=alaska.species)
    flat.rename_axis("year").to_csv(folder / "flat.csv")
    lifespans = [f"{name}.lifespan" for name in alaska.species[:5]]
    free = [
        word for name in ("*.respiration", "*.predation", *lifespans) for word in ("--free", name)
    ]
    result = jaxbio("fit", "alaska", "flat.csv", *free, "--no-check", "--out", f"flat{scatter}")
    assert "Fix " in result.stdout + result.stderr
    if result.exit_code == 0:
        estimates = pd.read_csv(f"flat{scatter}/estimates.csv")[:20]
        assert not (estimates.upper / estimates.lower < 5).any()
        assert not (folder / f"flat{scatter}" / "draws.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv", *FLAGS], "missing.csv"),
        (["data.csv", "--free", "polock.respiration"], "did you mean pollock.respiration"),
        (["data.csv", *FLAGS, "--noise", "polock"], "did you mean pollock"),
        (["data.csv", *FLAGS, "--prior", "pollock.respiration=wide"], "'wide' is not a number"),
        (["data.csv", *FLAGS, "--profile", "otter.lifespan"], "--profile: unknown free parameter"),
        (["data.csv", *FLAGS, "--samples", "3"], "at least 10"),
        (["data.csv", *FLAGS, "--settings", "none.toml"], "none.toml"),
        (["data.csv"], "nothing is free"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(folder, arguments, message):
    result = jaxbio("fit", "alaska", *arguments, "--out", "bad")
    assert result.exit_code == 2
    assert message in result.stderr
    assert "Compiling" not in result.stderr
    assert not (folder / "bad").exists()
