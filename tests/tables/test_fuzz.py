"""Whatever is typed for a rule or a limit is either understood or refused as bad input."""

import math

import jax
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxbio as jb
from jaxbio.cli.studies import limits
from jaxbio.rules.files import KINDS, parse_rule, rule_from_table, rule_to_table

fuzz = settings(max_examples=400, derandomize=True, deadline=None, database=None)

NAMES = st.sampled_from(["pollock", "Sea lion", "sun", "*", "sea_lion:pollock", "", "é", "\0"])
NUMBERS = st.sampled_from(["0.2", "0", "-1", "1e400", "nan", "80%", "1,5", "1_0", "", "x", "2"])
FAMILIES = st.sampled_from(
    ["rate", "catch", "effort", "path", "effort.path", "network", "quota", "respiration", ""]
)
SIGNS = st.sampled_from(["=", ">", ">=", "<", "==", "", " ", ","])
RULES = st.tuples(NAMES, st.sampled_from([".", "", ".."]), FAMILIES, SIGNS, NUMBERS).map("".join)


@fuzz
@given(st.lists(RULES | st.text(max_size=6), min_size=1, max_size=3).map(",".join))
def test_any_rule_text_is_a_rule_with_finite_numbers_or_is_refused(alaska, text):
    try:
        rule = parse_rule(text, alaska)
    except jb.InputError:
        return
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(rule))


@fuzz
@given(st.tuples(NAMES, SIGNS, NUMBERS).map("".join) | st.text(max_size=8))
def test_any_limit_is_a_positive_share_or_is_refused(alaska, text):
    try:
        ((name, share),) = limits([text], alaska).items()
    except jb.InputError:
        return
    assert name in alaska.species or "*" in name
    assert 0 < share < math.inf
    assert "<" not in text


VALUES = st.recursive(
    st.sampled_from(["pollock", "pollock.catch", "", True, 0, 3, -1, 10**30, 0.2, math.nan]),
    lambda inner: st.lists(inner, max_size=3) | st.just({"kind": "none"}),
    max_leaves=4,
)


@st.composite
def tables(draw):
    kind = draw(st.sampled_from(sorted(KINDS)))
    names = list(KINDS[kind].__dataclass_fields__) or ["species"]
    usual = {"species": "pollock", "control": "pollock.catch", "rule": {"kind": "none"}}
    usual = {name: value for name, value in usual.items() if name in names}
    return {"kind": kind} | usual | draw(st.dictionaries(st.sampled_from(names), VALUES))


@fuzz
@given(tables())
def test_any_rule_table_is_written_back_as_it_was_read_or_is_refused(table):
    try:
        written = rule_to_table(rule_from_table(table))
    except jb.InputError:
        return
    assert rule_to_table(rule_from_table(written)) == written
