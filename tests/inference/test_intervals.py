"""Intervals where the Hessian misleads, and what a saved fit keeps of its check."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import jaxbio as jb
from jaxbio.inference import findings
from jaxbio.inference.hindcast import Peel
from jaxbio.inference.posterior import Posterior
from tests.inference.stocks import CATCH, FREE, ricker_path, table
from tests.toys import ricker


@pytest.fixture(scope="module")
def noisy():
    """Data that set a floor under the growth rate, and say little of how high it is."""
    data = table(ricker_path(), sd=0.45, seed=1)
    return data, jb.fit(ricker(), data, catch=CATCH, free=FREE)


def test_where_the_hessian_is_right_its_limits_stand(fit):
    assert fit.uncertainty.profiled == {}


def test_where_it_misleads_the_limits_are_the_profiles(noisy):
    data, fit = noisy

    def rise(growth):
        def nll(capacity):
            with np.errstate(all="ignore"):
                misses = np.log(data.value.to_numpy() / ricker_path(growth, capacity))
            return np.nan_to_num(31 * (np.log(2 * np.pi * np.mean(misses**2)) + 1) / 2, nan=1e3)

        return min(map(nll, np.geomspace(50, 2000, 300))) - fit.nll - 1.92073

    estimate, lower, *_ = fit.estimates.loc["cod.growth"]
    assert estimate - 1.96 * 0.5 * fit.uncertainty.sd[0] < lower - 0.05
    assert_allclose(lower, optimize.brentq(rise, 0.1, estimate, xtol=1e-3), rtol=0.06)
    assert "The Hessian misleads on cod.growth" in repr(fit)


def test_a_positive_quantity_has_a_positive_interval_and_positive_draws(noisy):
    _, fit = noisy
    sd = 0.7 * fit.z  # a normal interval would reach below zero
    sd[-1] = 0.1
    unprofiled = jb.Fit(fit.problem, fit.z, 0.0, np.diag(sd**-2), True, known_profiles={})
    assert (unprofiled.estimates.lower > 0).all()
    assert min(values.min() for values in unprofiled.draws().values()) > 0


def test_a_derived_interval_crosses_zero_only_if_the_quantity_can(fit):
    best = fit.model.get("cod.growth")

    def quantities(model):
        gap = model.get("cod.growth") - best
        return {"positive": np.exp(100 * gap), "any sign": gap + 0.001}

    lower = fit.derive(quantities).lower
    assert lower["any sign"] < 0 < lower["positive"] < np.exp(-2)


def test_a_saved_fit_keeps_its_verdict_and_its_limits(noisy, tmp_path):
    _, fit = noisy
    assert fit.verdict == "This fit has not been checked."
    check = fit.check(restarts=0, peels=0, hindcasts=0)
    check.fit.save(tmp_path / "fit")
    opened = jb.Fit.load(tmp_path / "fit", ricker())
    assert (opened.verdict, opened.findings) == (check.verdict, check.findings)
    assert opened.known_profiles == fit.uncertainty.profiled


def test_a_short_lived_stock_may_be_revised_more(fit):
    peels = [Peel(2019, True, None, None)]
    rho = {"capelin": 0.25, "cod": 0.1}
    assert findings.retrospective(rho, peels).outcome == "warn"
    assert findings.retrospective(rho, peels, ["capelin"]).outcome == "pass"
    assert "-0.22 to 0.3" in findings.retrospective({"capelin": -0.23}, peels, ["capelin"]).detail
    with pytest.raises(jb.InputError, match=r"short_lived.*unknown species"):
        fit.check(short_lived="capelin")


def test_samples_are_doubted_above_an_r_hat_of_1_01_or_under_400_effective(fit):
    good = np.full(3, 500.0)
    assert Posterior(fit, None, np.full(3, 1.005), good, 0, good).doubts == []
    doubts = Posterior(fit, None, np.array([1.02, 1, 1]), good, 0, np.array([500, 390, 500])).doubts
    assert "disagree on cod.growth " in doubts[0]
    assert "tails of cod.capacity:" in doubts[1]


def test_a_fitted_survey_is_simulated_about_the_same_median(noisy):
    model = noisy[1].model
    rule = jb.rules.ConstantRate("cod", 0.1)
    scores = jb.evaluate(model, {"rate": rule}, years=1, replicates=4000)
    sd = model.get("cod.survey_sd")
    assert_allclose(scores["rate"]["catch"].value, 8 * np.exp(sd**2 / 2), rtol=0.025)


def test_every_seed_may_be_a_key(fit, survey):
    key = jax.random.split(jax.random.key(0))[1]
    assert_allclose(fit.draws(5, jax.random.key(3))["cod.growth"], fit.draws(5, 3)["cod.growth"])
    assert (fit.draws(5, key)["cod.growth"] != fit.draws(5)["cod.growth"]).all()
    assert len(fit.check(restarts=1, peels=0, hindcasts=0, seed=key).restarts) == 1
    refitted = jb.fit(ricker(), survey, catch=CATCH, free=FREE, restarts=1, seed=key)
    assert_allclose(refitted.nll, fit.nll)


def test_a_fit_and_its_check_are_labelled_arrays(fit, survey):
    assert_allclose(fit.to_xarray().value.sel(series="cod", year=1995), survey.value[5])
    check = fit.check(restarts=0, peels=0, hindcasts=0)
    assert check.to_xarray().outcome.sel(test="convergence") == "pass"
    assert check.verdict in check._repr_html_()
    assert "cod.growth" in fit._repr_html_()
