import csv

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import jaxbio as jb
from benchmarks.webs import random_web
from jaxbio.ecopath.groups import read_groups
from jaxbio.ecopath.stanzas import fill_stanzas
from tests.ecopath.peer import assert_agrees_with_pypath, balanced

COD = "Cod,0,2,0.6,3,,"


def test_the_blanks_are_solved_as_by_hand(edited):
    balance = balanced(*edited())
    herring = (0.05 * 15 * 0.4 + 2 * 3 * 0.4 + 0.6) / (0.9 * 0.9)
    crab = (2 * 3 * 0.3 + 0.2 + 0.02 + 0.03) / (1.5 * 0.8 - 7 * 0.05)
    cod_used = 0.05 * 15 * 0.3 + 2 * 3 * 0.02 + herring * 6 * 0.005 + 0.45
    assert_allclose(balance.biomass[2:4], [herring, crab])
    assert balance.qb[2] == approx(6)
    assert balance.ee[1] == approx(cod_used / (2 * 0.6))
    assert balance.imported[0] == approx(4.5)
    assert balance.solved[1:4] == [["EE"], ["Biomass", "QB"], ["Biomass"]]


@pytest.mark.parametrize(
    "edits",
    [
        [],
        [(COD, "Cod,0,2,,3,0.8,")],
        [(COD, "Cod,0,2,,3,,0.25")],
        [(COD + ",0,", COD + ",-0.1,")],
        [("Detritus,2,,,,,,0,0,0", "Detritus,2,,,,,,0,0,100")],
    ],
    ids=["as it is", "blank PB", "PB from ProdCons", "BioAcc", "DetInput"],
)
def test_the_balance_agrees_with_pypath(edited, edits):
    assert_agrees_with_pypath(*edited(base=edits))


def test_a_random_web_with_cycles_agrees_with_pypath(tmp_path):
    base, diet = map(pd.DataFrame, random_web(40))
    base.insert(7, "BioAcc", 0.0)
    base.insert(9, "DetInput", np.nan)
    base.to_csv(tmp_path / "base.csv", index=False)
    diet.to_csv(tmp_path / "diet.csv", index=False)
    assert_agrees_with_pypath(tmp_path / "base.csv", tmp_path / "diet.csv")


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path, na_rep="NA", quoting=csv.QUOTE_NONNUMERIC),
        lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
        lambda table, path: table.rename(columns=lambda n: n.removesuffix(".disc")).to_csv(path),
        lambda table, path: table.rename(columns=lambda n: n.replace(" ", ".")).to_csv(path),
        lambda table, path: table.iloc[:, [*range(len(table.columns) - 3), -2, -3, -1]].to_csv(
            path
        ),
    ],
    ids=["by R", "decimal commas", "repeated fleets", "dotted names", "columns swapped"],
)
def test_tables_are_read_however_they_were_saved(edited, save):
    expected = balanced(*(paths := edited()))
    for path in paths:
        save(pd.read_csv(path), path)
    found = balanced(*paths)
    assert found.groups.names == expected.groups.names
    assert_allclose(found.ee, expected.ee, rtol=1e-14)
    assert_allclose(found.groups.discards, expected.groups.discards)


def test_the_diet_is_matched_by_name(edited):
    base, diet = map(pd.read_csv, edited())
    shuffled = diet.set_index("Group").iloc[::-1, ::-1]
    assert_allclose(balanced(base, shuffled).intake, balanced(base, diet).intake)


def test_uneaten_detritus_passes_to_the_next_pool():
    base = {
        "Group": ["worm", "alga", "snow", "mud"],
        "Type": [0, 1, 2, 2],
        "Biomass": [1, 1, None, None],
        "PB": [1, 10, None, None],
        "QB": [5, None, None, None],
        "snow": [0, 1, 0, 0],
        "mud": [0, 0, 1, 0],
    }
    balance = balanced(base, {"Group": ["snow", "mud"], "worm": [0.4, 0.6]})
    assert_allclose(balance.ee[2:], [2 / 10, 3 / 8])


def test_an_unbalanced_model_names_every_group_at_fault(edited):
    with pytest.raises(jb.InputError) as caught:
        jb.import_ecopath(*edited(base=[(COD, "Cod,0,2,0.3,3,,"), ("1,10,60", "1,10,6")]))
    first, second = caught.value.problems
    assert "row 7 (Phytoplankton): not balanced. EE is 4.320" in first
    assert "row 3 (Cod): not balanced. EE is 1.529" in second


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("base", "1.5,7,0.8", "1.5,30,0.8", r"Shore crab\): .* Biomass solves to -6\.8.* cycle"),
        (
            "base",
            ",,1,0,0,0,0",
            ",,0,0,0,0,0",
            r"\(Detritus\): not balanced\. EE is \d\.\d+, above",
        ),
        ("base", COD + ",0,", COD + ",-5,", r"\(Cod\): not balanced\. EE is -3\.4, below 0"),
        ("base", COD, "Cod,0,,0.6,3,,", r"row 3 \(Cod\): Biomass and EE are blank"),
        ("base", COD, "Cod,0,2,0.6,,,", "needs QB, or both PB and ProdCons"),
        ("base", COD, "Cod,0,-2,0.6,3,,", "row 3, column Biomass: the value must be positive"),
        ("base", COD, "Cod,0,two,0.6,3,,", "row 3, column Biomass: 'two' is not a number"),
        ("base", COD, "Cod,4,2,0.6,3,,", "row 3, column Type: '4' is not a type"),
        ("base", "Herring,", "grey.seal,", "would both be called grey_seal"),
        ("base", "Pots,3,,,,,,,,,0.5,,,,\n", "", "5 columns follow DetInput, where 3 are needed"),
        ("base", ",1,0.4,", ",1,-0.4,", "row 3, column Trawl: the value must be zero or more"),
        ("base", "Biomass", "Mass", "no column 'biomass'"),
        (
            "diet",
            "\nHerring,",
            "\nHering,",
            "row 4: 'Hering' is not a group.* did you mean herring",
        ),
        ("diet", ",Cod,", ",Code,", "column 3: 'Code' is not a group"),
        ("diet", "\nZooplankton,", "\nCod,", "row 6: 'Cod' is given twice"),
        ("diet", "Import,0.3,0.1", "Import,,0.1", "column Grey seal: the diet sums to 0.7"),
        ("diet", "0.85,0.1,", "0.85,0.1,1", "column Phytoplankton: only a consumer has a diet"),
    ],
)
def test_a_faulty_table_is_refused_where_the_fault_is(edited, file, old, new, message):
    with pytest.raises(jb.InputError, match=message):
        jb.import_ecopath(*edited(**{file: [(old, new)]}))


def test_swapped_files_are_refused(edited):
    with pytest.raises(jb.InputError, match=r"diet\.csv: no column 'type'"):
        jb.import_ecopath(*edited()[::-1])


STANZAS = {
    "StGroupNum": [1, 1],
    "Group": ["Herring", "Cod"],
    "First": [0, 24],
    "Z": [1.2, 0.6],
    "Leading": ["FALSE", "TRUE"],
}
GROWTH = {"StGroupNum": [1], "VBGF_Ksp": [0.2], "VBGF_d": [2 / 3]}


def test_blank_stanzas_follow_a_stable_age_distribution(edited):
    base, _ = edited(base=[("Herring,0,,0.9,,0.9,0.15", "Herring,0,,,,,")])
    groups = fill_stanzas(read_groups(base), STANZAS, GROWTH)
    age = (np.arange(100_000) + 0.5) / 1000 - 1 / 24  # months are counted as they begin
    age = age[age > 0]
    edge, length = 2 - 1 / 24, 1 - np.exp(-0.2 * age)
    alive = np.exp(-1.2 * np.minimum(age, 2) - 0.6 * np.maximum(age - 2, 0))
    mass, food = (np.bincount(age > edge, alive * length**power) for power in (3, 2))
    assert groups.biomass[1:3] == approx(2 * mass[::-1] / mass[1], rel=2e-3)
    assert groups.qb[1:3] == approx(3 * (food / mass)[::-1] / (food / mass)[1], rel=2e-3)
    assert list(groups.pb[1:3]) == [0.6, 1.2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Leading": ["TRUE", "TRUE"]}, "exactly one stanza"),
        ({"Leading": ["TRUE", "FALSE"]}, r"\(Herring\): a leading stanza needs Biomass"),
        ({"Group": ["Herring", "Kod"]}, "did you mean cod"),
        ({"First": [0, 0]}, "its own First month"),
        ({"Z": [None, 0.6]}, "column Z: give a value"),
        ({"StGroupNum": [2, 2]}, "StGroupNum 2 is not among"),
    ],
)
def test_faulty_stanzas_are_refused(edited, change, message):
    with pytest.raises(jb.InputError, match=message):
        jb.import_ecopath(*edited(), stanzas=STANZAS | change, stanza_groups=GROWTH)
