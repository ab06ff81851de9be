"""Optima that theory, or another method, gives."""

import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import rules
from jaxbio.core.rule import Survey

CERTAIN = {"*.noise_sd": 0.0, "*.survey_sd": 0.0}


class BevertonHolt(jb.Model):
    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        return jb.State(self.parameters["growth"] * left / (1 + left)), outputs


def test_a_network_finds_reeds_constant_escapement():
    # Reed (1979): with mean growth G(s) = 2s/(1 + s), leave the S at which 0.95 G'(S) = 1.
    fish = {"start": 1.0, "noise_sd": 0.1, "growth": 2 * math.exp(-(0.1**2) / 2)}
    values = {f"fish.{name}": value for name, value in fish.items()}
    model = BevertonHolt.create(values | {"discount_rate": 1 / 0.95 - 1, "max_take": 1.0})
    escapement, value = math.sqrt(1.9) - 1, 3.843599  # over 100 years
    options = {"maximize": "discounted_catch", "years": 100, "replicates": 64}
    reed = {"reed": rules.ConstantEscapement("fish", escapement)}
    best = jb.optimize(model, "fish.network", compare=reed, **options)

    known, error = best.scores["reed"]["discounted_catch"]
    assert abs(known - value) < 3 * error
    assert 0.995 * known < best.score.value <= known
    assert best.scores[best.simple]["discounted_catch"].value < 0.97 * known
    for stock in (0.47, 0.55, 0.65, 1.0):
        survey = Survey(np.int64(0), np.array([stock]), np.zeros(1), model.species)
        left = stock - best.rule.advise(survey, None)[0]["fish.catch"]
        assert left == pytest.approx(escapement, rel=0.05)


@pytest.mark.slow
def test_a_free_path_for_barents_passes_through_the_discounted_optimum():
    barents = jb.load("barents").set(CERTAIN)
    optimum = jb.regimes.optimal(barents)
    paths = [rules.Path(f"{name}.effort", upper=3.0) for name in barents.species]
    yearly = barents.set({"discount_rate": math.expm1(0.05)})  # of 5% in continuous time
    best = jb.optimize(yearly, rules.Combined(paths), maximize="profit", years=120, restarts=1)
    middle = best.scores.sample().population[0, 55:66]
    assert_allclose(middle / np.asarray(optimum.population), 1, atol=0.01)
    assert best.score.value > best.scores[best.simple]["profit"].value
    assert max(path.values.max() for path in best.rule.rules) == pytest.approx(3.0)


def test_a_free_path_for_salmon_is_bang_bang_and_then_singular():
    model = jb.load("salmon-whales:continuous").set(CERTAIN | {"discount_rate": math.expm1(0.05)})
    path = rules.Path("chinook.effort", upper=30.0)
    best = jb.optimize(model, path, maximize="profit", years=200, restarts=1)
    effort = np.asarray(best.rule.values)
    assert_allclose(effort[:7], 30, atol=0.01)
    assert_allclose(effort[7:10], 0, atol=0.01)
    assert effort[100:120].mean() == pytest.approx(9.2, abs=0.05)
    # A year's profit counts from its start here, and is discounted through the year there.
    assert best.score.value * -math.expm1(-0.05) / 0.05 == pytest.approx(155_255, rel=0.005)


def test_no_path_of_effort_brings_southern_residents_to_their_goal():
    model, path = jb.load("salmon-whales").set(CERTAIN), rules.Path("chinook.effort", upper=30.0)
    best = jb.optimize(model, path, maximize=lambda run: run.population[-1, 1], years=41)
    assert best.score.value == pytest.approx(86.18, abs=0.01)
    assert best.scores[best.simple]["objective"].value == pytest.approx(84.981, abs=0.001)


@pytest.mark.slow
def test_exploding_gradients_are_noticed_in_a_chaotic_web_and_the_search_goes_on():
    model, start = jb.load("aleutian").set(CERTAIN), rules.ConstantRate("fish", 0.02)
    rates = {str(rate): rules.ConstantRate("fish", rate) for rate in np.linspace(0.02, 0.4, 39)}
    best = jb.optimize(model, start, years=300, compare=rates, restarts=1)
    assert best.exploded and "exploded" in best.notes[-1]
    assert best.score.value > 0.95 * max(best.scores[rate]["catch"].value for rate in rates)
    assert best.score.value > 2 * best.scores["0.02"]["catch"].value


@pytest.mark.slow
def test_a_quota_that_starts_too_high_to_bind_is_brought_to_the_best(alaska):
    coast = Path(__file__).parents[1] / "cases" / "joined-economy" / "coast"
    best = jb.scenario(alaska.set(CERTAIN), economy=coast).optimize("fishery.quota=0.2", years=50)
    assert best.converged and float(best.rule.values) == pytest.approx(0.0885, abs=5e-5)
