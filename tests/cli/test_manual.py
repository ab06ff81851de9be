"""The reference pages name everything that there is to look up."""

import re
from pathlib import Path

import typer.main

from jaxbio.biomass.model import Biomass
from jaxbio.cli.app import app
from jaxbio.core.web import Web
from jaxbio.geem.model import Geem

DOCS = Path(__file__).parents[2] / "docs"


def test_every_flag_is_listed_under_its_command():
    text = (DOCS / "commands.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"(?ms)^## ([^\n]+)$(.*?)(?=^## |\Z)", text))
    sections["optimize"] += sections["evaluate"]
    missing = [
        f"{name} {flag}"
        for name, command in typer.main.get_command(app).commands.items()
        for parameter in command.params
        for flag in parameter.opts + parameter.secondary_opts
        if flag.startswith("--")
        and not re.search(rf"`{flag}[ `]", sections[name] + sections["What commands share"])
    ]
    assert missing == []


def test_every_column_and_switch_of_a_model_folder_is_listed():
    text = (DOCS / "model-folders.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"(?m)^\| `(\w+)` \|", text))
    for engine in (Geem, Biomass):
        inputs = engine.declare_inputs(Web(("cod",), ()))
        assert {*inputs.columns, *inputs.switches, *engine.POOL_KINDS} - listed == set()
