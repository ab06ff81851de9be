"""Economies and scenarios as files: what is refused, and what is carried."""

import re

import pytest

import jaxbio as jb
from jaxbio.folders.annexes import annex_of
from tests.economy import islands
from tests.shell import jaxbio
from tests.toys import ricker


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            {"payments": ("labour,25", "labour,26")},
            "payments.csv, row 6: labour receives 136 but pays 135, a gap of 1.",
        ),
        ({"payments": ("labour,25", "labour,26")}, "row 2: fishing receives 80 but pays 81"),
        (
            {"payments": ("labour,25", "labour,-25")},
            "row 6, column fishing: a payment cannot be neg",
        ),
        (
            {"payments": ("labour,25", "labour,lots")},
            "row 6, column fishing: 'lots' is not a number",
        ),
        ({"payments": ("labour,25", "labor,25")}, "row 6: unknown account 'labor'; did you mean"),
        ({"payments": ("workers,,,,,135", "fuel,,,,,135")}, "row 9: fuel is already in row 5"),
        ({"payments": (",world\n", ",abroad\n")}, "header: unknown account 'abroad'"),
        ({"accounts": ("labour,factor", "labour,import")}, "labour (import) cannot pay workers"),
        ({"accounts": ("labour,factor", "labour,facter")}, "row 6: unknown kind of account"),
        ({"accounts": ("fuel,", "spare,factor,,,,,\nfuel,")}, "spare pays and receives nothing"),
        ({"accounts": (",cod,", ",cdo,")}, "row 2, column stock: unknown species 'cdo'"),
        ({"accounts": ("fuel,import,,", "fuel,import,,cod")}, "only a sector can use a stock"),
        ({"accounts": ("0.25", "")}, "row 2, column stock_elasticity: fishing uses a stock"),
        ({"accounts": ("0.25", "1.5")}, "stock_elasticity must be between 0 and 1, not 1.5"),
        ({"accounts": ("labour,factor,", "labour,factor,2")}, "labour has no substitution"),
        ({"accounts": ("emissions", "emission")}, "unknown column; did you mean emissions?"),
        ({"economy": ("1", "2")}, "format 2"),
        ({"economy": ("\n", "\n[parameters]\ncod.growth = 1")}, "cod.growth is the ecosystem's"),
    ],
)
def test_bad_tables_are_refused_by_row(tmp_path, edit, message):
    with pytest.raises(jb.InputError, match=re.escape(message)):
        jb.scenario(ricker(), economy=islands.write(tmp_path, **edit))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("yeers = 3", "unknown setting 'yeers'; did you mean years?"),
        ("format = 2", "format 2"),
        ("years = 0", "years must be"),
        ("[set]\nmining.output_tx = 0.1", "set: unknown parameter 'mining.output_tx'; did you"),
        ("[set]\nmining.output_tax = 1", "mining.output_tax must be below 1, not 1"),
        ("[set]\nmining.output_tax = [1, 2]", "takes one number or one word"),
        ("[set]\nfishery.conduct = 'sustained'", "believed_growth needs a value"),
        ("[start]\nshrmp = 1", "start: unknown species 'shrmp'"),
        ("[[change]]\nfishery.quota = 0", "change 1: give its first and last year"),
        ("[[change]]\nfrom = 3\nto = 2\nfishery.quota = 0", "change 1: to must be"),
        ("[[change]]\nfrom = 1\nto = 2", "change 1: it changes nothing"),
        ("[[change]]\nfrom = 1\nto = 2\nfishery.quota = 2", "change 1: fishery.quota must be from"),
        ("[[change]]\nfrom = 1\nto = 2\nprice_floor = true", "put it under [set]"),
        ("[[change]]\nfrom = 1\nto = 2\nagriculture.world_price = 1", "has no value for"),
        ("economy = false\n[set]\nfishery.quota = 0", "unknown parameter 'fishery.quota'"),
    ],
)
def test_bad_scenarios_are_refused(tmp_path, text, message):
    (file := tmp_path / "mine.toml").write_text(text)
    result = jaxbio("simulate", "great-salt-lake", "--scenario", file, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "mine.toml" in result.stderr
    assert message in " ".join(result.stderr.split())
    assert not (tmp_path / "out").exists()


def test_an_unknown_scenario_or_a_missing_economy_is_refused():
    with pytest.raises(jb.InputError, match="did you mean drought"):
        jb.scenario("great-salt-lake", "drougth")
    with pytest.raises(jb.InputError, match="has no economy"):
        jb.scenario(ricker())


def test_later_changes_and_a_callers_forcing_win(tmp_path):
    (file := tmp_path / "mine.toml").write_text(
        "[[change]]\nfrom = 0\nto = 2\ncod.growth = 0\n"
        "[[change]]\nfrom = 2\nto = 2\ncod.growth = 0.1\n[start]\nCod = 50"
    )
    scenario = jb.scenario(ricker(), file)
    assert scenario.forcing == {"cod.growth": {0: 0, 1: 0, 2: 0.1}}
    run = scenario.simulate(4, forcing={"cod.capacity": {2: 25.0}})
    assert run.population[:4, 0].tolist() == pytest.approx([50, 50, 50, 50 * 2.718281828**-0.1])
    assert not scenario.missed(run)
    assert "from year 2 to 2 did nothing" in scenario.missed(scenario.simulate(2))[0]


@pytest.mark.parametrize("name", ["aleutian", "great-salt-lake"])
def test_init_copies_the_economy_and_its_scenarios(tmp_path, name):
    assert jaxbio("init", name, tmp_path / "copy").exit_code == 0
    copy, original = (annex_of(jb.load(one)) for one in (tmp_path / "copy", name))
    assert copy.scenarios == original.scenarios
    assert dict(copy.economy.values) == dict(original.economy.values)
    for part in ("accounts", "notes", "assumed", "rules"):
        assert getattr(copy.economy, part) == getattr(original.economy, part)


def test_a_joined_economy_is_saved_as_it_stands(tmp_path):
    changes = {"mining.output_tax": -0.1, "shrimp.respiration": 500, "mining:flies.effect": 1.1}
    model = jb.scenario("great-salt-lake").set(changes | {"fishery.conduct": "open-access"}).model
    jb.save(model, tmp_path)
    again = jb.scenario(tmp_path).model
    assert again.parameters.to_dict() == pytest.approx(model.parameters.to_dict())
    assert again.parameters.switches == model.parameters.switches
    assert (again.about.notes, again.rules.keys()) == (model.about.notes, model.rules.keys())
    assert "mining.output_tax" not in jb.load(tmp_path).parameters


def test_check_lists_the_problems_of_the_economy_and_of_the_scenarios(tmp_path):
    jb.save(jb.load("aleutian"), tmp_path)
    (tmp_path / "scenarios" / "mine.toml").write_text("[set]\nfishery.qouta = 0.1")
    result = jaxbio("check", tmp_path)
    assert (result.exit_code, "did you mean fishery.quota" in result.stderr) == (2, True)
    payments = tmp_path / "economy" / "payments.csv"
    payments.write_text(payments.read_text().replace("75000", "76000"))
    result = jaxbio("check", tmp_path)
    assert (result.exit_code, "payments.csv, row 4: labour receives" in result.stderr) == (2, True)
