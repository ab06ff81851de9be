"""The economy and the scenarios of a model folder, which travel with its ecosystem.

They take no part in a run until a scenario is asked for, so the model carries them in its `about`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from jaxbio.core.errors import InputError, Problems, located
from jaxbio.core.model import Model
from jaxbio.economy.general.columns import gaps
from jaxbio.economy.general.model import Economy
from jaxbio.folders.economies import FILES, Blueprint, read_economy, write_economy
from jaxbio.folders.scenario_files import Script, read_script

M = TypeVar("M", bound=Model)

ECONOMY = "economy"
SCENARIOS = "scenarios"


@dataclass(frozen=True)
class Annex:
    economy: Blueprint | None = None
    scenarios: tuple[tuple[str, Script], ...] = ()

    def check(self, script: Script, model: Model) -> None:
        economy = self.economy if script.economy else None
        parameters = economy.parameters(model) if economy else model.parameters
        script.check(model, parameters)
        found = gaps(economy.accounts, parameters.set(dict(script.values))) if economy else {}
        if found:
            raise InputError(*found.values())


def annex_of(model: Model) -> Annex:
    return model.about.annex if isinstance(model.about.annex, Annex) else Annex()


def joined_if_named(model: Model, parameters: Iterable[str]) -> Model:
    """`model` joined to its own economy, if some of these `parameters` are not the ecosystem's."""
    economy = annex_of(model).economy
    if economy is None or all(name in model.parameters for name in parameters):
        return model
    return economy.join(model.ecosystem)


def attach(model: M, folder: Path) -> M:
    """`model` with the annex in `folder`. An `InputError` lists every problem in it."""
    has_economy = any((folder / ECONOMY / file).exists() for file in FILES)
    annex = Annex(read_economy(folder / ECONOMY, model) if has_economy else None)
    problems = Problems()
    scripts = {}
    for path in sorted((folder / SCENARIOS).glob("[!.]*.toml")):
        with problems.gather():
            scripts[path.stem] = read_script(path)
            with located(str(path)):
                annex.check(scripts[path.stem], model)
    problems.raise_any()
    if not (has_economy or scripts):
        return model
    annex = replace(annex, scenarios=tuple(sorted(scripts.items())))
    return replace(model, about=replace(model.about, annex=annex))


def detach(model: Model) -> tuple[Model, Annex]:
    """The ecosystem, and all that still fits it: what names a species that is gone goes too."""
    annex = annex_of(model)
    economy = None
    scripts = []
    if isinstance(model, Economy):
        model, annex = model.ecosystem, replace(annex, economy=Blueprint.of(model))
    try:
        economy = annex.economy if annex.economy and annex.economy.join(model) else None
    except InputError:
        annex = replace(annex, economy=None)
    for name, script in annex.scenarios:
        with Problems().gather():
            annex.check(script, model)
            scripts.append((name, script))
    return model, Annex(economy, tuple(scripts))


def files_in(folder: Path) -> list[str]:
    """What an earlier save left in `folder`. It would not fit another model, and so must go."""
    found = [*folder.glob(f"{SCENARIOS}/[!.]*.toml"), *(folder / ECONOMY / f for f in FILES)]
    return [path.relative_to(folder).as_posix() for path in found]


def write(annex: Annex, folder: Path) -> None:
    if annex.economy:
        write_economy(annex.economy, folder / ECONOMY)
    for name, script in annex.scenarios:
        (folder / SCENARIOS).mkdir(exist_ok=True)
        (folder / SCENARIOS / f"{name}.toml").write_text(script.text, encoding="utf-8")
