"""`model.toml`: all of a model folder that is not a table."""

from typing import Any

import tomli_w
from pydantic import Field

from jaxbio.core.limits import MAX_YEARS
from jaxbio.core.model import About
from jaxbio.tables.settings import StrictSettings, flatten

FORMAT = 1
FILE = "model.toml"

_COMMENTS = {
    "format": "The version of this folder's layout. Do not change it.",
    "engine": "The equations: geem, biomass, or an engine of your own.",
    "first_year": "The year in which a run starts, unless a catch history says otherwise.",
    "units": "For labels only. With a weight and an area, biomass is in tonnes.",
    "pools": "Foods that are not species. Each is separate, light, shared or priced.",
    "parameters": "Switches, and numbers that are not in the tables. `jaxbio check` lists them.",
    "assumed": "Inputs that were inferred or chosen, not measured. Reports repeat these labels.",
    "labels": "Names as reports show them.",
    "presets": "Other sets of inputs, for FOLDER:PRESET.",
    "rules": "Harvest rules, for --rule NAME.",
}


class Units(StrictSettings):
    population: str = About.population_unit
    biomass: str = About.biomass_unit
    effort: str = About.effort_unit
    money: str = About.money_unit


class ModelSettings(StrictSettings):
    format: int
    engine: str
    name: str = ""
    title: str = ""
    source: str = ""
    notes: list[str] = []  # noqa: RUF012  (pydantic copies defaults)
    first_year: int = Field(0, ge=-MAX_YEARS, le=MAX_YEARS)
    units: Units = Units()
    pools: dict[str, str] = {}  # noqa: RUF012
    parameters: dict[str, Any] = {}  # noqa: RUF012
    assumed: dict[str, Any] = {}  # noqa: RUF012
    labels: dict[str, str] = {}  # noqa: RUF012
    rules: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    presets: dict[str, dict[str, Any]] = {}  # noqa: RUF012

    def about(self, name: str) -> About:
        return About(
            name=name,
            title=self.title,
            source=self.source,
            notes=tuple(self.notes),
            population_unit=self.units.population,
            biomass_unit=self.units.biomass,
            effort_unit=self.units.effort,
            money_unit=self.units.money,
            first_year=self.first_year,
            assumed=tuple((key, str(how)) for key, how in flatten(self.assumed).items()),
            labels=tuple(self.labels.items()),
        )


def settings_text(engine: str, about: About, **tables: dict[str, Any]) -> str:
    """A commented `model.toml`. `tables` are its pools, parameters and rules."""
    units = {kind: getattr(about, f"{kind}_unit") for kind in Units.model_fields}
    settings = {
        "format": FORMAT,
        "engine": engine,
        "name": about.name,
        "title": about.title,
        "source": about.source,
        "notes": list(about.notes),
        "first_year": about.first_year,
        "units": units,
        **tables,
        "assumed": dict(about.assumed),
        "labels": dict(about.labels),
    }
    return commented(settings).lstrip()


def commented(settings: dict[str, Any]) -> str:
    """The TOML of those settings that are not empty, each under its comment."""
    return "".join(
        (f"\n# {_COMMENTS[key]}\n" if key in _COMMENTS else "") + tomli_w.dumps({key: value})
        for key, value in settings.items()
        if value not in ({}, [], "")
    )
