"""A continuous run is within 0.1% of SciPy's, or says how many steps to take."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import jaxbio as jb


def woods(birth, predation, death, gain, start):
    values = {"hare.start": start[0], "hare.growth_rate": birth, "lynx:hare.predation": predation}
    values |= {"lynx.start": start[1], "lynx.growth_rate": -death, "lynx:hare.gain": gain}
    return jb.Biomass.create(values)


def error(model, run):
    def slope(_, logs):
        hare, lynx = np.exp(logs)
        p = model.parameters.to_dict()
        return [
            p["hare.growth_rate"] - p["lynx:hare.predation"] * lynx,
            p["lynx.growth_rate"] + p["lynx:hare.gain"] * hare,
        ]

    years = np.asarray(run.years)
    start = np.log(run.population[0])
    exact = solve_ivp(slope, years[[0, -1]], start, "DOP853", years, rtol=1e-10, atol=1e-10)
    return np.abs(np.asarray(run.population) / np.exp(exact.y.T) - 1).max()


def advised_steps(caplog):
    found = re.findall(r"Set steps=(\d+)", caplog.text)
    caplog.clear()
    return int(found[0]) if found else None


@pytest.mark.parametrize(
    "inputs",
    [(1.5, 1, 3, 1, (1, 1)), (0.55, 0.028, 0.8, 0.024, (300, 4)), (2.75, 0.14, 4, 0.12, (30, 4))],
)
def test_the_steps_that_a_warning_names_are_enough(inputs, caplog):
    model = woods(*inputs)
    assert error(model, jb.simulate(model, 50)) > 1e-3
    finer = model.set({"steps": advised_steps(caplog)})
    assert 1e-3 / 50 < error(finer, jb.simulate(finer, 50)) < 1e-3
    assert not caplog.text


def test_the_error_is_estimated_across_blocks_of_years(caplog):
    model = woods(1.5, 1, 3, 1, (2, 1))
    actual = error(model, jb.simulate(model, 150))
    said = float(re.search(r"up to ([\d.]+)%", caplog.text)[1]) / 100
    assert said == pytest.approx(actual, rel=0.1)


def test_noise_fishing_and_collapse_are_not_taken_for_error(caplog):
    cod = jb.Biomass.create({"cod.growth_rate": 0.6, "cod.capacity": 100, "cod.noise_sd": 0.3})
    for catch in (5.0, 40.0):
        run = jb.simulate(cod, 40, rule=jb.rules.ConstantCatch("cod", catch), seed=1)
    assert run.collapses() and not caplog.text


def test_a_year_that_fails_for_its_steps_names_them(caplog):
    model = woods(0.55, 0.028, 0.8, 0.024, (400, 4))
    assert not jb.simulate(model, 50, throw=False).status.ok
    assert jb.simulate(model.set({"steps": advised_steps(caplog)}), 50).status.ok


def test_a_sea_with_a_hundred_times_its_mammals_warns(caplog):
    sea = jb.load("barents")
    jb.simulate(sea, 12, start={"sea_mammals": 100 * sea.get("sea_mammals.start")}, throw=False)
    assert advised_steps(caplog) > 8


def test_a_fit_warns_too(caplog):
    model = woods(1.5, 1, 3, 1, (1, 1))
    truth = jb.simulate(model.set({"steps": 64}), 50).population
    data = {"hare": dict(enumerate(np.asarray(truth[:, 0]).tolist()))}
    caplog.clear()
    fit = jb.fit(model, data, free="hare.growth_rate", fixed={"hare.observation_sd": 0.2})
    assert advised_steps(caplog) > 8
    assert "Set steps=" in repr(fit)
