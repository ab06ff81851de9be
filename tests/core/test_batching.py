"""The forms that large batches take give what plain JAX gives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose, assert_array_equal

import jaxbio as jb
from jaxbio.core import lanes, noise, packed
from jaxbio.core.tracing import stacked, unstacked

FOOD = np.array([0, 0, 1, 2, 2, 1, 0])
EATER = np.array([1, 2, 2, 0, 1, 1, 0])


def settled(loop, supply, order, weight):
    """Gathers, sums and scalars; runs that end in different turns; and an index for each run."""

    def advance(carry):
        old, _, turns = carry
        eaten = jnp.append(jnp.sqrt(old), 1.0)[FOOD] * supply * weight
        new = jax.ops.segment_sum(jnp.where(eaten > 3, 3.0, eaten), EATER, 3)[order] + old[0] / 9
        return new, abs(new - old).sum(), turns + 1

    return loop(lambda carry: carry[1] > 1e-6, advance, (np.ones(3), np.float64(1), np.int64(0)))


@pytest.mark.parametrize("runs", [3, 2 * lanes.LANES + 1])
def test_a_batch_on_the_last_axis_gives_what_vmap_gives(runs):
    random = np.random.default_rng(0)
    supply = random.lognormal(size=(2, runs, 7))
    order = np.array([random.permutation(3) for _ in range(runs)])

    def batch(loop):
        inner = jax.vmap(lambda *given: settled(loop, *given), (0, 0, None))
        return jax.jit(jax.vmap(inner, (0, None, None)))(supply, order, np.linspace(0.5, 1, 7))

    (found, _, turns), (expected, _, expected_turns) = map(
        batch, (lanes.while_loop, lax.while_loop)
    )
    assert_allclose(found, expected, rtol=1e-13)
    assert_array_equal(turns, expected_turns)
    assert len(np.unique(turns)) > 1


def test_scalars_are_joined_again_from_their_array():
    def shuffled(values, other):
        parts = unstacked(values)
        return stacked([parts[3], other, parts[0], 0.5, parts[3], other, 2 * parts[1]])

    assert_array_equal(jax.jit(shuffled)(np.arange(1.0, 5), 9.0), [4, 9, 1, 0.5, 4, 9, 4])


def test_noise_that_is_packed_is_the_noise_of_each_species(monkeypatch):
    kinds = ("noise_sd", "noise_autocorrelation", "noise_loading", "survey_sd", "implementation_sd")
    names = ["cod", "bass", "ling", "hake"]
    given = {"time": "yearly", "ling.survey_median": 1.0}
    for place, name in enumerate(names):
        given |= {f"{name}.start": 50.0, f"{name}.capacity": 100.0, f"{name}.growth_rate": 0.4}
        given |= {f"{name}.{kind}": 0.1 * place for kind in kinds if place}
    model = jb.Biomass.create(given)
    rule = jb.rules.ConstantRates(names, [0.1, 0.2, 0.15, 0.05])
    apart = jb.simulate(model, 6, rule=rule, seed=1)

    for module in (packed, noise):
        monkeypatch.setattr(module, "MOST_APART", 2)
    first = jb.simulate(model, 3, rule=rule, seed=1)
    rest = jb.simulate(model, 3, rule=rule, seed=1, start=first.final)
    assert isinstance(rest.final.shocks, packed.Packed)
    assert_allclose(np.vstack([first.catch, rest.catch]), apart.catch, rtol=1e-12)
    assert_allclose(rest.final.shocks["ling"], apart.final.shocks["ling"], rtol=1e-12)
