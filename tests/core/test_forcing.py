"""Every parameter that is forced acts, or is refused by name. A species at zero is absent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.forcing import check_forced
from tests.toys import ricker

RATE = jb.rules.ConstantRate("cod", 0.1)
LATER = dict.fromkeys(range(3, 9), 0.4)


def test_a_forced_survey_bias_moves_the_catch():
    bream = jb.Biomass.create({"bream.growth_rate": 0.4, "bream.capacity": 1e4, "time": "yearly"})
    forcing = {"bream.survey_bias": dict.fromkeys(range(3, 8), 2.0)}
    run = jb.simulate(bream, 8, rule=jb.rules.ConstantRate("bream", 0.1), forcing=forcing, seed=1)
    assert_allclose(run.catch[3], 1627.0, atol=0.05)


@pytest.mark.parametrize("kind", ["noise_sd", "survey_sd", "implementation_sd"])
def test_noise_that_is_only_forced_starts_in_its_year(kind):
    forced = jb.simulate(ricker(), 8, rule=RATE, forcing={f"cod.{kind}": LATER}, seed=1)
    quiet = jb.simulate(ricker(), 3, rule=RATE)
    rest = jb.simulate(ricker(**{kind: 0.4}), 5, rule=RATE, start=quiet.final, seed=1)
    assert_allclose(forced.population, np.vstack([quiet.population[:-1], rest.population]))


def test_a_forced_autocorrelation_acts_and_needs_a_shock():
    forcing = {"cod.noise_autocorrelation": dict.fromkeys(range(8), 0.4)}
    forced = jb.simulate(ricker(noise_sd=0.2), 8, forcing=forcing, seed=1)
    given = jb.simulate(ricker(noise_sd=0.2, noise_autocorrelation=0.4), 8, seed=1)
    assert_allclose(forced.population, given.population)
    with pytest.raises(jb.InputError, match=r"give cod\.noise_sd too"):
        jb.simulate(ricker(), 8, forcing=forcing)


@pytest.mark.parametrize("name", ["cod.start", "cod.benchmark", "discount_rate", "cod.unused"])
def test_what_no_year_reads_is_refused(name):
    with pytest.raises(jb.InputError, match=name):
        jb.simulate(ricker(unused=1.0), 8, forcing={name: LATER})


def test_what_acts_only_when_fished_is_accepted():
    check_forced(ricker(catchability=0.1), ["cod.catchability", "max_take", "cod.growth"])


def test_a_species_started_at_zero_stays_absent_until_it_is_brought_back():
    run = jb.simulate(ricker(growth=2.0), 40, start={"cod": 0})
    assert run.population.max() < 1e-9
    assert jb.simulate(ricker(growth=2.0), 40, start=run.final).population.max() < 1e-9
    forcing = {"cod.population": {5: 0.0, 30: 1.0}}
    run = jb.simulate(ricker(), 90, forcing=forcing)
    assert run.population[5:30].max() < 1e-9
    assert_allclose(run.population[-1], 100, rtol=1e-6)
