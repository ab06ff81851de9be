"""Fits to age compositions, on a stock that was simulated."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxbio as jb
from jaxbio.core.cohorts import Schedule
from jaxbio.inference.age_history import history
from jaxbio.inference.fit import posed
from jaxbio.inference.hindcast import as_of
from jaxbio.inference.report import fit_report
from jaxbio.inference.states import last_state
from jaxbio.policy.advice.year_classes import spawners_section
from tests.ages.stocks import COD, STORED, cod

YEARS = np.arange(1990, 2020)
AGES = [f"age_{age}" for age in range(1, 6)]
SURVEY = np.array([0.2, 0.6, 1, 1, 1])
CATCH = {"cod": dict(zip(YEARS.tolist(), np.linspace(200, 500, YEARS.size), strict=True))}


@pytest.fixture(scope="module")
def truth():
    return jb.simulate(cod(**{"cod_recruits.noise_sd": 0.5}), catch=CATCH, years=YEARS.size, seed=1)


@pytest.fixture(scope="module")
def tables(truth):
    """An index, compositions and weights, as data frames."""
    rng = np.random.default_rng(0)
    out = jax.tree.map(np.asarray, truth.outputs)
    seen = out["numbers_at_age"] * SURVEY * np.exp(-out["total_mortality"] / 2)
    weights = COD["cod.body_weight"] * np.exp(rng.normal(0, 0.2, (YEARS.size, 1)))
    value = 0.5 * (seen * weights).sum(axis=1) * np.exp(rng.normal(0, 0.1, YEARS.size))
    index = {"year": YEARS, "species": "cod", "series": "trawl", "kind": "index", "value": value}

    def by_age(series, values):
        return pd.DataFrame(values, columns=AGES).assign(series=series, year=YEARS)

    compositions = pd.concat(
        by_age(series, numbers * np.exp(rng.normal(0, 0.15, numbers.shape)))
        for series, numbers in {"trawl": seen, "fishery": out["catch_at_age"]}.items()
    )
    return pd.DataFrame(index).assign(cv=0.1), compositions, by_age("trawl", weights)


def problem_of(index, ages, model=None):
    return posed(model or cod(), [index], catch=CATCH, ages=ages, noise="cod_recruits")[0]


@pytest.fixture(scope="module")
def fit(tables):
    index, compositions, weights = tables
    ages = {"compositions": compositions, "weights": weights, "full_age": {"fishery": 4}}
    fit = jb.fit(
        cod(**{"cod.unfished_recruits": 1500.0, "cod.selectivity": 1.0}),
        index,
        catch=CATCH,
        ages=ages,
        noise="cod_recruits",
        free="cod.unfished_recruits",
        fixed={"*.sampling_variance": 1e-3, "*.noise_autocorrelation": 0.0},
    )
    # The Hessian's limits, without the refits that test them.
    return replace(fit, known_profiles={})


def test_simulated_ages_give_back_selectivity_recruits_and_mortality(fit, truth):
    known = {"trawl.q": 0.5, "cod.unfished_recruits": 1000, "cod_recruits.noise_sd": 0.5}
    known |= {"trawl@1.selectivity": 0.2, "trawl@2.selectivity": 0.6, "trawl.age_sd": 0.15}
    known |= {"cod@1.selectivity": 0.05, "cod@2.selectivity": 0.3, "cod@3.selectivity": 0.7}
    assert {n for n in fit.intervals() if "selectivity" in n} == {n for n in known if "@" in n}
    for name, value in known.items():
        estimate, lower, upper, _ = fit.intervals()[name]
        assert abs(np.log(estimate / value)) < 3 * np.log(upper / lower) / 3.92, name
    for name, found in history(fit).items():
        real = np.asarray(truth.outputs[name.removeprefix("cod.")])[:, 0]
        assert np.corrcoef(np.log([real, found.estimate]))[0, 1] > 0.95, name
        sd = np.log(found.upper / found.lower) / 3.92
        assert np.abs(np.log(found.estimate / real) / sd).max() < 4, name
    mean = history(fit)["cod.recruits"].estimate.mean()
    points = fit.model.reference_points()
    assert float(points["cod.b100"] / points["cod.spawners_per_recruit"]) == pytest.approx(mean)


def test_a_composition_is_weighed_as_a_multivariate_normal_without_its_zeros(tables):
    index, compositions, _ = tables
    trawl = compositions.query("series == 'trawl'").assign(sample_size=40)
    trawl.loc[0, "age_3"] = 0.0
    problem = problem_of(index, trawl)
    expected = np.array([0.1, 0.15, 0.2, 0.25, 0.3])  # the oldest first
    predictor = np.zeros(problem.data.value.shape)
    predictor[:, problem.data.bins] = np.log(expected)
    density = jax.jit(lambda z: problem.trial(z).points.log_density(predictor))
    found = density(problem.unknowns.start)[1, problem.data.bins].sum()

    sd = np.sqrt(np.array([0.4, 0.4, 0.4, 0.4, 1.0]) ** 2 + 0.1 / (40 * (expected + 0.001)))
    covariance = np.outer(sd, sd) * 0.5 ** np.abs(np.subtract.outer(range(5), range(5))) + 25
    numbers = trawl[AGES].to_numpy()[0, ::-1]
    seen = numbers > 0
    normal = stats.multivariate_normal(np.log(expected[seen]), covariance[seen][:, seen])
    assert found == pytest.approx(normal.logpdf(np.log(numbers[seen] / numbers.sum())))


def test_ages_may_be_long_or_wide_and_among_the_other_data(tables):
    index, compositions, _ = tables
    long = compositions.melt(["series", "year"], var_name="age")
    long["age"] = long.age.str.removeprefix("age_")
    wide = problem_of(index, compositions).data
    together = pd.concat([index, long.assign(species="cod")])
    for other in (problem_of(index, long).data, problem_of(together, None).data):
        assert other.sources == wide.sources
        assert_allclose(other.value, wide.value)


def test_a_hindcast_knows_no_later_weights(tables):
    index, compositions, weights = tables
    both = pd.concat([weights, weights.assign(series="fishery")])
    problem = as_of(problem_of(index, {"compositions": compositions, "weights": both}), 2009)
    recent = weights.query("2007 <= year <= 2009")[AGES].mean().to_numpy()
    assert_allclose(problem.data.weights["trawl"][-10:], np.tile(recent, (10, 1)))
    forced = problem.forcing[-1].known()["cod@5.catch_weight"]
    assert (forced[2009], forced[2015]) == pytest.approx((weights.age_5[19], recent[4]))


def test_faulty_ages_are_refused_by_name(tables):
    index, compositions, weights = tables
    zeros = compositions.copy()
    zeros.iloc[2, :5] = 0.0
    faults = {
        "trawl has ages 1 to 4, but the model's cod has 1 to 5": compositions.drop(columns="age_5"),
        "trawl in 1992 is all zeros": zeros,
        "trawl has no weight at age 2 in 1990": {"weights": weights.assign(age_2=np.nan)},
        "trawl has an index for 1990, but no weights": {"weights": weights[1:]},
        "unknown composition 'trawls'": {"compositions": compositions, "bins": {"trawls": [1, 4]}},
        "positive sample_size": {"compositions": compositions, "likelihood": "multinomial"},
    }
    for message, ages in faults.items():
        with pytest.raises(jb.InputError, match=message):
            problem_of(index, ages)
    lumped = jb.Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 9e3})
    with pytest.raises(jb.InputError, match="no species of this model has ages"):
        posed(lumped, [index], ages=compositions)


def test_the_checks_and_the_report_cover_the_ages(fit):
    check = fit.check(restarts=0, peels=2, hindcasts=4, particles=0)
    assert {"trawl", "trawl_ages", "fishery_ages"} == set(check.skill) == set(check.residuals)
    assert check.skill["trawl_ages"].forecasts == 4 and check.skill["fishery_ages"].mase < 1
    residuals = fit.to_frame().dropna(subset=["age", "residual"]).residual
    assert residuals.size == 2 * 30 * 4 and 0.9 < residuals.std() < 1.1
    headings = [section.heading for section in fit_report(fit, fit.bands, check).sections]
    assert {"The fit to the ages", "Spawners, recruits and fishing"} <= set(headings)


def test_advice_has_the_points_per_recruit_and_the_catch_of_tier_3(fit):
    advice = jb.advise(fit, years=2, replicates=40, rules={"tier 3": "cod.tier3"})
    points = advice.reference_points.set_index("name")
    for name, value in fit.model.reference_points().items():
        assert points.estimate[name.removeprefix("cod.")] == pytest.approx(float(value))
    true = float(cod().reference_points()["cod.f40"])
    assert points.lower["f40"] < true < points.upper["f40"]
    numbers = last_state(fit.problem, fit.z).state.memory["cod"].numbers
    rule = jb.rules.Tier3("cod").for_model(fit.model)
    catch = Schedule.of(fit.model, "cod").catch(numbers, rule.mortality(numbers))
    options = advice.options.set_index("option")
    assert options.catch["tier 3"] == pytest.approx(float(catch), rel=0.1)
    assert "times B40%" in str(spawners_section(advice).blocks[0])


def test_a_stored_fit_with_ages_opens():
    """These are the numbers that it gave when it was written, in format 2. Never write it again."""
    fit = jb.Fit.load(STORED / "fit-with-ages")
    assert fit.nll == pytest.approx(133.1279488913771, rel=1e-9)
    assert list(fit.problem.data.compositions) == ["trawl", "fishery"]


def test_a_saved_fit_keeps_its_ages_and_weights(fit, tmp_path):
    fit.save(tmp_path)
    again = jb.Fit.load(tmp_path)
    assert again.problem.data.sources == fit.problem.data.sources
    assert again.nll == pytest.approx(fit.nll, abs=1e-9)
    assert len(pd.read_csv(tmp_path / "history.csv")) == 3 * YEARS.size
