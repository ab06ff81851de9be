"""Nothing that a user wrote is lost to a save, and nothing in the cache is trusted for long."""

import os
import shutil
import warnings
import zlib
from pathlib import Path

import jax
import pytest

import jaxbio as jb
from jaxbio.cli.runtime import replace_damaged_entries
from jaxbio.tables import cache
from jaxbio.tables.ownership import RECORD
from tests.tables.test_results import contents

COD = jb.Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 100.0})
LARGER = jb.Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 200.0})


@pytest.mark.parametrize("over_a_save", [False, True])
@pytest.mark.parametrize(
    "name", ["species.csv", "links.csv", "parameters.csv", "model.toml", "scenarios/mine.toml"]
)
def test_a_save_loses_nothing_of_a_users(tmp_path, name, over_a_save):
    if over_a_save:
        jb.save(COD, tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    with (tmp_path / name).open("a") as file:
        file.write("# my work\n")
    before = contents(tmp_path)
    with pytest.raises(jb.InputError, match=f"{name} .* would be lost"):
        jb.save(LARGER, tmp_path)
    assert contents(tmp_path) == before


def test_a_stored_save_is_replaced_if_untouched(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/2/saved-model", tmp_path / "cod")
    (folder / "notes.txt").write_text("mine")
    assert jb.load(folder).get("cod.capacity") == 100
    jb.save(LARGER, folder)
    assert jb.load(folder).get("cod.capacity") == 200
    assert set(contents(folder)) == {RECORD, "model.toml", "species.csv", "notes.txt"}


def test_a_save_from_before_records_were_kept_is_copied_aside(tmp_path, caplog):
    jb.save(COD, tmp_path)
    (tmp_path / RECORD).unlink()
    species = (tmp_path / "species.csv").read_text()
    jb.save(LARGER, tmp_path)
    assert jb.load(tmp_path).get("cod.capacity") == 200
    assert (tmp_path / "replaced-1" / "species.csv").read_text() == species
    assert "replaced-1" in caplog.text


def test_the_cache_keeps_the_newest_entries_that_fit_and_all_that_is_not_its_own(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("JAXBIO_CACHE", str(tmp_path))
    monkeypatch.setenv("JAXBIO_CACHE_MB", "0.0025")
    (tmp_path / "compiled").mkdir()
    for age, name in enumerate(["mine.json", "a-cache", "b-cache", "c-cache"]):
        (path := tmp_path / "compiled" / name).write_bytes(bytes(1000))
        os.utime(path, (age, age))
    assert cache.remembered("sums", "key", lambda: 1) == 1
    assert set(contents(tmp_path / "compiled")) == {"mine.json", "b-cache", "c-cache"}


def test_truncated_compiled_code_is_replaced():
    def fresh():
        def truncated_in_a_test(x):
            return 3 * x + 1

        return jax.jit(truncated_in_a_test)

    folder = Path(jax.config.jax_compilation_cache_dir)
    fresh()(1.0)
    entries = list(folder.glob("jit_truncated_in_a_test-*-cache"))
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:100])
    with warnings.catch_warnings():
        replace_damaged_entries(folder)
        assert fresh()(1.0) == 4
    (entry,) = folder.glob("jit_truncated_in_a_test-*-cache")
    assert entry in entries and len(zlib.decompress(entry.read_bytes())) > 100
