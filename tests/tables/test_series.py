from dataclasses import replace

import pandas as pd
import pytest

from jaxbio import InputError
from jaxbio.core.model import About
from jaxbio.tables.series import read_catch, read_forcing
from tests.toys import Ricker, ricker

VALUES = {"start": 80.0, "growth": 0.5, "capacity": 100.0, "tonnes": 4.0}
MODEL = Ricker.create({f"{s}.{k}": v for s in ("cod", "sea_lion") for k, v in VALUES.items()})
CATCH = {"cod": {1990: 1500.0, 1991: 2000.0}, "sea_lion": {1990: 0.0, 1991: 500.0}}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "series.csv").write_text(text.replace("|", "\n"))
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "year,species,catch|1991,Sea lion,500|1990,COD,1500|1990,sea_lion,0|1991,cod,2000",
        "Species,Catch (kt),Year|cod,1.5,1990.0|cod,2,1991|sea-lion,0,1990|sea-lion,0.5,1991",
        "year,species,catch,unit|1990,cod,1.5,kt|1991,cod,2000,|1990,sea lion,0,t|"
        "1991,sea lion,5e5,kg",
        "year,cod,Sea lion|1990,1500,0|1991,2000,500|Total,3500,500",
        "year,cod_Mt,Sea lion catch in kg,cod_inferred,total,remark|1990,0.0015,0,1,9,|"
        "1991,0.002,500000,0,9,late",
        ",cod,sea_lion|1990-01-01,1500,0|1991-01-01,2000,500",
        "species,1990,1991|cod,1500,2000|Sea lion,0,500",
    ],
)
def test_every_layout_and_unit_gives_the_same_catch(file, text):
    assert read_catch(file(text), MODEL) == CATCH


def test_a_data_frame_may_have_its_years_in_the_index():
    assert read_catch(pd.DataFrame(CATCH), MODEL) == CATCH


def test_a_model_of_one_species_needs_no_species_column(file):
    assert read_catch(file("year,catch_kt,cpue|1990,2,7"), ricker()) == {"cod": {1990: 2000.0}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,species,catch|1990,sealion,1", "row 2, column species: .*did you mean sea_lion"),
        ("year,cod,sea_loin_kt|1990,1,2", "column sea_loin_kt: .*did you mean sea_lion"),
        ("year,cod,cod_juvenile|1990,1,2", "unknown species 'cod_juvenile'"),
        ("year,cod|1990,1|1990,2", r"row 3, .*1990 is repeated for cod \(also at row 2"),
        ("year,cod|1990,-1", "row 2, column cod: the catch of cod must be zero or more, not -1"),
        ("year,cod|1990,many", "row 2, column cod: 'many' is not a number"),
        ("year,cod|1990,15%", "percentage"),
        ("year,cod|1990.5,1", "'1990.5' is not a year"),
        ("year,cod|19900101,1", "is not a year"),
        ("year,cod|1990,1|,2", "row 3, column year: the year is missing"),
        ("year,cod_mt|1990,1", "metric tonnes or million tonnes"),
        ("year,species,catch_tons|1990,cod,1", "unit is not known"),
        ("year,species,catch,unit|1990,cod,1,hl", "unit 'hl' is not known"),
        ("year,species,catch_t,catch_kt|1990,cod,1,1", "both give catch"),
        ("year,catch|1990,1", "whose catch"),
        ("year,cod", "no values"),
    ],
)
def test_a_bad_catch_is_refused_by_row_and_column(file, text, message):
    with pytest.raises(InputError, match=message):
        read_catch(file(text), MODEL)


def test_every_problem_is_listed_at_once(file):
    with pytest.raises(InputError) as error:
        read_catch(file("year,species,catch|soon,cod,1|1991,cdo,1|1992,cod,x"), MODEL)
    assert len(error.value.problems) == 3


def test_a_mass_is_converted_to_the_models_unit_or_refused(file):
    path = file("year,cod_t|1990,2")
    in_kg, by_area = (replace(MODEL, about=About(biomass_unit=unit)) for unit in ("kg", "t/km2"))
    assert read_catch(path, in_kg) == {"cod": {1990: 2000.0}}
    with pytest.raises(InputError, match="biomass in t/km2"):
        read_catch(path, by_area)


def test_forcing_names_populations_and_parameters(file):
    forcing = read_forcing(file("year,Cod (t),Sea lion.Growth|3,40,|4,,0.1"), MODEL)
    assert forcing == {"cod.population": {3: 10.0}, "sea_lion.growth": {4: 0.1}}
    with pytest.raises(InputError, match=r"did you mean cod\.growth"):
        read_forcing(file("year,name,value|3,cod.grwth,1"), MODEL)
    with pytest.raises(InputError, match=r"row 2, .*max_take must be from 0 to 1"):
        read_forcing(file("year,max_take|3,2"), MODEL)
