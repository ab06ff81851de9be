"""`jaxbio.scenario`."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from jaxbio.core.errors import InputError, located, suggestion
from jaxbio.core.model import Model
from jaxbio.core.requests import forcing_series, prepared
from jaxbio.core.series import Series
from jaxbio.economy.general.model import Economy
from jaxbio.economy.regimes.steady import steady
from jaxbio.economy.shadow_prices import ShadowPrices, shadow_prices
from jaxbio.folders.annexes import annex_of
from jaxbio.folders.economies import read_economy
from jaxbio.folders.models import BUNDLED, read_model
from jaxbio.folders.scenario_files import Script, read_script
from jaxbio.simulation.run import Run
from jaxbio.simulation.simulate import simulate
from jaxbio.tables.series import read_forcing

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit
    from jaxbio.policy.evaluation.result import Evaluation
    from jaxbio.policy.optimization.result import Optimum

File = str | os.PathLike[str]

_LOG = logging.getLogger("jaxbio")


@dataclass(frozen=True, repr=False)
class Scenario:
    """A model, joined to its economy, and what happens to it.

    Its methods are jaxbio's functions of those names, with this `model`, `years`, `start` and
    `forcing` filled in. A `start` or a `forcing` that they are given is added.
    """

    model: Model
    _script: Script = Script()

    @property
    def years(self) -> int | None:
        """How long a run lasts unless told otherwise, if the scenario says."""
        return self._script.years

    @property
    def start(self) -> dict[str, Any]:
        """The populations that differ from the model's own start."""
        model = self.model
        start = {}
        years = self._script.unfished_years
        if years:
            final = simulate(model.ecosystem, years).final.population
            start = dict(zip(model.species, final, strict=True))
        return start | self._script.starts(model)

    @property
    def forcing(self) -> dict[str, dict[int, float]] | None:
        """The values of the parameters that change, by parameter and then by year."""
        return self._script.forcing(self.model.parameters) or None

    def set(self, changes: Mapping[str, Any]) -> Self:
        """This scenario with some of the model's parameters changed. It is differentiable."""
        return replace(self, model=self.model.set(changes))

    def simulate(self, years: int | None = None, **options: Any) -> Run:
        """As `jaxbio.simulate`."""
        return simulate(self.model, **self._filled(options | {"years": years}))

    def steady(self, **options: Any) -> Any:
        """As `jaxbio.steady`. What the scenario changes for some years only has no part in it."""
        return steady(self.lasting(), **options)

    def shadow_prices(self, years: int | None = None, **options: Any) -> ShadowPrices:
        """As `jaxbio.shadow_prices`. It counts its own years, and not the scenario's."""
        options = self._filled(options)
        options["years"] = years
        return shadow_prices(self.model, **options)

    def fit(self, data: Any, **options: Any) -> "Fit":
        """As `jaxbio.fit`. The data decide how many years are run."""
        from jaxbio.inference.fit import fit

        model, options = self.for_fit(options)
        return fit(model, data, **options)

    def evaluate(self, rules: Any, **options: Any) -> "Evaluation":
        """As `jaxbio.evaluate`."""
        from jaxbio.policy.evaluation.evaluate import evaluate

        return evaluate(self.model, rules, **self._filled(options))

    def optimize(self, rule: Any, **options: Any) -> "Optimum":
        """As `jaxbio.optimize`, but an economy maximises `welfare` unless told otherwise."""
        from jaxbio.policy.optimization.optimize import optimize

        if isinstance(self.model, Economy):
            options.setdefault("maximize", "welfare")
        return optimize(self.model, rule, **self._filled(options))

    def lasting(self) -> Model:
        """The model, at the scenario's start, for a steady state. It notes what is left out."""
        if self._script.changes:
            _LOG.warning(
                "A steady state leaves out the scenario's changes in some years (%s). To make one "
                "last, set it.",
                ", ".join(self.forcing or ()),
            )
        return self._started()

    def for_fit(self, options: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
        """The model at the scenario's start, and a fit's `options` with its forcing added."""
        if isinstance(self.model, Economy) and options.get("catch") is not None:
            for sector, species in self.model.harvested.items():
                _LOG.warning(
                    "A catch history of %s is a quota on %s, which may take less. To fit the "
                    "economy to that catch, give it in the data, with the kind 'catch'.",
                    species,
                    sector,
                )
        return self._started(), {**options, "forcing": self._forcing_with(options.get("forcing"))}

    def describe(self) -> list[str]:
        """What the scenario does, in sentences."""
        script = self._script
        sentences = [f"The scenario: {script.title.rstrip('.')}."] if script.title else []
        if script.values:
            sentences.append(f"It sets {_listed(script.values)}.")
        if script.unfished_years:
            sentences.append(f"It begins after {script.unfished_years} unfished years.")
        if script.start:
            sentences.append(f"It starts from {_listed(script.start)}.")
        for change in script.changes:
            sentences.append(
                f"From year {change.first} to {change.last}, {_listed(change.values)}."
            )
        return sentences

    def missed(self, run: Run) -> list[str]:
        """A warning for each change that falls outside the years of `run`."""
        first = int(run.years[0])
        last = int(run.years[-1]) - 1
        return [
            f"The scenario's change from year {change.first} to {change.last} did nothing, "
            f"because the run is from year {first} to {last}."
            for change in self._script.changes
            if change.last < first or change.first > last
        ]

    def __repr__(self) -> str:
        return " ".join([f"A scenario of {self.model.about.name}.", *self.describe()])

    def _started(self) -> Model:
        starts = {f"{name}.start": value for name, value in self.start.items()}
        return self.model.set(starts) if starts else self.model

    def _filled(self, options: dict[str, Any]) -> dict[str, Any]:
        years = options.pop("years", None)
        start = options.get("start")
        years = self.years if years is None else years
        if years is not None:
            options["years"] = years
        options["forcing"] = self._forcing_with(options.get("forcing"))
        if isinstance(start, Mapping | None):  # not the end of an earlier run
            options["start"] = self.start | dict(start or {})
        return options

    def _forcing_with(self, more: Any) -> Any:
        """The scenario's forcing and a caller's, whose series replace any of the same name."""
        own = self.forcing
        if more is None or not own:
            return self.forcing if more is None else more
        model = self.model
        given = forcing_series(model, read_forcing(more, model), model.about.first_year)
        first = min(int(given.first_year), *map(min, own.values()))
        last = max(int(given.first_year) + len(given) - 1, *map(max, own.values()))
        years = np.arange(first, last + 1)
        return Series.of(Series.of(own).at(years) | given.at(years), first)  # pyright: ignore[reportArgumentType]


def scenario(
    model: Model | File, source: File | None = None, *, economy: File | None = None
) -> Scenario:
    """Join a model to its economy, and apply a scenario to the two.

    Args:
        model: Any model, or whatever `load` opens.
        source: The name of one of the model's own scenarios, a scenario file, or anything that
            `economy` takes. Without one, the model's economy is joined and nothing is changed.
        economy: A folder of economy tables to join, in place of the model's own; or the name of a
            bundled example, such as `invented-coast`.

    Raises:
        InputError: Listing every problem in the scenario or the economy, by file and row.
    """
    model = read_model(model) if isinstance(model, str | os.PathLike) else model
    prepared(model, None)
    if source is not None and economy is None and _is_economy(source, model):
        return scenario(model, economy=source)
    script = Script() if source is None else _script(source, model)
    if not script.economy:
        model = model.ecosystem
    elif economy is not None:
        model = read_economy(_economy_folder(economy), model.ecosystem).join(model.ecosystem)
    elif not isinstance(model, Economy):
        own = annex_of(model).economy
        model = own.join(model) if own else model
    if source is None and not isinstance(model, Economy):
        raise InputError(
            f"{model.about.name} has no economy: give a folder of its tables as `economy`, or "
            "a scenario file."
        )
    with located(os.fspath(source or "")):
        script.check(model, model.parameters)
        return Scenario(model.set(dict(script.values)), script)


def _is_economy(source: File, model: Model) -> bool:
    named = isinstance(source, str) and source in dict(annex_of(model).scenarios)
    if named or not isinstance(source, str | os.PathLike):
        return False
    return os.path.isdir(_economy_folder(source))  # noqa: PTH112 (never raises)


def _examples() -> dict[str, Path]:
    """The bundled economies that no model joins unless they are named."""
    return {folder.name: folder for folder in BUNDLED.glob("*/economies/*")}


def _economy_folder(source: File) -> Path:
    """A file or folder that exists wins over an example of that name."""
    if isinstance(source, str) and not os.path.exists(source):  # noqa: PTH110 (never raises)
        return _examples().get(source, Path(source))
    return Path(source)


def _script(source: File, model: Model) -> Script:
    """One of the model's own names wins over a file of that name, which is written `./NAME`."""
    own = dict(annex_of(model).scenarios)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a name or a file, not {source!r}.")
    if isinstance(source, str) and source in own:
        return own[source]
    if not os.path.exists(source):  # noqa: PTH110 (never raises)
        examples = f"the model has none of its own. Example economies: {', '.join(_examples())}."
        way_out = suggestion(Path(source).stem, own) if own else examples
        raise InputError(
            f"'{source}' is neither a file nor a scenario of {model.about.name}; {way_out}"
        )
    return read_script(Path(source))


def _listed(values: tuple[tuple[str, Any], ...]) -> str:
    return ", ".join(f"{name} = {str(value).lower()}" for name, value in values)


def contents(model: Model) -> list[str]:
    """What a model's folder holds besides its ecosystem, as lines to print."""
    annex = annex_of(model)
    lines = []
    if annex.economy:
        sectors = ", ".join(annex.economy.accounts.sectors)
        lines.append(f"Economy: its accounts balance, and its sectors are {sectors}.")
    if annex.scenarios:
        lines.append("Scenarios, for --scenario NAME:")
    return lines + [f"  {name}: {one.title}".rstrip(": ") for name, one in annex.scenarios]
