"""A checkpoint gives back only what the same inputs computed, and never loses what it holds."""

import shutil
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxbio as jb
from jaxbio.core.tracing import compiled
from jaxbio.ensemble.checkpoints import CheckpointFile
from jaxbio.ensemble.journal import fingerprint

TESTS = Path(__file__).parents[1]
SIZE = {"replicates": 32, "years": 10}


@pytest.fixture(scope="module")
def cod():
    return jb.load(TESTS / "cases" / "stale-checkpoint" / "cod")


def pulse(years):
    return {"r": jb.rules.Path("cod.catch", [40, 40, 40], years=years, otherwise=5)}


def test_a_rules_other_years_are_computed_afresh(cod, tmp_path):
    def collapse(years):
        return jb.evaluate(cod, pulse(years), checkpoint=tmp_path / "kept", **SIZE)["r"]["collapse"]

    assert [collapse(years).value for years in ([0, 1, 2], [7, 8, 9])] == [30 / 32, 5 / 32]


def test_an_edited_table_in_a_users_rule_is_computed_afresh(tmp_path):
    values = {"cod.growth_rate": 0.4, "cod.capacity": 100.0, "cod.noise_sd": 0.1, "time": "yearly"}

    def catch(rates):
        class Table(jb.Rule):
            def advise(self, survey, memory):
                stock = survey.biomass("cod")
                rate = jnp.interp(stock, np.array([0.0, 50.0, 100.0]), np.array(rates))
                return {"cod.catch": rate * stock}, memory

        model = jb.Biomass.create(values)
        return jb.evaluate(model, {"r": Table()}, checkpoint=tmp_path / "k", **SIZE)["r"]["catch"]

    found = [catch(rates).value for rates in ([0, 0.05, 0.05], [0, 0.2, 0.3])]
    assert found == pytest.approx([4.59, 13.97], abs=0.005)


@pytest.mark.parametrize("kind", [np.array, jnp.array, lambda values: float(values[-1])])
def test_a_fingerprint_sees_the_last_bit_of_a_constant_at_any_depth(kind):
    def named(last):
        table = kind(np.append(np.arange(5000.0), last))
        inner = compiled(lambda x: jnp.sum(x * table))
        return fingerprint(lambda x: inner(x), np.float64(1))

    assert named(0.1) == named(0.1) != named(np.nextafter(0.1, 1))


def test_a_checkpoint_of_the_release_is_kept_whole_and_the_run_finishes(cod, tmp_path):
    """Its records may be of other inputs than their names say, so none is used."""
    path = shutil.copyfile(TESTS / "stored" / "2" / "checkpoint-of-0.1.0", tmp_path / "kept")
    before = path.read_bytes()
    (key,) = CheckpointFile(path)._places
    scores = jb.evaluate(cod, pulse([7, 8, 9]), checkpoint=path, **SIZE)
    assert scores["r"]["collapse"].value == 5 / 32
    assert path.read_bytes().startswith(before) and len(path.read_bytes()) > len(before)
    assert CheckpointFile(path)[key]["mean 0/0/collapse"] == 30 / 32
