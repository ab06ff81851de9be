import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import jaxbio as jb
from benchmarks.webs import random_web
from tests.ecopath.peer import balanced, imported

YEARS = 60


def run(model, factor=1.0):
    rule = model.rules["benchmark"]
    return jb.simulate(model, YEARS, rule=jb.rules.ConstantRates(rule.species, factor * rule.rates))


def test_the_model_rests_at_the_mass_balance(bay, edited):
    result, balance = run(bay), balanced(*edited())
    assert bay.species[:4] == ("grey_seal", "cod", "herring", "shore_crab")
    assert {"cod:herring", "herring:cod", "cod:cod", "cod:import"} <= set(bay.links)
    assert_allclose(result.population, np.tile(balance.biomass[:6], (YEARS + 1, 1)), rtol=1e-13)
    assert_allclose(result.outputs["catch"][-1], [0, 0.45, 0.6, 0.25, 0, 0], rtol=1e-13)
    intake = dict(zip(bay.links, result.outputs["intake"][-1], strict=True))
    assert intake["grey_seal:import"] == approx(15 * 0.3)
    assert intake["phytoplankton:light"] == approx(60 / 0.35)


def test_prices_and_births_follow_the_recipe(bay, edited):
    ee = balanced(*edited()).ee[1]
    predation = 0.6 * ee - 0.225
    price = 0.4 * (0.8 - 1.2 * predation / (2 * 3))
    assert run(bay).outputs["price"][0, bay.links.index("cod:herring")] == approx(price)
    assert bay.get("cod:herring.prey_tax") == approx(0.2 / price)
    assert bay.get("cod.birth_rate") == approx(0.6 + 0.2 * predation)


def test_closing_or_multiplying_the_fisheries_ends_in_an_outcome(bay):
    assert run(bay, 0.0).population[-1, 1] > 2
    assert run(bay, 2.0).population[-1, 1] < 2
    assert {"cod", "herring"} <= set(run(bay, 50.0).collapses())


@pytest.mark.parametrize("name", ["price_share", "evasion", "producer_efficiency"])
def test_an_assumption_can_be_changed_and_the_benchmark_still_rests(bay, name):
    assert name in dict(bay.about.assumed)
    changed = bay.set({name: 1.2 * bay.get(name)})
    assert not np.allclose(changed.parameters["respiration"], bay.parameters["respiration"])
    assert_allclose(run(changed).population[-1], bay.benchmark, rtol=1e-12)


def test_price_share_places_the_cliff_and_has_a_gradient(bay):
    assert "cod" in run(bay, 3.0).collapses()
    assert "cod" not in run(bay.set({"price_share": 0.6}), 3.0).collapses()

    def cod(share):
        return run(bay.set({"price_share": share}), 3.0).population[10, 1]

    slope = (cod(0.4 + 1e-6) - cod(0.4 - 1e-6)) / 2e-6
    assert slope > 0.1
    assert float(jax.jit(jax.jacfwd(cod))(0.4)) == approx(float(slope), rel=1e-6)


def test_an_impossible_assumption_names_the_group(bay):
    with pytest.raises(jb.InputError, match=r"cod loses more to its predators.*Lower evasion"):
        bay.set({"evasion": 30})


def test_an_area_gives_tonnes_and_accumulation_a_trend(edited):
    files = edited(base=[("Cod,0,2,0.6,3,,,0,", "Cod,0,2,0.6,3,,,-0.1,")])
    model, _, findings, *_ = imported(*files, area=1234.5, accumulation=True)
    result = run(model)
    assert model.about.biomass_unit == "t"
    assert result.outputs["catch"][0, 1] == approx(0.45 * 1234.5)
    assert_allclose(result.population[1] / result.population[0], [1, 0.95, 1, 1, 1, 1])
    kept, others = findings
    assert kept == "BioAcc is kept, so the benchmark is not at rest for cod (-5.0% a year)."
    assert "`elastic`" in others and "`ecosim`" in others
    assert "cod" in run(model, 50.0).collapses()


def test_nothing_is_changed_in_silence(edited, caplog):
    base = [
        ("Cod,0,2,0.6,3,,,0,", "Cod,0,2,0.6,3,0.5,,0.1,"),
        ("0,0,0,0,0,0\nTr", "0,0,1,0,0,0\nTr"),
    ]
    model = jb.import_ecopath(*edited(base=base, diet=[("Import,0.3,", "Import,0.28,")]))
    for text in (
        "holds them steady: cod (+5.0% a year)",
        "It moved for cod (0.500 to 0.848)",
        "used as they are: grey_seal (0.98)",
        "this catch is left out: detritus (1 t/km2)",
    ):
        assert text in caplog.text
        assert text in " ".join(model.about.notes)


def test_a_mixotroph_takes_light_and_food_and_a_group_may_be_called_light():
    base = {
        "Group": ["Coral", "Light"],
        "Type": [0.25, 1],
        "Biomass": [1, 5],
        "PB": [2, 9],
        "QB": [8, None],
    }
    model = jb.import_ecopath(base, {"Group": ["Light"], "Coral": [1]})
    assert model.links == ("coral:light", "coral:light_pool", "light:light_pool")
    assert_allclose(model.inputs["intake"], [6, 0.5, 9])
    end = jb.simulate(model, 5, rule=model.rules["benchmark"]).population[-1]
    assert_allclose(end, [1, 5], rtol=1e-12)


def test_the_compiled_program_does_not_grow_with_the_web():
    def size(species):
        model = jb.import_ecopath(*random_web(species))
        simulate = jax.jit(lambda model: run(model).population)
        return simulate.lower(model).compile().as_text().count(" fusion(")

    assert size(120) <= size(40) + 5
