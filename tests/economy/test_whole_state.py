"""Regimes and economies of models with memory, against answers that are derived on paper.

In `TwoStage` an escapement `s` leaves `0.7 s` adults next year, and `R(s) = 0.6 s / (1 + s / 100)`
recruits the year after. So at rest the stock is `0.7 s + R(s)`, and the catch `R(s) - 0.3 s`.
"""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import jaxbio as jb
from jaxbio import regimes
from tests.economy import islands
from tests.toys import TwoStage, ricker

AGES = 40
PRICES = {"cod.price": 2.0, "cod.catchability": 0.1, "cod.effort_cost": 4.0}


def recruits(left):
    return 0.6 * left / (1 + left / 100)


def recruits_slope(left):
    return 0.6 / (1 + left / 100) ** 2


def stock_and_catch(left):
    return [0.7 * left + recruits(left), recruits(left) - 0.3 * left]


def found(state):
    return [state.population[0], state.catch[0]]


@pytest.fixture(scope="module")
def cod():
    values = {"cod.start": 80.0, "cod.fecundity": 0.6, "cod.discard_share": 0.0}
    return TwoStage.create(values | PRICES)


def test_the_maximum_yield(cod):
    state = regimes.msy(cod)
    assert_allclose(found(state), stock_and_catch(100 * (2**0.5 - 1)))
    assert state.stable


def test_a_rate_is_stable_by_the_whole_life_cycle(cod):
    state = regimes.at_rates(cod, {"cod": 0.2})
    left = 100 * (0.6 / (1 / 0.8 - 0.7) - 1)
    assert_allclose(found(state), stock_and_catch(left))
    roots = np.roots([1, -0.7 * 0.8, -0.8 * recruits_slope(left)])
    assert_allclose(np.sort(1 + np.linalg.eigvals(state.jacobian)), np.sort(roots))


def test_the_yield_curve_runs_from_unfished_to_a_collapse(cod):
    curve = regimes.yield_curve(cod, points=5)
    assert_allclose(curve.population[[0, -1], 0], [100, 0], atol=1e-8)
    assert regimes.at_rates(cod, {"cod": 0.4}).collapsed == ("cod",)


@pytest.mark.parametrize("discards", [0.0, 0.25])
@pytest.mark.parametrize(("find", "interest"), [(regimes.max_rent, 1), (regimes.optimal, 1.05)])
def test_a_sole_owner_waits_two_years_for_recruits(cod, find, interest, discards):
    def worth(stock):  # of the last fish that is caught
        return 2 * (1 - discards) - 40 / stock

    def gain_from_leaving_one(left):
        returned = 0.7 / interest + recruits_slope(left) / interest**2
        return returned * worth(stock_and_catch(left)[0]) - worth(left)

    stock, catch = stock_and_catch(brentq(gain_from_leaving_one, 30, 99))
    state = find(cod.set({"cod.discard_share": discards}))
    assert_allclose(found(state), [stock, catch])
    assert_allclose(state.shadow_price, worth(stock) / interest)  # it is caught next year
    assert_allclose(state.rent, 2 * (1 - discards) * catch - 40 * np.log(stock / (stock - catch)))


def test_open_access_just_pays_for_its_landings(cod):
    def profit(left):
        stock, catch = stock_and_catch(left)
        return 1.5 * catch - 40 * np.log(stock / left)

    state = regimes.open_access(cod.set({"cod.discard_share": 0.25}))
    assert_allclose(found(state), stock_and_catch(brentq(profit, 5, 90)))


class LongLived(jb.Model):
    """Recruits wait `AGES` years, as log numbers. A running total of catch never comes to rest."""

    def initial_state(self):
        return jb.State(self.parameters["start"], (jnp.zeros(AGES), jnp.zeros(1)))

    def step(self, state, controls):
        waiting, total = state.memory
        left, outputs = self.harvest(state.population, controls)
        older = jnp.concatenate([jnp.log(recruits(left)), waiting[:-1]])
        adults = 0.7 * left + jnp.exp(waiting[-1])
        return jb.State(adults, (older, total + outputs["catch"])), outputs


def test_many_ages_and_a_running_total():
    model = LongLived.create({"cod.start": 80.0} | PRICES)
    model = model.set({"cod.effort_cost": 0.0, "discount_rate": 0.01})
    slope = (1 - 0.7 / 1.01) * 1.01 ** (AGES + 1)
    state = regimes.optimal(model)
    assert_allclose(found(state), stock_and_catch(100 * ((0.6 / slope) ** 0.5 - 1)))
    assert state.stable
    assert regimes.at_rates(model, {"cod": 0.4}).collapsed == ("cod",)


class Crowded(jb.Model):
    """Its apparent capacity follows the stock, so a first impression of it is wrong later."""

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        after = left * jnp.exp(0.5 * (1 - left / 100))
        return jb.State(after), outputs | {"capacity": 60 + 0.3 * state.population}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return islands.write(tmp_path_factory.mktemp("islands"))


@pytest.mark.slow
def test_a_belief_is_at_rest_where_a_long_run_leaves_it(folder):
    economy = jb.scenario(Crowded.create({"cod.start": 70.0}), economy=folder).model
    planned = {"fishing.conduct": "sustained", "fishing.believed_growth": 0.5}
    for learning in (0.0, 0.1):
        model = economy.set(planned | {"fishing.learning": learning})
        state = jb.steady(model)
        stock = float(state.population[0])
        assert state.reached and state.stable and abs(stock - 70) > 3
        believed = 60 + 0.3 * (stock if learning else 70)
        assert_allclose(state.outputs["planned_capacity"], believed)
    assert 0.85 < abs(state.eigenvalues[0]) < 0.95  # the belief is what settles last


def test_an_economy_has_its_ecosystems_regimes(folder, cod):
    economy = jb.scenario(cod, economy=folder).model
    assert not economy.explicit_growth and not economy.continuous
    assert_allclose(found(regimes.msy(economy)), found(regimes.msy(cod)))


def test_a_sector_sells_only_what_it_lands(folder):
    economy = jb.scenario(ricker(discard_share=0.2), economy=folder).model
    run = jb.simulate(economy, 1, rule=jb.rules.ConstantCatch("cod", 4.0))
    assert_allclose(run.catch[0], 4)
    assert_allclose(0.1 * run.outputs["production"][0, 0], 3.2)


def test_countries_eat_only_what_they_land():
    world = jb.load("whale-trade")
    whole = regimes.autarky(world)
    half = regimes.autarky(world.set({"home_fish.discard_share": 0.5}))
    assert_allclose(half.population, whole.population)
    assert_allclose(half.utility / whole.utility, [0.5**0.2, 1])
