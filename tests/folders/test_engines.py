"""Users' own engines as folders, and presets that combine."""

import equinox as eqx
import pytest

import jaxbio as jb
from tests.toys import ricker


def test_a_plain_model_is_saved_as_numbers_and_found_by_its_class(tmp_path):
    model = ricker(price=2.0)
    jb.save(model, tmp_path / "cod")
    again = jb.load(tmp_path / "cod")
    assert type(again) is type(model)
    assert eqx.tree_equal(again.parameters, model.parameters)


class Seasonal(jb.Biomass):
    pass


def test_a_subclass_of_an_engine_stays_itself(tmp_path):
    jb.save(Seasonal.create({"cod.growth_rate": 0.4, "cod.capacity": 9.0}), tmp_path / "cod")
    assert type(jb.load(tmp_path / "cod")) is Seasonal
    assert type(jb.load(tmp_path / "cod", engine=jb.Biomass)) is jb.Biomass


def test_a_folder_cannot_name_code_to_import(tmp_path):
    jb.save(ricker(), tmp_path)
    settings = tmp_path / "model.toml"
    settings.write_text(settings.read_text().replace('"Ricker"', '"tests.toys:Ricker"'))
    with pytest.raises(jb.InputError, match=r"unknown engine .* import it first"):
        jb.load(tmp_path)


def test_presets_combine_and_may_bring_a_table(tmp_path):
    jb.save(jb.Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 9.0}), tmp_path)
    (tmp_path / "gears.csv").write_text("fleet,species,catchability\nOtter trawl,Cod,0.3\n")
    with (tmp_path / "model.toml").open("a") as file:
        file.write('[presets.gears]\ntables.fleets = "gears.csv"\n')
        file.write("[presets.fast]\ncod.growth_rate = 0.8\n")
    model = jb.load(f"{tmp_path}:gears,fast")
    assert model.get("otter_trawl:cod.catchability") == 0.3
    assert model.get("cod.growth_rate") == 0.8
    assert jb.load(tmp_path).fleets.names == ()
