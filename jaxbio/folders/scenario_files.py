"""Scenario files: what to change in a model, and when."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxbio.core.errors import InputError, Problems, located
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.model import Model
from jaxbio.core.parameters import Parameters
from jaxbio.tables.grids import decode, read_bytes
from jaxbio.tables.names import canonical_parameter, match_name
from jaxbio.tables.settings import StrictSettings, flatten, read_settings

FORMAT = 1

Values = tuple[tuple[str, Any], ...]


class ScenarioSettings(StrictSettings):
    format: int = FORMAT
    title: str = ""
    years: int | None = None
    economy: bool = True
    unfished_years: int = 0
    set: dict[str, Any] = {}  # noqa: RUF012  (pydantic copies defaults)
    start: dict[str, float] = {}  # noqa: RUF012
    change: list[dict[str, Any]] = []  # noqa: RUF012


@dataclass(frozen=True)
class Change:
    """Parameters that take other values from the `first` year to the `last`, both included."""

    first: int
    last: int
    values: Values


@dataclass(frozen=True)
class Script:
    """A scenario file, not yet applied to a model."""

    title: str = ""
    years: int | None = None
    economy: bool = True
    unfished_years: int = 0
    values: Values = ()
    start: Values = ()
    changes: tuple[Change, ...] = ()
    text: str = ""

    def check(self, model: Model, parameters: Parameters) -> None:
        """Refuse whatever does not fit the `parameters` of `model` and of any economy."""
        problems = Problems()
        with problems.gather(), located("set"):
            parameters = parameters.set(dict(self.values))
        with problems.gather(), located("start"):
            parameters.set({f"{name}.start": value for name, value in self.starts(model).items()})
        with problems.gather():
            self.forcing(parameters)
        problems.raise_any()

    def starts(self, model: Model) -> dict[str, float]:
        return {match_name(name, model.species): value for name, value in self.start}

    def forcing(self, parameters: Parameters) -> dict[str, dict[int, float]]:
        """The changes as `{parameter: {year: value}}`. Where two overlap, the later one holds."""
        forcing = {}
        problems = Problems()
        for number, change in enumerate(self.changes, 1):
            years = range(change.first, change.last + 1)
            for pattern, value in change.values:
                with problems.gather(), located(f"change {number}"):
                    if pattern in parameters.switches:
                        raise InputError(f"{pattern} holds for a whole run: put it under [set].")
                    parameters.set({pattern: value})
                    for name in parameters.match(pattern):
                        parameters.get(name)  # it needs a value in the other years too
                        forcing.setdefault(name, {}).update(dict.fromkeys(years, float(value)))
        problems.raise_any()
        return forcing


def read_script(path: Path) -> Script:
    settings = read_settings(path, ScenarioSettings, FORMAT)
    with located(str(path)):
        years = settings.years
        changes = []
        for number, table in enumerate(settings.change, 1):
            with located(f"change {number}"):
                changes.append(_change(dict(table)))
        return Script(
            settings.title,
            None if years is None else check_count("years", years, MAX_YEARS),
            settings.economy,
            check_count("unfished_years", settings.unfished_years, MAX_YEARS, least=0),
            _values(settings.set),
            tuple(settings.start.items()),
            tuple(changes),
            _text(path),
        )


def _change(table: dict[str, Any]) -> Change:
    if not {"from", "to"} <= table.keys():
        raise InputError("give its first and last year, as in: from = 2, to = 5.")
    first = check_count("from", table.pop("from"), MAX_YEARS, least=-MAX_YEARS)
    last = check_count("to", table.pop("to"), MAX_YEARS, least=first)
    if not table:
        raise InputError("it changes nothing: name a parameter, as in nutrients.level = 0.75.")
    return Change(first, last, _values(table))


def _values(table: dict[str, Any]) -> Values:
    values = flatten(table)
    for name, value in values.items():
        if not isinstance(value, str | int | float):
            raise InputError(f"{name} takes one number or one word, not {value!r}.")
    return tuple((canonical_parameter(name), value) for name, value in values.items())


def _text(path: Path) -> str:
    """The file as its author wrote it, comments included, to be written out again as UTF-8."""
    return decode(read_bytes(path))
