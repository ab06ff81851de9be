"""Simulating, solving, fitting, evaluating and optimising work on every bundled model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.folders.models import bundled

YEARS, REPLICATES = 8, 16


def test_ten_models_are_bundled():
    assert len(bundled()) == 10


QUICK = ("alaska", "great-salt-lake", "barents")
MODELS = [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in bundled()]


@pytest.mark.parametrize("name", MODELS)
def test_every_job(name):
    model = jb.load(name).compact()
    stock = model.parameters.owners("survey_sd")[0]
    index, rule = model.index(stock), jb.rules.ConstantRate(stock, 0.02)

    run = jb.simulate(model, YEARS, rule=rule)
    assert (run.population > 0).all() and (run.catch[:, index] > 0).all()

    state = jb.steady(model, rule=rule)
    start = dict(zip(model.species, state.population, strict=True))
    after = jb.simulate(model, YEARS, rule=rule, start=start)
    assert_allclose(after.population[1], state.population, rtol=1e-7)

    kinds = (f"{stock}.{kind}" for kind in ("growth_rate", "lifespan"))
    free = next(name for name in kinds if model.parameters.given(name))
    first = int(run.years[0])
    seen = np.asarray(run.population[:YEARS, index])
    data = {"year": first + np.arange(YEARS), "species": stock, "value": seen, "cv": 0.01}
    catch = {stock: dict(enumerate(np.asarray(run.catch[:, index]), first))}
    fit = jb.fit(
        model.set({free: 1.03 * model.get(free)}), pd.DataFrame(data), catch=catch, free=free
    )
    assert_allclose(fit.model.get(free), model.get(free), rtol=1e-3)

    options = {"years": YEARS, "replicates": REPLICATES}
    scores = jb.evaluate(model, {"light": rule}, **options).to_frame()
    light = scores.set_index("metric").value["catch"]
    assert_allclose(light, run.catch.sum() / YEARS, rtol=0.5)

    best = jb.optimize(model, rule, steps=10, **options)
    assert best.score.value > 1.2 * light
