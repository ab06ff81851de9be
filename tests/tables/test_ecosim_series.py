from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import jaxbio as jb
from jaxbio.core.web import Web
from jaxbio.inference.reading import read_observations
from jaxbio.tables.ecosim_series import as_history, as_surveys
from jaxbio.tables.series import read_catch

ECOSIM = """\
Name,cod survey,herring sonar,cod landed,herring landed,herring forced,deaths,old survey
Weight,1,2,1,1,1,1,0
Pool code,2,3,2,3,3,1,2
Type,0,BiomassAbs,6,6,-6,5,0
1990,1.0,4.1,0.4,9,0.6,1,5
1991,1.1,,,9,0.7,1.1,5
1992,0,3.9,0.6,9,0.8,1.2,5
1993,0.9,3.8,,9,0.9,1.3,5
"""
RPATH = """\
"Series","Type","Year","Group","Value","Stdev","Scale"
"trawl","absolute","1990","Cod",2000,200,0.001
"trawl","absolute","1991","Cod",1900,0,0.001
"trawl","absolute","1995","Cod",1800,200,0.001
"trawl","index","1990","Shore.crab",30,6,0.001
"logs","catch","1990","Cod",450,45,0.001
"logs","catch","1991","Cod",0,0,0.001
"logs","catch","1990","Outside",NA,NA,0.001
"""


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "series.csv").write_text(text)
        return tmp_path / "series.csv"

    return write


def surveys(source, model, catch=None):
    series = read_observations(as_surveys(source, model, catch), model)
    return {one.source.species: one for one in series}


def test_ecosim_catches(bay, file, caplog):
    catch = read_catch(file(ECOSIM), bay)
    assert catch == {
        "cod": approx({1990: 0.4, 1991: 0.5, 1992: 0.6, 1993: 0.6}),
        "herring": {1990: 0.6, 1991: 0.7, 1992: 0.8, 1993: 0.9},
    }
    for text in (
        "total mortality (1)",
        "replaces herring landed",
        "cod (2)",
        "drives the fishing of shore_crab",
    ):
        assert text in caplog.text


def test_ecosim_surveys(bay, file, caplog):
    cod, herring = (surveys(file(ECOSIM), bay)[name] for name in ("cod", "herring"))
    assert (cod.source.name, cod.source.index, herring.source.index) == ("cod_survey", True, False)
    assert (list(cod.years), list(cod.values)) == ([1990, 1991, 1993], [1.0, 1.1, 0.9])
    for text in ("weight 0 are left out: old survey", "1 zero left out", "weights are not used"):
        assert text in caplog.text


def test_rpath_series_are_scaled_and_cut_to_the_catch(bay, file, caplog):
    catch = read_catch(file(RPATH), bay)
    assert catch == {"cod": {1990: approx(0.45), 1991: 0}}
    series = surveys(file(RPATH), bay, catch)
    assert series["cod"].values == approx([2.0, 1.9])
    assert series["cod"].cv == approx([0.1, float("nan")], nan_ok=True)
    assert series["shore_crab"].source.index
    assert "outside the catch history are left out: 1995" in caplog.text


def test_a_model_in_tonnes_takes_catches_in_tonnes_and_surveys_in_its_density(bay, file):
    model = bay.set({"*.tonnes": 500.0})
    assert read_catch(file(RPATH), model)["cod"][1990] == approx(225)
    assert surveys(file(RPATH), model)["cod"].values[0] == approx(2.0)


def test_pool_codes_survive_reordering_the_species(bay, file):
    web = Web(bay.species[::-1], bay.links, bay.web.pools, bay.web.tables)
    inputs, parameters = bay.declare_inputs(web), bay.declare(web)
    model = replace(
        bay,
        species=web.species,
        web=web,
        inputs=inputs.adopt(bay.inputs),
        parameters=parameters.adopt(bay.parameters),
    )
    assert read_catch(file(ECOSIM), model) == read_catch(file(ECOSIM), bay)


def test_other_tables_pass_through(bay, file):
    path = file("year,species,catch\n1990,cod,1\n")
    assert as_history(path, bay) is None
    assert as_surveys(values := {"cod": {1990: 1.0}}, bay) is values


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (ECOSIM, "code,2,3,2,", "code,2,3,40,", "row 3, column cod landed: none of .* code 40"),
        (ECOSIM, "code,2,3,2,", "code,2,3,,", "column cod landed: a series needs a type"),
        (ECOSIM, "1991,", "1990.5,", r"row 6, column Name: '1990\.5' is not a year"),
        (ECOSIM, "1991,", "1990,", "the year 1990 is repeated for herring"),
        (ECOSIM, "4.1,0.4", "4.1,-0.4", "row 5.*the catch of cod must be zero or more"),
        (ECOSIM, "6,6,-6", "7,7,61", "no series of catch, only: .*mean weight"),
        (RPATH, '"Cod"', '"Kod"', "row 6: unknown species 'Kod'; did you mean cod"),
        (RPATH, "45,0.001", "45,NA", "row 6, column Scale"),
        (RPATH, '"catch"', '"landed"', "'landed' is not absolute, index or catch"),
    ],
)
def test_a_faulty_series_is_refused_where_the_fault_is(bay, file, text, old, new, message):
    with pytest.raises(jb.InputError, match=message):
        read_catch(file(text.replace(old, new)), bay)


def test_fit_recovers_price_share_from_an_ecosim_file(bay, file):
    catch = [0.9] * 4 + [1e-9] * 6
    cod = jb.simulate(
        bay.set({"price_share": 0.3}), catch={"cod": catch}, rule=bay.rules["benchmark"]
    ).population[:, 1]
    cod = np.sqrt(cod[:-1] * cod[1:])  # Ecosim compares a survey with the middle of its year
    rows = (f"{1990 + year},{cod[year]:.12f},{catch[year]}\n" for year in range(10))
    path = file("Name,survey,catch\nPool code,2,2\nType,1,-6\n" + "".join(rows))
    fit = jb.fit(bay, path, catch=path, free="price_share", fixed={"*.observation_sd": 0.01})
    assert fit.model.get("price_share") == approx(0.3, abs=1e-4)
