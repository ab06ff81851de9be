import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.inference.stocks import CATCH, ricker_path, table
from tests.toys import ricker


def test_samples_match_the_posterior_on_a_grid():
    pytest.importorskip("blackjax")
    data = table(ricker_path(), sd=0.3)[::5]
    priors = {"cod.capacity": (150, 0.2)}
    fit = jb.fit(ricker(), data, catch=CATCH, free="cod.capacity", priors=priors)
    posterior = fit.sample(600, warmup=150, chains=2)

    capacity, sd = np.geomspace(70, 300, 400), np.linspace(0.02, 2, 400)
    squares = np.array(
        [np.sum(np.log(data.value / ricker_path(0.5, k)[::5]) ** 2) for k in capacity]
    )
    prior = np.log(capacity / 150) ** 2 / 0.08
    density = sd**-7.0 * np.exp(-squares[:, None] / 2 / sd**2 - prior[:, None])
    for name, grid, axis in (("cod.capacity", capacity, 1), ("cod.observation_sd", sd, 0)):
        cumulative = density.sum(axis).cumsum() / density.sum()
        expected = np.interp([0.2, 0.5, 0.8], cumulative, grid)
        assert_allclose(np.quantile(posterior.samples[name], [0.2, 0.5, 0.8]), expected, rtol=0.07)

    summary = posterior.to_frame()
    assert (summary.r_hat < 1.05).all()
    assert (summary.effective_size > 100).all()
    assert np.isin(posterior.draws(50)["cod.capacity"], posterior.samples["cod.capacity"]).all()


def test_without_blackjax_the_message_names_the_extra(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "blackjax", None)
    with pytest.raises(jb.InputError, match="pip install blackjax"):
        fit.sample()
