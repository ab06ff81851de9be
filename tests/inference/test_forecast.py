"""Going on from a fit."""

import shutil
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.origin import with_estimates
from jaxbio.inference import forecast_replays
from tests.inference.stocks import CATCH, FREE, gompertz, ricker_path, shocked_path, table
from tests.shell import jaxbio
from tests.toys import TwoStage, ricker

TESTS = Path(__file__).parents[1]
RATE = jb.rules.ConstantRate("cod", 0.1)


class LastCatchAgain(jb.Rule):
    def initial_memory(self, survey):
        return survey.last_catch("cod")

    def advise(self, survey, memory):
        return {"cod.catch": memory}, memory


@pytest.fixture(scope="module")
def noisy():
    data = table(shocked_path(3, rho=0.7), sd=0.1, cv=0.1)
    fixed = {"cod.noise_autocorrelation": 0.7}
    return jb.fit(gompertz(), data, free="cod.capacity", noise="cod", fixed=fixed)


def test_a_run_from_a_fit_is_the_rest_of_a_longer_history(fit):
    last = CATCH["cod"][2019]
    whole = jb.simulate(fit.model, catch={"cod": CATCH["cod"] | {2020: last, 2021: last}})
    run = jb.simulate(fit, 2, rule=LastCatchAgain())
    assert run.years.tolist() == [2020, 2021, 2022]
    assert_allclose(run.population, whole.population[-3:], rtol=1e-10)
    later = jb.simulate(fit, catch={"cod": {2020: last, 2021: last}})
    assert_allclose(later.population, run.population, rtol=1e-10)
    assert jb.simulate(fit, catch=CATCH).years[0] == 1990
    assert jb.simulate(fit, 2, rule=LastCatchAgain(), start={"cod": 7.0}).population[0, 0] == 7


def test_each_draw_has_the_state_that_its_parameters_lead_to(fit):
    endings = fit.origin().history.draw(20, seed=0)
    rows = zip(*(endings.parameters[name] for name in FREE), strict=True)
    assert_allclose(np.exp(endings.state[:, 0]), [ricker_path(*row)[-1] for row in rows])
    assert endings.state.std() > 0


def test_given_draws_get_their_own_states_and_impossible_ones_are_dropped(fit):
    draws = {"cod.growth": [0.5, 0.05, 0.6], "cod.capacity": [100.0, 100.0, 90.0]}
    scored = jb.evaluate(fit, RATE, years=3, draws=draws)
    assert_allclose(
        scored.sample().population[:2, 0, 0], [ricker_path()[-1], ricker_path(0.6, 90.0)[-1]]
    )
    assert "1 of 3 draws of the fit could not have supplied" in scored.notes[1]


def test_replicates_open_with_the_fitted_band_and_are_what_simulate_gives(noisy):
    scored = jb.evaluate(noisy, RATE, years=3, replicates=256, seed=4)
    sample = scored.sample()
    last = noisy.states().iloc[-1]
    opening = np.log(sample.population[:, 0, 0])
    assert sample.years[0] == 2020 and "start in 2020" in scored.notes[0]
    assert opening.mean() == pytest.approx(np.log(last.population), abs=0.02)
    assert opening.std() == pytest.approx(np.log(last.upper / last.population) / 1.96, rel=0.15)
    one = jb.simulate(noisy, 3, rule=RATE, seed=4, replicate=5)
    assert_allclose(one.population, sample.population[5], rtol=1e-10)


def test_a_fit_with_many_unknowns_draws_nearly_the_same_states_from_slopes(noisy, monkeypatch):
    exact = noisy.origin().history.draw(20, seed=4)
    monkeypatch.setattr(forecast_replays, "MOST_REPLAYED", 0)
    linear = replace(noisy).origin().history.draw(20, seed=4)
    assert "linear approximation" in linear.notes[0]
    assert np.abs(linear.state - exact.state).mean() < 0.15 * exact.state.std()


def test_the_current_shock_is_carried_forward(noisy):
    shock = noisy.origin().history.best().shocks["cod"][0]
    path = jb.simulate(noisy, 1).population[:, 0]
    calm = path[0] * (noisy.model.get("cod.capacity") / path[0]) ** 0.3
    assert abs(shock) > 0.01
    assert_allclose(path[1], calm * np.exp(0.7 * shock))


def test_a_changed_parameter_is_held_and_can_be_differentiated(fit):
    def final(growth):
        model = fit.model.set({"cod.growth": growth})
        return jb.simulate(model, 2, start=fit, seed=1).population[-1, 0]

    value, slope = jax.jit(jax.value_and_grad(final))(0.2)
    assert_allclose(slope, (final(0.2 + 1e-6) - value) / 1e-6, rtol=1e-4)
    run = jb.simulate(fit.model.set({"cod.growth": 0.2}), 2, start=fit, seed=1)
    assert run.model.get("cod.growth") == 0.2
    assert run.model.get("cod.capacity") != fit.model.get("cod.capacity")


def test_another_model_goes_on_from_the_same_fit(fit):
    other = with_estimates(TwoStage.create({"cod.start": 1.0, "cod.fecundity": 0.6}), fit)
    assert_allclose(
        jb.simulate(other, 1, start=fit).population[0], fit.states().population.iloc[-1]
    )
    assert with_estimates(ricker(), fit).get("cod.growth") == fit.model.get("cod.growth")
    with pytest.raises(jb.InputError, match="none of the fit's species"):
        jb.simulate(TwoStage.create({"eel.start": 1.0, "eel.fecundity": 0.6}), 1, start=fit)


def test_optimize_goes_on_from_a_fit(fit):
    best = jb.optimize(fit, RATE, years=3, replicates=8, steps=8, restarts=1, throw=False)
    assert best.scores.sample().years[0] == 2020


def test_a_fit_stored_by_the_release_goes_on_from_the_shell(tmp_path):
    folder = shutil.copytree(TESTS / "stored/1/fit", tmp_path / "fit")
    last = pd.read_csv(folder / "states.csv").iloc[-1]
    result = jaxbio("simulate", folder, "--years", 2, "--out", tmp_path / "run")
    first = pd.read_csv(tmp_path / "run/populations.csv").iloc[0]
    assert "starts in 2010, where the fit ends" in result.stdout
    assert (first.year, first.population) == (2010, pytest.approx(last.population))
    assert jb.simulate(folder, 2).years[0] == 2010
    assert jb.simulate(jb.load(folder), 2).population[0, 0] != pytest.approx(last.population)
    points = jb.advise(folder, years=1, replicates=40).reference_points.set_index("name").estimate
    model = jb.load(folder)
    assert points["unfished"] == pytest.approx(model.get("cod.capacity"))
    assert points["msy"] == pytest.approx(model.get("cod.growth_rate") * points["unfished"] / 4)


def test_a_catch_that_the_fitted_stock_cannot_bear_is_not_called_safe(tmp_path, monkeypatch):
    monkeypatch.chdir(TESTS / "cases/start-after-fit")
    free = ("--free", "*.growth_rate", "--free", "*.capacity", "--no-check")
    jaxbio("fit", "model", "survey.csv", "--catch", "catch.csv", *free, "--out", tmp_path / "fit")
    limit = ("--rule", "bream.catch=1000", "--keep", "bream>0.3", "--years", 10, "--no-margins")
    noise = ("--replicates", 200, "--set", "bream.noise_sd=0.05")
    result = jaxbio("evaluate", tmp_path / "fit", *limit, *noise, "--out", tmp_path / "scores")
    scores = pd.read_csv(tmp_path / "scores/scores.csv", index_col="metric").value
    assert scores["risk"] == scores["collapse"] == 1
    assert "start in 2025, where the fit ends" in " ".join(result.stdout.split())
