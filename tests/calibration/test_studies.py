"""The figures of the three cheap studies, on the real series."""

import pytest
from numpy.testing import assert_allclose

from calibration import barents, hare_lynx, polacheck


@pytest.mark.parametrize("stock", polacheck.REFERENCE)
def test_schaefer_fits_reach_the_reference_r_and_k(data, stock):
    estimates = polacheck.fit_stock(data, stock).estimates.estimate[polacheck.FREE]
    assert_allclose(estimates, polacheck.REFERENCE[stock], rtol=0.005)


def test_a_state_space_albacore_msy_is_inside_spicts_interval(data):
    msy = polacheck.msy(polacheck.fit_stock(data, "albacore", **polacheck.SHOCKS))
    assert polacheck.SPICT["lower"] < msy["estimate"] < polacheck.SPICT["upper"]


@pytest.mark.parametrize("stock", polacheck.SPICT_ADVICE)
def test_the_advice_holds_spicts_msy_and_status(data, stock):
    ours = polacheck.figures(polacheck.advise_stock(data, stock))
    theirs = polacheck.SPICT_ADVICE[stock]
    assert ours.estimate["MSY"] == pytest.approx(theirs["MSY"], rel=0.1)
    assert ours.estimate["ICES's catch"] == pytest.approx(theirs["ICES's catch"], rel=0.2)
    for figure in ("B/Bmsy", "F/Fmsy"):
        assert ours.lower[figure] < theirs[figure] < ours.upper[figure]


def test_hare_and_lynx_rates_are_within_a_tenth_of_both_published_fits(data):
    estimates = hare_lynx.fit_pelts(data).estimates.estimate[hare_lynx.PUBLISHED.index]
    for source in hare_lynx.PUBLISHED:
        assert_allclose(estimates, hare_lynx.PUBLISHED[source], rtol=0.1)


def test_flaatens_joint_fit_reaches_its_optimum_and_is_found_unidentified(data):
    stocks, catches = barents.thesis_series(data)
    fit = barents.joint_fit(stocks, catches, 2)
    assert_allclose(barents.q2(barents.simulated(fit.model, catches), stocks), 2.4997, atol=1e-4)
    check = fit.check(restarts=0, peels=0, hindcasts=0)
    assert not check.ok
    on_bounds = {barents.PARAMETERS[symbol] for symbol in ("r2", "r3", "a12", "a13", "a23")}
    assert on_bounds <= set(check.unidentified)
