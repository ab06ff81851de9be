import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import jaxbio as jb
from tests.inference.stocks import CATCH, FREE, YEARS, ricker_path, table
from tests.toys import ricker


def least_squares(survey):
    return optimize.least_squares(
        lambda x: np.log(survey.value / ricker_path(*x)), [0.5, 100], xtol=1e-14, ftol=1e-14
    )


def test_estimates_and_intervals_are_those_of_least_squares(fit, survey):
    expected = least_squares(survey)
    sd = np.sqrt(np.mean(expected.fun**2))

    def nll(x):
        return np.sum(np.log(survey.value / ricker_path(*x)) ** 2) / 2 / sd**2

    def slope(x):
        return optimize.approx_fprime(x, nll, 1e-6 * expected.x)

    hessian = optimize.approx_fprime(expected.x, slope, 1e-5 * expected.x)
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    assert_allclose(fit.estimates.estimate, [*expected.x, sd], rtol=1e-4)
    assert_allclose((fit.estimates.upper - fit.estimates.lower)[:2] / 3.92, errors, rtol=0.01)
    assert_allclose(fit.nll, 31 * (np.log(2 * np.pi * sd**2) + 1) / 2)
    assert_allclose(fit.aic, 2 * fit.nll + 6)
    assert_allclose(fit.to_frame().fitted, ricker_path(*expected.x), rtol=1e-5)


def test_exact_data_give_the_exact_parameters():
    fit = jb.fit(ricker(growth=0.8, capacity=130.0), table(ricker_path()), catch=CATCH, free=FREE)
    assert_allclose(fit.estimates.estimate[FREE], [0.5, 100], rtol=1e-6)
    assert fit.uncertainty.vanished == ("cod.observation_sd",)


def test_a_start_that_collapses_under_the_catch_is_rescued(fit, survey):
    rescued = jb.fit(ricker(growth=0.3, capacity=80.0), survey, catch=CATCH, free=FREE)
    assert jb.simulate(ricker(growth=0.3, capacity=80.0), catch=CATCH).collapses()
    assert_allclose(rescued.nll, fit.nll, atol=1e-5)


def test_a_prior_pulls_by_its_precision(fit, survey):
    estimate, lower, upper, _ = fit.estimates.loc["cod.capacity"]
    sd = (upper - lower) / 3.92
    priors = {"cod.capacity": {"mean": estimate + sd / 2, "sd": sd}}
    pulled = jb.fit(ricker(), survey, catch=CATCH, free=FREE, priors=priors)
    assert_allclose(pulled.estimates.estimate["cod.capacity"], estimate + sd / 4, atol=sd / 20)


def test_a_tight_prior_is_named(survey):
    fit = jb.fit(ricker(), survey, catch=CATCH, free=FREE, priors={"*.growth": (0.5, 0.005)})
    assert fit.named("prior") == ("cod.growth",)
    _, lower, upper, _ = fit.estimates.loc["cod.growth"]
    assert_allclose(np.log(upper / lower), 3.92 * 0.005, rtol=0.01)


def test_a_bound_holds_and_gets_no_interval(survey):
    fit = jb.fit(ricker(), survey, catch=CATCH, free=FREE, bounds={"cod.growth": (0.7, 2)})
    estimate, lower, upper, status = fit.estimates.loc["cod.growth"]
    assert (estimate, status) == (pytest.approx(0.7), "bound")
    assert np.isnan([lower, upper]).all()
    assert fit.check(restarts=0, peels=0, hindcasts=0).unidentified == ("cod.growth",)


def test_a_fixed_name_is_taken_out_of_a_pattern(survey):
    options = {"free": ["cod.*"], "fixed": {"cod.start": 80, "cod.extra_sd": None}}
    fit = jb.fit(ricker(start=50.0), survey, catch=CATCH, **options)
    assert list(fit.estimates.index) == [*FREE, "cod.observation_sd"]
    assert fit.model.get("cod.start") == 80


def test_an_index_from_the_unfished_state():
    data = table(0.002 * ricker_path(start=100.0), kind="index", cv=0.05)
    fit = jb.fit(ricker(capacity=140.0), data, catch=CATCH, free=FREE, start="unfished")
    assert_allclose(fit.estimates.estimate, [0.5, 100, 0.002], rtol=1e-4)
    assert_allclose(fit.model.get("cod.start"), fit.model.get("cod.capacity"))
    draws = fit.draws(20)
    assert_allclose(draws["cod.start"], draws["cod.capacity"])


def test_a_covariate_drives_a_parameter():
    warmth = np.random.default_rng(0).normal(4, 1, 30)
    data = table(ricker_path(growth=0.5 + 0.1 * (warmth - warmth.mean())), cv=0.05)
    covariates = pd.DataFrame({"year": YEARS[:-1], "Sea temperature": warmth})
    drivers = {"cod.growth": "sea_temperature"}
    fit = jb.fit(
        ricker(growth=0.7), data, catch=CATCH, free=FREE, covariates=covariates, drivers=drivers
    )
    assert fit.estimates.index[-1] == "sea_temperature:cod.growth.effect"
    assert_allclose(fit.estimates.estimate, [0.5, 100, 0.1], rtol=1e-3)


def test_draws_have_the_fits_errors_and_only_the_models_parameters(fit):
    draws = fit.draws(20_000, seed=1)
    assert list(draws) == FREE
    for name in FREE:
        limits = fit.estimates.loc[name, ["lower", "upper"]].astype(float)
        assert_allclose(np.quantile(draws[name], [0.025, 0.975]), limits, rtol=0.01)
    assert np.corrcoef(list(draws.values()))[0, 1] < -0.5
    assert_allclose(fit.draws(20_000, seed=1)["cod.growth"], draws["cod.growth"])


def test_draws_carry_the_fits_uncertainty_into_an_evaluation(fit):
    draws, model = fit.draws(50), fit.model.set({"cod.survey_sd": 0})
    scores = jb.evaluate(model, "cod.rate=0.2", years=2, replicates=50, draws=draws)
    growth, capacity = draws.values()
    second = 64 * np.exp(growth * (1 - 64 / capacity))
    assert_allclose(scores["cod.rate=0.2"]["catch"].value, 0.2 * (80 + second.mean()) / 2)


def test_a_derived_interval_matches_the_draws(fit):
    def surplus(model):
        return {"surplus": model.get("cod.growth") * model.get("cod.capacity")}

    draws = fit.draws(20_000)
    expected = np.quantile(draws["cod.growth"] * draws["cod.capacity"], [0.5, 0.025, 0.975])
    assert_allclose(fit.derive(surplus).loc["surplus"][:3].astype(float), expected, rtol=0.03)


def test_a_batch_gives_what_single_fits_do(fit):
    datasets = [table(ricker_path(), sd=0.05, seed=seed) for seed in range(35)]
    fits = jb.fit_many(ricker(), datasets, catch=CATCH, free=FREE)
    for index in (0, 17, 34):
        expected = least_squares(datasets[index]).x
        assert_allclose(fits[index].estimates.estimate[FREE], expected, rtol=1e-4)


def test_the_likelihood_is_compiled_once(fit, survey, caplog):
    with jax.log_compiles():
        other = jb.fit(
            ricker(growth=0.6),
            survey.assign(value=1.1 * survey.value).drop([4, 9]),
            catch=CATCH,
            free=FREE,
            priors={"cod.growth": 0.3},
            bounds={"cod.capacity": (50, 500)},
            restarts=2,
        )
        other.check()
        other.profile("cod.growth")
        other.states()
        jax.jit(lambda x: x + 1)(1.0)
    compiled = [r.message for r in caplog.records if r.message.startswith("Compiling")]
    assert len(compiled) == 1
    assert "lambda" in compiled[0]


def test_a_model_that_cannot_run_says_where(survey):
    with pytest.raises(jb.NumericalError, match=r"starting values.*cod.*year 1990"):
        jb.fit(ricker(growth=1e6, capacity=1e4), survey, catch=CATCH, free=FREE)
