"""A model that holds another, written as a user would first write it."""

import equinox as eqx
import jax
import jax.numpy as jnp
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.toys import TwoStage


class Hybrid(jb.Model):
    inner: jb.Model
    net: eqx.nn.MLP

    def step(self, state, controls):
        after, outputs = self.inner.step(state, controls)
        term = self.get("strength") * self.net(state.population / self.benchmark)
        return jb.State(after.population * jnp.exp(term), after.memory), outputs


def hybrid(inner, strength):
    count = len(inner.species)
    net = eqx.nn.MLP(count, count, 4, 1, key=jax.random.key(0))
    return Hybrid.create({"strength": strength}, inner=inner, net=net)


class Shell(jb.Model):
    inner: jb.Model

    def step(self, state, controls):
        return self.inner.step(state, controls)


@pytest.mark.parametrize(
    "wrap", [lambda m: hybrid(m, 0.0), lambda m: Shell(m.species, m.parameters, inner=m)]
)
def test_forcing_settings_and_shocks_reach_the_model_inside(alaska, wrap):
    pool = alaska.web.pools[0][0]
    changes = {"pollock.respiration": 1.1 * alaska.get("pollock.respiration")}
    changes[f"{pool}.noise_sd"] = 0.05
    options = {"forcing": {pool: {1: 0.8, 2: 0.8}}, "rule": alaska.rules["published"], "seed": 1}
    wrapped = jb.simulate(wrap(alaska).set(changes), 6, **options)
    assert_allclose(wrapped.population, jb.simulate(alaska.set(changes), 6, **options).population)
    assert wrapped.model.links == alaska.links


def test_a_wrapper_keeps_the_memory_and_its_network_has_a_gradient():
    model = hybrid(TwoStage.create({"cod.start": 80.0, "cod.fecundity": 0.6}), 0.1)
    assert_allclose(jb.steady(model).population, jb.simulate(model, 200).population[-1], rtol=1e-9)
    slopes = eqx.filter_grad(lambda m: jb.simulate(m, 5).population[-1, 0])(model)
    assert slopes.net.layers[-1].bias[0] > 0


def test_a_network_is_not_saved_without_its_weights(alaska, tmp_path):
    with pytest.raises(jb.InputError, match="has other fields too"):
        jb.save(hybrid(alaska, 0.1), tmp_path / "hybrid")
