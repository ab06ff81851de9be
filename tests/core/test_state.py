"""A model's dynamic state is more than its populations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.equilibrium import unfished
from tests.toys import TwoStage, ricker

MODEL = TwoStage.create({"cod.start": 80.0, "cod.fecundity": 0.6})


def at_rest(rate, fecundity=0.6):
    """The adults `N = 0.7 L + f L / (1 + L / 100)` that leave `L = (1 - rate) N`."""
    return 100 * (fecundity / (1 / (1 - rate) - 0.7) - 1) / (1 - rate)


@pytest.mark.parametrize("rate", [0.0, 0.1])
def test_steady_solves_for_the_memory_too(rate):
    found = jb.steady(MODEL, rule=jb.rules.ConstantRate("cod", rate))
    left = (1 - rate) * at_rest(rate)
    assert_allclose(found.population, [at_rest(rate)], rtol=1e-10)
    assert_allclose(found.state.memory, [0.6 * left / (1 + left / 100)], rtol=1e-10)
    assert found.stable and found.reached


def test_the_eigenvalues_are_those_of_both_stages():
    expected = np.roots([1, -0.7, -0.6 / 4])
    assert_allclose(jb.steady(MODEL).eigenvalues[:2].real, expected, rtol=1e-9)


def test_a_stock_that_a_run_loses_is_a_collapse():
    assert jb.steady(MODEL, rule=jb.rules.ConstantRate("cod", 0.4)).collapsed == ("cod",)


def test_the_steady_state_is_differentiated_through_the_memory():
    slope = jax.grad(lambda f: jb.steady(MODEL.set({"cod.fecundity": f})).population[0])(0.6)
    assert_allclose(slope, 100 / 0.3, rtol=1e-8)


def test_the_unfished_state_is_found_from_far_below_it():
    state, found = unfished(MODEL.set({"cod.start": 20.0}), "nearest")
    assert found
    assert_allclose([state.population[0], state.memory[0]], [100, 30])


def test_growth_lets_the_memory_rest():
    stock = at_rest(0.1)
    assert_allclose(MODEL.growth(jnp.array([stock])), [0.1 * stock], rtol=1e-8)


class Bookkeeper(type(ricker())):
    """It remembers its total catch, and a guess that never settles. Neither moves the stock."""

    def initial_state(self):
        memory = (jnp.zeros(1), jb.extend.WarmStart(jnp.zeros(3)))
        return jb.State(self.parameters["start"], memory)

    def step(self, state, controls):
        after, outputs = super().step(state, controls)
        total, guess = state.memory
        memory = (total + outputs["catch"], jb.extend.WarmStart(guess.value + 1))
        return jb.State(after.population, memory), outputs


def test_running_totals_and_warm_starts_need_not_come_to_rest():
    model = Bookkeeper.create(ricker().parameters.to_dict())
    rule = jb.rules.ConstantRate("cod", 0.2)
    assert model.to_vector(model.initial_state()).shape == (2,)
    found, plain = jb.steady(model, rule=rule), jb.steady(ricker(), rule=rule)
    assert_allclose(found.population, plain.population, rtol=1e-10)
    assert found.stable


class Aged(jb.Model):
    """Its population is the sum of its numbers at age."""

    def initial_state(self):
        return self.with_population(jb.State(None, jnp.ones(3)), self.parameters["start"])

    def with_population(self, state, population):
        return jb.State(population, state.memory * population[0] / state.memory.sum())

    def step(self, state, controls):
        _, outputs = self.harvest(state.population, controls)
        survivors = state.memory * self.get("cod.survival")
        numbers = jnp.concatenate([jnp.array([10.0]), survivors[:2]])
        return jb.State(numbers.sum(keepdims=True), numbers), outputs


AGED = Aged.create({"cod.start": 30.0, "cod.survival": [0.5, 0.8, 0.0]})


def test_starts_and_forcing_reach_the_memory():
    started = jb.simulate(AGED, 1, start={"cod": 60.0})
    assert_allclose(started.final.state.memory, [10, 10, 16])
    forced = jb.simulate(AGED, 1, forcing={"cod.population": {1: 46.0}})
    assert_allclose(forced.final.state.memory, [20, 10, 16])


def test_a_parameter_by_age_is_one_number_or_all_of_them():
    assert AGED.get("cod@2.survival") == 0.8
    assert AGED.parameters.match("cod.survival") == [f"cod@{a}.survival" for a in (1, 2, 3)]
    assert_allclose(AGED.set({"cod.survival": 0.3}).get("cod.survival"), [0.3] * 3)
    assert_allclose(AGED.set({"cod@1.survival": 0.1}).get("cod.survival"), [0.1, 0.8, 0.0])
    slope = jax.grad(lambda s: jb.steady(AGED.set({"cod.survival": s})).population[0])
    assert_allclose(slope(jnp.array([0.5, 0.8, 0.0])), [18, 5, 0], atol=1e-9)
    with pytest.raises(jb.InputError, match="has 3 ages, but 2 values"):
        AGED.set({"cod.survival": [0.1, 0.2]})


def test_a_vector_gives_its_state_back_when_the_memory_follows_the_population():
    class Scaled(TwoStage):
        def with_population(self, state, population):
            return jb.State(population, state.memory * population / state.population)

    model = Scaled.create({"cod.start": 80.0, "cod.fecundity": 0.6})
    vector = jnp.array([np.log(40.0), 7.0])
    assert_allclose(model.to_vector(model.from_vector(vector, model.initial_state())), vector)
