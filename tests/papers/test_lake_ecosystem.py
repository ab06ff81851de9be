import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.papers.go_2018.lake_ecosystem import PREY, YEARS, FittedHarvest, run
from jaxbio.papers.paths import paths, relative, settling_time
from tests.papers.references import assert_matches, at, eigenvalues, reference
from tests.papers.verdicts import assert_reproduces

REFERENCE = reference("lake")
SCENARIOS = {
    "harvest": "harvest_only",
    "drought": "drought",
    "moratorium": "moratorium",
    "input tax": "fishery_input_tax",
}


@pytest.fixture(scope="module")
def model():
    return jb.load("great-salt-lake")


@pytest.fixture(scope="module")
def printed():
    return jb.load("great-salt-lake:as-printed")


@pytest.fixture(scope="module")
def runs(model):
    return {scenario: run(model, scenario) for scenario in SCENARIOS}


def test_the_thesis_is_reproduced():
    assert_reproduces("go_2018.lake_ecosystem", agrees=103, erratum=2, contradicted=2)


@pytest.mark.parametrize(
    ("key", "kind"),
    [
        ("respiration_scale", "respiration"),
        ("basal_metabolism", "metabolism"),
        ("steady_respiration", "rest_respiration"),
        ("steady_predation_rate", "rest_predation"),
    ],
)
def test_the_calibration_behind_table_4_8(model, key, kind):
    ours = {name: model.get(f"{name}.{kind}") for name in model.species}
    assert_matches(ours, REFERENCE["calibration"][key], 1e-6)


def test_the_supply_behind_table_4_8(model):
    ours = dict(zip(PREY, model.parameters["predation"], strict=True))
    assert_matches(ours, REFERENCE["calibration"]["supply_scale"], 1e-6)


def test_the_printed_parameters_are_an_equilibrium_with_282392_shrimp(printed):
    values = {
        "respiration": [2381.249, 2391.057, 514.0552, 553.338, 157.5466],
        "metabolism": [1.4198593, 1.88082521, 56.03115663, 29.2148922, 61870.1],
    }
    model = printed.set(
        {
            f"{name}.{kind}": value
            for kind, column in values.items()
            for name, value in zip(printed.species, column, strict=True)
        }
    )
    year = jb.simulate(model, 1, start={"shrimp": 282392})
    outputs = {name: np.asarray(value)[0] for name, value in year.outputs.items()}
    assert_allclose(outputs["intake"], printed.inputs["intake"], rtol=2e-6)
    assert_allclose(outputs["price"], printed.inputs["energy_price"], atol=5e-4)
    assert (np.abs(outputs["net_energy"]) < 1e-6 * printed.parameters["rest_respiration"]).all()
    curvature = model.curvature(outputs)
    assert_allclose(curvature["birds"], [-2.34688, 1.43009], atol=5e-6)
    assert all(curvature[name] < 0 for name in PREY)


def test_the_printed_shrimp_do_not_clear_their_market(printed):
    year = jb.simulate(printed, 1, start={"shrimp": 386392})
    offered = paths(year, "intake")["shrimp:bacteria"][0]
    assert_allclose(0.656089993 / offered - 1, 0.368283, atol=5e-6)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_paths(runs, scenario):
    expected = REFERENCE["paths"][SCENARIOS[scenario]]
    assert_allclose(np.asarray(runs[scenario].population)[:15], expected, rtol=1e-5)


@pytest.mark.parametrize("scenario", ["drought", "moratorium"])
def test_the_rule_gives_the_harvests_that_table_4_8_implies(runs, scenario):
    catch = paths(runs[scenario], "catch")["shrimp"][2:14]
    assert_allclose(catch, REFERENCE["implied_harvest"][scenario], atol=2)


def test_the_harvested_steady_state(runs):
    harvested, expected = runs["harvest"], REFERENCE["harvested"]
    assert_matches(at(paths(harvested), -1), expected["population"], 1e-5)
    assert_allclose(paths(harvested, "catch")["shrimp"][-1], expected["harvest"], rtol=1e-5)
    prices = list(expected["energy_price"].values())
    assert_allclose(np.asarray(harvested.outputs["price"])[-1], prices, rtol=1e-5)
    assert all(1 < relative(harvested)[name][-1] < 1.0003 for name in PREY[:2])


def test_stability(model, printed, runs):
    def radius(model, state, share):
        def run_from(start):
            rule, start = (
                FittedHarvest(np.full(YEARS, share)),
                zip(model.species, start, strict=True),
            )
            forcing = {"nutrients": np.ones(YEARS)}
            return jb.simulate(model, YEARS, rule=rule, start=dict(start), forcing=forcing)

        return np.abs(eigenvalues(run_from, np.asarray(state))).max()

    radii = [
        radius(printed, printed.benchmark, 0.0),
        radius(model, model.benchmark, 0.0),
        radius(model, np.asarray(runs["harvest"].population)[-1], 1.0),
    ]
    assert_allclose(radii, list(REFERENCE["spectral_radius"].values()), atol=5e-5)


def test_the_course_of_the_drought(runs):
    drought, moratorium = paths(runs["drought"]), paths(runs["moratorium"])
    assert [1 + drought[name].argmin() for name in ("shrimp", "birds")] == [6, 9]
    lift = {name: (moratorium[name] / drought[name]).max() - 1 for name in drought}
    assert_allclose(lift.pop("shrimp"), 0.159, atol=5e-4)
    assert max(lift.values()) < 0.0185
    assert_allclose(drought["birds"][14] / drought["birds"][-1] - 1, -0.041, atol=5e-4)
    assert 1 + max(settling_time(path / path[-1] - 1, 0.001) for path in drought.values()) == 35
