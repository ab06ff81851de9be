"""Invasions and removals, in which the other species keep their parameters."""

import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.geem.membership import fishing_on, with_species, without_species
from tests.webs import build, random_inputs, random_web

# An invented predator of shrimp, which at these numbers eats a quarter as many as the birds do.
BOATMEN = {"population": 500, "lifespan": 5, "respiration_exponent": 1.3}
BOATMEN_EAT = {"boatmen:shrimp": {"intake": 15, "energy_price": 400}}


@compiled_in_haste
def one_year(model, population):
    after, outputs = model.step(jb.State(population), {})
    return outputs | {"gain": after.population / population}


def assert_natives_kept(model, changed):
    kept = {n: v for n, v in model.parameters.to_dict().items() if n in changed.parameters}
    assert {name: changed.parameters.to_dict()[name] for name in kept} == kept


@pytest.fixture(scope="module")
def lake():
    return jb.load("great-salt-lake:elastic")


@pytest.fixture(scope="module")
def invasion(lake):
    return jb.invade(lake, "boatmen", BOATMEN, BOATMEN_EAT)


def test_a_shrimp_predator_invades_the_elastic_lake_at_a_bounded_rate(lake, invasion):
    assert_natives_kept(lake, invasion.model)
    assert invasion.model.get("boatmen:shrimp.hunting_exponent") == 0.25
    boatmen = np.asarray(invasion.run.population)[:, -1]
    assert boatmen[0] == pytest.approx(0.5)
    assert invasion.can_invade and invasion.growth == pytest.approx(boatmen[1] / boatmen[0] - 1)
    # The fewest boatmen can do no more than eat their fill.
    fewest = jb.simulate(invasion.run.model.set({"boatmen.start": 1e-6}), 100).population[:2, -1]
    assert (
        (boatmen[1:] / boatmen[:-1]).max() <= fewest[1] / fewest[0] < 1.001 * (1 + invasion.growth)
    )
    table = invasion.to_frame().set_index("species")
    assert table.change["shrimp"] < -0.02 and np.isnan(table.change["boatmen"])
    assert_allclose(invasion.run.population[-1], table.after, rtol=1e-2)
    assert "can grow from rarity" in repr(invasion) and "shrimp down" in repr(invasion)


def test_a_change_is_a_table_with_its_finding(invasion):
    after = invasion.to_xarray().after
    assert after.sel(species="boatmen") == invasion.after.population[-1]
    assert after.units == "units"
    assert invasion._repr_html_().startswith("<p>The invader, boatmen, can grow")


def test_an_invaded_web_is_saved_whole(invasion, tmp_path):
    jb.save(invasion.model, tmp_path / "invaded")
    again = jb.load(tmp_path / "invaded")
    assert again.parameters.to_dict() == pytest.approx(invasion.model.parameters.to_dict())


def test_with_a_fixed_supply_the_invader_explodes_and_the_run_says_so(lake, caplog):
    fixed = lake.set({"*.hunting_exponent": 0})
    links = {"boatmen:shrimp": BOATMEN_EAT["boatmen:shrimp"] | {"hunting_exponent": 0}}
    with caplog.at_level(logging.WARNING, "jaxbio"):
        change = jb.invade(fixed, "boatmen", BOATMEN, links)
    assert change.growth > 100
    assert "multiply implausibly: boatmen" in caplog.text and "preset `elastic`" in caplog.text


@pytest.mark.parametrize("given", ["metabolism", "energy_price"])
def test_an_invader_rests_at_its_numbers_until_its_prey_notice(given):
    """It eats a native and a shared pool, and is eaten, in amounts too small to be felt."""
    web = random_web(4, 3, pool="shared")
    model = build(web, random_inputs(web, 0))
    model = model.set({f"{link}.hunting_exponent": 0.5 for link in web.prey_links})
    values = {"population": 1e-9, "weight": 50, "energy": 1000, "lifespan": 10}
    links = {
        "new:s0": {"intake": 30},
        "new:sun": {"intake": 20, "energy": 1000},
        "s3:new": {"intake": 1e-9},
    }
    if given == "metabolism":
        values["metabolism"] = 8000
    else:
        links = {link: row | {"energy_price": 300} for link, row in links.items()}
    invaded = with_species(model, "new", values, links)
    assert_natives_kept(model, invaded)
    year = one_year(invaded, invaded.benchmark)
    assert_allclose(year["intake"][-3:], [30, 20, 1e-9], rtol=1e-6)
    assert_allclose(year["gain"], 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "links", "message"),
    [
        ({"population": 1}, BOATMEN_EAT, "boatmen.lifespan needs a value"),
        (BOATMEN, {}, "boatmen eats nothing"),
        (BOATMEN, {"birds:algae": {}}, "does not involve boatmen"),
        (BOATMEN, {"boatmen:birds": {"intake": 1, "energy_price": 1}}, "birds.energy needs"),
        (BOATMEN | {"shrimp.lifespan": 2}, BOATMEN_EAT, "not the invader's"),
        (BOATMEN | {"catch": 2}, BOATMEN_EAT, "boatmen.catch cannot be given"),
    ],
)
def test_a_faulty_invader_is_refused(lake, values, links, message):
    with pytest.raises(jb.InputError, match=message):
        jb.invade(lake, "boatmen", values, links)


def test_removing_the_invader_gives_the_lake_back(lake, invasion):
    change = jb.remove(invasion.model, "boatmen")
    assert change.model.parameters.to_dict() == lake.parameters.to_dict()
    assert_allclose(change.run.population[0], invasion.after.population[:-1], rtol=1e-8)
    assert_allclose(change.after.population, lake.benchmark, rtol=1e-8)
    assert not change.can_invade and "shrimp up" in change.explain()


def test_a_species_that_is_left_without_food_goes_too(alaska):
    without = without_species(alaska, "kelp")
    assert set(alaska.species) - set(without.species) == {"kelp", "urchin", "otter"}
    assert "published" in without.rules
    assert not without_species(alaska, "zooplankton").rules


def test_fisheries_on_a_species_that_is_not_there_are_left_out(alaska):
    rules = jb.rules
    rule = rules.Combined(
        [rules.ConstantRates(["otter", "pollock"], [0.1, 0.2]), rules.ConstantRate("urchin", 0.3)]
    )
    (left,) = fishing_on(rule, without_species(alaska, "urchin")).rules
    assert left.species == ("pollock",) and left.rates == 0.2
