"""How the commands offer an elastic supply, and warn of too much of it."""

from pathlib import Path

import numpy as np

import jaxbio as jb
from tests.shell import jaxbio

BAY = Path(__file__).parent.parent / "ecopath" / "bay"


def said(*arguments):
    result = jaxbio(*arguments)
    assert result.exit_code == 0, result.stderr
    return " ".join(result.output.split())


def test_init_says_when_to_choose_the_preset_and_keeps_it(tmp_path):
    words = said("init", "one-prey", tmp_path / "fixed")
    assert "cascades, invasions" in words and ":elastic" in words and "own extension" in words
    assert jb.load(f"{tmp_path / 'fixed'}:elastic").parameters.owners("hunting_exponent")
    assert "cascades" not in said("init", "one-prey:elastic", tmp_path / "elastic")
    assert "hunting_exponent" in (tmp_path / "elastic" / "links.csv").read_text(encoding="utf-8")


def test_an_ecopath_model_is_imported_with_the_settings_that_match_ecosim(tmp_path):
    said(
        "import-ecopath",
        BAY / "base.csv",
        BAY / "diet.csv",
        "--dynamics=elastic",
        "--out",
        tmp_path,
    )
    model = jb.load(tmp_path)
    exponents = model.parameters.gather("hunting_exponent", model.links)
    assert (exponents == 0.5 * np.isin(model.links, model.web.prey_links)).all()
    assert (model.get("price_share"), model.get("evasion")) == (0.5, 0.0)


def test_check_says_when_an_exponent_makes_a_web_unstable():
    assert "unstable" not in said("check", "great-salt-lake:elastic")
    words = said("check", "great-salt-lake:elastic", "--set", "*.hunting_exponent=0.5")
    assert "unstable" in words and "A large hunting_exponent" in words
