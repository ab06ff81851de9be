"""Error in the catches, and the forced parameters that observations see."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxbio as jb
from jaxbio.core.model import About
from jaxbio.inference.anchoring import anchored
from jaxbio.inference.fit import posed
from jaxbio.inference.objective import evaluate
from tests.inference.stocks import CATCH, YEARS, ricker_path, table
from tests.toys import Ricker, ricker


@pytest.mark.parametrize("method", ["kalman", "laplace"])
def test_a_small_error_in_the_catch_spreads_as_the_runs_derivative_says(method):
    path = ricker_path()
    left = path[:-1] - list(CATCH["cod"].values())
    onward = path[1:] / left * (1 - 0.5 * left / 100)  # of next year's stock, in what is left
    effects = np.zeros((31, 30))
    for year, catch in enumerate(CATCH["cod"].values()):
        effects[year + 1] = onward[year] * (effects[year] - 1e-3 * catch * np.eye(30)[year])
    effects = effects / path[:, None]
    data = table(path, sd=1e-4, cv=1e-4)
    errors = stats.multivariate_normal(cov=effects @ effects.T + 1e-8 * np.eye(31))

    options = {"catch": CATCH, "free": "cod.growth", "catch_sd": 1e-3, "integration": method}
    (problem,) = posed(ricker(), [data], **options)
    z = problem.unknowns.start
    if problem.anchor is not None:
        problem = anchored(problem, z, problem.anchor.effects)
    expected = -errors.logpdf(np.log(data.value / path))
    assert_allclose(evaluate(problem, z)[0].value, expected, atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch_sd": 0.1}, "give that too"),
        ({"catch": CATCH, "catch_sd": {"hake": 0.1}}, "catch history 'hake'"),
        ({"catch": CATCH, "catch_sd": -0.1}, "catch_sd.*zero or more"),
    ],
)
def test_an_error_of_no_catch_is_refused(options, message):
    with pytest.raises(jb.InputError, match=message):
        posed(ricker(), [table(ricker_path())], **options)


def test_a_survey_of_biomass_sees_the_weight_of_its_own_year():
    weights = dict(zip(YEARS.tolist(), np.linspace(1, 2, 31), strict=True))
    opening = table(np.ones(31), series="opening", unit="t")
    closing = table(np.ones(30), years=YEARS[:-1], series="closing", unit="t", timing=1.0)
    model = Ricker.create(ricker().parameters.to_dict(), about=About(biomass_unit="t"))
    (problem,) = posed(model, [pd.concat([opening, closing])], forcing={"cod.tonnes": weights})
    track = evaluate(problem, problem.unknowns.start)[1]
    seen = np.exp(track.predictor - track.state[:, :1])
    assert_allclose(seen[:, 0], np.linspace(1, 2, 31))
    assert_allclose(seen[1:, 1], np.linspace(1, 2, 31)[:-1])
