"""The layouts of the field, and the choices that open any other."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.inference.reading import read_observations
from jaxbio.tables.reader import read_table
from jaxbio.tables.series import read_catch, read_forcing
from jaxbio.tables.yearly import stocks_in
from tests.tables.test_series import MODEL as TWO
from tests.tables.test_tables import workbook
from tests.toys import ricker

COD = ricker()
CATCH = {"cod": {1990: 700.0, 1991: 650.0}}


@pytest.fixture
def file(tmp_path):
    """Rows are split by `|`. Any choices follow ` :`."""

    def write(text, name="table.csv"):
        rows, colon, choices = text.partition(" :")
        (tmp_path / name).write_text(rows.replace("|", "\n"), encoding="utf-8")
        return f"{tmp_path / name}{colon.strip()}{choices}"

    return write


CATCHES = {
    "JABBA": "Yr,Total|1990,700|1991,650",
    "JABBA by fleet": "Year,JPN,ESP_LL,Effort|1990,500,200,9|1991,650,,8",
    "fleets and their total": "Year,JPN,ESP,Total|1990,500,200,700|1991,600,,650",
    "a total in Norwegian": "År;Trål;Garn;Totalt|1990;500;200;700|1991;600;50;650",
    "CMSY": "Stock,yr,ct,bt|cod-2532,1990,700,NA|cod-2532,1991,650,3",
    "CMSY of many": "Stock,yr,ct|her,1990,1|c-25,1990,700|c-25,1991,650 :Stock==c-25",
    "SPiCT": "timeC,obsC,timeI,obsI|1990,700,1990.5,2|1991,650,,",
    "SPiCT in words": "Time C,Obs C,time_I,obs_I|1990,700,1990.5,2|1991,650,,",
    "SPiCT by season": "timeC,obsC|1990,300|1990.5,400|1991,600|1991.5,50",
    "ICES": "Year,low_SSB,SSB,catches,landings,discards,F,fishstock,units|"
    "1990,1,2,NA,500,200,0.3,cod.27.1,tonnes|1991,1,2,650,600,50,0.3,cod.27.1,tonnes|"
    "1992,1,2,NA,NA,NA,NA,cod.27.1,tonnes",
    "ICES without catches": "Year,Catches,Landings,Discards|1990,,700,|1991,,600,50",
    "NOAA": "Year,State,NMFS Name,Pounds,Metric Tons,Dollars|1990,MAINE,COD,1102311,500,9|"
    "1990,NEW YORK,COD,440925,200,9|1991,MAINE,COD,1433005,650,9",
    "FAO": "Country (Name),ASFIS species (Name),Unit (Name),[1990],S,[1991],S|"
    "Norway,Cod,Tonnes - live weight,500,,650,E|Chile,Cod,Tonnes - live weight,200,,...,",
    "rows with a total": "year,gear,catch|1990,pot,500|1990,All,700|1991,pot,600|1991,net,50",
    "rows of discards": "year,category,catch|1990,Landings,500|1990,Discards,200|1991,Landings,650",
    "rows of surveys": "year,type,value|1990,catch,700|1990,index,2|1991,catch,650",
    "gears across": "gear,X1990,X1991|pot,500,600|net,200,50",
    "gears by name": "year,species,catch_trawl,catch_line|1990,cod,500,200|1991,cod,650,0",
    "other stocks' columns": "year,cod,gurnard|1990,700,1|1991,650,2",
    "species in Swedish": "År,Art,catch|1990,Cod,700|1991,Cod,650|1992,Sill,9",
    "a gear with an initial": "year,N_trawl,S_trawl,F|1990,500,200,0.3|1991,600,50,0.2",
    "R's write.table": '"year" "catch"|"1" 1990 700|"2" 1991 650',
    "pandas twice": "Unnamed: 0,year,Longline|0,1990,700|1,1991,650",
    "money beside tonnes": "year,Tonnes,Value|1990,700,5|1991,650,6",
    "unit in the title": "Landings in kt, 1990-91||year,catch|1990,0.7|1991,0.65",
    "no unit in the title": "Mt. Desert (g)|Source: G. Smith, T. Ng||year,catch|1990,700|1991,650",
    "rows counted": "Year,No.,Pots|1989,1,|1990,2,700|1991,3,650",
    "fishing years": "Fishing year,catch|1990/91,700|1991-1992,650",
    "unit below": "year,catch|,('000 t)|1990,0.7|1991*,0.65",
    "unit stated": "year,Catch (mt)|1990,700|1991,650 :unit=t",
    "columns added": "When,A,B,catch|1990,500,200,1|1991,650,,1 :year=When,catch=A+B",
    "CMSY with a stray value": "Stock,yr,ct,|a,1990,700,|a,1991,650,|b,1990,1,7 :Stock==a",
    "a stray value skipped": "year,catch|1990,700,revised|1991,650 :skip=3",
    "SPiCT's names by year": "year,obsC (kt),obsI|1990,0.7,2|1991,0.65,3",
    "SPiCT from R": ",obsC,timeC,obsI,timeI|1,700,1990,2,1990.5|2,650,1991,3,1991.5",
    "SPiCT of two stocks": "stock,timeC,obsC|cod,1990,700|cod,1991,650|hake,1992,1",
    "a textbook's C and I": "Year,C,I|1990,700,1.2|1991,650,1.1",
    "RAM Legacy": "stockid,year,TC,TL,TB|CODNS,1990,700,500,9000|CODNS,1991,650,600,9100",
    "ICES with other removals": "Year,Catches,Landings,Discards,IBC,Unallocated_Removals|"
    "1990,,500,150,30,20|1991,,600,30,10,10|1992,,,,0,",
    "ICES advice": "Year,Recruitment,SSB,Landings,Discards,F|,thousands,tonnes,kt,kt,Ages 2-4|"
    "1990,9,5,0.5,0.2,0.3|1991,9,6,0.6*,0.05,0.3",
    "official landings": "Year,Official landings,ICES landings,ICES discards|1990,480,500,200|"
    "1991,580,600,50",
    "discards by gear": "Year,Landings,Discards_trawl,Discards_line|1990,500,150,50|1991,600,30,20",
    "discards as a share": "Year,Landings,Discards (%)|1990,700,20|1991,650,10",
    "a subtotal": "Year,Trawl,Line,Subtotal,Rec,Boats|1990,400,200,600,100,9|1991,500,50,550,100,8",
    "a gear called other": "year,species,trawl,other|1990,cod,500,200|1991,cod,650,",
    "countries and their total": "Country,1990,1991|Norway,500,600|UK,200,50|Total,700,650",
    "a row for each series": "Year,1990,1991|Catch (kt),0.7,0.65|CPUE,1.5,1.4",
    "a closing average": "Year,Catch|1990,700|1991,650|Average 1990-1991,675",
    "a power of ten": "Year,Catch (10^3 t)|1990,0.7|1991,0.65",
    "thousands of mt": "Year,Catch (x1000 mt)|1990,0.7|1991,0.65",
    "a unit in camel case": "Year,CatchKg|1990,700000|1991,650000",
    "money beside weight": "Year,Landed weight,Landed value|1990,700,9000|1991,650,9100",
    "numbers beside weight": "Year,Catch weight (kg),Catch number|1990,7e5,90|1991,6.5e5,91",
    "gears among other figures": "Year,Trawl,Line,Mean length,Licences,Cumulative|"
    "1990,400,300,55,12,700|1991,300,350,54,13,1350",
    "a gear that lands half": "Year,Trawl,Line,Pots|1990,350,200,150|1991,325,300,25",
    "the discards' mortality": "Year,Landings,Discard mortality|1990,700,0.2|1991,650,0.1",
    "landings below the size limit": "Year,Landings,BMS landings,Discards|1990,500,10,190|"
    "1991,600,5,45",
    "rows of the catch and its parts": "Year,Category,Catch|1990,Catch,700|1990,Landings,500|"
    "1990,Discards,200|1991,Landings,600|1991,Discards,50",
    "rows with a total in Spanish": "Year,Area,Catch|1990,N,500|1990,S,200|1990,Suma,700|"
    "1991,N,600|1991,S,50|1991,Suma,650",
    "rows of quotas": "Year,Category,Catch|1990,Catch,700|1990,TAC,900|1991,Catch,650",
    "rows of predictions": "Year,Type,Catch|1990,Observed,700|1990,Predicted,9|1991,Observed,650",
    "a tidy table": "year,variable,value|1990,catch,700|1990,SSB,9|1991,catch,650|1991,effort,3",
    "a span of years": "year,catch|1989,1|1990,700|1991,650 :year==1990..",
}


@pytest.mark.parametrize("text", CATCHES.values(), ids=CATCHES)
def test_a_catch_opens_as_it_was_saved(file, text):
    assert read_catch(file(text), COD) == CATCH


def test_each_species_has_its_own_parts(file):
    text = "year,cod_landings,Cod discards,sea_lion,cod_cpue|1990,500,200,1,3|1991,600,50,2,3"
    assert read_catch(file(text), TWO) == CATCH | {"sea_lion": {1990: 1.0, 1991: 2.0}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Vinter,catch|1,1990,1|2,1991,2", "Row numbers are not years.*year=Vinter"),
        (",catch|1,5|2,6", "Row numbers are not years"),
        ("year,Landed (t),Value,Kept (t)|1990,1,2,3 :skip=Landed", "'Kept .t.' and 'Value' both"),
        ("year,run,catch|1990,low,1|1990,high,2", "differ in 'run'.*run==low"),
        ("year,gear,catch|1990,pot,1|1990,pot,2", "add them up, or keep one"),
        ("year,species,catch|1990,cod,1|1991,codd,2", "did you mean cod"),
        ("year,species,catch|1990,hake,1", "species==hake"),
        ("year,Catch (thousands)|1990,1", "unit is not known"),
        ("year,Landings (kt),Discards|1990,1,0.2", "has no unit, but is added.*unit=kt"),
        ("year,Reported catch,Estimated catch|1990,1,2", "both give catch"),
        ("year,Catch,Catch|1990,1,2", "catch=2"),
        ("year,discards|1990,1", "no column 'catch'"),
        ("year,cpue|1990,1", "no column 'catch'"),
        ("timeC,obsC|1990,3|1990.5,4|1991,6", "'1990.5' is not a year"),
        ("stock,year,catch|cod,1990,1 :stock=cod", "To pick rows, write stock==cod"),
        ("stock,year,catch|cod,1990,1 :stock==cdo", "no row has stock 'cdo'"),
        ("year,catch,x|1990,1,2 :price=x", "'price', which has no use"),
        ("1990,700|1991,650", "add a row of column names"),
        ("Season,catch|1990/91,1", "year=Season"),
        ("Year,1990,1991|Catch,1,x", "column 3, row Catch: 'x' is not a number"),
        ("year,catch_mt|1990,1", "unit=t"),
        ("year,catch|1990,1 :kind=index", "kind is only for"),
        ("year,catch|1990,1 :sheet=A", "not a workbook"),
        ("year,catch|1990,1 :year>3", "is not a choice"),
    ],
)
def test_a_doubt_is_named_with_its_way_out(file, text, message):
    with pytest.raises(jb.InputError, match=message):
        read_catch(file(text), COD)


OF_LOG = math.sqrt(math.expm1(0.2**2))
SURVEYS = {
    "numbered": ("year,cpue1,cpue2,cv1,cv2|1990,1,2,0.1,0.3", [1, 2], [0.1, 0.3]),
    "errors beside": ("Year,LL,CV,Trap,CV|1990,1,0.1,2,0.3", [1, 2], [0.1, 0.3]),
    "errors by name": ("Year,A,B,se_B,A_log_sd,Catch|1990,1,2,0.6,0.2,9", [1, 2], [OF_LOG, 0.3]),
    "a survey's column": ("year,CPUE,Survey|1990,1,2.5", [1, 2.5], np.nan),
    "fleets in rows": ("year,fleet,cpue|1990,a,1|1990,b,2", [1, 2], np.nan),
    "SPiCT": ("timeC,obsC,timeI1,obsI1,timeI2,obsI2|1980,9,1990.5,1,1990,2", [1, 2], np.nan),
    "ICES": ("Year,low_SSB,SSB,high_SSB,catches,F|1990,1,2,3,4,0.5", [2], np.nan),
    "a unit of effort": ("year,cpue,unit|1990,1,kg/hour", [1], np.nan),
    "said by its unit": ("year,value,unit,variance|1990,2,index,0.16", [2], 0.2),
    "said by its name": ("year,series,value|1990,Japanese CPUE,2", [2], np.nan),
    "said by the user": ("year,biomass,B|1990,1,2 :value=B,kind=index", [2], np.nan),
    "named for the stock": ("year,COD_LL,COD_TR|1990,1,2", [1, 2], np.nan),
    "named for seasons": ("year,Dry season,Wet season|1990,1,2", [1, 2], np.nan),
    "two seasons": ("timeI,obsI|1990.25,1|1990.75,2", [1, 2], np.nan),
    "SPiCT with a cv": ("timeC,obsC,timeI,obsI,C.V.|1990,9,1990,2,0.1", [2], 0.1),
    "Stock Synthesis": (
        "year,index,obs,se_log|1990,2,1.5,0.2|1990,2,,|1990,3,2,0.2|1991,3,,",
        [1.5, 2],
        OF_LOG,
    ),
    "a row for each series": ("Year,1990,1991|Catch,9,9|CPUE,2,|CV,0.1,", [2], 0.1),
    "some named as indices": ("year,CPUE1,CPUE2,JPN_LL,Sets|1990,1,2,3,9", [1, 2, 3], np.nan),
    "beside a catch by gear": ("Year,Trawl,Line,Total,Survey|1990,500,200,700,3.5", [3.5], np.nan),
    "SPiCT's with names": ("timeI_Q1,obsI_Q1,timeI_Q3,obsI_Q3|1990.1,1,1990.6,2", [1, 2], np.nan),
    "older ICES": ("Year,RECRUITS,TOTSPBIO,LANDINGS,YIELD/SSB|1990,9,2,7,3.5", [2], np.nan),
    "a tidy table": ("year,variable,value|1990,catch,700|1990,CPUE,2|1990,effort,3", [2], np.nan),
    "rows of catches": ("year,type,value|1990,catch,700|1990,CPUE,2", [2], np.nan),
}


@pytest.mark.parametrize(("text", "values", "cv"), SURVEYS.values(), ids=SURVEYS)
def test_indices_open_as_they_were_saved(file, text, values, cv):
    series = read_observations(file(text), COD)
    assert {(one.source.kind, *one.years) for one in series} == {("index", 1990)}
    assert_allclose([one.values[0] for one in series], values)
    assert_allclose([one.cv[0] for one in series], cv)


def test_a_table_of_errors_is_of_the_log_and_is_joined_by_year(file):
    indices = file("Year,A,B|1990,5,|1991,6,400")
    errors = file("Year,B,A|1991,0.2,|1990,0.9,0.2|1989,1,1", "se.csv")
    frames = jb.table(pd.read_csv(indices), errors=pd.read_csv(errors))
    for source in (f"{indices}:errors={errors}", frames):
        first, second = read_observations(source, COD)
        assert_allclose([*first.cv, *second.cv], [OF_LOG, np.nan, OF_LOG])
    assert len(read_observations(jb.table(indices, errors=errors, skip="B"), COD)) == 1
    with pytest.raises(jb.InputError, match="errors of 'c'"):
        read_observations(jb.table(indices, errors=file("Year,C|1990,0.2", "se.csv")), COD)


def test_errors_in_their_own_table_are_of_the_log_whatever_they_are_called(file):
    indices = file("Year,A,B,Unused|1990,5,400,")
    for header in ("A.se,B.se,Unused", "se_A,B,Unused"):
        errors = file(f"Year,{header}|1990,0.2,0.2,0.2", "se.csv")
        series = read_observations(jb.table(indices, errors=errors), COD)
        assert_allclose([one.cv[0] for one in series], [OF_LOG, OF_LOG])


def test_fleets_that_never_share_a_year_are_still_two_series(file):
    series = read_observations(file("year,fleet,cpue|1990,old,5|1991,new,700"), COD)
    assert [one.source.name for one in series] == ["new", "old"]
    text = "year,species,gear,value|1990,cod,trawl,5|1990,sea lion,plane,7"
    assert [one.source.name for one in read_observations(file(text), TWO)] == ["cod", "sea_lion"]


def test_a_date_gives_the_timing_and_the_kind_column_beats_the_header(file):
    (series,) = read_observations(file("date,cpue,kind|1990-07-03,1,absolute"), COD)
    assert (series.source.kind, *series.years, *series.timing) == ("absolute", 1990, 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,biomass,cpue|1990,1,2", "'biomass' and 'cpue' both give value.*value=biomass"),
        ("year,ssb_t,survey_biomass_t|1990,1,2", "both give value"),
        ("year,ssb_t,biomass_age3plus_t|1990,1,2", "both give value"),
        ("year,Nominal CPUE,Standardised CPUE|1990,1,2", "value=Standardised CPUE"),
        ("year,cpue,se|1990,400,0.2", "may be of their log.*log_sd=se"),
        ("year,cpue,timing|1990.25,1,0.5", "fraction is not its timing"),
        ("year,cpue|1990.1,1|1990.2,2|1991.3,1|1992.4,1|1993.5,1", "name each season"),
        ("year,log_cpue|1990,0.5", "no column 'value'"),
        ("year,catch|1990,1", "no column 'value'"),
    ],
)
def test_a_doubtful_survey_is_refused(file, text, message):
    with pytest.raises(jb.InputError, match=message):
        read_observations(file(text), COD)


def test_sheets_that_nothing_tells_apart_are_a_question(tmp_path):
    sheets = {
        "One": [["year", "cod"], [1990, 1]],
        "Two": [["year", "species", "value"], [1990, "cod", 2]],
    }
    (path := tmp_path / "book.xlsx").write_bytes(workbook(**sheets))
    with pytest.raises(jb.InputError, match=r"book\.xlsx:sheet=One"):
        read_catch(path, COD)
    assert read_catch(jb.table(path, sheet="two"), COD) == {"cod": {1990: 2.0}}


def test_a_data_frame_takes_the_same_choices_and_its_row_numbers_are_not_years():
    frame = pd.DataFrame({"When": [1990, 1991, 1991], "Area": [4, 4, 7], "Kept": [700, 650, 1]})
    chosen = jb.table(frame, columns={"year": "When", "cod": "Kept"}, rows={"Area": 4})
    assert read_catch(chosen, TWO) == CATCH
    assert read_forcing(chosen, TWO) == {"cod.population": CATCH["cod"]}
    with pytest.raises(jb.InputError, match=r'jb\.table\(frame, "year=When"\)'):
        read_catch(frame, TWO)


def test_a_choice_that_a_table_cannot_use_is_refused(file):
    with pytest.raises(jb.InputError, match="unit has no use"):
        read_table(file("a,b|1,2 :unit=kt"))


def test_what_is_left_out_or_assumed_is_noted(file, caplog, alaska):
    read_catch(file("year,landings,discards,days|1989,,5,1|1990,1,2,1"), COD)
    read_observations(file("year,species,biomass|1990,pollock,5"), alaska)
    read_observations(file("year,cpue,cv|1990,5,4"), COD)
    read_observations(file("year,cpue,log_sd|1990,5,0.004"), COD)
    for note in (
        "as JABBA does, free '*.extra_sd'",
        "If they are percentages",
        "left out, in 1989",
        "not used: 'days'",
        "taken as a population",
    ):
        assert note in caplog.text


def test_a_clean_file_is_quiet_in_python(file, caplog):
    read_catch(file("year,catch,cpue|1990,700,1"), COD)
    read_observations(file("year,catch,cpue|1990,700,1"), COD)
    assert not caplog.records


def test_the_stocks_of_a_table_are_found_without_a_model(file):
    assert stocks_in(file("Stock,yr,ct|a,1990,1|b,1990,2")) == ["a", "b"]
    assert stocks_in(file("yr,ct|1990,1")) == []
