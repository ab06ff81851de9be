"""An engine and a kind of observation from outside the package, through public names alone."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import extend

NURSERIES = extend.EngineTable("nurseries", keys=("species", "ground"))
BOTH_FLEETS = jb.rules.Combined(
    (jb.rules.ConstantEffort("trawl", 1.0), jb.rules.ConstantEffort("longline", 0.5))
)
YEARS = np.arange(2000, 2025)


class Nursery(extend.TabularModel):
    """Adults, and juveniles that spend a year on their nursery grounds."""

    TABLES = (extend.FLEETS, NURSERIES)

    @classmethod
    def declare(cls, web):
        return extend.Parameters.declare(
            (
                *extend.common_columns(web.species, fisheries=web.fisheries),
                extend.Column("fecundity", web.species, extend.POSITIVE),
                extend.Column("room", web.owners("nurseries"), extend.POSITIVE),
            )
        )

    @classmethod
    def required(cls, web, inputs):
        return ["cod.start", "cod.fecundity", *(f"{one}.room" for one in web.owners("nurseries"))]

    def initial_state(self):
        return jb.State(self.parameters["start"], jnp.array([10.0]))

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        juveniles = self.parameters["fecundity"] * left / (1 + left / self.parameters["room"].sum())
        return jb.State(0.7 * left + state.memory, juveniles), outputs


class BeachSeine(extend.Observation):
    """An index of the juveniles, with an efficiency of its own."""

    name = "beach_seine"
    needs_step = False

    def columns(self):
        return (extend.Column("efficiency", self.names, extend.POSITIVE, default=1.0),)

    def expected(self, year, parameters):
        juveniles = year.opening.memory[self.positions(year.model)]
        return parameters.gather("efficiency", self.names) * juveniles


@pytest.fixture(scope="module")
def model():
    tables = (("fleets", ("trawl:cod", "longline:cod")), ("nurseries", ("cod:bay", "cod:bank")))
    web = extend.Web(("cod",), links=(), tables=tables)
    values = {
        "cod.start": 40.0,
        "cod.fecundity": 0.6,
        "cod:bay.room": 60.0,
        "cod:bank.room": 40.0,
        "trawl:cod.catchability": 0.05,
        "longline:cod.catchability": 0.04,
    }
    return Nursery.build(web, Nursery.declare(web).set(values))


def surveys(shock_sd):
    """The unfished stock, without jaxbio."""
    random = np.random.default_rng(0)
    path = [(40.0, 10.0)]
    for shock in random.normal(0, shock_sd, YEARS.size - 1):
        adults, young = path[-1]
        path.append(((0.7 * adults + young) * np.exp(shock), 0.6 * adults / (1 + adults / 100)))
    adults, young = np.transpose(path) * np.exp(random.normal(0, 0.03, (2, YEARS.size)))
    common = {"year": YEARS, "species": "cod", "cv": 0.03}
    seine = {"value": 3 * young, "kind": "beach_seine", "series": "seine"}
    return pd.concat([pd.DataFrame(common | {"value": adults}), pd.DataFrame(common | seine)])


@pytest.fixture(scope="module")
def fit(model):
    return jb.fit(model.set({"cod.fecundity": 0.5}), surveys(0.0), free="cod.fecundity")


def test_the_steady_state_is_where_a_long_run_ends(model):
    left = np.exp(-0.07)
    by_hand = 100 * (0.6 * left / (1 - 0.7 * left) - 1) / left
    assert_allclose(jb.simulate(model, 250, rule=BOTH_FLEETS).population[-1], by_hand, rtol=1e-6)
    assert_allclose(jb.steady(model, rule=BOTH_FLEETS).population, by_hand, rtol=1e-6)


def test_a_fit_finds_the_engines_parameters_and_the_observations(fit):
    assert_allclose(fit.estimates.estimate[["cod.fecundity", "seine.efficiency"]], [0.6, 3], 0.03)
    assert len(fit.plot().axes) >= 2


def test_a_fit_with_process_error_passes_through_the_check(model):
    fit = jb.fit(model, surveys(0.08), noise="cod", fixed="cod.noise_autocorrelation")
    assert_allclose(fit.estimates.estimate["seine.efficiency"], 3, rtol=0.03)
    assert_allclose(fit.estimates.estimate["cod.noise_sd"], 0.08, rtol=0.3)
    check = fit.check(restarts=0, peels=1, hindcasts=4)
    assert check.particles.agrees
    assert check.skill["seine"].forecasts == 4


def test_a_fit_can_start_from_the_whole_unfished_state(model):
    fit = jb.fit(model.set({"cod.benchmark": 80.0}), surveys(0.0)[-10:], start="unfished")
    assert_allclose(fit.states().population, 100, rtol=1e-8)


def sustained_catch(mortality):
    left = np.exp(-mortality)
    return 100 * (0.6 * left / (1 - 0.7 * left) - 1) / left * (1 - left)


def test_rules_for_its_fleets_are_evaluated_and_optimised(model):
    run = jb.simulate(model, 30, rule=BOTH_FLEETS)
    scores = jb.evaluate(model, {"both": BOTH_FLEETS}, years=30, replicates=2).to_frame()
    landings = scores.set_index("metric").value[["trawl.landings", "longline.landings"]]
    mean_catch = run.population[:-1].mean() * -np.expm1(-0.07)
    assert_allclose(landings, mean_catch * np.array([5.0, 2.0]) / 7)
    best = jb.optimize(model, jb.rules.ConstantEffort("trawl", 1.0), years=250, restarts=1)
    mortalities = np.linspace(0.05, 0.2, 301)
    at_msy = mortalities[sustained_catch(mortalities).argmax()]
    assert_allclose(0.05 * best.rule.effort, at_msy, rtol=0.03)


def test_the_model_and_its_fit_are_saved_and_opened(model, fit, tmp_path):
    jb.save(model, tmp_path / "model")
    assert (tmp_path / "model" / "nurseries.csv").is_file()
    assert jb.load(tmp_path / "model").parameters.to_dict() == model.parameters.to_dict()
    fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(jb.Fit.load(tmp_path / "fit").to_frame(), fit.to_frame())


def test_a_stored_fit_with_a_kind_of_its_own_opens(fit):
    opened = jb.Fit.load(Path(__file__).parent / "stored" / "2" / "fit")
    assert_allclose(opened.nll, fit.nll, rtol=1e-6)
