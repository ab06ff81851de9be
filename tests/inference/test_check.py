from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import jaxbio as jb
from jaxbio.inference import findings
from jaxbio.inference.particles import ParticleCheck
from tests.inference.stocks import CATCH, FREE, YEARS, ricker_path, table
from tests.toys import ricker


@pytest.fixture(scope="module")
def check(fit):
    return fit.check()


def outcomes(check):
    return {finding.test: finding.outcome for finding in check.findings}


def refit(survey, last_year):
    kept = (survey.year <= last_year).to_numpy()
    found = optimize.least_squares(
        lambda x: np.log(survey.value / ricker_path(*x))[kept], [0.5, 100], xtol=1e-14, ftol=1e-14
    )
    return ricker_path(*found.x)


def test_a_right_model_passes(check):
    assert set(outcomes(check).values()) == {"pass"}
    assert check.ok
    assert repr(check).startswith("This fit passes every check")
    assert len(check.restarts) == 6


def test_mohns_rho_and_mase_match_refits_by_least_squares(check, survey):
    paths = {year: refit(survey, year) for year in range(2010, 2021)}
    errors = [(paths[y] / paths[2020])[y - 1990] - 1 for y in range(2015, 2020)]
    assert_allclose(check.mohns_rho["cod"], np.mean(errors), atol=1e-5)

    logs = np.log(survey.value.to_numpy())
    model = [abs(np.log(paths[1989 + row][row]) - logs[row]) for row in range(21, 31)]
    mean = [abs(logs[:row].mean() - logs[row]) for row in range(21, 31)]
    naive = np.abs(np.diff(logs[20:])).mean()
    skill = check.skill["cod"]
    assert_allclose([skill.mase, skill.mean_mase], np.mean([model, mean], 1) / naive, rtol=1e-3)


def test_a_hindcast_is_the_checks_and_does_better_if_it_has_seen_the_answers(fit, check):
    refitted, kept = (fit.hindcast(10, refit=refit).loc["cod"] for refit in (True, False))
    assert_allclose(refitted.mase, check.skill["cod"].mase)
    points = fit.to_frame()
    misses, changes = np.log(points.value / points.fitted), np.log(points.value).diff()
    assert_allclose(kept.mase, misses[-10:].abs().mean() / changes[-10:].abs().mean())
    assert kept.mase < refitted.mase


def test_a_hindcast_may_refit_only_every_few_years(fit, survey):
    logs = np.log(survey.value.to_numpy())
    paths = np.log([refit(survey, 2010)[21:26], refit(survey, 2015)[26:]]).ravel()
    expected = np.abs(paths - logs[21:]).mean() / np.abs(np.diff(logs[20:])).mean()
    assert_allclose(fit.hindcast(10, refit=5).mase["cod"], expected, rtol=1e-3)


def test_peels_go_by_calendar_year_not_by_point(survey):
    gappy = jb.fit(ricker(), survey.drop([27, 28]), catch=CATCH, free=FREE)
    check = gappy.check(restarts=0, hindcasts=5)
    assert [peel.year for peel in check.peels] == [2019, 2018, 2017, 2016, 2015]
    assert [one.year for one in check.forecasts] == [2016, 2019, 2020]


def test_a_drifting_survey_fails_the_residual_tests():
    drifting = table(ricker_path() * np.exp(0.02 * np.maximum(YEARS - 2005, 0)), sd=0.02)
    check = jb.fit(ricker(), drifting, catch=CATCH, free=FREE).check(restarts=0)
    assert check.residuals["cod"].autocorrelation < 1e-4
    assert outcomes(check)["residuals"] == "warn"
    assert outcomes(check)["forecast skill"] == "warn"


def test_growth_is_unidentified_in_a_stock_that_never_moves():
    still = dict.fromkeys(CATCH["cod"], 0.0)
    data = table(np.full(31, 100.0), sd=0.05, seed=3)
    fit = jb.fit(ricker(start=100.0), data, catch={"cod": still}, free=FREE)
    check = fit.check()
    assert "cod.growth" in check.unidentified
    assert not check.ok
    assert "should not be relied on" in check.verdict
    with pytest.raises(jb.NumericalError, match=r"cannot identify cod\.growth"):
        check.fit.draws()


def test_a_better_restart_fails_the_check(fit):
    check = replace(fit, objective=fit.objective + 1).check(restarts=2, peels=0, hindcasts=0)
    assert outcomes(check)["restarts"] == "fail"


def test_a_catch_that_the_stock_cannot_supply_fails_the_check(survey):
    catch = {"cod": CATCH["cod"] | {2019: 5000.0}}
    assert "first in 2019" in repr(jb.fit(ricker(), survey, catch=catch, free=FREE))


def test_a_disagreeing_filter_is_reported():
    assert "They disagree" in findings.particles(ParticleCheck(10.0, 13.0, 0.2)).detail
    assert findings.particles(ParticleCheck(10.0, 13.0, 4.0)).outcome == "skipped"


def test_a_profile_finds_the_limits_that_root_finding_does(fit, survey):
    def rise(growth):
        def nll(capacity):
            misses = np.log(survey.value / ricker_path(growth, capacity))
            return 31 * (np.log(2 * np.pi * np.mean(misses**2)) + 1) / 2

        return optimize.minimize_scalar(nll, bounds=(92, 115)).fun - fit.nll - 1.92073

    profile = fit.profile("cod.growth")
    limits = [optimize.brentq(rise, end, profile.estimate) for end in (0.42, 0.7)]
    assert_allclose([profile.lower, profile.upper], limits, rtol=2e-3)
    assert profile.to_frame().rise.min() == 0


def test_comparison_prefers_the_true_model_and_refuses_other_data(fit, survey):
    wrong = jb.fit(ricker(start=130.0), survey, catch=CATCH, free=FREE)
    ranking = jb.Fit.compare({"wrong": wrong, "right": fit})
    assert list(ranking.index) == ["right", "wrong"]
    assert_allclose(ranking.delta_aic, [0, wrong.aic - fit.aic])
    assert ranking.mase["right"] < ranking.mase["wrong"]
    other = jb.fit(ricker(), survey.drop([5]), catch=CATCH, free=FREE)
    with pytest.raises(jb.InputError, match="differ in the series cod"):
        jb.Fit.compare({"a": fit, "b": other})


def test_normal_and_lognormal_errors_are_compared_on_one_scale(fit, survey):
    normal = jb.fit(ricker(), survey, catch=CATCH, free=FREE, likelihood="normal")
    assert normal.aic - fit.aic > 200
    assert jb.Fit.compare({"normal": normal, "log": fit}, hindcasts=0).delta_aic.max() < 5
