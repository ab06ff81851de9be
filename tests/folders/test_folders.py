"""Model folders, as an ecologist writes, breaks and mends them."""

import errno
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import jaxbio as jb
from jaxbio.folders import models as folders
from jaxbio.rules.files import rule_to_table
from jaxbio.tables.cache import remembered
from tests.shell import jaxbio

POND = {
    "model.toml": 'format = 1\nengine = "geem"\n\n[pools]\nsun = "separate"\n',
    "species.csv": (
        "species,population,weight,area,energy,metabolism,lifespan,turnover\n"
        "algae,100000,1,3,400,5000,5,50\n"
        "water flea,40000,1,3,500,2500,5,20\n"
        "perch,20000,0.1,3,1100,250,6,\n"
        "pike,50,2,3,,4000,12,\n"
    ),
    "links.csv": (
        "eater,food,intake,energy\n"
        "algae,sun,50,400\n"
        "water flea,algae,20,\n"
        "perch,water flea,1.5,\n"
        "pike,perch,10,\n"
    ),
}
SPECIES, LINKS, TOML = "species.csv", "links.csv", "model.toml"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pond(*edits, encoding="utf-8"):
    """The pond's folder, after edits that are each a file, an old text and a new one."""
    files = dict(POND)
    for file, old, new in edits:
        assert old in files.setdefault(file, "")
        files[file] = files[file].replace(old, new, 1)
    Path("pond").mkdir(exist_ok=True)
    for file, text in files.items():
        Path("pond", file).write_text(text, encoding=encoding, errors="replace")
    return Path("pond")


def problems(folder):
    with pytest.raises(jb.InputError) as caught:
        jb.load(folder)
    return caught.value.problems


@pytest.fixture
def uncalibrated(monkeypatch):
    """Read folders without the calibration, which compiles."""
    monkeypatch.setattr(folders, "calibrated", lambda engine, web, x: engine.declare(web).adopt(x))


def assert_same(one, other):
    assert (one.web, one.parameters.switches) == (other.web, other.parameters.switches)
    assert one.inputs.to_dict() == other.inputs.to_dict()
    assert one.parameters.to_dict() == other.parameters.to_dict()


@pytest.mark.parametrize(
    "edits",
    [
        [(SPECIES, "species,population", "Species , Population"), (LINKS, "pike,", "PIKE,")],
        [(SPECIES, "lifespan", "Lifespan (years)"), (SPECIES, "area", "Area [km²]")],
        [(SPECIES, "energy", "Energy (kcal/kg)"), (LINKS, "intake", "intake_kg")],
        [(SPECIES, "50,2", "\uff15\uff10,2"), (TOML, "engine =", "engine\u00a0=")],
        [(SPECIES, "6,\n", "6,-\n"), (SPECIES, "3,,", "3,NA,")],
        [(SPECIES, "turnover", "turnover,Latin name"), (SPECIES, "12,", "12,,Esox lucius")],
        [(LINKS, "energy", "energy,notes"), (LINKS, "10,", "10,,2019")],
        [(SPECIES, "species,", "Lake survey, 2019\n\nspecies,")],
        [(SPECIES, "6,\n", ",\n"), (TOML, "[pools]", "[parameters]\nperch.lifespan = 6\n[pools]")],
    ],
)
def test_a_folder_as_people_write_it_gives_the_same_model(uncalibrated, edits):
    assert_same(jb.load(pond()), jb.load(pond(*edits)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_are_read_in_any_encoding(uncalibrated, encoding):
    model = jb.load(pond((TOML, "engine", 'title = "Mývatn"\r\nengine'), encoding=encoding))
    assert (model.about.title, model.about.name) == ("Mývatn", "pond")


def test_tables_may_be_workbooks_or_have_row_numbers_and_units(uncalibrated):
    clean, table = jb.load(pond()), pd.read_csv("pond/species.csv")
    table["Weight (g)"] = 1000 * table.pop("weight")
    table.to_excel("pond/species.xlsx")
    assert "both species.csv and species.xlsx exist" in problems("pond")[0]
    Path("pond/species.csv").unlink()
    assert jb.load("pond").inputs.to_dict() == pytest.approx(clean.inputs.to_dict(), rel=1e-15)


def test_check_lists_every_problem_at_once():
    pond(
        (SPECIES, "40000", "many"),
        (SPECIES, "20000", "-20000"),
        (SPECIES, "4000,12", "-,12"),
        (SPECIES, "lifespan", "lifspan"),
        (LINKS, "10,\n", "10,\npike,pearch,1,\nPike,Perch,2,\n"),
        (TOML, "[pools]", "[parameters]\nmax_take = 2\n[pools]"),
    )
    result = jaxbio("check", "pond", "--out", "out")
    expected = [
        "links.csv, row 6, column food: unknown species or pool 'pearch'; did you mean perch?",
        "links.csv, row 7: pike:perch is already in row 5",
        "species.csv, row 3, column population: 'many' is not a number",
        "species.csv, row 4, column population: perch.population must be positive, not -20000",
        "species.csv, column lifspan: unknown column 'lifspan'; did you mean lifespan?",
        "species.csv, row 5, column metabolism: pike.metabolism needs a value",
        "max_take must be from 0 to 1, not 2",
    ]
    assert result.exit_code == 2 and not Path("out").exists()
    assert f"{len(expected)} problems" in result.stderr
    assert [line for line in expected if line not in result.stderr] == []


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ((SPECIES, "energy", "Energy (kJ/g)"), "energy is in kcal/kg: convert"),
        ((SPECIES, "population", "population_t"), "population is in population units"),
        ((SPECIES, "turnover", "weight_kg"), "'weight' gives it too"),
        ((SPECIES, "turnover", "catch_mt"), "metric tonnes or million tonnes"),
        ((SPECIES, "area", "catch_t"), "catch is in model units"),
        ((SPECIES, "turnover", "intake"), "intake goes in links.csv"),
        ((SPECIES, "turnover", "max_take"), "goes under [parameters]"),
        ((SPECIES, "turnover", "price_floor"), "goes under [parameters]"),
        ((SPECIES, "turnover", "respiration"), "row 2, column respiration: algae.respiration is"),
        ((SPECIES, "pike,", "sun,1,1,1,1,1,1\npike,"), "row 5: sun is also a pool"),
        ((SPECIES, "pike,", "***,1\npike,"), "row 5, column species: '***' cannot be a name"),
        ((SPECIES, "pike,", ",1\npike,"), "row 5, column species: no name is given"),
        ((SPECIES, "pike,", "Perch,1\npike,"), "row 5: perch is already in row 4"),
        ((SPECIES, POND[SPECIES], "species,population\n"), "no species is listed"),
        ((LINKS, "1.5", "80%"), "row 4, column intake: '80%' is a percentage"),
        ((LINKS, "10,", "10,1100"), "row 5, column energy: pike:perch has no energy"),
        ((LINKS, "pike,perch,10,\n", ""), "species.csv, row 5: pike eats nothing"),
        ((LINKS, "algae,", ",,kg,kcal/kg\nalgae,"), "row 2: this looks like a row of units"),
        ((LINKS, "food", "prey"), "no column 'food'; the header has eater, prey"),
        ((TOML, "format = 1", "format = 2\nnew = 1"), "format 2, and this jaxbio reads up to 1"),
        ((TOML, "format = 1", 'format = "2"'), "format must be a whole number"),
        ((TOML, "format = 1\n", ""), "the setting 'format' is missing"),
        ((TOML, '"geem"', "“geem”"), "The line is `engine = “geem”`"),
        ((TOML, '"geem"', '"gem"'), "did you mean geem?"),
        ((TOML, '"separate"', '"seperate"'), "did you mean separate?"),
        ((TOML, "[pools]", '[units]\nbiomas = "t"\n[pools]'), "did you mean biomass?"),
        ((TOML, "[pools]", "first_year = 99999999999\n[pools]"), "first_year"),
        ((TOML, "[pools]", f"[parameters]\nmax_take = {10**400}\n[pools]"), "needs an exponent"),
        ((TOML, "[pools]", "[parameters]\npike.lifespan = 9\n[pools]"), "is also given in"),
        (("parameters.csv", "", "name,value\npyke.respiration,1\n"), "row 2: unknown parameter"),
    ],
)
def test_one_mistake_is_named_with_its_way_out(edit, message):
    assert message in problems(pond(edit))[0]


def test_two_broken_tables_are_both_named():
    found = problems(pond((SPECIES, "species,", "name,"), (LINKS, "10,", "10,,7")))
    assert [Path(problem.split(":")[0].split(",")[0]).name for problem in found] == [SPECIES, LINKS]


def test_too_many_species_are_refused_at_once():
    rows = "".join(f"fish {number},1\n" for number in range(5000))
    assert "5,004, past the limit of 5,000" in problems(pond((SPECIES, "pike,", f"{rows}pike,")))[0]


def test_a_negative_price_names_the_species_and_the_inputs_that_mend_it(alaska):
    jb.save(alaska, "bay")
    text = (path := Path("bay/species.csv")).read_text()
    path.write_text(text.replace("32193000", "321930000"))
    problem = problems("bay")[-1]
    assert "negative energy price for otter:urchin" in problem
    assert "Lower otter.metabolism, raise otter:urchin.intake" in problem


def test_what_was_set_or_fitted_is_saved_apart_from_the_benchmark(alaska):
    changes = {"pollock.respiration": 0.1 / 3, "otter.noise_sd": 0.2, "price_floor": False}
    jb.save(model := alaska.set(changes), "bay")
    assert_same(loaded := jb.load("bay"), model)
    assert set(pd.read_csv("bay/parameters.csv").name) == set(changes)
    assert loaded.about == model.about
    assert rule_to_table(loaded.rules["published"]) == rule_to_table(model.rules["published"])
    jb.save(alaska, "bay")
    assert_same(jb.load("bay"), alaska)


def test_every_bundled_model_and_preset_is_saved_and_copied_whole(uncalibrated):
    for name in folders.bundled():
        assert jaxbio("init", name, f"copy-{name}").exit_code == 0
        presets = folders.read_model_settings(folders.BUNDLED / name).presets
        for preset in ["", *(f":{one}" for one in presets)]:
            jb.save(model := jb.load(name + preset), "saved")
            assert_same(jb.load("saved"), model)
            assert_same(jb.load(f"copy-{name}{preset}"), model)


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_save_that_is_cut_short_leaves_the_folder_whole(alaska, monkeypatch, fault):
    def fail(*_):
        raise fault

    folder = pond()
    monkeypatch.setattr(folders, "write_table", fail)
    with pytest.raises((jb.InputError, KeyboardInterrupt)):
        jb.save(alaska, folder)
    assert {path.name: path.read_text() for path in folder.iterdir()} == POND


def test_odd_names_stay_text_and_can_be_typed_as_they_are_shown(uncalibrated, monkeypatch):
    monkeypatch.setattr("jaxbio.cli.check._cautions", lambda _: ())
    names = {"algae": "<script>", "perch": "=1+1", "pike": "$x$", "water flea": "Cod (adult)"}
    for file in pond().glob("*.csv"):
        file.write_text(re.sub("|".join(names), lambda found: names[found[0]], file.read_text()))
    flags = ["--set", "=1+1.lifespan=7", "--set", "Cod (adult).lifespan=8"]
    assert jaxbio("init", "pond", "copy", *flags).exit_code == 0
    assert jaxbio("check", "copy", "--out", "out").exit_code == 0
    copy = jb.load("copy")
    assert copy.species == ("<script>", "cod_(adult)", "=1+1", "$x$")
    assert (copy.get("=1+1.lifespan"), copy.get("cod_(adult).lifespan")) == (7, 8)
    assert "<script" not in Path("out/report.html").read_text()
    assert not any(re.search("(?m)(^|,)=", path.read_text()) for path in Path().glob("[co]*/*.csv"))


def test_a_saddle_is_a_caution_and_not_a_refusal():
    result = jaxbio("check", "great-salt-lake")
    assert result.exit_code == 0 and "Note: The diet of birds" in result.stdout


def test_a_mass_is_refused_where_populations_have_no_area(uncalibrated):
    model = jb.load(pond((SPECIES, "area", "notes")))
    with pytest.raises(jb.InputError, match="biomass in population units"):
        jb.simulate(model, catch=pd.DataFrame({"year": [1990], "perch_t": [2.0]}))


FUZZ = settings(
    max_examples=50, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
_CELLS = st.text(max_size=4) | st.sampled_from(
    ["", "-", "0", "-1", "1e999", "1e308", "5%", "sun", "pike", "food", "weight_Mt", "a:b", '"']
)


@FUZZ
@given(st.lists(st.tuples(st.sampled_from([SPECIES, LINKS]), st.integers(0, 99), _CELLS)))
def test_any_cells_are_read_or_refused(uncalibrated, changes):
    cells = {file: re.split("([,\n])", POND[file]) for file in (SPECIES, LINKS)}
    for file, position, text in changes[:3]:
        cells[file][2 * position % (len(cells[file]) - 1)] = text
    try:
        model = jb.load(pond(*((file, POND[file], "".join(cells[file])) for file in cells)))
    except jb.InputError:
        return
    jb.save(model, "saved")
    assert_same(jb.load("saved"), model)


_KEYS = st.sampled_from(
    ["format", "units", "pools", "parameters", "rules", "presets", "assumed", "sun", "pike", "kind",
     "species", "rate", "price", "max_take", "update", "*.price", "rule", "a", ""]
)  # fmt: skip
_VALUES = st.recursive(
    st.sampled_from([0, -1, 0.5, 10**400, float("nan"), True, "", "pike", "constant-rate"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_KEYS, inner, max_size=3),
    max_leaves=5,
)


@FUZZ
@given(st.sampled_from(["parameters", "rules", "assumed", "pools", "units"]), _KEYS, _VALUES)
def test_any_settings_are_read_or_refused(uncalibrated, table, key, value):
    content = {"format": 1, "engine": "geem", "pools": {"sun": "separate"}}
    content.setdefault(table, {})[key] = value
    with suppress(jb.InputError):
        assert jb.load(pond((TOML, POND[TOML], tomli_w.dumps(content)))).species[-1] == "pike"


def test_a_damaged_or_unwritable_cache_is_only_slower(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXBIO_CACHE", str(tmp_path))
    assert [remembered("sums", "key", lambda n=n: n) for n in (1, 2)] == [1, 1]
    (entry,) = (tmp_path / "sums").iterdir()
    entry.write_text("{")
    assert remembered("sums", "key", lambda: 3) == 3
    monkeypatch.setenv("JAXBIO_CACHE", str(entry))
    assert remembered("sums", "key", lambda: 4) == 4
