"""Elastic supply against an independent NumPy coding of its equations, and against Rpath."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.names import canonical
from jaxbio.core.tracing import compiled_in_haste
from tests.differences import central

REFERENCE = json.loads((Path(__file__).parent / "elastic_supply.json").read_text())
BERING = "eastern_bering_sea_1990s"


def cases(model):
    chosen = [case for case in REFERENCE["cases"] if case["model"] == model]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


def assert_matches(model, run, case):
    for year, expected in case["population"].items():
        assert_allclose(run.population[int(year)] / model.benchmark, expected, rtol=1e-6)


@pytest.fixture(scope="module")
def elastic():
    return jb.load("alaska:elastic")


def alaska_run(model, rates=None, start=None, hold=None):
    """Every experiment in one shape, so that they share a compilation."""
    benchmark = dict(zip(model.species, np.asarray(model.benchmark), strict=True))
    return jb.simulate(
        model,
        100,
        rule=jb.rules.ConstantRate("pollock", (rates or {}).get("pollock", 0.0)),
        start={name: (start or {}).get(name, 1.0) * size for name, size in benchmark.items()},
        forcing={
            "otter.population": np.full(101, (hold or {}).get("otter", np.nan) * benchmark["otter"])
        },
    )


@cases("alaska")
def test_alaska_matches_the_reference(elastic, case):
    model = elastic.set({"*.hunting_exponent": case["hunting_exponent"]})
    assert_matches(model, alaska_run(model, case["rates"], case["start"], case["hold"]), case)


def test_an_exponent_of_zero_is_the_published_model(alaska, elastic):
    experiment = {"rates": {"pollock": 0.2}, "hold": {"otter": 0.1}}
    fixed = alaska_run(alaska, **experiment)
    zero = alaska_run(elastic.set({"*.hunting_exponent": 0}), **experiment)
    assert (fixed.outputs["price"] == 0).any(), "the run should reach the price floor"
    assert_allclose(zero.population, fixed.population, rtol=1e-9)
    assert_allclose(zero.outputs["price"], fixed.outputs["price"], rtol=1e-8, atol=1e-8)


def test_the_closed_form_is_the_limit_of_the_general_one(elastic):
    nearly = elastic.set({"otter:urchin.hunting_exponent": 0.5 + 1e-11})
    exact, general = (alaska_run(m, start={"otter": 0.001}) for m in (elastic, nearly))
    assert_allclose(general.population, exact.population, rtol=1e-8)


@pytest.mark.parametrize("name", ["alaska", "aleutian", "great-salt-lake", "one-prey", "two-prey"])
def test_a_preset_changes_nothing_but_the_exponents(name):
    fixed, elastic = (jb.load(one).ecosystem for one in (name, f"{name}:elastic"))
    values = elastic.parameters.to_dict()
    links = elastic.parameters.owners("hunting_exponent")
    exponents = {link: values.pop(f"{link}.hunting_exponent") for link in links}
    assert values == pytest.approx(fixed.parameters.to_dict(), rel=1e-12)
    lake = {"shrimp:bacteria": 0.25, "flies:algae": 0.25}
    usual = dict.fromkeys(fixed.web.prey_links, 0.5)
    assert exponents == (lake if name == "great-salt-lake" else usual)


def test_an_exponent_is_below_one_and_needs_a_positive_price(elastic):
    with pytest.raises(jb.InputError, match="from 0 to below 1, not 1"):
        elastic.set({"otter:urchin.hunting_exponent": 1})
    with pytest.raises(jb.InputError, match=r"otter:urchin\.hunting_exponent must be 0"):
        elastic.set({"otter:urchin.rest_hunting": 0})


def outcome(point, model):
    """Of an exponent, the log of a respiration, and how far from rest the run starts."""
    changes = {
        "killer_whale:sea_lion.hunting_exponent": point[0],
        "sea_lion.respiration": model.get("sea_lion.respiration") * jnp.exp(point[1]),
    }
    start = {"killer_whale": model.get("killer_whale.start") * jnp.exp(point[2])}
    run = jb.simulate(model.set(changes), 4, start=start)
    return (jnp.log(run.population / model.benchmark[None] + 1) ** 2).sum()


value_and_gradient = compiled_in_haste(jax.value_and_grad(outcome))
hessian = compiled_in_haste(jax.hessian(outcome))


@pytest.mark.parametrize("point", [(0.5, 0, 0), (0.5, 0.2, -1), (0.2, -0.1, 0.5)], ids=str)
def test_gradients_and_hessians_match_differences(point):
    """At 0.5 the values come from the closed form, which knows nothing of the exponent."""
    model = jb.load("one-prey:elastic")
    point = np.array(point, float)
    gradient = central(lambda point: value_and_gradient(point, model)[0], point)
    assert_allclose(value_and_gradient(point, model)[1], gradient, rtol=1e-6, atol=1e-9)
    expected = central(lambda point: value_and_gradient(point, model)[1], point)
    assert np.abs(expected[0]).max() > 0.01
    assert_allclose(hessian(point, model), expected, rtol=1e-5, atol=1e-7)


def test_the_exponent_has_a_slope_at_zero():
    model = jb.load("one-prey:elastic")
    (value, gradient), (near, _) = (
        value_and_gradient(np.array([eps, 0, 0.3]), model) for eps in (0.0, 1e-7)
    )
    assert abs(gradient[0]) > 0.01
    assert_allclose(gradient[0], (near - value) / 1e-7, rtol=1e-4)


@pytest.fixture(scope="module")
def bering(data):
    files = (data / "ecopath" / BERING / f"Ecosense_EBS_{name}.csv" for name in ("base", "diet"))
    model = jb.import_ecopath(*files, dynamics="elastic")
    assert model.species == tuple(map(canonical, REFERENCE["species"][BERING]))
    return model


def bering_run(model, others, pollock=None):
    rates = dict.fromkeys(model.species, 0.0)
    for fishery in model.fleets.fisheries if others == "benchmark" else ():
        rates[fishery.partition(":")[2]] += float(model.get(f"{fishery}.catchability"))
    if pollock is not None:
        rates["walleye_pollock"] = pollock
    return jb.simulate(model, 80, rule=jb.rules.ConstantRates(model.species, [*rates.values()]))


@cases(BERING)
def test_the_bering_sea_matches_the_reference(bering, case):
    run = bering_run(bering, case["other_fisheries"], case["rates"].get("Walleye pollock"))
    assert_matches(bering, run, case)


def test_the_bering_sea_moves_as_it_does_in_rpath(bering):
    """With every fleet closed, for the groups that Rpath moves by over 2% in 50 years."""
    theirs = np.log(REFERENCE["rpath"][BERING]["closed_year_50"])
    ours = np.log(bering_run(bering, "closed").population[50] / bering.benchmark)
    moved = np.abs(theirs) > np.log(1.02)
    ratios = ours[moved] / theirs[moved]
    assert moved.sum() == (ratios > 0).sum() == 32
    assert np.median(ratios) == pytest.approx(1.03, abs=0.005)


def test_bering_sea_pollock_decline_gradually_with_no_cliff(bering):
    pollock = bering.index("walleye_pollock")
    left = [
        bering_run(bering, "benchmark", rate).population[80, pollock] / bering.benchmark[pollock]
        for rate in (0.4, 0.6, 0.8, 1.0)
    ]
    assert_allclose(left, [0.58, 0.41, 0.28, 0.18], atol=0.005)


def test_fit_recovers_the_exponent():
    truth = jb.load("one-prey:elastic").set({"*.hunting_exponent": 0.3}).compact()
    random = np.random.default_rng(0)
    forcing = {"pollock": np.exp(random.normal(0, 0.4, 41))}
    seen = jb.simulate(truth, 40, forcing=forcing).population * np.exp(
        random.normal(0, 0.01, (41, 2))
    )
    data = {name: dict(enumerate(np.asarray(seen[:, i]))) for i, name in enumerate(truth.species)}
    name = "killer_whale:sea_lion.hunting_exponent"
    found = jb.fit(truth.set({name: 0.5}), data, forcing=forcing, free=name).estimates.loc[name]
    assert 0.25 < found["lower"] < 0.3 < found["upper"] < 0.35
