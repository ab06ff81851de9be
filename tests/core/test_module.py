"""A method that is found quickly is still the pytree that Equinox would have made."""

import inspect

import jax
from numpy.testing import assert_allclose

import jaxbio as jb


def test_a_method_carries_its_own_models_numbers():
    small, large = (
        jb.Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 100.0, "cod.start": start})
        for start in (20.0, 30.0)
    )
    start = jax.jit(lambda get: get("cod.start"))
    assert_allclose([start(small.get), start(large.get)], [20, 30])
    assert small.get.__self__ is small
    assert large.get.__doc__ == jb.Model.get.__doc__
    assert list(inspect.signature(large.get).parameters) == ["name"]
