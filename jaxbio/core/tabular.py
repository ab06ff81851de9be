"""Models that are built from tables: what was given is kept apart from what was derived."""

import abc
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp

from jaxbio.core.errors import InputError, Problems
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.core.web import Web
from jaxbio.core.wrapping import NOT_WRAPPED


@dataclass(frozen=True)
class EngineTable:
    """A table that a model folder may hold besides its species and links: `<name>.csv`.

    A row's cells under `keys`, joined by `joint`, are the owner of the values in its other columns.
    The key `species` must name a species, and the key `age` must be a whole number.
    """

    name: str
    keys: tuple[str, ...]
    joint: str = ":"

    def cells(self, owner: str) -> dict[str, str]:
        """The cells under `keys` that make `owner`."""
        return dict(zip(self.keys, owner.rsplit(self.joint, len(self.keys) - 1), strict=True))


FLEETS = EngineTable("fleets", keys=("fleet", "species"))
AGES = EngineTable("ages", keys=("species", "age"), joint="@")


class TabularModel(Model):
    """An engine: it declares what a web's tables may hold, and derives parameters from them.

    `inputs` are the tables' values: parameters, and observations of a benchmark.
    """

    web: Web = eqx.field(static=True)
    inputs: Parameters = eqx.field(metadata=NOT_WRAPPED)

    TABLES: ClassVar[tuple[EngineTable, ...]] = (FLEETS,)
    """The tables that the engine reads besides species and links. `Web.owners` gives their rows."""
    POOL_KINDS: ClassVar[tuple[str, ...]] = ()
    ASSUMPTIONS: ClassVar[tuple[str, ...]] = ()
    """Parameters that act only through calibration, so that setting one calibrates again."""

    @classmethod
    @abc.abstractmethod
    def declare(cls, web: Web) -> Parameters:
        """The model's parameters and switches, with no values yet."""

    @classmethod
    def declare_inputs(cls, web: Web) -> Parameters:
        """All that the tables may hold: the parameters, and any observations."""
        return cls.declare(web)

    @classmethod
    @abc.abstractmethod
    def required(cls, web: Web, inputs: Parameters) -> list[str]:
        """The inputs that must have a value, given the switches in `inputs`."""

    @classmethod
    def derived(cls, web: Web, inputs: Parameters) -> list[str]:
        """The parameters that calibration sets, which the tables must therefore leave blank."""
        return []

    @classmethod
    def adjusted(cls, web: Web, inputs: Parameters) -> list[str]:
        """The parameters that calibration sets or moves, but that the tables may also give."""
        return []

    @classmethod
    def derive(cls, web: Web, inputs: Parameters) -> Parameters:
        """The parameters that `inputs` imply. It is differentiable."""
        return cls.declare(web).adopt(inputs)

    @classmethod
    def problems(cls, web: Web, inputs: Parameters) -> dict[str, str]:
        """What is wrong with which inputs there are, by name."""
        required = cls.required(web, inputs) + [f"{one}.catchability" for one in web.fisheries]
        missing = [name for name in required if not inputs.given(name)]
        surplus = [name for name in cls.derived(web, inputs) if inputs.given(name)]
        return {
            name: f"{name} needs a value ({inputs.locate(name)[0].meaning})." for name in missing
        } | {
            name: f"{name} is derived by calibration: leave it blank, and change it with `set`."
            for name in surplus
        }

    @classmethod
    def build(cls, web: Web, inputs: Parameters, **fields: Any) -> Self:
        """A model from its tables' values."""
        found = cls.problems(web, inputs)
        if found:
            raise InputError(*found.values())
        return cls(web.species, cls.derive(web, inputs), web, inputs, **fields)

    @property
    def links(self) -> tuple[str, ...]:
        return self.web.links

    def set(self, changes: Mapping[str, Any]) -> Self:
        for name in changes:
            if name not in self.parameters and name in self.inputs:
                raise InputError(
                    f"{name} is an input to calibration, not a parameter: "
                    "edit the model's tables, or use jaxbio.calibrate."
                )
        assumed = {name: value for name, value in changes.items() if name in self.ASSUMPTIONS}
        model = self._reassumed(assumed) if assumed else self
        return replace(model, parameters=model.parameters.set(changes))

    def calibrate(self, changes: Mapping[str, Any]) -> Self:
        """Derive the parameters again, from the current ones and with some inputs changed."""
        outputs = self.derived(self.web, self.inputs) + self.adjusted(self.web, self.inputs)
        inputs = self.inputs.adopt(self.parameters, skip=outputs).set(changes)
        return self.build(self.web, inputs, rules=self.rules, about=self.about)

    def adjustments(self, calibrated: Parameters | None = None) -> dict[str, Any]:
        """What has been `set` since the model was derived from its inputs."""
        calibrated = self.derive(self.web, self.inputs) if calibrated is None else calibrated
        before = calibrated.to_dict()
        return {
            name: switch.value
            for name, switch in self.parameters.switches.items()
            if switch.value != calibrated.get(name)
        } | {
            name: value
            for name, value in self.parameters.to_dict().items()
            if not math.isclose(value, before.get(name, math.nan), rel_tol=1e-14)
        }

    def add_species(
        self, name: str, values: Mapping[str, Any], links: Mapping[str, Mapping[str, Any]]
    ) -> Self:
        """A new model with one more row of the species table, and its rows of the links table.

            lake.add_species("pike", {"population": 3, ...}, {"pike:perch": {"intake": 9}})

        The web is calibrated again; whatever was `set` on it is kept. `values` may also hold
        inputs that a species needs once it is eaten, by full name: `{"perch.energy": 1100}`.
        """
        strays = [link for link in links if name not in Link.parse(link)]
        if strays:
            raise InputError(f"the link {strays[0]} does not involve {name}.")
        web = replace(self.web, species=(*self.species, name), links=(*self.web.links, *links))
        rows = {name: values, **links}
        return self._on(
            web,
            {
                kind if "." in kind else f"{owner}.{kind}": value
                for owner, row in rows.items()
                for kind, value in row.items()
            },
        )

    def remove_species(self, name: str) -> Self:
        """A new model without a species and its links, calibrated again."""
        self.index(name)
        species = tuple(other for other in self.species if other != name)
        links = tuple(link for link in self.web.links if name not in Link.parse(link))
        rows = {
            table.name: tuple(
                owner
                for owner in self.web.owners(table.name)
                if table.cells(owner).get("species") != name
            )
            for table in self.TABLES
        }
        tables = tuple((table, owners) for table, owners in rows.items() if owners)
        return self._on(Web(species, links, self.web.pools, tables), {})

    def _on(self, web: Web, more: Mapping[str, Any]) -> Self:
        inputs = self.declare_inputs(web).adopt(self.inputs).set(more)
        model = self.build(web, inputs, about=self.about)
        kept = {name: v for name, v in self.adjustments().items() if name in model.parameters}
        model = replace(model, parameters=model.parameters.set(kept))
        rules = {}
        for name, rule in self.rules.items():
            with Problems().gather():  # a rule for a species that is gone goes with it
                rule.for_model(model)
                rules[name] = rule
        return replace(model, rules=rules)

    def _reassumed(self, assumptions: Mapping[str, Any]) -> Self:
        """Move the derived parameters as calibration does, keeping any ratio that was `set`."""
        inputs = self.inputs.set(assumptions)
        old = self.derive(self.web, self.inputs)
        new = self.derive(self.web, inputs)
        parameters = self.parameters
        for kind in new.columns:
            owners = new.owners(kind)
            if owners:
                was = old.gather(kind, owners)
                now = parameters.gather(kind, owners)
                moved = new.gather(kind, owners) * now / jnp.where(was == 0, 1.0, was)
                untouched = new.gather(kind, owners) + now
                parameters = parameters.put(kind, owners, jnp.where(was == 0, untouched, moved))
        return replace(self, parameters=parameters, inputs=inputs)
