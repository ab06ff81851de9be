import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.papers.finnoff_2001.alaska import ANIMALS, PERIOD_2, fishery, run
from jaxbio.papers.paths import paths, relative, settling_time
from tests.papers.references import assert_matches, at, eigenvalues, reference
from tests.papers.verdicts import assert_reproduces

REFERENCE = reference("alaska")


@pytest.fixture(scope="module")
def model(alaska):
    """As published, without the price floor."""
    return alaska.set({"price_floor": False})


def at_rate(model, rate, start=None):
    start = np.asarray(model.benchmark) if start is None else start
    rule = jb.rules.ConstantRate("pollock", rate)
    return jb.simulate(model, 200, rule=rule, start=dict(zip(model.species, start, strict=True)))


def test_the_paper_is_reproduced():
    assert_reproduces(
        "finnoff_2001.alaska", agrees=126, erratum=8, contradicted=5, not_reproducible=7
    )


def test_calibration(model):
    for link, value in REFERENCE["supply_or_space"].items():
        kind = "supply" if link.endswith(":sun") else "predation"
        assert_allclose(model.get(f"{link}.{kind}"), value, rtol=1e-6)
    respiration = {name: model.get(f"{name}.respiration") for name in model.species}
    assert_matches(respiration, REFERENCE["respiration"], 1e-6)


@pytest.mark.parametrize("year", [0, -1])
def test_the_natural_state(model, year):
    natural = run(model)
    assert_matches(at(paths(natural), year), REFERENCE["natural_state"], 1e-6)
    assert_matches(at(paths(natural, "intake"), year), REFERENCE["natural_intake"], 1e-6)
    assert_matches(at(paths(natural, "price"), year), REFERENCE["natural_price"], 1e-6)


def test_eigenvalues_at_the_natural_state(model):
    values = eigenvalues(lambda start: run(model, start), np.asarray(model.benchmark))
    assert_allclose(values[[0, -1]], [-0.078, 0.800], atol=5e-4)


def test_the_fished_state_and_its_fleet(model):
    fished = run(model, quota=1.0)
    assert_matches(at(paths(fished), -1), REFERENCE["fished_state"], 1e-6)
    assert_allclose(paths(fished, "catch")["pollock"][-1], REFERENCE["fished_catch_t"], rtol=1e-6)
    fleet = np.array(fishery(fished))
    assert_allclose(fleet[:, 0], REFERENCE["first_year_vessels_and_days"], rtol=1e-6)
    assert_allclose(fleet[:, -1], REFERENCE["fished_vessels_and_days"], rtol=1e-6)
    assert 13 <= np.argmax(relative(fished)["killer_whale"] < 1 - 0.073) <= 17


def test_populations_move_with_net_energy(model):
    back = run(model, [PERIOD_2[name] for name in model.species])
    for name in ANIMALS:
        change, net_energy = np.diff(paths(back)[name]), paths(back, "net_energy")[name]
        assert (np.sign(change) == np.sign(net_energy))[:4].all()


def test_the_published_runs_never_touch_the_price_floor(model):
    assert np.asarray(run(model, quota=1.0).outputs["price"]).min() > 0
    back = run(model, [PERIOD_2[name] for name in model.species])
    assert np.asarray(back.outputs["price"]).min() > 0


def test_a_short_life_makes_pollock_swing_into_the_late_1990s(model):
    short_lived = model.set({"pollock.lifespan": 2.5})
    pollock = paths(run(short_lived, np.asarray(model.inputs["population"]), 1.0))["pollock"]
    assert 1995 <= 1980 + settling_time(pollock / pollock[-1] - 1, 0.002) <= 1999


def test_a_year_on_the_price_floor(alaska):
    expected = REFERENCE["with_price_floor"]
    year = at_rate(alaska, 0.0, [expected["population"][name] for name in alaska.species])
    assert_matches(at(paths(year, "intake"), 0), expected["intake"], 1e-6)
    assert_matches(at(paths(year, "price"), 0), expected["price"], 1e-6)
    assert_matches(at(paths(year), 1), expected["next_population"], 1e-6)


@pytest.mark.parametrize(("floor", "median"), [(False, 0.03), (True, 0.19)])
def test_how_far_the_corners_are_from_rest_in_the_15th_year(alaska, floor, median):
    model, natural = alaska.set({"price_floor": floor}), np.asarray(alaska.benchmark)
    corners = itertools.product((0.5, 1.5), repeat=8)
    runs = np.array([at_rate(model, 0.0, natural * corner).population for corner in corners])
    gaps = np.abs(runs / natural - 1).max(axis=2)
    assert_allclose(np.median(gaps[:, 14]), median, atol=0.005)
    assert gaps[:, -1].max() < 1e-6


def test_pollock_can_be_fished_out_only_with_the_floor(alaska, model):
    assert "pollock" not in at_rate(alaska, 0.31).collapses()
    assert "pollock" in at_rate(alaska, 0.35).collapses()
    endless = at_rate(model, 0.8)
    assert relative(endless)["pollock"][-1] > 1
    assert_allclose(paths(endless, "catch")["pollock"][-1], 10e6, atol=0.5e6)
