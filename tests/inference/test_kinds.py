"""Kinds of observation and likelihoods, and the filter on a state with memory."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxbio as jb
from jaxbio.inference.fit import posed
from jaxbio.inference.objective import evaluate
from jaxbio.inference.particles import particle_check
from jaxbio.inference.states import last_state, smooth
from tests.inference.stocks import YEARS, table


class Logistic(jb.extend.Likelihood):
    name = "logistic"

    def log_density(self, point, expected):
        scale = jnp.sqrt(3 * point.variance) / jnp.pi
        return jax.scipy.stats.logistic.logpdf(point.value, expected, scale)


class Delayed(jb.Model):
    """log N' = 0.5 log N + 0.3 (last year's log N) + 1, with an output that is linear too."""

    def initial_state(self):
        return jb.State(self.parameters["start"], jnp.array([4.0]))

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        after = jb.State(jnp.exp(0.5 * jnp.log(left) + 0.3 * state.memory + 1), jnp.log(left))
        return after, outputs | {"balance": state.memory[0] - 5}

    def describe_outputs(self):
        return super().describe_outputs() | {"balance": jb.extend.Output("money")}


def test_the_filter_is_exact_for_a_linear_model_with_memory():
    model = Delayed.create({"cod.start": 100.0, "cod.noise_sd": 0.2})
    census = table(np.full(31, 140.0), 0.2, cv=0.1)
    balances = np.random.default_rng(1).normal(-0.1, 0.2, 30)
    balance = table(balances, years=YEARS[:-1], species="all", kind="balance")
    data = pd.concat([census, balance.assign(sd=0.15, likelihood="normal")])
    (problem,) = posed(model, [data], noise="cod")
    fit = jb.Fit(problem, problem.unknowns.start, 0.0, np.eye(2), converged=True)

    # The log stocks of 1989 to 2020 solve `steps @ logs = constants + shocks`.
    steps = np.eye(32) - 0.5 * np.eye(32, k=-1) - 0.3 * np.eye(32, k=-2)
    steps[1, 0] = 0.0
    mean = np.linalg.solve(steps, [4.0, np.log(100), *np.ones(30)])
    effects = 0.2 * np.linalg.inv(steps)[:, 1:]
    covariance = effects @ effects.T
    pick = np.vstack([np.eye(32)[1:], np.eye(32)[:30]])
    miss = np.append(np.log(census.value), balances + 5) - pick @ mean
    total = pick @ covariance @ pick.T + np.diag([np.log1p(0.01)] * 31 + [0.15**2] * 30)
    gain = covariance @ pick.T @ np.linalg.inv(total)
    mean = mean + gain @ miss
    covariance = covariance - gain @ pick @ covariance

    assert_allclose(fit.nll, -stats.multivariate_normal(cov=total).logpdf(miss), rtol=1e-9)
    assert_allclose(smooth(problem, fit.track)[0][:, 0], mean[1:], rtol=1e-9)
    assert_allclose(fit.to_frame().fitted[31:], mean[:30] - 5, atol=1e-9)
    last = last_state(problem, fit.z)
    assert last.year == 2020
    assert_allclose(last.state.memory, mean[-2], rtol=1e-9)
    assert_allclose(last.covariance[:2, :2], covariance[:-3:-1, :-3:-1], atol=1e-12)
    assert particle_check(fit, 4000, seed=0).agrees


@pytest.mark.parametrize("spread", [0.0, 0.01, 0.25])
def test_a_density_alone_updates_a_forecast_as_bayes_rule_does(spread):
    point = jb.extend.Measurement(np.array(0.6), np.array(0.04), {})
    term = jax.jit(Logistic().against_forecast)(point, np.array(0.2), np.array(spread))

    def log_marginal(mean):
        def integrand(u):
            error = stats.logistic.pdf(0.6, mean + np.sqrt(spread) * u, np.sqrt(0.12) / np.pi)
            return np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) * error

        return np.log(integrate.quad(integrand, -9, 9)[0])

    below, at, above = map(log_marginal, (0.199, 0.2, 0.201))
    expected = [at, (above - below) / 2e-3, (above - 2 * at + below) / 1e-6]
    assert_allclose(term[:3], expected, rtol=1e-3)


class Grazer(jb.Model):
    links = ("cod:krill", "cod:capelin", "seal:cod")

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        return jb.State(1.1 * left), outputs | {"intake": jnp.array([left[0], 30.0, 7.0])}

    def describe_outputs(self):
        return super().describe_outputs() | {"intake": jb.extend.Output("kg", self.links)}


def rows(species, kind, **columns):
    return table([0.5, 0.6], years=[1990, 1991], species=species, kind=kind, **columns)


def test_the_catch_an_output_and_a_diet_share_are_those_of_their_year():
    kinds = [rows("cod", "catch"), rows("cod:krill", "intake"), rows("cod:capelin", "Diet share")]
    catch = {"cod": {1990: 10.0, 1991: 29.0}}
    (problem,) = posed(Grazer.create({"cod.start": 100.0}), [pd.concat(kinds)], catch=catch)
    predictor = evaluate(problem, problem.unknowns.start)[1].predictor
    expected = dict(zip(problem.data.names, np.exp(predictor[1:].T), strict=True))
    assert_allclose(expected["cod_catch"], [10, 29])
    assert_allclose(expected["cod_krill_intake"], [90, 70])
    assert_allclose(expected["cod_capelin_diet_share"], [30 / 120, 30 / 100])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rows("cod", "intake"), "unknown subject for intake"),
        (rows("cod:krill", "index"), "unknown subject for index"),
        (rows("cod:krill", "diet_share", unit="kt"), "not a mass"),
        (rows("cod", "profit"), "needs the output profit"),
    ],
)
def test_a_series_that_the_model_cannot_give_is_refused(data, message):
    with pytest.raises(jb.InputError, match=message):
        jb.fit(Grazer.create({"cod.start": 100.0}), data)
