"""What users stored with a release must open, whole, in every later one.

The files under `stored/` were written by the release whose formats have that folder's number, and
the numbers here are what it gave. Never write either again.
"""

import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.rules.files import read_rule
from jaxbio.tables.results import read_results
from tests.shell import jaxbio

FIRST = Path(__file__).parent / "stored" / "1"
CATCHES = [9.0, 8.810019389618567, 8.27322577963812]


def test_a_model_folder_with_an_economy_and_scenarios():
    lake = jb.load(FIRST / "lake")
    assert lake.get("shrimp.lifespan") == 5.5
    expected = [
        209153622.906199,
        409139968.879438,
        326892.190973806,
        198789.968786508,
        198.368639057,
    ]
    assert_allclose(jb.simulate(lake, 3, start={"shrimp": 3e5}).population[-1], expected, rtol=1e-9)
    drought = jb.scenario(lake, "drought")
    assert drought.forcing == {"nutrients.level": dict.fromkeys(range(5), 0.75)}
    assert "fishery-tax" in drought.model.rules
    assert drought.model.get("mining.emissions") == 0.25


def test_a_fit():
    fit = jb.Fit.load(FIRST / "fit")
    assert fit.nll == pytest.approx(-36.075014253145575, rel=1e-9)
    capacity = fit.estimates.loc["cod.capacity", ["estimate", "lower", "upper"]].tolist()
    assert capacity == pytest.approx([94.2504327220087, 88.9601930825178, 99.85526964904462])
    assert fit.estimates.status["cod.noise_sd"] == "bound"
    assert len(fit.to_frame()) == 21


def test_a_rule():
    run = jb.simulate(jb.load(FIRST / "fit"), 3, rule=read_rule(FIRST / "rule.toml"))
    assert_allclose(run.catch[:, 0], CATCHES, rtol=1e-12)


def test_a_result_opens_and_its_command_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIRST, tmp_path / "stored"))
    stored = read_results("result")
    assert_allclose(stored.table("populations.csv").numbers("catch")[:3], CATCHES)
    assert jaxbio(*stored.summary["command_line"].split()[1:], "--out", "result").exit_code == 0
    again = read_results("result")
    assert_allclose(again.table("populations.csv").numbers("catch")[:3], CATCHES, rtol=1e-12)
