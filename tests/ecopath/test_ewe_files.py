import html
import lzma

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import jaxbio as jb
from jaxbio.ecopath.ewe_model import read_ewe
from jaxbio.tables.series import read_catch
from tests.ecopath import ewe
from tests.ecopath.ewe import KELP, edited
from tests.shell import jaxbio

ANCHOVY_BAY = "Anchovy_Bay_Spatial.ewemdb"
BALTIC = "Baltic_sea_model_for_MSP.eiixml"
BLACK_SEA = "BlackSea.eweaccdb"


def notes(model):
    return " ".join(model.about.notes)


def group(number, **cells):
    return "EcopathGroup", {"GroupID": number}, cells


def test_the_example_opens_by_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = jaxbio("import-ecopath", "kelp_sound.eiixml", "--out", "kelp")
    assert result.exit_code == 0
    model = jb.load("kelp")
    assert isinstance(model, jb.Ecosim)
    assert model.parameters.to_dict() == approx(jb.import_ewe(KELP).parameters.to_dict())
    page = html.unescape((tmp_path / "kelp/report.html").read_text())
    assert all(text in page for text in ("not been compared with EwE", "Age stanzas", "Gillnet"))
    history = read_catch("kelp/series.csv", model)
    assert history == read_catch(KELP, model)
    assert (history["gillnet.effort"][2007], history["seine.effort"][2004]) == (2, 0.5)


def test_tables_join_by_id_and_not_by_position():
    model = jb.import_ewe(KELP)
    assert model.species[:4] == ("harbour_seal", "juvenile_cod", "adult_cod", "herring")
    assert model.fleets.names == ("gillnet", "seine", "pots")
    assert [(one.first, one.species) for one in model.structure.stanzas] == [
        (0, "juvenile_cod"),
        (24, "adult_cod"),
    ]
    expected = {
        "harbour_seal:import.flow": 0.05 * 15 * 0.25,
        "adult_cod:herring.flow": 2 * 3 * 0.45,
        "gillnet:adult_cod.catchability": 0.63 / 2,
        "gillnet:adult_cod.discard_share": 0.03 / 0.63,
        "pots:crab.price": 4000,
        "gillnet.effort_cost": 0.45 * (0.6 * 2500 + 0.05 * 600),
        "adult_cod.growth_k": 0.25,
    }
    assert {name: float(model.get(name)) for name in expected} == approx(expected)
    assert (model.about.first_year, model.about.money_unit) == (2000, "EUR")


def test_each_scenario_has_its_own_ids_and_what_is_left_out_is_listed():
    def vulnerabilities(model):
        links = model.parameters.owners("vulnerability")
        return {link: float(model.get(f"{link}.vulnerability")) for link in links}

    first, second = (jb.import_ewe(KELP, scenario=name) for name in (None, "seasons"))
    assert vulnerabilities(first) == {"harbour_seal:herring": 3, "urchin:kelp": 1.5}
    assert vulnerabilities(second) == {"herring:zooplankton": 1.3}
    assert second.get("harbour_seal.foraging_adjustment") == 0.5
    assert "is the first, 'Base case'. For Seasons" in notes(first)
    assert "left out" not in notes(first)
    assert "is left out: mediation of Adult cod" in notes(second)


def test_a_scenarios_shapes_become_a_rule_by_year_and_by_month():
    def paths(scenario):
        rule = jb.import_ewe(KELP, scenario=scenario).rules["scenario"]
        return {path.control: np.asarray(path.values).tolist() for path in rule.rules[1:]}

    assert paths("Base case") == {"gillnet.effort": [1, 0.9, 0.8, 0.7, 0.6]}
    seasons = paths("Seasons")
    assert seasons["seine@1.monthly_effort"] == [3]
    assert seasons["seine@3.monthly_effort"] == [0]
    assert seasons["phytoplankton@4.monthly_production"] == approx([1.4])


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (("EcosimScenarioGroup", {"EcopathGroupID": 2}, {"SwitchPower": 1}), "switching (Adult"),
        (("EcosimScenario", {}, {"NutBaseFreeProp": 0.5}), "free nutrients"),
        (("EcopathFleet", {}, {"FixedCost": 10}), "fixed costs"),
        (("Stanza", {}, {"FixedFecundity": True}), "fixed fecundity"),
        (group(ewe.URCHIN, Area=0.5), "habitat area of Urchin"),
        (group(ewe.URCHIN, BiomAccRate=0.01), "not at rest for urchin (+1.0% a year)"),
        (("EcopathCatch", {"GroupID": 2}, {"DiscardMortality": 0.5}), "discards of Adult cod"),
        (("EcopathModel", {}, {"UnitCurrency": 3}), "not in wet weight"),
    ],
)
def test_nothing_that_changes_ewes_answer_is_passed_over(tmp_path, edit, said):
    assert said in notes(jb.import_ewe(edited(tmp_path, edit)))


def test_the_data_set_that_was_chosen_is_the_one_that_is_read(tmp_path):
    dataset = {"DatasetID": 2, "DatasetName": "Old", "FirstYear": 1950}
    file = edited(
        tmp_path,
        ("EcosimTimeSeriesDataset", None, dataset),
        ("EcosimTimeSeries", {"DatName": "Pots effort"}, {"DatasetID": 2, "TimeValues": "1 0 2"}),
    )
    assert "For Old, give --dataset" in notes(jb.import_ewe(file))
    jb.save(jb.import_ewe(file, dataset="Old"), tmp_path / "old")
    history = read_catch(file, jb.load(tmp_path / "old"))
    assert history == {"pots.effort": {1950: 1, 1951: 0, 1952: 2}}


def test_names_that_differ_only_in_a_sign(tmp_path):
    names = group(9, GroupName="cod <=35 cm"), group(ewe.ADULT_COD, GroupName="cod >35 cm")
    assert jb.import_ewe(edited(tmp_path, *names)).species[1:3] == ("cod_le_35_cm", "cod_gt_35_cm")


def test_a_stock_with_no_leading_stanza_follows_its_oldest(tmp_path):
    unmarked = ("Stanza", {}, {"LeadingLifeStage": "", "LeadingCB": ""})
    model = jb.import_ewe(edited(tmp_path, unmarked))
    assert_allclose(model.benchmark, jb.import_ewe(KELP).benchmark)
    assert "the oldest are taken: adult_cod" in notes(model)


@pytest.mark.parametrize("dynamics", ["ecosim", "fixed"])
def test_ewes_mixotroph_eats_all_of_its_qb(tmp_path, dynamics):
    model = jb.import_ewe(edited(tmp_path, group(ewe.ZOOPLANKTON, Type=0.25)), dynamics=dynamics)
    link = "zooplankton:phytoplankton"
    eaten = (
        model.get(f"{link}.flow")
        if dynamics == "ecosim"
        else 12 * model.inputs.get(f"{link}.intake")
    )
    assert eaten == approx(12 * 24 * 0.9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut off or damaged"),
        (lambda text: "", "not one of EwE's own files"),
        (lambda text: "<html><body>EwE</body></html>", "not one of EwE's own files"),
        (lambda text: "Group,Type\nCod,0\n", "give the diet table too"),
        (lambda text: "<EwEModel />", "holds no Ecopath groups"),
        (lambda text: text.replace(",2500<", ",dear<"), "Price in EcopathCatch holds 'dear'"),
        (lambda text: text.replace(",2500<", "<"), "a row of EcopathCatch does not fit"),
        (lambda text: "\0\1\0\0Standard Jet DB".ljust(4096, "\0"), "cut off or damaged"),
    ],
)
def test_a_cut_off_or_foreign_file_is_refused(tmp_path, change, message):
    (tmp_path / "mine.eiixml").write_text(change(KELP.read_text()))
    result = jaxbio("import-ecopath", tmp_path / "mine.eiixml", "--out", tmp_path / "out")
    assert (result.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert "mine.eiixml" in result.stderr and message in " ".join(result.stderr.split())


@pytest.mark.parametrize("entity", ['"Sound"', 'SYSTEM "name.txt"'], ids=["inside", "in a file"])
def test_xml_entities_are_not_expanded(tmp_path, entity):
    (tmp_path / "name.txt").write_text("Sound")
    declared = f"<!DOCTYPE EwEModel [<!ENTITY name {entity}>]>\n<EwEModel"
    text = KELP.read_text().replace("<EwEModel", declared).replace(",Kelp Sound,", ",&name;,")
    (tmp_path / "mine.eiixml").write_text(text)
    with pytest.raises(jb.InputError, match="declares XML entities"):
        jb.import_ewe(tmp_path / "mine.eiixml")


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("tables.grids.MAX_FILE_BYTES", "the file is past the limit"),
        ("tables.grids.MAX_CELLS", "the number of cells is .*past the limit"),
        ("ecopath.ewe_model.MAX_SPECIES", "the number of groups is 13, past the limit"),
        ("ecopath.ewe_model.MAX_LINKS", "the number of links is 20, past the limit"),
        ("ecopath.ewe_scenario.MAX_YEARS", "TotalTime is 5, past the limit"),
    ],
)
def test_the_size_limits_hold(monkeypatch, limit, message):
    monkeypatch.setattr(f"jaxbio.{limit}", 4)
    with pytest.raises(jb.InputError, match=message):
        jb.import_ewe(KELP)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--ecosim-scenario", "Season"], "did you mean Seasons"),
        (["--dataset", "none"], "unknown dataset 'none'"),
        (["--dynamics", "ecosym"], "did you mean ecosim"),
        (["--stanzas", "stanzas.csv"], "--stanzas goes with Rpath's tables"),
    ],
)
def test_a_wrong_choice_is_refused(tmp_path, flags, message):
    result = jaxbio("import-ecopath", KELP, *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr


@pytest.fixture(scope="module")
def saved_by_ewe(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ewe")
    for name in (ANCHOVY_BAY, BALTIC, BLACK_SEA):
        (folder / name).write_bytes(lzma.decompress((data / "ewe" / f"{name}.xz").read_bytes()))
    return folder


@pytest.mark.parametrize(
    ("name", "groups", "fleets", "stocks", "drift"),
    # Anchovy Bay's whales accumulate by 2% a year.
    [
        (ANCHOVY_BAY, 11, 5, 0, np.expm1(5 * 0.02)),
        (BALTIC, 22, 3, 4, 0.005),
        (BLACK_SEA, 16, 1, 0, 1e-5),
    ],
)
def test_ewes_own_files_import_and_run(saved_by_ewe, caplog, name, groups, fleets, stocks, drift):
    model = jb.import_ewe(saved_by_ewe / name)
    sizes = map(len, (model.species, model.fleets.names, model.structure.stocks))
    assert tuple(sizes) == (groups, fleets, stocks)
    efforts = {f"{fleet}.effort": [1.0] * 5 + [0.0] * 15 for fleet in model.fleets.names}
    run = jb.simulate(model, 20, forcing=efforts)
    change = np.asarray(run.population) / np.asarray(model.benchmark)
    assert np.abs(change[5] - 1).max() < drift
    assert change[-1].max() > 1.1
    assert "stable range" not in caplog.text


def test_the_baltics_stored_stanzas_are_those_that_we_work_out(saved_by_ewe):
    source = read_ewe(saved_by_ewe / BALTIC)
    stanzas = np.concatenate([stock.members for stock in source.stocks])
    found = np.asarray(jb.import_ewe(saved_by_ewe / BALTIC).benchmark)
    assert_allclose(found[stanzas], source.groups.biomass[stanzas], rtol=2e-3)


def test_anchovy_bays_vulnerabilities_and_series_and_a_cut_off_copy(saved_by_ewe, tmp_path):
    file = saved_by_ewe / ANCHOVY_BAY
    source = read_ewe(file)
    links = source.diets.shares > 0
    assert links.sum() == 29 and (source.vulnerabilities[links] >= 1).all()
    assert "trawlers.effort" in read_catch(file, jb.import_ewe(file))
    (tmp_path / ANCHOVY_BAY).write_bytes(file.read_bytes()[: 100 * 4096])
    with pytest.raises(jb.InputError, match="cut off or damaged"):
        jb.import_ewe(tmp_path / ANCHOVY_BAY)
