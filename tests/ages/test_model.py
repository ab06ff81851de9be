"""The age code alone, against formulas and against NOAA's assessment."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import jaxbio as jb
from jaxbio.core.cohorts import Schedule
from jaxbio.core.loop import begin, survey
from jaxbio.rules.files import rule_from_table, rule_to_table
from jaxbio.rules.tier3 import Tier3
from tests.ages.stocks import COD, STORED, assessed_pollock, cod

M, WEIGHT, SELECTIVITY = (
    np.array(COD[f"cod.{kind}"]) for kind in ("natural_mortality", "body_weight", "selectivity")
)
LATE = [0, 0, 0, 0, 1.0]


def baranov(numbers, fishing):
    return numbers * fishing / (M + fishing) * (1 - np.exp(-M - fishing))


def test_reference_points_are_the_assessments():
    points = {name: float(v) for name, v in assessed_pollock().reference_points().items()}
    assert round(points["pollock.spawners_per_recruit"], 5) == 0.25216
    assert round(points["pollock.f40"], 4) == 0.3941
    assert round(points["pollock.f35"], 4) == 0.5133
    assert round(points["pollock.b100"], 1) == 5929.8
    assert round(points["pollock.b40"], 1) == 2371.9


def test_a_stock_that_spawns_before_it_is_caught_has_no_f40_for_tier_3():
    model = cod(**{"cod.maturity": 1.0, "cod.body_weight": [1.0] * 5, "cod.selectivity": LATE})
    assert np.isnan(model.reference_points()["cod.f40"])
    with pytest.raises(jb.InputError, match="cod has no F40%"):
        Tier3("cod").for_model(model)
    assert Tier3("cod", 0.3).for_model(model).fishing_mortality == 0.3


def test_a_quota_is_taken_by_baranovs_equation_and_one_out_of_reach_falls_short():
    model = cod()
    run = jb.simulate(model, 3, catch={"cod": [400.0, 1500.0, 1e5]})
    out = {name: np.asarray(value) for name, value in run.outputs.items()}
    for year, quota in enumerate([400.0, 1500.0]):
        numbers = out["numbers_at_age"][year]
        exact = brentq(lambda f: baranov(numbers, f * SELECTIVITY) @ WEIGHT - quota, 0, 3)  # noqa: B023
        assert out["fishing_mortality"][year, 0] == pytest.approx(exact, rel=1e-9)
        survivors = numbers * np.exp(-M - exact * SELECTIVITY)
        older = [1000.0, *survivors[:3], survivors[3:].sum()]
        assert_allclose(out["numbers_at_age"][year + 1], older, rtol=1e-9)
    assert out["fishing_mortality"][2, 0] == pytest.approx(3.0)
    assert_allclose(out["catch_at_age"] @ WEIGHT, out["catch"][:, 0], rtol=1e-9)
    assert out["catch"][2, 0] < out["requested_catch"][2, 0] == 1e5
    assert_allclose(out["numbers_at_age"] @ WEIGHT, run.biomass[:-1, 0])


def test_the_mortality_of_a_catch_has_the_right_second_derivative():
    schedule = Schedule.of(cod(), "cod")
    numbers = 1000 * schedule.survivors(0.0)

    def round_trip(fishing):
        return schedule.mortality_for_catch(numbers, schedule.catch(numbers, fishing))

    slope, bend = jax.jit(jax.value_and_grad(jax.grad(round_trip)))(0.8)
    assert (slope, bend) == pytest.approx((1.0, 0.0), abs=1e-5)


def test_each_fleet_has_its_own_selectivity():
    trawl = np.array([0.5, 1, 1, 0.5, 0.2])
    model = cod(**{"trawl:cod.catchability": 0.2, "cod.trawl_selectivity": list(trawl)})
    rule = jb.rules.Combined([jb.rules.ConstantEffort(name, 0.5) for name in ("trawl", "cod")])
    run = jb.simulate(model, 1, rule=rule)
    fishing = 0.1 * trawl + 0.5 * SELECTIVITY
    caught = baranov(np.asarray(run.outputs["numbers_at_age"][0]), fishing) * WEIGHT
    assert run.catch[0, 0] == pytest.approx(caught.sum())
    assert run.outputs["fleet_catch"][0, 0] == pytest.approx(caught @ (0.1 * trawl / fishing))


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
def test_a_fished_stock_settles_where_its_curve_meets_its_spawners_per_recruit(curve):
    model = cod(**{"recruitment": curve, "cod.steepness": 0.7})
    f40 = model.reference_points()["cod.f40"]
    run = jb.simulate(model, 200, rule=jb.rules.ConstantEffort("cod", f40))
    spawners = {
        "ricker": 1 + np.log(0.4) / (1.25 * np.log(3.5)),
        "beverton-holt": (2.8 * 0.4 - 0.3) / 2.5,
    }
    assert run.share_of_unfished("cod.spawning_biomass")[-1] == pytest.approx(spawners[curve])


def test_a_years_weights_and_recruits_are_forced_without_moving_the_state_at_rest():
    model = cod(**{"recruitment": "beverton-holt", "cod.steepness": 0.6})
    forcing = {f"cod@{age}.body_weight": {0: w / 5} for age, w in enumerate(WEIGHT, start=1)}
    run = jb.simulate(model, 2, forcing=forcing | {"cod_recruits": {0: 2.0}})
    assert run.outputs["recruits"][1, 0] == pytest.approx(1000 * 0.6 * 2)


def test_tier_3_follows_its_published_shape_and_is_saved_whole():
    model = assessed_pollock()
    rule = Tier3("pollock").for_model(model)
    schedule = Schedule.of(model, "pollock")
    numbers = model.initial_state().memory["pollock"].numbers
    f40, b40 = float(rule.fishing_mortality), float(rule.target)
    for stock, share in [(1.5, 1.0), (0.8, 0.75 / 0.95), (0.52, 0.47 / 0.95), (0.45, 0.0)]:
        scaled = numbers * stock * b40 / schedule.spawners(numbers, share * f40)
        assert float(rule.mortality(scaled)) == pytest.approx(share * f40, rel=1e-3)

    seen = survey(model.set({"pollock.survey_bias": 1.1}), begin(model, rule), {})
    assert rule.advise(seen, None)[0]["pollock.catch"] == pytest.approx(
        1.1 * float(schedule.catch(numbers, f40))
    )
    capped = Tier3("pollock", cap=1500.0).for_model(model)
    assert capped.advise(seen, None)[0]["pollock.catch"] == pytest.approx(1500.0)
    assert jax.tree.all(jax.tree.map(jnp.allclose, rule_from_table(rule_to_table(capped)), capped))
    with pytest.raises(jb.InputError, match="cod has no ages"):
        Tier3("cod").for_model(jb.Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 9.0}))


def test_limits_and_scores_can_be_of_spawners():
    model = cod()
    points = model.reference_points()
    rules = {name: jb.rules.ConstantEffort("cod", points[f"cod.{name}"]) for name in ("f40", "f35")}
    scores = jb.evaluate(model, rules, years=60, keep={"cod.spawning_biomass": 0.38})
    for rule, share, risk in (("f40", 0.4, 0), ("f35", 0.35, 1)):
        assert scores[rule]["cod.spawning_biomass.final_depletion"].value == pytest.approx(share)
        assert scores[rule]["risk"].value == risk


def test_a_stored_folder_with_ages_opens():
    """It is a folder as users type one, in format 2. Never change it."""
    model = jb.load(STORED / "stock-with-ages")
    same = {"cod.trawl_selectivity": [0.5, 1, 1, 0.5, 0.2], "trawl:cod.catchability": 0.2}
    same |= {"recruitment": "ricker", "cod.steepness": 0.7, "cod_recruits.noise_sd": 0.5}
    assert model.parameters.to_dict() == cod(**same).parameters.to_dict()


def test_a_folder_opens_as_it_was_saved_and_a_faulty_one_says_where(tmp_path):
    model = cod(**{"cod_recruits.noise_sd": 0.5})
    jb.save(model, tmp_path)
    assert jb.load(tmp_path).parameters.to_dict() == model.parameters.to_dict()
    table = tmp_path / "ages.csv"
    rows = table.read_text().splitlines()
    faults = {
        r"row 4.*cod@3.body_weight needs a value": [
            *rows[:3],
            rows[3].replace("1.2", ""),
            *rows[4:],
        ],
        r"row 4.*cod@3.selectivity needs a value": [
            *rows[:3],
            rows[3].replace("0.7", ""),
            *rows[4:],
        ],
        "cod has no row for age 2": [*rows[:2], *rows[3:]],
    }
    for message, lines in faults.items():
        table.write_text("\n".join(lines))
        with pytest.raises(jb.InputError, match=message):
            jb.load(tmp_path)
    with pytest.raises(jb.InputError, match=r"cod.maturity has 5 ages, but 3 values"):
        cod(**{"cod.maturity": [0, 1, 1]})
