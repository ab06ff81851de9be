"""Each rule's advice, against hand calculations. Nothing here compiles a model."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import rules
from jaxbio.core.rule import Survey
from tests.toys import Ricker

MODEL = Ricker.create(
    {"cod.start": 100.0, "seal.start": 10.0, "cod.catchability": 0.02, "tax": 0.25}
)
RATE = rules.ConstantRate("cod", 0.1)


def advice(rule, cod, seal=10.0, control="cod.catch", first_year=0):
    """What `rule` advises as it sees a series of surveys."""
    rule, said, memory = rule.for_model(MODEL), [], None
    for year, stocks in enumerate(np.transpose(np.broadcast_arrays(cod, seal)), first_year):
        last = np.array([said[-1] if said else 0.0, 0.0])
        survey = Survey(jnp.array(year), jnp.array(stocks, float), last, MODEL.species)
        controls, memory = rule.advise(survey, memory if said else rule.initial_memory(survey))
        said.append(float(controls[control]))
    return said


CASES = [
    (RATE, [50, 200], [5, 20]),
    (rules.ConstantCatch("cod", 7), [50, 200], [7, 7]),
    (rules.ConstantEscapement("cod", 60), [50, 200], [0, 140]),
    (rules.HockeyStick("cod", 0.2, 20, 60), [10, 40, 100], [0, 4, 20]),
    (rules.Quota("cod", 10, 20), [10, 20 * np.e], [0, 10]),
    (rules.Quota("cod", 0.5, 20, "linear"), [10, 60], [0, 20]),
    (rules.Path("cod.catch", [3, 1]), [50, 50, 50], [3, 1, 0]),
    (rules.Scaled(RATE, 0.5), [100], [5]),
    (rules.Capped(RATE, 12), [100, 200], [10, 12]),
    (rules.Blended(RATE, 0.25), [100, 200, 200], [10, 17.5, 19.375]),
    (rules.Blended(RATE, 0.5, first=20), [100], [15]),
    (rules.LimitedChange(RATE, 0.2), [100, 200, 110, 10], [10, 12, 11, 8.8]),
    (rules.LimitedChange(RATE, 0.2, first=0), [100, 200], [10, 12]),
    (rules.Lagged(RATE, 2), [10, 20, 30, 40, 50], [1, 1, 1, 2, 3]),
    (rules.Lagged(RATE, 0), [10, 20], [1, 2]),
    (rules.Periodic(RATE, 3), [10, 20, 30, 40, 50], [1, 1, 1, 4, 4]),
    (rules.Periodic(rules.Blended(RATE, 0.5), 2), [100, 999, 200, 999], [10, 10, 15, 15]),
]


@pytest.mark.parametrize(("rule", "surveys", "expected"), CASES)
def test_advice(rule, surveys, expected):
    assert_allclose(advice(rule, surveys, first_year=1981), expected, atol=1e-12)
    assert_allclose(advice(rule.smoothed(1e-4), surveys), expected, atol=1e-3)
    assert rule.for_model(MODEL).describe().endswith(".")


def test_a_limit_on_change_starts_from_a_fits_last_catch():
    survey = Survey(jnp.array(0), jnp.array([100.0, 1.0]), jnp.array([20.0, 0.0]), MODEL.species)
    rule = rules.LimitedChange(RATE, 0.1)
    assert rule.advise(survey, rule.initial_memory(survey))[0]["cod.catch"] == 18


def test_a_low_predator_cuts_fishing():
    rule = rules.PredatorCut(RATE, "seal", 4, 8)
    assert_allclose(advice(rule, 100, [3, 6, 9]), [0, 5, 10])


def test_a_path_sets_a_parameter_only_in_its_years():
    rule = rules.Path("tax", [0.5, 0.7], years=[1982, 1984])
    said = advice(rule, [1] * 5, control="tax", first_year=1981)
    assert said == [0.25, 0.5, 0.25, 0.7, 0.25]


def test_wrappers_leave_a_tax_alone():
    rule = rules.Capped(rules.Blended(rules.Combined([RATE, rules.Path("tax", [3, 5])])), 1)
    assert advice(rule, [100, 100], control="tax") == [3, 5]


def test_open_numbers_suit_the_model():
    for rule in (rules.HockeyStick("cod"), rules.ConstantRate("cod"), rules.Network("cod", "seal")):
        assert_allclose(advice(rule, [100]), 10, rtol=0.05)
    assert advice(rules.ConstantEffort("cod"), [100], control="cod.effort") == [5]
    assert rules.HockeyStick("cod", lower=500).for_model(MODEL).upper > 500
    assert rules.HockeyStick("cod", upper=5).for_model(MODEL).lower < 5
    assert rules.Path("tax", lower=1, upper=2).for_model(MODEL).values == 1.5


def test_a_rounded_bend_has_a_gradient_from_afar():
    survey = Survey(jnp.array(0), jnp.array([100.0, 1.0]), jnp.zeros(2), MODEL.species)

    def catch(upper):
        rule = rules.HockeyStick("cod", 0.2, 10, upper).for_model(MODEL).smoothed(0.02)
        return rule.advise(survey, None)[0]["cod.catch"]

    assert jax.grad(catch)(50.0) < 0


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (rules.ConstantRate("cod", -0.1), "rate must be zero or more, not -0.1"),
        (rules.ConstantRate("cod", np.nan), "not nan"),
        (rules.ConstantRate("cod", [0.1, 0.2]), "one number"),
        (rules.ConstantRate("codd", 0.1), "did you mean cod"),
        (rules.HockeyStick("cod", 0.1, 50, 50), r"upper must be above lower \(50\)"),
        (rules.Quota("cod", 1, 1, "lin"), "did you mean linear"),
        (rules.Blended(RATE, 1.5), "weight must be from 0 to 1"),
        (rules.Capped(rules.ConstantRate("cod", -1), 5), "rate must be"),
        (rules.Capped(RATE), "give a value for cap"),
        (rules.Capped("cod", 5), "expected a rule"),
        (rules.PredatorCut(RATE, "seals"), "did you mean seal"),
        (rules.Periodic(RATE, 0), "at least 1"),
        (rules.Lagged(RATE, 1.5), "whole number"),
        (rules.Network("cod", width=3, hidden_bias=[0, 0]), r"shape \(3,\)"),
        (rules.Path("taxx"), "did you mean tax"),
        (rules.Path("cod.catch", [1, -1]), "zero or more"),
        (rules.Path("tax", [1, 3], upper=2), "below upper"),
        (rules.Path("tax", [1, 3], years=[1]), "2 values for 1 years"),
        (rules.Combined([RATE, RATE]), "two rules both set cod.catch"),
    ],
)
def test_bad_rules_are_refused(rule, message):
    with pytest.raises(jb.InputError, match=message):
        advice(rule, [100])


@pytest.mark.parametrize(
    "family",
    [
        "ConstantRate",
        "ConstantCatch",
        "ConstantEffort",
        "ConstantEscapement",
        "HockeyStick",
        "Quota",
        "Tier3",
    ],
)
def test_a_rule_whose_numbers_are_left_out_still_describes_itself(family):
    assert "to suit the model" in getattr(jb.rules, family)("cod").describe()
