"""Advice from a fit."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import jaxbio as jb
from jaxbio.policy.advice.report import advice_report
from jaxbio.policy.advice.year_classes import spawners_section
from tests.ages.stocks import cod

YEARS = range(2000, 2020)
CATCH = {"herring": [14.0 + 8 * np.sin(year / 2) for year in YEARS], "seal": [0.2] * len(YEARS)}


class HerringAndSeals(jb.Model):
    """The seals' numbers follow the herring of the year before, which the model remembers."""

    @property
    def links(self):
        return ("seal:herring",)

    def initial_state(self):
        return jb.State(self.parameters["start"], jnp.array(100.0))

    def step(self, state, controls):
        (herring, seal), outputs = self.harvest(state.population, controls)
        growth = self.get("herring.growth") * (1 - herring / self.get("herring.capacity"))
        after = jnp.stack([herring * jnp.exp(growth), 0.5 * seal + 0.05 * state.memory])
        return jb.State(after, herring), outputs


def best_yield(growth, capacity):
    """The herring's MSY and Bmsy, from the stock that is left after the catch."""
    growth, capacity = float(growth), float(capacity)

    def opening(left):
        return left * np.exp(growth * (1 - left / capacity))

    best = minimize_scalar(lambda left: left - opening(left), bounds=(0, capacity))
    return -best.fun, opening(best.x)


@pytest.fixture(scope="module")
def fit():
    values = {"herring.growth": 0.6, "herring.capacity": 100.0}
    model = HerringAndSeals.create({"herring.start": 100.0, "seal.start": 10.0} | values)
    catch = {name: dict(zip(YEARS, one, strict=True)) for name, one in CATCH.items()}
    path = jb.simulate(model, catch=catch).population[:-1, 0]
    counts = path * np.exp(np.random.default_rng(0).normal(0, 0.08, len(YEARS)))
    data = pd.DataFrame({"year": YEARS, "species": "herring", "value": counts})
    return jb.fit(model, data, catch=catch, free=list(values))


@pytest.fixture(scope="module")
def advice(fit):
    return jb.advise(fit, years=4, replicates=127, rules={"mine": "herring.rate=0.3"})


def test_reference_points_and_their_intervals_match_the_closed_form(fit, advice):
    points = advice.reference_points.query("species == 'herring'").set_index("name")
    drawn = advice.assessment.parameters
    pairs = zip(drawn["herring.growth"], drawn["herring.capacity"], strict=True)
    msy, bmsy = np.transpose([best_yield(*pair) for pair in pairs])
    exact = {"msy": msy, "bmsy": bmsy, "fmsy": msy / bmsy, "unfished": drawn["herring.capacity"]}
    for name, values in exact.items():
        assert points.estimate[name] == pytest.approx(values[0], rel=1e-3)
        limits = points.loc[name, ["lower", "upper"]].astype(float)
        assert_allclose(limits, np.percentile(values[1:], [2.5, 97.5]), rtol=0.02)  # by slopes


def test_status_is_the_fitted_stock_over_the_reference_points(fit, advice):
    status = advice.status.query("species == 'herring'").set_index(["quantity", "year"]).estimate
    stock = fit.states().query("species == 'herring'").biomass.to_numpy()
    msy, bmsy = best_yield(fit.model.get("herring.growth"), fit.model.get("herring.capacity"))
    assert_allclose(status["b_bmsy"], stock / bmsy, rtol=1e-3)
    assert_allclose(status["f_fmsy"], CATCH["herring"] / stock[:-1] / (msy / bmsy), rtol=1e-3)


def test_each_option_is_what_simulate_gives_for_its_catch(fit, advice):
    before, now = fit.states().query("species == 'herring'").biomass.iloc[-2:]
    fmsy = advice.points.values["herring.fmsy"][0]
    last = CATCH["herring"][-1]
    expected = {"none": 0, "same_catch": last, "same_f": last / before * now, "fmsy": fmsy * now}
    rows = advice.options.query("species == 'herring'").set_index("option")
    for option, catch in (expected | {"mine": 0.3 * now}).items():
        after = jb.simulate(fit, catch={"herring": {2020: catch}}).biomass[-1, 0]
        found = rows.loc[option, ["year", "catch", "biomass_after", "change"]].astype(float)
        assert_allclose(found, [2020, catch, after, after / now - 1], rtol=1e-9)
    assert 0.8 * rows.catch["fmsy"] < rows.catch["ices"] < rows.catch["fmsy"]


def test_the_predator_has_a_risk_and_keeps_its_own_fishery(advice):
    risk = advice.forecast.query("species == 'seal' and quantity == 'risk' and year == 2024")
    risk = risk.set_index("option").estimate
    assert (risk["none"], risk["mine"]) == (0, 1)
    assert (advice.options.query("species == 'seal'").catch > 0.15).all()
    page = advice_report(advice).html()
    assert "the other fisheries take the share" in page
    assert "The seal under each option" in page


def test_an_interim_catch_moves_the_advice_on_a_year_and_ices_cuts_a_low_stock(fit):
    advice = jb.advise(fit, years=4, replicates=127, interim_catch=72, keep={"seal": 0.1})
    low = jb.simulate(fit, catch={"herring": {2020: 72.0}}).biomass[-1, 0]
    points = advice.reference_points.query("species == 'herring'").set_index("name").estimate
    rows = advice.options.query("species == 'herring'").set_index("option")
    assert advice.year == 2021 and low < 0.5 * points["bmsy"]
    assert rows.catch["fmsy"] == pytest.approx(points["fmsy"] * low)
    assert rows.catch["ices"] < rows.catch["fmsy"] * low / (0.5 * points["bmsy"])
    assert advice.limits["seal"].meaning == "10% of its unfished biomass"


def test_given_draws_decide_the_intervals(fit):
    capacities = np.linspace(100, 140, 127)
    draws = {"herring.capacity": capacities, "herring.growth": np.full(127, 0.6)}
    drawn = jb.advise(fit, years=4, replicates=127, draws=draws).assessment
    assert_allclose(drawn.parameters["herring.capacity"][1:], capacities)
    last = jb.simulate(fit.model.set({name: v[-1] for name, v in draws.items()}), catch=CATCH)
    assert_allclose(drawn.biomass[-1], last.biomass, rtol=1e-9)


def test_a_key_is_a_seed_and_the_forecast_is_an_xarray(fit, advice):
    keyed = jb.advise(fit, years=4, replicates=127, seed=jax.random.key(0))
    pd.testing.assert_frame_equal(keyed.status, advice.status)
    catch = keyed.to_xarray().sel(option="same_catch", species="herring", quantity="catch")
    assert catch.estimate.sel(year=2022) == pytest.approx(CATCH["herring"][-1])


def test_a_stock_with_ages_and_an_estimated_weight_has_spawners_for_each_draw():
    model = cod(**{"cod.start_mortality": 0.1})
    catch = {"cod": dict(zip(YEARS, np.linspace(200, 400, len(YEARS)), strict=True))}
    counts = jb.simulate(model, catch=catch).population[:-1, 0] * np.exp(0.05 * np.sin(YEARS))
    data = pd.DataFrame({"year": YEARS, "species": "cod", "value": counts})
    fit = jb.fit(model, data, catch=catch, free="cod.tonnes")
    advice = jb.advise(replace(fit, known_profiles={}), years=2, replicates=63)

    drawn = fit.model.set({"cod.tonnes": advice.assessment.parameters["cod.tonnes"][5]})
    run = jb.simulate(drawn, catch={"cod": catch["cod"] | {2020: 400.0, 2021: 400.0}})
    ahead = advice.forecasts["same_catch"]
    assert_allclose(advice.assessment.biomass[5], run.biomass[:-2], rtol=1e-8)
    assert_allclose(ahead.biomass[5], run.biomass[-3:], rtol=1e-8)
    spawners = run.outputs["spawning_biomass"][-2:, 0]
    assert_allclose(ahead.measured["cod.spawning_biomass"][5], spawners, rtol=1e-8)
    for name, value in drawn.reference_points().items():
        assert advice.points.values[name][5] == pytest.approx(float(value))
    assert {"f40", "f35", "b100", "b40"} < set(advice.reference_points.name)
    assert "over B40%" in spawners_section(advice).blocks[0].caption


def test_advice_from_a_failed_fit_says_so_first_and_gives_no_risk(fit, advice):
    assert advice.verdict == "The fit behind this advice has not been checked."
    failed = jb.advise(replace(fit, converged=False), years=4)
    assert advice_report(failed).finding.startswith("This advice should not be relied on")
    assert failed.options.risk.isna().all() and failed.status.lower.isna().all()
    assert "ices" not in failed.forecasts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"species": "hering"}, "herring"),
        ({"years": 0}, "years must be at least 1"),
        ({"interim_catch": -1}, "interim catch"),
        ({"draws": {"seal.start": [10.0] * 50}}, "seal.start was not fitted"),
        ({"draws": {"herring.growth": [0.6] * 5}}, "draws must be at least 40"),
        ({"keep": {"whale": 0.5}}, "unknown species"),
        ({"rules": "herring.rat=0.1"}, "rate"),
    ],
)
def test_bad_requests_are_refused(fit, arguments, message):
    with pytest.raises(jb.InputError, match=message):
        jb.advise(fit, **arguments)


def test_a_model_is_not_a_fit(fit):
    with pytest.raises(jb.InputError, match="advice needs a fit"):
        jb.advise(fit.model)
