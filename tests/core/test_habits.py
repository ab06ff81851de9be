"""What users expect of a JAX library and of a scientific one."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.toys import ricker


def test_models_that_differ_in_their_numbers_stack():
    models = [ricker(), ricker(growth=0.8, tonnes=2.0)]
    runs = jax.vmap(lambda model: jb.simulate(model, 5))(jb.stack(models))
    assert_allclose(runs.biomass, [jb.simulate(model, 5).biomass for model in models])


def test_models_that_cannot_stack_say_why(alaska):
    with pytest.raises(jb.InputError, match="the switch price_floor is True in one and False"):
        jb.stack([alaska, alaska.set({"price_floor": False})])
    with pytest.raises(jb.InputError, match=r"only one has a value for cod\.price"):
        jb.stack([ricker(), ricker(price=1.0)])


def test_a_run_is_an_xarray_in_the_models_order_and_a_table_in_a_notebook(alaska):
    run = jb.simulate(alaska, 3)
    dataset = run.to_xarray()
    assert tuple(dataset.species.values) == alaska.species
    assert_allclose(dataset.biomass.transpose("year", "species"), run.biomass)
    assert dataset.biomass.attrs["units"] == alaska.about.biomass_unit
    assert np.isnan(dataset.catch.sel(year=3)).all()
    assert "<td>pollock</td>" in run._repr_html_()
