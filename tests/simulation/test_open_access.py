"""The fleet of Finnoff and Tschirhart (2001)."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.simulation.open_access import fleet, with_fleet
from tests.toys import ricker

COSTS = {"price": 10.0, "catchability": 1e-3, "effort_cost": 0.6, "vessel_cost": 200.0}


def test_the_published_quota_shrinks_the_fleet_and_lengthens_the_season(alaska):
    run = jb.simulate(alaska, 100, rule=alaska.rules["published"])
    boats = fleet(alaska, run.biomass[:-1], run.catch)
    first, last = np.hstack([boats.vessels, boats.season])[[0, -1]]
    assert boats.species == ("pollock",)
    assert_allclose(first, [130.7948271, 188.0506289], rtol=1e-6)
    assert_allclose(last, [126.4687523, 197.1264139], rtol=1e-6)
    assert_allclose(100 * (last / first - 1), [-3.2, 4.75], atol=0.15)  # as published


def test_rent_is_zero_and_impossible_fleets_are_flagged():
    catch = jnp.array([[0.0], [10.0], [60.0], [90.0]])
    boats = fleet(ricker(**COSTS), jnp.full((4, 1), 100.0), catch)
    vessels, season = boats.vessels[:, 0], boats.season[:, 0]
    assert_allclose(200 * vessels[1:3] + 0.6 * vessels[1:3] * season[1:3], [100, 600])
    assert_allclose(100 * -np.expm1(-1e-3 * vessels[1:3] * season[1:3]), [10, 60])
    assert vessels[0] == season[0] == vessels[3] == 0 and np.isnan(season[3])
    assert boats.unprofitable[:, 0].tolist() == [False, False, False, True]
    assert boats.overlong[:, 0].tolist() == [False, True, True, False]


def test_gradients_are_finite_in_closed_and_unprofitable_years():
    def vessels(catch):
        return fleet(ricker(**COSTS), jnp.full((3, 1), 100.0), catch).vessels.sum()

    slopes = jax.grad(vessels)(jnp.array([[0.0], [10.0], [90.0]]))
    assert_allclose(slopes[:, 0], [0, (10 - 0.6 / (1e-3 * 90)) / 200, 0])


def test_a_fishery_without_a_vessel_cost_has_no_fleet():
    assert with_fleet(ricker(price=1.0, catchability=1.0, effort_cost=1.0)) == ()
