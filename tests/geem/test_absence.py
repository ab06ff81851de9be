"""A species that is started at zero is absent, stays so, and feeds no one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.geem.membership import without_species
from jaxbio.simulation.report import run_report


def test_otters_that_are_started_at_zero_do_not_return(alaska):
    run = jb.simulate(alaska, 100, start={"otter": 0})
    otter = alaska.index("otter")
    assert run.population[:, otter].max() < 1e-11 * alaska.benchmark[otter]
    finding = run_report(run).finding
    assert "Absent at the start: otter." in finding and "otter (" not in finding


@pytest.mark.parametrize("name", ["shrimp", "birds"])
def test_without_a_price_floor_an_absent_eater_is_as_if_it_had_been_removed(name):
    lake = jb.load("great-salt-lake")
    run = jb.simulate(lake, 10, start={name: 0})
    expected = jb.simulate(without_species(lake, name), 10).population
    index = lake.index(name)
    assert run.population[:, index].max() < 1e-11 * lake.benchmark[index]
    assert_allclose(np.delete(run.population, index, axis=1), expected, rtol=1e-5)
