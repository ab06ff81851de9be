"""Where the best catch is at a bound or a cliff, a regime gives that point and says so."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbio as jb
from jaxbio.folders.models import bundled
from tests.toys import ricker

PRICED = {"price": 2.0, "catchability": 0.1, "effort_cost": 4.0}
QUICK = ("aleutian", "barents", "competitors", "predator-prey", "salmon-whales", "whale-trade")


class Brittle(jb.Model):
    """A Ricker stock that fails to breed if fewer than 85 are left."""

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        grown = left * jnp.exp(0.5 * (1 - left / 100))
        return jb.State(jnp.where(left >= 85, grown, left / 2)), outputs


@pytest.mark.parametrize("regime", ["msy", "optimal"])
def test_a_catch_that_max_take_stops_is_at_a_bound(regime, caplog):
    state = jb.steady(ricker(**PRICED).set({"max_take": 0.1}), regime=regime)
    left = 100 * (1 + np.log(0.9) / 0.5)
    assert state.catch[0] == pytest.approx(left / 9)
    assert state.limits == {"cod": "bound"} and "max_take allows no more" in caplog.text


def test_a_catch_at_a_bound_has_a_derivative():
    def catch(most):
        return jb.regimes.msy(ricker(**PRICED).set({"max_take": most})).catch[0]

    slope = jax.jvp(catch, (0.1,), (1.0,))[1]
    assert slope == pytest.approx(float(catch(0.1001) - catch(0.0999)) / 2e-4, rel=1e-4)


def test_a_catch_that_rises_to_a_collapse_is_at_a_cliff(caplog):
    state = jb.steady(Brittle.create({"cod.start": 100.0}), regime="msy")
    assert state.catch[0] == pytest.approx(85 * np.expm1(0.5 * 0.15))
    assert state.limits == {"cod": "cliff"} and "is at a cliff" in caplog.text


def test_an_ordinary_optimum_has_no_limit(caplog):
    assert not jb.steady(ricker(**PRICED).set({"max_take": 0.9}), regime="msy").limits
    assert not caplog.text


@cache
def priced(name):
    """A bundled model in which any species may be fished, and breaks even at a fifth of itself."""
    model = jb.load(name)
    values = {}
    for species, biomass in zip(model.species, model.biomass(model.benchmark), strict=True):
        if species not in model.priced:
            given = {"price": 1.0, "catchability": 1.0, "effort_cost": float(biomass) / 5}
            values |= {f"{species}.{kind}": value for kind, value in given.items()}
    return model.set(values)


@pytest.mark.parametrize(
    "name",
    [
        name if name in QUICK else pytest.param(name, marks=pytest.mark.slow)
        for name in (*bundled(), "alaska:elastic")
    ],
)
def test_every_species_of_every_bundled_model_has_both_regimes(name):
    model = priced(name)
    for index, species in enumerate(model.species):
        most, best = (jb.steady(model, regime=one, species=species) for one in ("msy", "optimal"))
        assert 0 < most.catch[index] >= best.catch[index] * (1 - 1e-6), species


@pytest.mark.parametrize("find", [jb.regimes.msy, jb.regimes.optimal])
@pytest.mark.parametrize(("species", "growth"), [("fish", 0.3), ("pinniped", 0.25)])
def test_aleutian_stocks_yield_most_at_the_edge_of_their_growth(find, species, growth):
    model = priced("aleutian")
    state = find(model, species)
    assert 0.98 < state.rate[model.index(species)] / (growth * (1 - 1 / 1.3)) < 1
    assert state.limits == {species: "cliff"}
