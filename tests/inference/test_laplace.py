"""Laplace's approximation is exact on a log-linear model, and so must agree with the filter."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.inference.effects import effects_of, normals_of
from jaxbio.inference.fit import posed
from jaxbio.inference.methods import method_name
from jaxbio.inference.states import last_state
from tests.inference.stocks import CATCH, gompertz, shocked_path, table
from tests.toys import ricker


@pytest.fixture(scope="module")
def fits():
    data = table(shocked_path(seed=4), 0.1, seed=4, cv=0.1).drop([3, 4, 17])
    options = {"free": ["cod.capacity", "cod.speed"], "noise": "cod"}
    return [jb.fit(gompertz(), data, integration=name, **options) for name in ("laplace", "kalman")]


def test_the_estimates_and_their_errors_are_the_filters(fits):
    laplace, kalman = fits
    assert_allclose(laplace.nll, kalman.nll, atol=2e-3)
    assert (np.abs(laplace.z - kalman.z) < 0.03 * kalman.uncertainty.sd).all()
    assert_allclose(laplace.uncertainty.sd, kalman.uncertainty.sd, rtol=0.05)


def test_the_states_residuals_and_last_covariance_are_the_filters(fits):
    laplace, kalman = fits
    z = laplace.problem.anchor.z
    ours, exact = (jb.Fit(one.problem, z, 0.0, kalman.hessian, True) for one in fits)
    pd.testing.assert_frame_equal(ours.to_frame(), exact.to_frame(), rtol=1e-7)
    assert_allclose(ours.nll, exact.nll, rtol=1e-9)
    last, wanted = (last_state(one.problem, z) for one in fits)
    assert_allclose(last.mean, wanted.mean, rtol=1e-7)
    assert_allclose(last.covariance, wanted.covariance, rtol=1e-7)


@pytest.mark.parametrize("method", [0, 1], ids=["laplace", "kalman"])
def test_a_ratio_of_fitted_stocks_has_their_joint_error(fits, method):
    fit = fits[method]
    value = fit.estimates.estimate
    lags = np.abs(np.subtract.outer(np.arange(31), np.arange(31)))
    rho = value["cod.noise_autocorrelation"]
    root = value["cod.noise_sd"] * np.tril((1 - value["cod.speed"]) ** lags) @ np.tril(rho**lags)
    root[:, 0] /= np.sqrt(1 - rho**2)
    precision = np.linalg.inv(root @ root.T) + np.diag(fit.problem.data.used[:, 0] / np.log1p(0.01))
    contrast = np.eye(31)[4] - np.eye(31)[3]  # two years without a survey
    sd = np.sqrt(contrast @ np.linalg.solve(precision, contrast))

    known = jb.Fit(fit.problem, fit.z, 0.0, 1e12 * np.eye(4), True)
    ratio = known.derive(lambda model, stocks: stocks.cod[1994] / stocks.cod[1993]).loc["value"]
    stocks = fit.states().population
    assert_allclose(ratio.estimate, stocks[4] / stocks[3])
    assert_allclose(np.log(ratio.upper / ratio.estimate), 1.96 * sd, rtol=0.01)


def test_a_stored_fit_keeps_its_method_and_its_numbers(fits, tmp_path):
    fit = fits[0]
    fit.save(tmp_path / "fit")
    opened = jb.Fit.load(tmp_path / "fit")
    assert method_name(opened.problem.integration) == "laplace"
    assert_allclose(opened.nll, fit.nll, rtol=1e-10)
    pd.testing.assert_frame_equal(opened.states(), fit.states())


def test_any_effects_can_be_had_from_some_draws():
    model = ricker(noise_sd=0.2, noise_autocorrelation=-0.6, noise_loading=0.5)
    (problem,) = posed(model, [table(np.ones(31))], catch=CATCH, noise="cod", catch_sd=0.1)
    trial = problem.trial(problem.unknowns.start)
    effects = np.random.default_rng(0).normal(size=(31, 2))
    assert_allclose(effects_of(problem, trial, normals_of(problem, trial, effects)), effects)


class Remembering(jb.Model):
    def initial_state(self):
        return jb.State(self.parameters["start"], jnp.ones(50))

    def step(self, state, controls):
        raise AssertionError("posing a fit runs nothing")


@pytest.mark.parametrize(
    ("model", "method"), [(ricker(), "kalman"), (Remembering.create({"cod.start": 1.0}), "laplace")]
)
def test_only_a_large_state_leaves_the_filter(model, method):
    (problem,) = posed(model, [table(np.ones(31))], noise="cod")
    assert method_name(problem.integration) == method


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"integration": "laplace"}, "nothing random"),
        ({"integration": "laplas", "noise": "cod"}, "unknown method 'laplas'"),
        ({"first_shock": "calm"}, "'stationary' or 'new'"),
        ({"default_priors": False}, "only surplus-production"),
    ],
)
def test_an_option_that_cannot_act_is_refused(options, message):
    with pytest.raises(jb.InputError, match=message):
        posed(ricker(), [table(np.ones(31))], **options)
