"""On a log-linear model every figure has a closed form, from one dense normal distribution."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxbio as jb
from jaxbio.inference.fit import posed
from jaxbio.inference.objective import evaluate
from jaxbio.inference.particles import particle_check
from jaxbio.inference.states import fitted_values, smooth
from tests.inference.stocks import YEARS, Gompertz, gompertz, shocked_path, table


def surveyed(seed):
    """A census with gaps and cvs by point, and a shorter mid-year index without any."""
    path = shocked_path(seed)
    census = table(path, 0.1, seed, series="census", cv=np.linspace(0.08, 0.14, 31))
    middle = 3 * path[:-1] ** 0.6 * path[1:] ** 0.4
    index = table(middle, 0.2, seed + 100, YEARS[:-1], series="trawl", kind="index", timing=0.4)
    return pd.concat([census.drop([3, 4, 17]), index[10:]])


@pytest.fixture(scope="module")
def surveys():
    return surveyed(seed=1)


@pytest.fixture(scope="module")
def filtered(surveys):
    return jb.fit(gompertz(), surveys, free="cod.capacity", noise="cod")


def dense(fit, surveys):
    """The mean and covariance of the log stocks, and the map from them to the log data."""
    value = fit.estimates.estimate
    lags = np.subtract.outer(np.arange(31), np.arange(31))
    rho = value["cod.noise_autocorrelation"]
    effects = value["cod.noise_sd"] * np.tril(0.7 ** np.abs(lags)) @ np.tril(rho ** abs(lags))
    effects[:, 0] /= np.sqrt(1 - rho**2)  # the first shock has its long-run variance
    mean = np.log(value["cod.capacity"]) + 0.7 ** np.arange(31) * np.log(60 / value["cod.capacity"])
    row, late = surveys.year.to_numpy() - 1990, surveys.timing.fillna(0).to_numpy()[:, None]
    pick = (1 - late) * np.eye(31)[row] + late * np.eye(31, k=1)[row]
    trawl = (surveys.series == "trawl").to_numpy()
    errors = np.where(trawl, value["trawl.observation_sd"] ** 2, np.log1p(surveys.cv**2))
    miss = np.log(surveys.value.to_numpy()) - pick @ mean - trawl * np.log(value["trawl.q"])
    covariance = effects @ effects.T
    return mean, covariance, pick, miss, pick @ covariance @ pick.T + np.diag(errors)


def test_the_likelihood_is_the_dense_one(filtered, surveys):
    *_, miss, total = dense(filtered, surveys)
    assert_allclose(filtered.nll, -stats.multivariate_normal(cov=total).logpdf(miss), rtol=1e-10)


def test_the_smoother_is_the_conditional_distribution(filtered, surveys):
    mean, covariance, pick, miss, total = dense(filtered, surveys)
    gain = covariance @ pick.T @ np.linalg.inv(total)
    smoothed, variance = smooth(filtered.problem, filtered.track)
    assert_allclose(smoothed[:, 0], mean + gain @ miss, rtol=1e-10)
    assert_allclose(variance[:, 0], np.diag(covariance - gain @ pick @ covariance), atol=1e-12)
    trawl = fitted_values(filtered)[11:, 1] / filtered.estimates.estimate["trawl.q"]
    assert_allclose(np.log(trawl), (pick @ (mean + gain @ miss))[-20:])


def test_the_gradient_matches_differences(filtered):
    problem, z = filtered.problem, filtered.z + 0.1
    values = [[evaluate(problem, z + s)[0].value for s in (h, -h)] for h in 1e-5 * np.eye(z.size)]
    assert_allclose(evaluate(problem, z)[0].gradient, -np.diff(values).ravel() / 2e-5, rtol=1e-6)


def test_bands_hold_the_true_stock_as_often_as_they_claim():
    covered = []
    for seed in range(15):
        states = jb.fit(gompertz(), surveyed(seed), free="cod.capacity", noise="cod").states()
        truth = shocked_path(seed)
        covered.append(((states.lower < truth) & (truth < states.upper))[1:].mean())
    assert 0.9 < np.mean(covered) < 0.99


def test_bands_add_the_parameters_errors_to_the_smoothers(filtered):
    states = filtered.states()
    smoother_only = 1.96 * np.sqrt(smooth(filtered.problem, filtered.track)[1][1:, 0])
    assert (np.log(states.upper / states.population)[1:] > smoother_only).all()


def test_passing_through_the_first_point_gives_no_endless_likelihood(filtered):
    data = filtered.problem.data
    first = filtered.track.predictor[0, 0]
    exact = replace(data, value=np.full_like(data.value, np.exp(first)), cv=0 * data.cv + 1e-9)
    track = evaluate(replace(filtered.problem, data=exact), filtered.z)[1]
    rho = filtered.model.get("cod.noise_autocorrelation")
    sd = filtered.model.get("cod.noise_sd") / np.sqrt(1 - rho**2)
    assert_allclose(track.log_density[0, 0], stats.norm.logpdf(0, scale=sd))


def test_the_fitted_model_carries_the_noise_and_the_survey_error(filtered, surveys):
    assert filtered.model.get("cod.noise_sd") == filtered.estimates.estimate["cod.noise_sd"]
    expected = np.sqrt(np.log1p(surveys.cv**2).mean())
    assert_allclose(filtered.model.get("cod.survey_sd"), expected)


def test_particles_agree_where_the_filter_is_exact(filtered):
    result = particle_check(filtered, 2000, seed=0)
    assert result.agrees
    assert abs(result.particles - filtered.nll) < 0.3


class Blunted(Gompertz):
    """Its rounded form, which the Kalman filter sees, is a poor likeness of the exact one."""

    def smoothed(self, width):
        return self.set({"cod.speed": 0.9})


def test_particles_follow_the_exact_model_and_so_can_disagree():
    model = Blunted.create(gompertz(noise_sd=0.15).parameters.to_dict())
    (problem,) = posed(model, [table(shocked_path(seed=2), 0.2, cv=0.2)], noise="cod")
    fit = jb.Fit(problem, problem.unknowns.start, 0.0, np.eye(2), True)
    result = particle_check(fit, 2000, seed=0)
    assert result.conclusive
    assert not result.agrees
