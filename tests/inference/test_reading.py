import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.inference.observations import Source
from jaxbio.inference.reading import read_observations


@pytest.fixture
def read(tmp_path, alaska):
    def read(text, **options):
        (tmp_path / "data.csv").write_text(text.replace(" | ", "\n"))
        return read_observations(tmp_path / "data.csv", alaska, **options)

    return read


def test_series_keep_their_kind_unit_errors_and_timing(read):
    trawl, census = read(
        "year,species,series,kind,value_kt,cv,sd,timing"
        " | 1990,Pollock,Bottom trawl,Index,5,0.2,,0.5"
        " | 1992,pollock,bottom trawl,,4,,1,0.5 | 1993,pollock,bottom trawl,,6,,,0.6"
        " | 1991,sea lion,,,0.03,,, | 1992,sea lion,,,NA,,,"
    )
    assert trawl.source == Source("bottom_trawl", "pollock", kind="index", biomass=True)
    assert_allclose(trawl.values, [5000, 4000, 6000])
    assert_allclose(trawl.cv, [0.2, 0.25, np.nan])
    assert_allclose(trawl.timing, [0.5, 0.5, 0.6])
    assert census.source == Source("sea_lion", "sea_lion", biomass=True)
    assert list(census.years) == [1991]


def test_one_column_per_species_and_a_mapping_are_the_same(read, alaska):
    wide = read("year,pollock,otter | 1990,6.0, | 1991,6.5,0.05")
    mapped = read_observations({"pollock": {1990: 6, 1991: 6.5}, "otter": {1991: 0.05}}, alaska)
    for one, other in zip(wide, mapped, strict=True):
        assert one.source == other.source
        assert not one.source.biomass
        assert_allclose([one.years, one.values], [other.years, other.values])


def test_a_survey_of_several_species_is_a_series_for_each(read):
    series = read("year,species,survey,value | 1990,pollock,trawl,1 | 1990,urchin,trawl,2")
    assert [one.source.name for one in series] == ["pollock_trawl", "urchin_trawl"]


def test_a_zero_is_data_under_a_normal_error(read):
    (series,) = read("year,pollock | 1990,0 | 1991,2", likelihood="normal")
    assert list(series.values) == [0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "year,pollock | 1990,1 | 1991,0",
            r"row 3, column pollock: the value 0 .*normal likelihood",
        ),
        ("year,pollock | 1990,1 | 1990,2", "row 3.*1990 is repeated"),
        ("year,species,kind,value | 1990,otter,index,1 | 1990,otter,,2", "1990 is repeated"),
        ("year,species,value | 1990,polock,1", "row 2.*did you mean pollock"),
        ("year,pollock | 1990,many", "row 2.*'many' is not a number"),
        ("year,species,value,cv | 1990,otter,1,0", "row 2.*cv must be positive"),
        ("year,species,value,cv | 1990,otter,1,20", "looks like a percentage"),
        ("year,species,value,timing | 1990,otter,1,6", "from 0 to 1, not 6"),
        ("year,species,value,kind | 1990,otter,1,indx", "did you mean index"),
        ("year,species,value,kind | 1990,otter,1,index | 1991,otter,1,absolute", "is both"),
        ("year,species,value,unit | 1990,otter,1,t | 1991,otter,1,", "row 3.*have a unit"),
    ],
)
def test_bad_data_are_refused_by_row(read, text, message):
    with pytest.raises(jb.InputError, match=message):
        read(text)
