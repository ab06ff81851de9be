"""Wrappers in any order do what their `describe()` says, counted in calendar years."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import rules
from jaxbio.rules.files import read_rule
from tests.rules.test_rules import MODEL, RATE, advice

TESTS = Path(__file__).parents[1]
YEARS = np.arange(1981, 1995)
COD, SEAL = np.random.default_rng(0).uniform([40, 4], [200, 10], (len(YEARS), 2)).T
WRAPPERS = {
    "scaled": lambda rule: rules.Scaled(rule, 0.5),
    "capped": lambda rule: rules.Capped(rule, 9),
    "cut": lambda rule: rules.PredatorCut(rule, "seal", 3, 8),
    "blended": lambda rule: rules.Blended(rule, 0.25),
    "limited": lambda rule: rules.LimitedChange(rule, 0.2),
    "lagged": lambda rule: rules.Lagged(rule, 2),
    "every 2": lambda rule: rules.Periodic(rule, 2),
    "every 3": lambda rule: rules.Periodic(rule, 3),
    "listed": lambda rule: rules.Periodic(rule, [1990, 1982, 1986]),
    "combined": lambda rule: rules.Combined([rule, rules.NoFishing()]),
}
NESTINGS = [
    *itertools.product(WRAPPERS, repeat=2),
    *(("lagged", middle, "every 3") for middle in WRAPPERS),
]


def as_described(sentences, cod, seal, asked):
    """The advice of each year, read off the words alone. It is used in the years `asked`."""
    *earlier, sentence = sentences
    numbers = [float(one) for one in re.findall(r"\d+(?:\.\d+)?", sentence)]
    if sentence.startswith("Catch"):
        return numbers[0] / 100 * cod
    if sentence.startswith("Surveys arrive"):
        then = np.maximum(np.arange(len(YEARS)) - int(numbers[0]), 0)
        return as_described(earlier, cod[then], seal[then], asked)
    if sentence.startswith("Advice is renewed"):
        due = YEARS[:: int(numbers[0])] if "every" in sentence else [YEARS[0], *numbers]
        due = np.isin(YEARS, due)
        latest = np.maximum.accumulate(np.where(due, np.arange(len(YEARS)), 0))
        return as_described(earlier, cod, seal, due)[latest]
    said = as_described(earlier, cod, seal, asked)
    if sentence.startswith("Then take"):
        return numbers[0] / 100 * said
    if sentence.startswith("Never take"):
        return np.minimum(said, numbers[0])
    if sentence.startswith("Cut that"):
        return said * np.interp(seal, numbers[::-1], [0, 1])
    if sentence == "Do not fish.":
        return said
    steadied = [said[0]]
    for now, used in zip(said[1:], asked[1:], strict=True):
        last = steadied[-1]
        if sentence.startswith("Then blend"):
            new = (numbers[0] * now + numbers[1] * last) / 100
        else:
            assert sentence.startswith("Never change")
            new = np.clip(now, last * (1 - numbers[0] / 100), last * (1 + numbers[0] / 100))
        steadied.append(new if used else last)
    return np.array(steadied)


@pytest.mark.parametrize("nesting", NESTINGS, ids=" in ".join)
def test_nested_wrappers_do_what_they_say(nesting):
    rule = RATE
    for name in nesting:
        rule = WRAPPERS[name](rule)
    sentences = re.split(r"(?<=\.) ", rule.describe())
    expected = as_described(sentences, COD, SEAL, np.ones(len(YEARS), bool))
    assert_allclose(advice(rule, COD, SEAL, first_year=YEARS[0]), expected, rtol=1e-12)


def test_a_lag_inside_a_period_is_in_years():
    case = TESTS / "cases" / "lag-inside-period"
    run = jb.simulate(jb.load(case / "model"), 10, rule=read_rule(case / "rule.toml"))
    assert_allclose(run.catch[3::3, 0], [126.0, 256.1, 464.1], atol=0.05)


def test_listed_years_open_from_a_rule_file():
    rule = read_rule(TESTS / "stored" / "2" / "rules" / "listed-years.toml")
    assert rule.describe().endswith("cod fleet at 2. Advice is renewed in 1982, 1985.")
    assert advice(rule, [100, 100], control="cod.effort") == [2, 2]


@pytest.mark.parametrize("years", [[], [1982, 1982], [1982.5], "2"])
def test_bad_listed_years_are_refused(years):
    with pytest.raises(jb.InputError, match="year"):
        rules.Periodic(RATE, years).for_model(MODEL)
