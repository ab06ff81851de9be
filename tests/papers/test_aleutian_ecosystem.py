import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.papers.finnoff_merging.ecosystem import CYCLE, run
from jaxbio.papers.paths import paths
from tests.papers.references import reference
from tests.papers.verdicts import assert_reproduces

REFERENCE = reference("aleutian")


@pytest.fixture(scope="module")
def model():
    return jb.load("aleutian")


@pytest.fixture(scope="module")
def free(model):
    return run(model, np.asarray(model.initial_state().population))


def test_the_paper_is_reproduced():
    assert_reproduces("finnoff_merging.ecosystem", agrees=146, erratum=1)


def test_the_long_run_equilibrium_is_unstable(model):
    rest = jb.steady(model)
    assert_allclose(rest.population, REFERENCE["long_run"], rtol=1e-7)
    assert_allclose(np.sort(rest.eigenvalues.real), [-62, -41, -10, -4.9, -3.1, 0.92], rtol=0.05)
    assert not rest.reached
    assert "unstable" in rest.explain()


@pytest.mark.parametrize("period", [50, 51, 52])
def test_the_states_from_which_harvests_start(free, period):
    expected = REFERENCE["periods"][str(period)]
    assert_allclose(np.asarray(free.population)[period - 1], expected["populations"], rtol=1e-7)
    assert_allclose(paths(free, "capacity")["fish"][period - 1], expected["K_2"], rtol=1e-7)


def test_the_cycle_has_a_period_of_six(free):
    cycle = np.asarray(free.population)[CYCLE]
    assert_allclose(cycle.max(axis=0), REFERENCE["cycle"]["peak"], rtol=1e-6)
    assert_allclose(cycle.min(axis=0), REFERENCE["cycle"]["trough"], rtol=1e-6)
    gaps = {lag: np.abs(cycle[lag:] / cycle[:-lag] - 1).max(axis=0) for lag in range(1, 7)}
    assert min(gaps, key=lambda lag: gaps[lag].max()) == 6
    assert gaps[6].max() < 1e-3
    assert gaps[3][free.model.index("fish")] < 0.01


def test_rounding_the_whales_turns_their_net_energy_negative(model, free):
    start = np.append(np.asarray(free.population)[0, :-1], 642)
    assert_allclose(paths(run(model, start), "net_energy")["killer_whale"][0], -0.42, atol=0.005)


def test_the_rounded_v3_moves_the_capacity_of_period_50(model, free):
    unrounded = run(model.set({"capacity_jump": 0.0}), np.asarray(free.population)[0])
    capacities = [paths(one, "capacity")["fish"][49] for one in (free, unrounded)]
    assert_allclose(abs(np.diff(capacities)), 0.7, atol=0.05)
