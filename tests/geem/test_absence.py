"""A species that is started at zero is absent, stays so, and feeds no one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.geem.membership import without_species
from tests.shell import jaxbio


def test_otters_that_are_started_at_zero_do_not_return(tmp_path):
    result = jaxbio("simulate", "alaska", "--start", "otter=0", "--years", 100, "--out", tmp_path)
    assert result.exit_code == 0
    table = pd.read_csv(tmp_path / "populations.csv")
    assert table.query("species == 'otter'").population.max() < 1e-11
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Absent at the start: otter." in page
    assert "otter (" not in page and "otter collapses" not in page
    assert "urchin (up to 100% of its losses" in page and "alaska:elastic" in page


@pytest.mark.parametrize("name", ["shrimp", "birds"])
def test_without_a_price_floor_an_absent_eater_is_as_if_it_had_been_removed(name):
    lake = jb.load("great-salt-lake")
    run = jb.simulate(lake, 10, start={name: 0})
    expected = jb.simulate(without_species(lake, name), 10).population
    index = lake.index(name)
    assert run.population[:, index].max() < 1e-11 * lake.benchmark[index]
    assert name not in run.collapses()
    assert_allclose(np.delete(run.population, index, axis=1), expected, rtol=1e-5)
