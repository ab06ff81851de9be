"""EwE's grids, and the tables of unusual models that EwE or Rpath runs."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import jaxbio as jb
from tests.ecopath.peer import imported
from tests.ecosim.conftest import TINY

GRIDS = Path(__file__).parents[1] / "cases" / "ewe-grids"

every_dynamics = pytest.mark.parametrize("dynamics", ["fixed", "elastic", "ecosim"])


def test_ewes_basic_grid_and_its_diets():
    model, balance, findings, *_ = imported(GRIDS / "basic.csv", GRIDS / "diet.csv")
    assert isinstance(model, jb.Ecosim)
    assert_allclose(model.benchmark, [0.5, 3, 8, 5])
    assert balance.ee[:3] == approx([0, 0.417, 0.090], abs=5e-4)
    assert "there is no fishery" in " ".join(findings)


def test_ewes_diet_grid_goes_with_rpaths_base():
    model = jb.import_ecopath(GRIDS / "base.csv", GRIDS / "diet.csv")
    assert model.links == ("pike:smelt", "smelt:algae", "smelt:detritus", "algae:light")


def test_the_other_grids(tmp_path):
    texts = {
        "landings": ",Group name,Seine,Total\n1,Pike,0.02,0.02\n2,Smelt,0.5,0.5\n,Sum,0.52,0.52\n",
        "discards": ",Group name,Seine,Total\n1,Pike,0.08,0.08\n",
        "prices": ",Group name,Seine\n1,Pike,9\n2,Smelt,2\n",
        "vulnerabilities": ",Prey \\ predator,1,2\n1,Pike,,\n2,Smelt,5,\n3,Algae,,1.5\n",
    }
    grids = {kind: tmp_path / f"{kind}.csv" for kind in texts}
    for kind, text in texts.items():
        grids[kind].write_text(text)
    model = jb.import_ecopath(GRIDS / "basic.csv", GRIDS / "diet.csv", grids=grids)
    expected = {
        "seine:pike.catchability": 0.2,
        "seine:pike.discard_share": 0.8,
        "seine:smelt.price": 2,
        "pike:smelt.vulnerability": 5,
        "smelt:algae.vulnerability": 1.5,
    }
    assert {name: float(model.get(name)) for name in expected} == approx(expected)
    with pytest.raises(jb.InputError, match=r"has its own (landings|discards)"):
        jb.import_ecopath(GRIDS / "base.csv", GRIDS / "diet.csv", grids=grids)


@pytest.fixture
def tables():
    return {name: pd.read_csv(path) for name, path in TINY.items()}


@every_dynamics
def test_detritus_that_is_eaten_and_receives_nothing(tables, dynamics):
    tables["base"]["Detritus"] = 0
    model = jb.import_ecopath(**tables, dynamics=dynamics)
    assert "the rest comes from outside: detritus" in " ".join(model.about.notes)
    if dynamics == "ecosim":
        assert model.get("detritus.inflow") == approx(2 * 3 * 0.05 + 12 * 24 * 0.8 * 0.1)


@every_dynamics
def test_names_that_differ_only_in_a_sign(tables, dynamics):
    names = {"Cod_juv": "cod <=35 cm", "Cod_adult": "cod >35 cm"}
    tables = {key: one.replace(names).rename(columns=names) for key, one in tables.items()}
    model = jb.import_ecopath(**tables, dynamics=dynamics)
    assert model.species[1:3] == ("cod_le_35_cm", "cod_gt_35_cm")
    assert "cod_gt_35_cm:cod_le_35_cm" in model.links


@every_dynamics
def test_a_mixotroph_whose_diet_sums_to_what_it_does_not_produce(tables, dynamics):
    tables["diet"]["Plankton"] *= 0.8
    model, balance, findings, *_ = imported(**tables, dynamics=dynamics)
    assert balance.intake[:, model.index("plankton")].sum() == approx(24 * 0.8 * 0.8)  # as in Rpath
    assert "If the diet of plankton has been multiplied already" in " ".join(findings)


@every_dynamics
def test_no_leading_stanza_where_no_cell_is_blank(tables, dynamics):
    expected = imported(**tables, dynamics=dynamics)
    tables["stanzas"]["Leading"] = False
    with pytest.raises(jb.InputError, match="exactly one stanza"):
        jb.import_ecopath(**tables, dynamics=dynamics)
    tables["base"].loc[1, ["Biomass", "QB"]] = expected.balance.biomass[1], expected.balance.qb[1]
    model = jb.import_ecopath(**tables, dynamics=dynamics)
    assert_allclose(model.benchmark, expected.model.benchmark)


@pytest.mark.parametrize("named", [True, False], ids=["Rpath's headers", "by position"])
def test_a_column_of_remarks(tables, named):
    expected = jb.import_ecopath(**tables, dynamics="ecosim")
    if not named:
        tables["base"] = tables["base"].rename(columns={"Trawl.disc": "a", "Seine.disc": "b"})
    tables["base"]["Remarks"] = tables["diet"]["Remarks"] = "from the 1998 survey"
    model = jb.import_ecopath(**tables, dynamics="ecosim")
    assert model.parameters.to_dict() == expected.parameters.to_dict()
    assert "not used: Remarks" in " ".join(model.about.notes)
