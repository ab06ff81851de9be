"""The Great Salt Lake's economy, against the thesis and an independent implementation."""

import os
import subprocess
import sys
import tomllib
from functools import cache

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.papers.economies import economic_paths
from jaxbio.papers.go_2018.lake_economy import DISCOUNT, PRINTED, SCENARIOS, YEARS, run
from tests.papers.verdicts import assert_reproduces

# Present values of rolling and base EV, in the order of SCENARIOS.
ILLUSTRATIVE = [
    [5.08, 8.89, 9.62, 9.37, 4.56, 6.27, 0.89, 4.14],
    [48.45, 118.04, 159.05, 145.28, 60.75, 79.28, 17.39, 47.39],
]
AT_PRINTED_PRICES = [
    [0.33, 7.43, 7.52, 7.48, -7.51, -2.91, -7.91, -3.16],
    [2.58, 108.78, 113.57, 111.45, -85.46, -47.96, -90.61, -52.01],
]
# fmt: off
TABLE_4_8 = {
    "drought": (
        [257590, 236116, 222623, 214660, 230108, 249291, 264395, 274927, 281804, 286048, 288499,
         289782, 290337],
        [194.32, 189.61, 184.51, 179.42, 175.95, 174.34, 174.22, 175.06, 176.44, 178.05, 179.68,
         181.24, 182.65],
    ),
    "moratorium": (
        [257590, 255794, 252195, 248850, 265267, 265840, 272023, 278213, 282944, 286136, 288100,
         289191, 289706],
        [194.32, 189.61, 185.01, 180.63, 178.03, 177.25, 177.29, 177.97, 179.04, 180.30, 181.59,
         182.84, 183.97],
    ),
    "fishery tax": (
        [257590, 250816, 244485, 239709, 255664, 261187, 269844, 277257, 282597, 286089, 288193,
         289341, 289870],
        [194.32, 189.61, 184.89, 180.33, 177.49, 176.49, 176.48, 177.20, 178.35, 179.70, 181.08,
         182.41, 183.62],
    ),
}
# fmt: on


def test_the_published_figures():
    assert_reproduces(
        "go_2018.lake_economy", agrees=25, erratum=2, contradicted=1, not_reproducible=10
    )


def test_the_first_period():
    first = {name: values[0] for name, values in run("harvest").outputs.items()}
    assert_allclose(first["production"], [134.1369, 341.2487, 31.24253, 140.1496], rtol=1e-5)
    prices = [1.735271, 1.5, 1, 1.660824, 2, 1.187924, 1.755895, 2.155844]
    assert_allclose(first["market_price"], prices, rtol=1e-5)
    assert_allclose([first["gdp"], first["welfare"]], [1008.6433, 473.3137], rtol=1e-5)


def test_the_first_period_at_the_printed_prices():
    production = run("harvest", PRINTED).outputs["production"][0]
    assert_allclose(production, [131.964, 358.605, 2.92636, 140.802], rtol=1e-5)


@pytest.mark.parametrize(("changes", "losses"), [({}, ILLUSTRATIVE), (PRINTED, AT_PRINTED_PRICES)])
def test_both_equivalent_variations_of_every_scenario(changes, losses):
    outputs = [run(name, changes).outputs for name in SCENARIOS]
    found = [
        [DISCOUNT @ np.asarray(one[ev]) for one in outputs] for ev in ("rolling_ev", "base_ev")
    ]
    assert_allclose(found, losses, atol=0.02)
    assert max(np.max(one["walras_error"]) for one in outputs) < 1e-12


@pytest.mark.parametrize("scenario", TABLE_4_8)
def test_our_harvest_link_comes_near_table_4_8(scenario):
    found, (shrimp, birds) = economic_paths(run(scenario)), TABLE_4_8[scenario]
    assert_allclose(found["shrimp"][2:], shrimp, rtol=0.005)
    assert_allclose(found["birds"][2:], birds, atol=0.12)


def test_a_moratorium_frees_every_input():
    found = economic_paths(run("moratorium"))
    for name in ("catch.shrimp", "production.fishery", "input.fishery:labour", "rent.fishery"):
        assert not found[name][2:6].any()
        assert found[name][6] > 0


def test_a_quota_binds_only_below_what_the_fishery_would_take():
    free = economic_paths(run("drought"))
    quota = np.where(np.arange(YEARS) < 8, 0.5, 0.02)
    limited = economic_paths(run("drought", **{"fishery.quota": quota}))
    assert_allclose(limited["catch.shrimp"][:8], free["catch.shrimp"][:8], rtol=1e-10)
    assert_allclose(limited["catch.shrimp"][8:], 0.02 * limited["shrimp"][8:], rtol=1e-10)
    margin = [one["rent.fishery"] / one["production.fishery"] for one in (free, limited)]
    assert (margin[1][8:] > margin[0][8:]).all()


def test_salinity_follows_the_sectors_shares_of_water():
    salty = economic_paths(run("harvest", {"mining:shrimp.effect": 1.2}))
    usual = economic_paths(run("harvest"))
    share = salty["input.mining:water"][0] / 110
    lake = jb.load("great-salt-lake").set(
        {"shrimp.respiration_multiplier": 1.75 * (1 + 0.2 * share)}
    )
    step = compiled_in_haste(type(lake).step)
    after, _ = step(lake, lake.initial_state(), {"shrimp.catch": salty["catch.shrimp"][0]})
    assert_allclose([salty[name][1] for name in lake.species], after.population, rtol=1e-10)
    assert abs(salty["shrimp"][1] / usual["shrimp"][1] - 1) > 1e-3


@pytest.mark.slow
def test_the_gradient_of_welfare_matches_differences():
    lake = jb.scenario("great-salt-lake").model
    names = ("shrimp.respiration", "birds.lifespan", "fishery.stock_elasticity")
    point = np.array([0.2, 0.1, 0.03, *(lake.get(name) for name in names)])

    def coupled(x):
        during = 1.0 * np.isin(np.arange(YEARS), range(2, 6))
        yearly = {
            "fishery.input_tax": x[0] * during,
            "mining.output_tax": x[1] * during,
            "fishery.quota": 1 + (x[2] - 1) * np.eye(YEARS)[9],
        }
        return run("drought", dict(zip(names, x[3:], strict=True)), **yearly)

    def welfare(x):
        return DISCOUNT @ coupled(x).outputs["welfare"]

    steps = 1e-5 * np.diag(point)
    differences = [(welfare(point + h) - welfare(point - h)) / (2 * h.sum()) for h in steps]
    assert np.abs(differences * point).min() > 0.01
    assert_allclose(compiled_in_haste(jax.grad(welfare))(point), differences, rtol=1e-5)


@pytest.mark.slow
def test_the_best_taxes_match_another_optimiser_and_beat_the_thesis(tmp_path):
    """The command runs apart, so that it can be compiled in haste."""
    command = (
        "optimize great-salt-lake --scenario drought --rule taxes --maximize welfare "
        "--keep shrimp>0.65 --compare fishery-tax,mining-output-tax --restarts 1 --no-margins"
    )
    subprocess.run(
        [sys.executable, "-m", "jaxbio", *command.split(), "--out", tmp_path],
        env=os.environ | {"XLA_FLAGS": "--xla_backend_optimization_level=0"},
        check=True,
    )
    scores = pd.read_csv(tmp_path / "scores.csv").set_index(["metric", "rule"]).value["welfare"]
    paths = tomllib.loads((tmp_path / "rule.toml").read_text())["rules"]
    found = np.concatenate([path["values"] for path in paths])

    @cache
    def taxed(*taxes):
        fishery, mining = np.pad(np.reshape(taxes, (2, 4)), [(0, 0), (2, YEARS - 6)])
        one = run("drought", **{"fishery.input_tax": fishery, "mining.output_tax": mining})
        return DISCOUNT @ np.asarray(one.outputs["welfare"]), np.asarray(one.population)[:, 2]

    peer = minimize(
        lambda taxes: -taxed(*taxes)[0],
        np.repeat([0.5, 0.25], 4),
        method="SLSQP",
        bounds=[(0, 0.5)] * 4 + [(0, 0.3)] * 4,
        constraints={"type": "ineq", "fun": lambda taxes: taxed(*taxes)[1] / 334392 - 0.65},
    )
    welfare, shrimp = taxed(*found)
    assert peer.success
    assert scores["optimised"] == pytest.approx(welfare, rel=1e-9)
    assert welfare == pytest.approx(-peer.fun, abs=0.1)
    assert_allclose(found, peer.x, atol=0.02)
    assert shrimp.min() >= 0.65 * 334392

    policies = {name: DISCOUNT @ run(name).outputs["welfare"] for name in list(SCENARIOS)[1:]}
    assert scores["fishery-tax,mining-output-tax"] == pytest.approx(max(policies.values()))
    assert welfare > max(policies.values()) + 5
