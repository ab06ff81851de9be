"""Calibration, editing a web, and the diagnostics of a GEEM."""

import shutil

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.folders.models import BUNDLED
from tests.differences import central
from tests.webs import build, random_inputs, random_web

WEB = random_web(6, 1)
PIKE = {"population": 0.01, "metabolism": 2000.0, "lifespan": 12.0}


@pytest.fixture(scope="module")
def lake():
    return build(WEB, random_inputs(WEB, 0))


def test_a_benchmark_does_not_drift_in_200_years(alaska):
    assert_allclose(jb.simulate(alaska, 200).population / alaska.benchmark[None], 1, rtol=1e-10)


def test_shuffling_the_rows_of_a_folder_changes_no_result_by_name(alaska, tmp_path):
    folder = shutil.copytree(BUNDLED / "alaska", tmp_path / "shuffled")
    for file in (folder / "species.csv", folder / "links.csv"):
        header, *rows = file.read_text().splitlines()
        file.write_text("\n".join([header, *np.random.default_rng(0).permutation(rows)]))
    shuffled = jb.load(folder)
    assert shuffled.species != alaska.species and shuffled.links != alaska.links

    def by_name(model):
        run = jb.simulate(model, 30, rule=model.rules["published"], start={"urchin": 7.0}, seed=3)
        series = np.hstack([run.population[1:], run.outputs["price"]]).T
        return dict(zip(model.species + model.links, series, strict=True))

    expected = by_name(alaska)
    for name, values in by_name(shuffled).items():
        assert_allclose(values, expected[name], rtol=1e-8, atol=1e-8)


def test_set_changes_one_parameter_and_calibrate_derives_the_rest(lake):
    before, more = lake.parameters.to_dict(), 1.1 * lake.get("s3.metabolism")
    after = lake.set({"s3.metabolism": more}).parameters.to_dict()
    assert [name for name in before if before[name] != after[name]] == ["s3.metabolism"]
    again = jb.calibrate(lake, {"s3.metabolism": more})
    assert again.get("s3.respiration") > 1.01 * lake.get("s3.respiration")
    assert_allclose(jb.simulate(again, 5).population[-1], lake.benchmark, rtol=1e-9)
    with pytest.raises(jb.InputError, match="input to calibration"):
        lake.set({"s3.population": 2.0})


def test_the_two_step_calibration_is_differentiable(alaska):
    names = ("pollock.catch", "sea_lion:pollock.intake")

    def natural(model, factors):
        changes = {n: model.inputs.get(n) * f for n, f in zip(names, factors, strict=True)}
        return jb.calibrate(model, changes).benchmark / model.benchmark

    slope = compiled_in_haste(jax.jacfwd(natural, argnums=1))(alaska, np.ones(2))
    assert np.abs(slope).max() > 0.01
    assert_allclose(slope, central(lambda f: natural(alaska, f), np.ones(2)), atol=1e-6)


def test_a_benchmark_may_be_growing(lake):
    growing = jb.calibrate(lake, {"s3.growth": 0.02, "s5.growth": -0.01})
    first, second = np.asarray(jb.simulate(growing, 5).population[:2])
    assert_allclose(second / first - 1, [0, 0, 0, 0.02, 0, -0.01], atol=1e-9)


def test_a_negative_price_names_the_species_and_the_input(lake):
    with pytest.raises(jb.InputError, match=r"negative energy price for s5:.*Lower s5\.metabolism"):
        jb.calibrate(lake, {"s5.metabolism": 8 * lake.get("s5.metabolism")})


def test_removing_what_was_added_gives_back_the_original(lake):
    lake = lake.set({"s2.respiration": 1.05 * lake.get("s2.respiration"), "price_floor": False})
    bigger = lake.add_species("pike", PIKE, {"pike:s5": {"intake": 9}, "pike:s4": {"intake": 7}})
    assert bigger.species[-1] == "pike" and bigger.get("pike:s5.predation") > 0
    assert bigger.get("s2.respiration") == lake.get("s2.respiration")
    back = bigger.remove_species("pike")
    assert back.web == lake.web and back.get("price_floor") is False
    assert back.parameters.to_dict() == pytest.approx(lake.parameters.to_dict(), rel=1e-13)


def test_an_edit_that_leaves_a_species_without_food_or_inputs_is_refused(lake):
    with pytest.raises(jb.InputError, match="pike eats nothing"):
        lake.add_species("pike", PIKE, {})
    with pytest.raises(jb.InputError, match=r"pike:s5\.intake needs a value"):
        lake.add_species("pike", PIKE, {"pike:s5": {}})
    with pytest.raises(jb.InputError, match="unknown species 'pike'"):
        lake.remove_species("pike")


def test_a_saddle_is_reported_and_not_refused(alaska):
    def first_year(model):
        return {name: values[0] for name, values in jb.simulate(model, 1).outputs.items()}

    lake = jb.load("great-salt-lake")
    assert_allclose(lake.curvature(first_year(lake))["birds"], [-2.35, 1.43], atol=0.005)
    (caution,) = lake.diagnose(first_year(lake))
    assert "birds" in caution and "not a maximum" in caution
    assert alaska.diagnose(first_year(alaska)) == ()


def test_a_catch_that_no_capacity_could_replace_has_no_false_root():
    model = jb.load("aleutian").compact()
    step = compiled_in_haste(type(model).step)

    def imbalance(rate):
        catch = {"pinniped.catch": rate * model.get("pinniped.start")}
        return step(model, model.initial_state(), catch)[1]["imbalance"][model.index("pinniped")]

    assert np.isfinite(imbalance(0.01)) and np.isnan(imbalance(0.72))


def test_rounding_the_floor_tends_to_the_exact_model(lake):
    start = {"s2": 0.2 * lake.get("s2.start")}
    exact = jb.simulate(lake, 5, start=start)
    assert (exact.outputs["price"] == 0).any()
    wide, narrow = (jb.simulate(lake.smoothed(width), 5, start=start) for width in (1 / 5, 1 / 60))
    gaps = [np.abs(run.population / exact.population - 1).max() for run in (wide, narrow)]
    assert 0 < gaps[1] < 0.01 and gaps[1] < gaps[0] / 5


def test_an_option_that_is_not_used_costs_nothing(alaska):
    def operations(model):
        return str(jax.make_jaxpr(lambda m: m.step(m.initial_state(), {})[0])(model)).count(" = ")

    plain = operations(alaska)
    for option in ("respiration_exponent", "respiration_multiplier", "cross_respiration"):
        name = f"killer_whale.{option}"
        assert operations(alaska.set({name: alaska.get(name)})) > plain
