"""A stored program gives what a fresh trace would, and a stale one is never used."""

import json
import math

import jax
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core import programs
from tests.toys import ricker

COD = {"cod.growth_rate": 0.4, "cod.capacity": 100.0, "cod.start": 20.0, "time": "yearly"}


@pytest.fixture
def kept(monkeypatch):
    entries = {}

    def store(key, compute):
        if key not in entries:
            entries[key] = json.dumps(compute())
        return json.loads(entries[key])

    monkeypatch.setattr(programs, "store", store)
    monkeypatch.setattr(programs, "_IMPORTED", math.inf)
    yield entries
    jax.clear_caches()


def after_a_year(model):
    jax.clear_caches()  # as in a new process
    return jb.simulate(model, 1).population[-1, 0]


def test_a_program_is_reused_for_new_numbers_and_for_nothing_else(kept, monkeypatch):
    model = jb.Biomass.create(COD)
    assert_allclose(after_a_year(model), 26.4)
    assert_allclose(after_a_year(model.set({"cod.growth_rate": 0.5})), 28.0)
    assert len(kept) == 1
    assert_allclose(after_a_year(model.set({"cod.tonnes": 2.0})), 26.4)  # no longer a default
    assert len(kept) == 2
    monkeypatch.setattr(programs, "_code", lambda: ("an edited source",))
    after_a_year(model)
    assert len(kept) == 3
    monkeypatch.setattr(programs, "_IMPORTED", 0.0)  # so that every file was edited since
    after_a_year(model.set({"cod.price": 2.0}))
    assert len(kept) == 3


def test_a_users_code_is_never_stored_nor_is_what_is_differentiated(kept):
    after_a_year(ricker())
    model = jb.Biomass.create(COD)
    slope = jax.grad(lambda r: jb.simulate(model.set({"cod.growth_rate": r}), 1).population[1, 0])
    assert_allclose(slope(0.4), 16.0)
    assert not kept
