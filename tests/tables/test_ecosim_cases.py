"""Series that mean something particular in EwE or in Rpath."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import jaxbio as jb
from jaxbio.inference.reading import read_observations
from jaxbio.tables.ecosim_series import as_surveys
from jaxbio.tables.series import read_catch

CASES = Path(__file__).parents[1] / "cases" / "ecosim-series"
COD = {1990: 3, 1991: 2.8, 1992: 2.5}


@pytest.fixture(scope="module")
def model():
    """Pool 3 is cod, 4 whiting and 11 detritus, which a GEEM does not have."""
    eaters = ["whales", "seals", "cod", "whiting", *(f"fish_{n}" for n in range(5))]
    base = {
        "Group": [*eaters, "algae", "detritus"],
        "Type": [0] * 9 + [1, 2],
        "Biomass": [3] * 9 + [30, None],
        "PB": [1] * 9 + [50, None],
        "QB": [5] * 9 + [None, None],
        "detritus": [1] * 10 + [0],
    }
    diet = {"Group": ["algae", "detritus"]} | {name: [0.9, 0.1] for name in eaters}
    return jb.import_ecopath(base, diet)


def series(name, model):
    return read_observations(as_surveys(CASES / f"{name}.csv", model), model)


def points(one):
    return dict(zip(one.years.tolist(), one.values.tolist(), strict=True))


@pytest.mark.parametrize("name", ["plain", "labels_group", "labels_pool", "labels_dattype"])
def test_a_yearly_point_is_of_midyear_under_any_of_ewes_labels(model, name):
    (cod,) = series(name, model)
    assert (cod.source.species, cod.source.index, points(cod)) == ("cod", False, COD)
    assert set(as_surveys(CASES / f"{name}.csv", model).numbers("timing")) == {0.5}


def test_a_catch_of_zero_is_a_gap(model, caplog):
    catch = read_catch(CASES / "catch_zero.csv", model)
    assert catch == {"cod": dict.fromkeys(range(1990, 1994), 0.45)}
    assert "a catch of 0 is a gap" in caplog.text


def test_minus_9999_is_a_gap(model):
    assert points(series("null9999", model)[0]) == {1990: 3, 1992: 2}


@pytest.mark.parametrize(
    ("name", "indices"),
    [
        ("rpath_blank_type", [True]),
        ("alias", [False, True]),
        ("same_title", [True, True]),
        ("rpath_source_disjoint", [True, True]),
        ("rpath_source_overlap", [True, True]),
    ],
)
def test_which_series_there_are_and_which_are_indices(model, name, indices):
    assert [one.source.index for one in series(name, model)] == indices


@pytest.mark.parametrize(("name", "cv"), [("rpath_cv", [0.1, 0.5]), ("cv_row", [0.1] * 3)])
def test_a_cv_is_the_error(model, name, cv):
    assert series(name, model)[0].cv == approx(cv)


def test_months_are_never_taken_for_years(model, tmp_path):
    with pytest.raises(jb.InputError, match="Are they months or years"):
        series("monthly", model)
    text = (CASES / "monthly.csv").read_text().replace("Type,0\n", "Type,0\nInterval,month\n")
    (tmp_path / "months.csv").write_text(text)
    (cod,) = read_observations(as_surveys(tmp_path / "months.csv", model), model)
    assert np.diff(cod.years).tolist() == [1]
    assert cod.values == approx([3.065, 3.185])


def test_two_catches_of_one_group_are_both_named(model):
    with pytest.raises(jb.InputError, match="'a' and 'b' are both the catch of cod"):
        read_catch(CASES / "catch_two.csv", model)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("detritus", "pool 11 is not a species of this model. It is left out"),
        ("rpath_other_group", "'squid'"),
        ("rpath_neg_scale", "the Scale of cod is not positive"),
    ],
)
def test_what_its_own_program_accepts_is_used_with_a_note(model, caplog, name, note):
    (cod,) = series(name, model)
    assert (cod.source.species, cod.values[0]) == ("cod", 3)
    assert note in caplog.text
