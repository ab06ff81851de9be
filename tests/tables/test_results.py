import errno
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest

import jaxbio
from jaxbio import InputError
from jaxbio.display.page import Report
from jaxbio.tables.results import Destination, read_results

REPORT = Report("A title", "A finding.")
OLD = {"a.csv": {"x": [1]}, "b.csv": {"x": [2]}, "model/m.toml": "old"}
NEW = {"a.csv": {"x": [3]}, "c.csv": {"x": [4]}, "model/m.toml": "new"}


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.fixture
def out(tmp_path):
    Destination(tmp_path / "results" / "fit", "fit").write(REPORT, OLD)
    (tmp_path / "results" / "fit" / "notes.txt").write_text("mine")
    return tmp_path / "results" / "fit"


def test_results_read_back_with_what_repeats_them(tmp_path):
    table = {"name": ["=1+1", "cod"], "value": np.array([-0.1, math.nan])}
    destination = Destination(tmp_path, "fit", inputs={"seed": 7, "data": Path("d.csv")})
    destination.write(REPORT, {"t.csv": table}, {"worst": np.array([math.inf, 1.0])})
    assert (tmp_path / "t.csv").read_text() == "name,value\n'=1+1,-0.1\ncod,\n"
    results = read_results(tmp_path)
    assert results.table("t.csv").text("name") == ["=1+1", "cod"]
    expected = {"format": 1, "version": jaxbio.__version__, "seed": 7, "finding": "A finding."}
    assert expected.items() <= results.summary.items()
    assert results.summary["inputs"] == {"seed": 7, "data": "d.csv"}
    assert results.summary["results"] == {"worst": [None, 1.0]}


def test_a_newer_format_is_refused(out):
    (out / "summary.json").write_text(json.dumps({"format": 2, "command": "fit"}))
    with pytest.raises(InputError, match="upgrade jaxbio"):
        read_results(out)


def test_a_rerun_removes_only_its_own_stale_files(out):
    Destination(out, "fit", ["a.csv", "model"]).write(REPORT, NEW)
    assert set(contents(out)) == {*NEW, "model", "notes.txt", "report.html", "summary.json"}
    assert (out / "model" / "m.toml").read_text() == "new"


def test_edited_files_and_other_commands_results_stay(out):
    (out / "b.csv").write_text("edited")
    Destination(out, "fit").write(REPORT, NEW)
    Destination(out, "evaluate").write(REPORT, {"scores.csv": {"x": [5]}})
    assert (out / "b.csv").read_text() == "edited"
    assert (out / "model" / "m.toml").read_text() == "new"
    with pytest.raises(InputError, match=r"b\.csv has been edited"):
        Destination(out, "fit").write(REPORT, OLD)
    assert (out / "b.csv").read_text() == "edited"
    Destination(out, "fit", ["a.csv", "model"]).write(REPORT, NEW)
    assert (out / "scores.csv").exists()


@pytest.mark.parametrize(("edited", "written"), [("model/m.toml", "model"), ("a.csv", "a.csv")])
def test_an_edit_is_found_before_the_work(out, edited, written):
    (out / edited).write_text("mine")
    with pytest.raises(InputError, match="has been edited"):
        Destination(out, "fit", [written])


def test_a_fit_is_not_written_where_another_model_would_hide_it(tmp_path):
    (tmp_path / "model.toml").write_text("format = 1")
    with pytest.raises(InputError, match="would hide the fitted one"):
        Destination(tmp_path, "fit", ["model"])


def test_inputs_and_strangers_files_are_refused_before_the_work(out):
    for name in ("a.csv", "model"):
        with pytest.raises(InputError, match="is an input"):
            Destination(out, "fit", [name], reads=[out / ".." / "fit" / name])
    with pytest.raises(InputError, match=r"notes\.txt was not written by jaxbio"):
        Destination(out, "fit", ["notes.txt"])
    Destination(out, "fit", ["a.csv"], reads=[out / "model"]).write(REPORT, {"a.csv": "x"})
    assert (out / "model" / "m.toml").read_text() == "old"


def test_a_summary_cannot_name_files_outside_its_folder_for_removal(out):
    (outside := out.parent / "b.csv").write_bytes((out / "b.csv").read_bytes())
    summary = (out / "summary.json").read_text()
    (out / "summary.json").write_text(summary.replace('"b.csv"', '"../b.csv"'))
    Destination(out, "fit").write(REPORT, NEW)
    assert outside.exists()


def test_an_unwritable_folder_is_found_at_once(out, monkeypatch):
    with pytest.raises(InputError, match="is a file, not a folder"):
        Destination(out / "notes.txt" / "deeper", "fit")

    def denied(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "mkdtemp", denied)
    with pytest.raises(InputError, match="Permission denied"):
        Destination(out, "fit")


def test_a_full_disk_changes_nothing(out, tmp_path):
    def full(path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(tmp_path)
    for folder in (out, tmp_path / "new" / "folder"):
        with pytest.raises(InputError, match="No space left"):
            Destination(folder, "fit").write(REPORT, NEW | {"big.csv": full})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", range(1, 11))
def test_ctrl_c_after_any_move_leaves_the_earlier_results_whole(out, monkeypatch, moves):
    before, rename, done = contents(out), Path.rename, []

    def interrupted(source, target):
        done.append(rename(source, target))
        if len(done) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Destination(out, "fit").write(REPORT, NEW)
    assert contents(out) == before
