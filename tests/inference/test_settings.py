import pytest

import jaxbio as jb
from jaxbio.inference.fit import posed
from tests.inference.stocks import CATCH, FREE, ricker_path, table
from tests.toys import ricker

SHORT = {"cod": {year: catch for year, catch in CATCH["cod"].items() if year < 2015}}
LATE = {"cod": {year: catch for year, catch in CATCH["cod"].items() if year > 1994}}
GAP = {"cod": {year: catch for year, catch in CATCH["cod"].items() if year != 2001}}
WARM = {"warmth": {year: float(year % 3) for year in CATCH["cod"]}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": SHORT}, "2016 to 2020, but the catch ends in 2014"),
        ({"catch": LATE}, "1990 to 1994, before the run starts in 1995"),
        ({"catch": GAP}, "no catch for 2001"),
        ({"first_year": 1980}, "no catch for 1980"),
        ({"free": ["cod.grwth"]}, r"free: .*did you mean cod\.growth"),
        ({"free": ["cod.q"]}, r"unknown parameter 'cod\.q'"),
        ({"free": [3]}, "a name or a list of names"),
        ({"free": ["cod.noise_sd"]}, "unless cod is named in noise"),
        ({"free": ["cod.survey_sd"]}, "no effect on a fit"),
        ({"free": ["cod.start"], "start": "unfished"}, "starts unfished"),
        ({"free": [], "fixed": "cod.observation_sd"}, "nothing is free"),
        ({"noise": ["cad"]}, "noise: .*did you mean cod"),
        ({"start": "virgin"}, "'model' or 'unfished'"),
        ({"fixed": {"cod.start": -1}}, "must be positive"),
        ({"tied": {"cod.growth": "cod.start"}}, r"tied: unknown free parameter 'cod\.start'"),
        ({"tied": {"cod.growth": "cod.capacity"}}, "not the same kind"),
        ({"priors": {"cod.start": 0.2}}, r"unknown free parameter 'cod\.start'"),
        ({"priors": {"cod.growth": -0.2}}, "positive sd"),
        ({"priors": {"cod.growth": {"mu": 1}}}, "a prior is"),
        ({"priors": {"cod.growth": (-1, 0.2)}}, "cannot centre on -1"),
        ({"priors": [0.2]}, "must be a mapping"),
        ({"bounds": {"cod.growth": (2, 1)}}, "hold no value"),
        ({"bounds": {"cod.growth": 2}}, r"\(lower, upper\)"),
        ({"likelihood": "poisson"}, "unknown likelihood 'poisson'"),
        ({"likelihood": {"code": "normal"}}, "did you mean cod"),
        ({"covariates": WARM}, "nothing is driven by warmth"),
        ({"covariates": WARM, "drivers": {"cod.growth": "warm"}}, "did you mean warmth"),
        ({"covariates": WARM, "drivers": {"cod.start": "warmth"}}, "no covariate can drive it"),
        (
            {"covariates": {"warmth": {1990: 1.0}}, "drivers": {"cod.growth": "warmth"}},
            "no value for 1991",
        ),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.fit(ricker(), table(ricker_path()), **{"catch": CATCH, "free": FREE} | options)


def test_a_name_overrides_a_pattern():
    priors = {"cod.growth": 0.1, "cod.*": 0.5}
    (problem,) = posed(ricker(), [table(ricker_path())], free=FREE, priors=priors)
    assert list(problem.unknowns.prior_sd) == [0.1, 0.5, 0.5]


def test_a_run_may_start_after_the_catch_does():
    (problem,) = posed(ricker(), [table(ricker_path())[10:20]], catch=CATCH, first_year=2000)
    assert list(problem.years[[0, -1]]) == [2000, 2020]
