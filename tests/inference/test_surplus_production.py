"""One stock in two commands."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import jaxbio as jb
from jaxbio.biomass.surplus_production import SurplusProduction
from jaxbio.inference.fit import posed
from jaxbio.policy.advice.verdict import Verdict
from tests.shell import jaxbio

TESTS = Path(__file__).parents[1]
CASE = TESTS / "cases/start-after-fit"
INDEX = pd.read_csv(CASE / "survey.csv")[["year", "value"]]
CATCH = pd.read_csv(CASE / "catch.csv")


def problem(data=INDEX, catch=CATCH, **options):
    return posed("surplus-production", [data], catch=catch, **options)[0]


def priors(problem):
    unknowns = problem.unknowns
    rows = zip(unknowns.names, np.exp(unknowns.prior_centre), unknowns.prior_sd, strict=True)
    return {name: (round(median, 6), sd) for name, median, sd in rows if np.isfinite(sd)}


@pytest.mark.parametrize("shape", [0.5, 1.0, 2.0, 4.0])
def test_a_year_follows_the_differential_equation_and_msy_is_its_peak(shape):
    values = {"msy": 12.0, "capacity": 100.0, "shape": shape, "depletion": 0.6}
    model = SurplusProduction.create({f"cod.{name}": value for name, value in values.items()})

    def growth(stock):
        if shape == 1:
            return -np.e * 12 * stock / 100 * np.log(stock / 100)
        gamma = shape ** (shape / (shape - 1)) / (shape - 1)
        return gamma * 12 * (stock / 100 - (stock / 100) ** shape)

    exact = solve_ivp(lambda _, stock: growth(stock) - 15, (0, 5), [60.0], rtol=1e-10).y[0, -1]
    run = jb.simulate(model, catch={"cod": [15.0] * 5})
    assert_allclose(run.population[-1, 0], exact, rtol=1e-3)
    assert (run.catch == 15).all()
    assert_allclose(growth(float(model.reference_points()["cod.bmsy"])), 12, rtol=1e-6)


def test_default_priors_are_listed_and_give_way_to_the_users():
    usual = problem()
    assert priors(usual)["stock.shape"] == (2, 2)
    assert all(any(name in note for note in usual.model.about.notes) for name in priors(usual))
    assert "stock.q" in usual.unknowns.names
    assert priors(problem(default_priors=False)) == {}
    own = priors(problem(priors={"shape": 0.3, "*.capacity": (9000, 1), "msy": None}))
    assert (own["stock.shape"], own["stock.capacity"]) == ((2, 0.3), (9000, 1))
    assert "stock.msy" not in own
    assert "stock.shape" not in problem(fixed={"shape": 1}).unknowns.names


def test_the_stock_and_its_unit_come_from_the_tables():
    named = problem(catch=CATCH.assign(stock="Bream").rename(columns={"catch": "catch_kt"}))
    assert (named.model.species, named.model.about.biomass_unit) == (("bream",), "t")
    assert named.model.get("bream.msy") == pytest.approx(1000 * problem().model.get("stock.msy"))


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        (None, "needs a catch history"),
        (CATCH.assign(catch=0), "every catch is zero"),
        (pd.concat([CATCH.assign(stock="eel"), CATCH.assign(stock="ide")]), "several stocks"),
    ],
)
def test_what_cannot_be_fitted_is_refused(catch, message):
    with pytest.raises(jb.InputError, match=message):
        problem(catch=catch)


def test_two_commands_give_the_advice_with_the_fits_verdict(tmp_path):
    fit = tmp_path / "fit"
    tables = (CASE / "survey.csv", "--catch", CASE / "catch.csv")
    assert jaxbio("fit", "surplus-production", *tables, "--out", fit).exit_code == 0
    assert "Default prior of stock.shape" in (fit / "report.html").read_text(encoding="utf-8")
    result = jaxbio("advise", fit, "--replicates", 63, "--years", 2, "--out", tmp_path / "advice")
    assert "The fit passes" in result.stdout

    def read(name):
        return pd.read_csv(tmp_path / "advice" / f"{name}.csv")

    msy = read("reference_points").set_index("name").loc["msy"]
    assert msy.lower < 1000 < msy.upper < 1.3 * msy.lower  # r is 0.4 and K 10,000
    limits = ["estimate", "lower", "upper"]
    assert list(read("status")) == ["year", "species", "quantity", *limits]
    assert list(read("forecast")) == ["option", "year", "species", "quantity", *limits]
    options = read("advice")
    assert list(options)[:4] == ["option", "species", "year", "catch"]
    assert list(options.option) == ["none", "same_catch", "same_f", "fmsy", "ices"]
    assert set(options.year) == {2025}

    # A fit of the first format has its findings in checks.csv alone.
    older = replace(jb.Fit.load(fit), findings=())
    assert Verdict.of(older, fit) == Verdict.of(jb.Fit.load(fit), None)
    (fit / "fit.json").write_text((fit / "fit.json").read_text() + "\n")
    assert not Verdict.of(older, fit).checked


def test_a_stored_one_stock_fit_opens():
    fit = jb.Fit.load(TESTS / "stored/2/one-stock-fit")
    assert isinstance(fit.problem.model, SurplusProduction)
    assert fit.estimates.estimate["stock.msy"] == pytest.approx(1000, rel=0.1)


def test_a_stock_that_was_nearly_fished_out_supplies_every_catch(data):
    herring = pd.read_csv(data / "norwegian_herring.csv")
    index = herring[["year", "ssb_t"]].rename(columns={"ssb_t": "cpue"})
    fit = jb.fit("surplus-production", index, catch=herring[["year", "catch_t"]].dropna())
    assert not fit.track.capped.any()
