import io
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from jaxbio import InputError
from jaxbio.core.limits import MAX_FILE_BYTES
from jaxbio.tables.reader import read_table
from jaxbio.tables.writing import write_table

CLEAN = "year,species,catch\n1990,cod,1234.5\n1991,sea lion,\n1992,cod,0.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
EXPECT = ("year", "species", "catch")
fuzz = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.dat"

    def read(content, expect=EXPECT):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expect)

    return read


ROWS = [EXPECT, (1990, "cod", 1234.5), (1991, "sea lion", None), (1992.0, "cod", "0,25")]
SAVED = {
    "semicolons": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u00a0234"),
    "thousands apostrophes": CLEAN.replace("1234", "1\u2019234"),
    "exponent": SEMICOLONS.replace("1234,5", "1,2345E+03"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": 'year species  catch\n1990 cod 1234.5\n1991 "sea lion" NA\n  1992\tcod .25\n',
    "stated separator": "sep=;\n" + SEMICOLONS,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": ("Fångst \u2013 torsk\n" + CLEAN).replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title": "Catch, by year\nSpecies;all\n;;\n" + SEMICOLONS,
    "comments": "# year, species, catch\n" + CLEAN.replace("1992", "# revised, twice\n1992"),
    "footnotes": CLEAN + "Source: a yearbook, 1993\n\nAll figures are provisional\n",
    "empty rows and columns": "\n".join(f",{row},\n,,,," for row in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " , "),
    "capitals": CLEAN.replace("year,species,catch", "YEAR,Species, Catch "),
    "NA": CLEAN.replace("lion,", "lion,NA"),
    "short row": CLEAN.replace("lion,", "lion"),
    "repeated header": CLEAN.replace("1992", "year,species,catch\n1992"),
    "workbook": workbook(notes=[["Read me"]], data=[["A title"], [], *ROWS]),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(read, content):
    table = read(content)
    assert table.columns == EXPECT
    assert table.text("species") == ["cod", "sea lion", "cod"]
    np.testing.assert_array_equal(table.numbers("year"), [1990, 1991, 1992])
    np.testing.assert_array_equal(table.numbers("catch"), [1234.5, math.nan, 0.25])


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("catch,cv\n1.234,1\n", 1.234),
        ("catch\tcv\n1.234\t1\n", 1.234),
        ("catch;cv\n1,234;0,2\n", 1.234),
        ("catch;cv\n1.234;0,2\n", 1234),
        ('catch,cv\n"1,234",0.2\n', 1234),
        ('catch,cv\n"1,234",1\n"1,234,567",1\n', 1234),
        ("catch;cv\n1,234;1\n1053,14;1\n", 1.234),
        ("catch;cv\n0,123;1\n", 0.123),
        ("catch;cv\n\u22121,5;1\n", -1.5),
        ("catch,cv\n15%,1\n", 0.15),
        (workbook(one=[["catch", "cv"], [1.234, "0,2"]]), 1.234),
    ],
)
def test_a_separator_is_read_as_its_neighbours_are(read, content, first):
    assert read(content).numbers("catch")[0] == first


def _archive():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("catch.csv", CLEAN)
    return buffer.getvalue()


REFUSED = [
    ('year,catch\n1990,"1,234"\n', r"row 2, column catch: '1,234' is ambiguous"),
    ("year;catch\n1990;1,234\n1991;900\n", "ambiguous"),
    ("year;catch\n1990;1.234\n", "ambiguous"),
    ('catch,refs\n1.234,"1,2"\n', "ambiguous"),
    (workbook(one=[["cv", "catch"], [0.5, "1,234"]]), "ambiguous"),
    ("year;catch\n1990;1,5\n1991;2.5\n", "'1,5' has a decimal comma, but '2.5'"),
    ("year,catch\n1990,1,234\n", "row 2: '234' lies past"),
    ("year,catch,\n1990,1,5\n", "row 2: '5' lies past"),
    ("year species catch\n1990 cod 1\n1991 2\n1992 cod 3\n", "row 3: with spaces"),
    ("Title\n\nyear,catch\n1990,lots\n", "row 4, column catch: 'lots' is not a number"),
    *((f"year;catch\n1990;{bad}\n", "not a number") for bad in ("inf", "1e999", "1_0", "1 23")),
    ("catch,year\n#REF!,1990\n", "'#REF!' is not a number"),
    (workbook(one=[["year", "catch"], [1990, "=1+1"]]), "replace the formula"),
    (workbook(one=ROWS, two=ROWS), "sheets 'one' and 'two'"),
    ('year,catch\n1990,"1\n1991,2\n', "row 2 has a quote"),
    ("year,catch,Catch\n1990,1,2\n", "two columns are named 'catch'"),
    ("year,cacth\n1990,1\n", "no column 'catch'; the header has year, cacth"),
    ("", "is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or locked Excel"),
    (_archive(), "not a workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_cannot_be_read_for_certain_is_refused(read, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content).numbers("catch")
    assert "table.dat" in str(error.value)


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, message in {
        "none.csv": "no such file",
        ".": "cannot be",
        "huge.csv": "limit",
    }.items():
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / name)


def test_a_long_list_of_problems_is_cut_short(read):
    with pytest.raises(InputError, match="and 80 more") as error:
        read("catch\n" + "x\n" * 100).numbers("catch")
    assert len(error.value.problems) == 21


def test_repeated_columns_are_reached_by_position(read):
    table = read("Group,Crab Pots,Crab Pots\nSperm and Beaked Whales,1,2\nN. Fur Seals,,\n", ())
    assert table.headers == ("Group", "Crab Pots", "Crab Pots")
    assert table.text(0) == ["Sperm and Beaked Whales", "N. Fur Seals"]
    assert (table.numbers(1)[0], table.numbers(2)[0]) == (1, 2)


def test_a_data_frame_is_read_with_its_index_and_its_gaps():
    frame = pd.DataFrame({"Year": [1990, 1991], "catch": pd.array([1.234, None], dtype="Float64")})
    for source in (frame, frame.set_index("Year"), frame.set_index("Year")["catch"]):
        table = read_table(source, EXPECT)
        assert table.text("year") == ["1990", "1991"]
        np.testing.assert_array_equal(table.numbers("catch"), [1.234, math.nan])


PIECES = [*",;\t|\"\n\r #=.-e%\0'", "year", "catch", "sep=", "1", "234", "NA", "é", "\ufeff"]


@fuzz
@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_content_is_read_or_refused(read, content):
    try:
        table = read(content)
        columns = [table.numbers(position) for position in range(len(table.columns))]
    except InputError as error:
        assert "table.dat" in str(error)
    else:
        assert all(len(values) == len(table) and not np.isinf(values).any() for values in columns)


@fuzz
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ", "]),
    st.sampled_from(",;\t"),
)
def test_numbers_are_never_misread(read, digits, places, marks, delimiter):
    values = [one / 10**places for one in digits]
    signs = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{value:,.{places}f}".translate(signs) for value in values]
    if marks == ",." and delimiter != ";" and places == 0:
        return  # a lone 1.234 between commas or tabs is a decimal, as the manual says
    try:
        table = read(f"year{delimiter}catch\n" + "".join(f'1{delimiter}"{c}"\n' for c in cells))
        assert table.numbers("catch").tolist() == values
    except InputError as error:
        assert "ambiguous" in str(error)


@fuzz
@given(st.text("=+-@'x,;\"é<", min_size=1), st.floats(allow_nan=False, allow_infinity=False))
def test_what_is_written_is_inert_and_reads_back(tmp_path_factory, name, value):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(path, {"species": [name], "catch": [value]})
    assert pd.read_csv(path)["species"][0][0] not in "=+-@"
    table = read_table(path, EXPECT)
    assert (table.text("species"), table.numbers("catch").tolist()) == ([name], [value])
