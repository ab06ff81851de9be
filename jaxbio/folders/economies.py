"""An economy's folder, and the joining of what it holds to an ecosystem.

economy.toml    notes, labels on inputs that were chosen, model-wide numbers, and policies
accounts.csv    one row for each sector, import, factor and household
payments.csv    the social accounting matrix
effects.csv     optional: how the sectors' inputs bear on the ecosystem
wildlife.csv    optional: what households would pay for wild stocks themselves
"""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import tomli_w

from jaxbio.core.errors import InputError, Problems, located, suggestion
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.parameters import Parameters
from jaxbio.economy.general import columns
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.model import Economy
from jaxbio.folders.economy_tables import (
    ACCOUNTS,
    EFFECTS,
    PAYMENTS,
    WILDLIFE,
    EconomyTables,
    table_columns,
)
from jaxbio.rules.files import rule_from_table, rule_to_table
from jaxbio.tables.settings import StrictSettings, flatten, read_settings
from jaxbio.tables.writing import write_table

FORMAT = 1
FILE = "economy.toml"
FILES = (FILE, ACCOUNTS, PAYMENTS, EFFECTS, WILDLIFE)


class EconomySettings(StrictSettings):
    format: int
    notes: list[str] = []  # noqa: RUF012  (pydantic copies defaults)
    parameters: dict[str, Any] = {}  # noqa: RUF012
    assumed: dict[str, Any] = {}  # noqa: RUF012
    rules: dict[str, dict[str, Any]] = {}  # noqa: RUF012


@dataclass(frozen=True)
class Blueprint:
    """All that an economy's folder holds, checked, and ready to join to an ecosystem."""

    accounts: Accounts
    values: tuple[tuple[str, Any], ...]
    notes: tuple[str, ...] = ()
    assumed: tuple[tuple[str, str], ...] = ()
    rules: str = ""  # as TOML, which unlike a rule can be hashed

    @classmethod
    def of(cls, economy: Economy) -> Self:
        """What `economy` adds to its ecosystem, as it now stands."""
        ecosystem = economy.ecosystem
        about = economy.about
        parameters = economy.parameters
        values = {name: one.value for name, one in parameters.switches.items()}
        values |= parameters.to_dict()
        rules = {n: rule_to_table(r) for n, r in economy.rules.items() if n not in ecosystem.rules}
        return cls(
            economy.accounts,
            tuple((name, v) for name, v in values.items() if name not in ecosystem.parameters),
            tuple(note for note in about.notes if note not in ecosystem.about.notes),
            tuple(pair for pair in about.assumed if pair not in ecosystem.about.assumed),
            tomli_w.dumps(rules),
        )

    def parameters(self, ecosystem: Model) -> Parameters:
        """The parameters that were given, the ecosystem's among them."""
        return columns.extended(ecosystem.parameters, self.accounts).set(dict(self.values))

    def join(self, ecosystem: Model) -> Economy:
        economy = Economy.join(ecosystem, self.accounts, dict(self.values))
        about = ecosystem.about
        rules = {name: rule_from_table(one) for name, one in tomllib.loads(self.rules).items()}
        about = replace(about, notes=about.notes + self.notes, assumed=about.assumed + self.assumed)
        return replace(economy, about=about, rules=ecosystem.rules | rules)


def read_economy(folder: Path, ecosystem: Model) -> Blueprint:
    """Open a folder. An `InputError` lists every problem that was found, by file and row."""
    settings = read_settings(folder / FILE, EconomySettings, FORMAT)
    file = str(folder / FILE)
    tables = EconomyTables(folder, ecosystem)
    problems = Problems()
    values = {}
    with located(str(folder)):
        parameters = columns.extended(ecosystem.parameters, tables.accounts)
    kinds = ["conduct", *(column.name for column in columns.columns(tables.accounts, ()))]
    cells = [*tables.cells(), *((n, v, file) for n, v in flatten(settings.parameters).items())]
    for name, value, where in cells:
        owner, kind = Name.parse(name)
        with problems.gather(), located(where):
            if name in values:
                raise InputError(f"{name} is also given in a table: keep one.")
            if name in ecosystem.parameters and where == file:
                raise InputError(f"{name} is the ecosystem's: set it there, or in a scenario.")
            if where != file and kind not in kinds:
                raise InputError(f"unknown column; {suggestion(kind, kinds)}")
            if where != file and name not in parameters:
                raise InputError(f"{owner} has no {kind}: leave this cell blank.")
            parameters = parameters.set({name: value})
            values[name] = value
    for name, problem in columns.gaps(tables.accounts, parameters).items():
        if name not in {cell[0] for cell in cells} - set(values):
            problems.add(f"{tables.where(name) or file}: {problem}")
    for name, table in settings.rules.items():
        with problems.gather(), located(f"{file}, rules.{name}"):
            rule_from_table(table)
    problems.raise_any()
    assumed = tuple((name, str(how)) for name, how in flatten(settings.assumed).items())
    notes = tuple(settings.notes)
    rules = tomli_w.dumps(settings.rules)
    return Blueprint(tables.accounts, tuple(values.items()), notes, assumed, rules)


def write_economy(blueprint: Blueprint, folder: Path) -> None:
    """Fill a new folder that `read_economy` opens as the same economy."""
    values = dict(blueprint.values)
    settings = {
        "format": FORMAT,
        "notes": list(blueprint.notes),
        "parameters": {name: value for name, value in values.items() if "." not in name},
        "assumed": dict(blueprint.assumed),
        "rules": tomllib.loads(blueprint.rules),
    }
    folder.mkdir()
    text = tomli_w.dumps({key: value for key, value in settings.items() if value})
    (folder / FILE).write_text(text, encoding="utf-8")
    for file, table in table_columns(blueprint.accounts, values).items():
        write_table(folder / file, table)
