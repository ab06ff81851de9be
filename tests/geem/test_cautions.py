"""The notes on a run in which a fixed supply misleads, and the ceiling on growth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb


def notes(model, run):
    return " ".join(model.diagnose_run(run.years, run.population, run.outputs))


def otters(model, share):
    held = np.full(31, share * float(model.get("otter.benchmark")))
    return jb.simulate(model, 30, forcing={"otter.population": held})


def test_a_prey_that_is_charged_for_what_nobody_eats_is_named(alaska, caplog):
    otters(alaska, 0.1)
    assert "charges urchin" in caplog.text and "alaska:elastic" in caplog.text
    assert not notes(alaska, otters(alaska, 0.9))


def test_a_forced_leap_is_not_blamed_on_the_model(alaska):
    size = float(alaska.get("otter.benchmark"))
    run = jb.simulate(alaska, 30, forcing={"otter.population": np.r_[0.01, np.ones(30)] * size})
    assert "multiply" not in notes(alaska, run)


def test_the_published_fishery_gets_no_note(alaska):
    assert not notes(alaska, jb.simulate(alaska, 30, rule=alaska.rules["published"]))


def test_a_ceiling_slows_a_rare_species_and_moves_no_steady_state():
    model = jb.load("one-prey:elastic").set({"killer_whale.max_growth": 0.04})
    run = jb.simulate(model, 500, start={"killer_whale": 1e-3 * model.benchmark[1]})
    numbers = np.asarray(run.population)[:, 1]
    assert_allclose(numbers[1:20] / numbers[:19], 1.04, rtol=1e-12)
    assert_allclose(run.population[-1], model.benchmark, rtol=1e-6)
    assert not notes(model, run)


def test_a_ceiling_below_the_benchmarks_own_growth_is_refused(bay):
    with pytest.raises(jb.InputError, match=r"more than cod\.max_growth allows"):
        jb.calibrate(bay, {"cod.max_growth": 1e-6})


def test_a_ceiling_on_a_species_with_ages_is_refused():
    aged = jb.load("alaska:ages")
    for change in (aged.set, lambda values: jb.calibrate(aged, values)):
        with pytest.raises(jb.InputError, match=r"pollock\.max_growth would have no effect"):
            change({"pollock.max_growth": 0.5})
