"""Fleets that take several species, and landings apart from discards."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.rules.files import parse_rule
from tests.toys import Ricker

FLEETS = {
    "trawl:cod.catchability": 0.2,
    "trawl:hake.catchability": 0.1,
    "line:cod.catchability": 0.05,
    "trawl:hake.discard_share": 0.75,
    "cod.price": 2.0,
    "line:cod.price": 3.0,
    "hake.price": 1.0,
    "trawl.effort_cost": 4.0,
}
STOCKS = {"cod.start": 80.0, "hake.start": 40.0}
ECOLOGY = {
    f"{s}.{k}": v for s in ("cod", "hake") for k, v in (("growth", 0.5), ("capacity", 100.0))
}
MODEL = Ricker.create(STOCKS | ECOLOGY | FLEETS)


def year(model, rule):
    outputs = jb.simulate(model, 1, rule=parse_rule(rule, model)).outputs
    return {name: np.asarray(value)[0] for name, value in outputs.items()}


def test_fleets_share_the_catch_by_their_fishing_mortality():
    outputs = year(MODEL, "trawl.effort=1,line.effort=2,cod.catch=5")
    cod, hake = 80 * (1 - np.exp(-0.3)), 40 * (1 - np.exp(-0.1))
    assert_allclose(outputs["catch"], [cod + 5, hake])
    assert_allclose(outputs["fleet_catch"], [cod * 2 / 3, hake, cod / 3])
    assert_allclose(outputs["landings"], [cod + 5, hake / 4])
    assert_allclose(outputs["discards"], [0, 0.75 * hake])
    assert_allclose(outputs["fleet_profit"], [2 * cod * 2 / 3 + hake / 4 - 4, cod])


def test_a_shortfall_falls_on_every_fleet_alike():
    outputs = year(MODEL, "trawl.effort=100,line.effort=400")
    assert_allclose(outputs["fleet_catch"][[0, 2]], [0.9 * 80 / 2] * 2)


def test_a_named_fleet_fishes_a_continuous_model_as_the_species_own_would(tmp_path):
    stock = {"cod.growth_rate": 0.4, "cod.capacity": 100.0}
    named = jb.Biomass.create(stock | {"trawl:cod.catchability": 0.2, "trawl.effort_cost": 1.0})
    jb.save(named, tmp_path / "cod")
    own = jb.Biomass.create(stock | {"cod.catchability": 0.2})
    outputs = year(jb.load(tmp_path / "cod"), "trawl.effort=1.5")
    assert_allclose(outputs["fleet_catch"], year(own, "cod.effort=1.5")["catch"])
    assert jb.load(tmp_path / "cod").get("trawl.effort_cost") == 1.0


def test_discards_are_lost_to_the_stock_and_earn_nothing():
    case = Path(__file__).parents[1] / "cases" / "discards-sold"
    web = jb.import_ecopath(case / "base.csv", case / "diet.csv")
    web = web.set({"pike.price": 10, "pike.catchability": 1, "pike.effort_cost": 0})
    outputs = year(web, "benchmark")
    assert_allclose(
        [outputs[name][0] for name in ("catch", "landings", "profit")], [0.1, 0.02, 0.2]
    )


def test_a_misspelt_fleet_is_refused():
    with pytest.raises(jb.InputError, match="unknown fleet or species 'trowl'; did you mean trawl"):
        parse_rule("trowl.effort=1", MODEL)
