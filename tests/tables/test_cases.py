"""Files that were once misread or refused, each with its right reading."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.inference.reading import read_covariates, read_observations
from jaxbio.tables.series import read_catch
from tests.shell import jaxbio

CASES = Path(__file__).parents[1] / "cases"
WRONG = CASES / "wrong-column"


@pytest.mark.parametrize(
    ("file", "catches"),
    [
        ("noaa_landings.csv", [1000]),
        ("across_star.csv", [100, 200, 300]),
        ("wide_total_name.csv", [100, 200]),
        ("R_rownames_Ar.csv", [100, 200]),
        ("unitsabove.csv", [100_000, 200_000]),
        ("unit_col_alias.csv", [100_000]),
        ("R_rownames_time.csv:pollock=catch", [100, 200]),
    ],
)
def test_the_right_column_is_the_catch(alaska, file, catches):
    assert read_catch(WRONG / file, alaska)["pollock"] == dict(enumerate(catches, start=1990))


@pytest.mark.parametrize("file", ["catch_and_survey_sheets.xlsx", "survey_and_catch_sheets.xlsx"])
def test_a_sheet_is_known_by_its_name(alaska, file, caplog):
    caplog.set_level("INFO", "jaxbio")
    read_catch(WRONG / file, alaska)
    read_observations(WRONG / file, alaska)
    assert "as the catch: sheet 'Catch', not 'Survey'" in caplog.text
    assert "as observations: sheet 'Survey', not 'Catch'" in caplog.text


@pytest.mark.parametrize(
    ("file", "kind", "values", "cv"),
    [
        ("col_count_cpue.csv", "index", [0.9, 1.1], np.nan),
        ("col_pandas_index.csv", "index", [0.9, 1.1], np.nan),
        ("col_type.csv", "index", [0.9, 1.1], np.nan),
        ("wide_kt_cv.csv", "absolute", [5e6, 6e6], [0.2, 0.25]),
        ("long_biomass_cv.csv", "absolute", [5e6, 6e6], [0.2, 0.3]),
        ("long_sd_unit.csv", "absolute", [5e6, 6e6], 0.1),
        ("long_cvpct.csv", "absolute", [5, 6], [0.04, 0.03]),
        ("m999normal.csv", "absolute", [5, 6], np.nan),
        ("across_star_obs.csv:1993=1993/94", "absolute", [5, 6, 7, 8], np.nan),
    ],
)
def test_the_right_columns_are_the_survey_and_its_errors(alaska, file, kind, values, cv):
    (series,) = read_observations(WRONG / file, alaska)
    assert (series.source.kind, series.years[0]) == (kind, 1990)
    assert_allclose(series.values, values)
    assert_allclose(series.cv, cv)


@pytest.mark.parametrize(
    ("file", "message"),
    [("across_star_obs.csv", "1993/94: this is not one year"), ("wide_cv_typo.csv", "polock_cv")],
)
def test_a_doubtful_column_is_refused_by_name(alaska, file, message):
    with pytest.raises(jb.InputError, match=message):
        read_observations(WRONG / file, alaska)


def test_a_code_for_no_data_is_a_gap_with_a_note(alaska, caplog):
    assert read_covariates(WRONG / "cov.csv", alaska)["temperature"] == {1990: 2.1, 1992: 3.0}
    assert "-999 in 'temperature'" in caplog.text


@pytest.mark.parametrize(
    ("file", "catches", "note"),
    [
        ("discards-dropped/catch.csv", [1200, 1100, 1000], "landings and discards"),
        ("many-stocks-and-gears/stocks.csv", [700, 650], "gurnard are left out"),
        ("many-stocks-and-gears/gears.csv", [700, 650], "sum of trap and line"),
    ],
)
def test_a_catch_is_the_whole_catch_of_the_models_stock(file, catches, note, caplog):
    model = jb.load((CASES / file).parent / "model")
    assert read_catch(CASES / file, model) == {"bream": dict(enumerate(catches, start=2020))}
    assert note in caplog.text


@pytest.mark.parametrize(
    ("data", "catch", "expected"),
    [
        ("cpue-read-as-stock/cpue.csv", "catch.csv", [0.368, 10_597, 1.50]),
        ("se-dropped/survey.csv", "catch.csv", [0.411, 9_811]),
        ("column-per-index/cpue.csv", "catch.csv", [0.412, 9_757, 0.002, 3.10]),
        ("decimal-years/survey.csv", "catch.csv", [0.374, 10_513]),
        ("other-headers/time.csv", "time.csv", [0.368, 10_599]),
        ("other-headers/short.csv", "short.csv", [0.368, 10_599]),
        ("other-headers/intervals.csv", "intervals.csv", [0.368, 10_599]),
    ],
)
def test_the_fields_layouts_give_the_right_fit(data, catch, expected):
    folder = (CASES / data).parent
    free = ["bream.growth_rate", "bream.capacity"]
    fit = jb.fit(jb.load(folder / "model"), CASES / data, catch=folder / catch, free=free)
    estimates = fit.estimates.estimate
    assert_allclose(estimates[free], expected[:2], rtol=2e-3)
    catchabilities = sorted(estimates.filter(like=".q"))[: len(expected) - 2]
    assert_allclose(catchabilities, expected[2:], rtol=5e-3, atol=5e-4)


def test_a_saved_fit_is_replaced_only_while_it_is_untouched(tmp_path):
    folder = CASES / "cpue-read-as-stock"
    free = ["bream.growth_rate", "bream.capacity"]
    fit = jb.fit(
        jb.load(folder / "model"), folder / "cpue.csv", catch=folder / "catch.csv", free=free
    )
    fit.save(tmp_path)
    fit.save(tmp_path)
    settings = tmp_path / "model" / "model.toml"
    settings.write_text(settings.read_text() + "# mine")
    with pytest.raises(jb.InputError, match=r"model\.toml has been edited"):
        fit.save(tmp_path)
    with pytest.raises(jb.InputError, match="would hide the fitted one"):
        fit.save(tmp_path / "model")
    assert settings.read_text().endswith("# mine")


def test_a_rerun_of_fit_loses_no_edit_and_hides_no_fit(tmp_path):
    folder = CASES / "cpue-read-as-stock"
    model = shutil.copytree(folder / "model", tmp_path / "guess")
    command = ["fit", model, folder / "cpue.csv", "--catch", folder / "catch.csv", "--no-check"]
    command += ["--free", "bream.growth_rate", "--free", "bream.capacity", "--out"]
    assert [jaxbio(*command, tmp_path / "fit").exit_code for _ in range(2)] == [0, 0]
    settings = tmp_path / "fit" / "model" / "model.toml"
    settings.write_text(settings.read_text() + "# mine")
    for out, message in ((tmp_path / "fit", "has been edited"), (model, "would hide the fitted")):
        result = jaxbio(*command, out)
        assert result.exit_code == 2 and message in result.stderr
    assert settings.read_text().endswith("# mine")


def test_a_spare_column_of_an_rpath_table_is_named_and_the_rest_balances(tmp_path):
    tables = (CASES / "spare-rpath-column" / name for name in ("base.csv", "diet.csv"))
    assert "not used: Offal" in jaxbio("import-ecopath", *tables, "--out", tmp_path).stdout
    assert_allclose(pd.read_csv(tmp_path / "balance.csv").ee[:3], [0.4, 0.556, 0.09], atol=5e-4)


def test_a_models_tables_say_what_was_not_used_and_keep_typed_names(tmp_path, caplog):
    caplog.set_level("INFO", "jaxbio")
    (tmp_path / "model.toml").write_text('format = 1\nengine = "biomass"\n')
    (tmp_path / "species.csv").write_text("species,growth_rate,capacity,id\nCod (NEA),0.4,9,7\n")
    assert jb.load(tmp_path).about.labels == (("cod_(nea)", "Cod (NEA)"),)
    assert "'id' is not used" in caplog.text


def test_a_command_says_how_it_read_each_table(tmp_path):
    file = tmp_path / "all.csv"
    file.write_bytes("Vinter,Bestånd,Fångst (kt),Pris\n2020,A,0.7,3\n2020,B,9,4\n".encode("cp1252"))
    catch = f"{file}:year=Vinter,catch=Fångst,Bestånd==A"
    model = CASES / "discards-dropped" / "model"
    result = jaxbio("simulate", model, "--catch", catch, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    report = (tmp_path / "out" / "report.html").read_text().replace("&#39;", "'")
    for place in (result.stderr, " ".join(summary["tables"][-1]["how"]), report):
        for fact in ("1252", "1 of 2 rows", "'Vinter' is the year", "in kt", "not used: 'Pris'"):
            assert fact in place
    assert str(file) in summary["input_files"]
    assert ",700.0," in (tmp_path / "out" / "populations.csv").read_text()
