"""Every transformation through `simulate`, where the usual recipes are silently wrong."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from tests.differences import central

# The logs of two parameters, and the fishing rate. At rest, every solve starts on its root.
POINT = np.zeros(3)
STATES = {"at rest": (0.0, 1.0), "in satiation": (0.3, 0.6)}


def run(model, point, rate, crowding):
    names = ("pollock.respiration", "sea_lion:pollock.predation")
    changes = {name: model.get(name) * jnp.exp(point[i]) for i, name in enumerate(names)}
    start = {name: crowding * model.get(f"{name}.start") for name in ("urchin", "pollock")}
    catch = rate * model.get("pollock.start") * model.get("pollock.tonnes") * jnp.exp(point[2]) / 4
    rule = jb.rules.ConstantCatch("pollock", catch)
    return jb.simulate(model.set(changes), 6, rule=rule, start=start)


def outcome(point, model, rate, crowding):
    shares = run(model, point, rate, crowding).population / model.benchmark[None]
    return (jnp.log(shares + 1) ** 2).sum()


value_and_gradient = compiled_in_haste(jax.value_and_grad(outcome))
forward = compiled_in_haste(jax.jacfwd(outcome))
hessian = compiled_in_haste(jax.hessian(outcome))


@pytest.fixture(params=["auto", "general"])
def model(request, alaska):
    return alaska.set({"solver": request.param})


def test_the_states_are_what_they_claim(alaska):
    resting, satiated = (run(alaska, POINT, *state) for state in STATES.values())
    assert_allclose(resting.population / alaska.benchmark[None], 1, rtol=1e-10)
    assert (resting.outputs["price"] > 0).all()
    assert (satiated.outputs["price"] == 0).sum() >= 4


@pytest.mark.parametrize("state", STATES)
def test_both_modes_match_differences(model, state):
    given = (model, *STATES[state])
    expected = central(lambda point: value_and_gradient(point, *given)[0], POINT)
    assert_allclose(value_and_gradient(POINT, *given)[1], expected, rtol=1e-6, atol=1e-9)
    assert_allclose(forward(POINT, *given), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("state", STATES)
def test_the_hessian_matches_differences(model, state):
    given = (model, *STATES[state])
    expected = central(lambda point: value_and_gradient(point, *given)[1], POINT)
    assert np.abs(expected).max() > 0.1
    assert_allclose(hessian(POINT, *given), expected, rtol=1e-5, atol=1e-7)


def test_a_batch_of_gradients_equals_each_alone(alaska):
    """One of the batch is satiated and one is not, so their solves take different paths."""
    rates, crowdings = np.array(list(STATES.values())).T
    batched = jax.vmap(jax.value_and_grad(outcome), (None, None, 0, 0))
    values, gradients = compiled_in_haste(batched)(POINT, alaska, rates, crowdings)
    for index, state in enumerate(STATES.values()):
        value, gradient = value_and_gradient(POINT, alaska, *state)
        assert_allclose(values[index], value, rtol=1e-11)
        assert_allclose(gradients[index], gradient, rtol=1e-8, atol=1e-11)


def test_jit_changes_nothing(alaska):
    state = STATES["in satiation"]
    assert_allclose(
        value_and_gradient(POINT, alaska, *state)[0], outcome(POINT, alaska, *state), rtol=1e-12
    )


def test_a_quota_of_three_times_the_stock_is_a_collapse_with_finite_gradients(alaska):
    def fished(rate):
        return jb.simulate(alaska, 60, rule=jb.rules.ConstantRate("pollock", rate))

    def summary(rate):
        run = fished(rate)
        return jnp.log(run.population).sum() + run.catch.sum() / 1e6

    run, pollock = fished(3.0), alaska.index("pollock")
    assert_allclose(run.requested_catch[0, pollock], 3 * run.biomass[0, pollock])
    assert_allclose(run.catch[0, pollock], 0.9 * run.biomass[0, pollock])
    assert all(np.isfinite(values).all() for values in (run.population, *run.outputs.values()))
    assert "pollock" in run.collapses() and run.status.ok
    assert_allclose(run.population[-1, pollock], 1e-12 * alaska.benchmark[pollock])
    gradient = compiled_in_haste(jax.value_and_grad(summary))
    assert np.isfinite(gradient(3.0)).all() and np.isfinite(gradient(0.5)).all()
