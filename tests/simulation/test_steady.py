"""Steady states and elasticities, against the Ricker model's closed forms."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.toys import ricker


def fished_stock(growth, rate, capacity=100.0):
    return capacity * (1 + np.log(1 - rate) / growth) / (1 - rate)


def fished(growth, rate):
    return jb.steady(ricker(growth=growth), rule=jb.rules.ConstantRate("cod", rate))


def test_a_stable_state_and_its_eigenvalue():
    state = fished(0.5, 0.2)
    assert_allclose(state.population, [fished_stock(0.5, 0.2)], rtol=1e-12)
    assert_allclose(state.catch, 0.2 * state.population)
    assert_allclose(state.eigenvalues, [1 - 0.5 - np.log(0.8)], rtol=1e-10)
    assert state.stable and state.reached and "a run from the start reaches it" in state.explain()


def test_the_centre_of_a_cycle_is_found_and_called_unstable():
    state = fished(2.6, 0.0)
    assert_allclose(state.population, [100.0], rtol=1e-12)
    assert_allclose(state.eigenvalues, [-1.6], rtol=1e-10)
    assert not state.stable and not state.reached and "unstable" in state.explain()


def test_a_collapse_is_not_passed_off_as_a_rest_point():
    state = fished(0.5, 0.6)
    assert state.collapsed == ("cod",) and "collapse of cod" in state.explain()


def test_a_rules_memory_is_part_of_the_stability():
    rule = jb.rules.Lagged(jb.rules.ConstantRate("cod", 0.2))
    state = jb.steady(ricker(), rule=rule)
    assert_allclose(state.population, [fished_stock(0.5, 0.2)], rtol=1e-10)
    assert len(state.eigenvalues) == 2


def test_no_steady_state_is_an_error_and_never_a_number():
    class Growing(jb.Model):
        def step(self, state, controls):
            left, outputs = self.harvest(state.population, controls)
            return jb.State(1.01 * left), outputs

    model = Growing.create({"cod.start": 1.0})
    with pytest.raises(jb.NumericalError, match="No steady state"):
        jb.steady(model)
    state = jb.steady(model, throw=False)
    assert np.isnan(state.population).all() and np.isnan(state.eigenvalues).all()
    assert not state.stable
    with pytest.raises(jb.NumericalError):
        jb.elasticities(model, "cod.start")


def test_a_steady_state_has_second_derivatives():
    def stock(growth):
        return fished(growth, 0.2).population[0]

    assert_allclose(jax.hessian(stock)(0.5), 200 * np.log(0.8) / 0.5**3 / 0.8, rtol=1e-9)


def test_elasticities_of_the_steady_state():
    rule = jb.rules.ConstantRate("cod", 0.2)
    table = jb.elasticities(ricker(), ["cod.growth", "*.capacity"], rule=rule)
    expected = -np.log(0.8) / (0.5 + np.log(0.8))
    assert table.loc["cod"].to_dict() == pytest.approx({"cod.growth": expected, "cod.capacity": 1})


def test_elasticities_of_any_outcome():
    def outcomes(model):
        run = jb.simulate(model, 1)
        return {"stock": run.population[1, 0], "catch": run.catch[0, 0]}

    table = jb.elasticities(ricker(), "cod.growth", outcomes)["cod.growth"]
    assert table["stock"] == pytest.approx(0.5 * (1 - 0.8))
    assert np.isnan(table["catch"])
    with pytest.raises(jb.InputError, match="must give a number"):
        jb.elasticities(ricker(), "cod.growth", lambda model: jb.simulate(model, 1).population)
