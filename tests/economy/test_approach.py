"""The most rapid approach, against the golden rule of Schaefer's model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb

COD = {"cod.growth_rate": 0.5, "cod.capacity": 100, "time": "yearly"}
PRICES = {"cod.price": 2, "cod.catchability": 0.1, "cod.effort_cost": 0, "discount_rate": 0.05}
GOLDEN = 50 * (1 - 0.05 / 0.5)


@pytest.fixture(scope="module")
def cod():
    return jb.Biomass.create(COD | PRICES | {"cod.start": 100})


def test_a_full_stock_is_cut_at_once_to_the_golden_rule(cod):
    plan = jb.regimes.most_rapid_approach(cod)
    growth = 0.5 * GOLDEN * (1 - GOLDEN / 100)
    assert_allclose(plan.population[1:], GOLDEN, rtol=1e-4)
    assert plan.present_value == pytest.approx(2 * (100 - GOLDEN + growth / 0.05), rel=1e-5)


def test_a_depleted_stock_is_closed_until_it_gets_there(cod):
    plan = jb.regimes.most_rapid_approach(cod.set({"cod.start": 10}))
    rising = np.asarray(plan.population[1:, 0]) < 0.999 * GOLDEN
    assert rising.sum() == 4 and not np.asarray(plan.catch)[rising].any()


def test_a_limit_on_effort_slows_the_approach(cod):
    plan = jb.regimes.most_rapid_approach(cod, max_effort=4)
    assert_allclose(plan.effort[:2], 4)
    assert plan.population[-1, 0] == pytest.approx(GOLDEN, rel=1e-4)


def test_a_target_is_kept_for_good_or_said_to_be_out_of_reach(cod):
    plan = jb.regimes.most_rapid_approach(cod, "cod", 70, year=5)
    assert plan.feasible and plan.level == pytest.approx(70)
    assert not jb.regimes.most_rapid_approach(cod, "cod", 101, year=5).feasible
    with pytest.raises(jb.InputError, match="together"):
        jb.regimes.most_rapid_approach(cod, "cod", 70)
