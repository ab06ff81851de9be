"""The surplus production model of Pella and Tomlinson, in the parameters that data pin down best.

    dB/dt = r / (n - 1) B (1 - (B / K)^(n - 1)) - C        r = n^(n / (n - 1)) MSY / K

The shape `n` is 2 for Schaefer's model and 1 for Fox's. Growth alone has an exact solution, which
is stable at any rate. The catch is taken from it in equal parts, in the middle of each quarter.
"""

from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.columns import POSITIVE, Column, common_columns
from jaxbio.core.declaring import fisheries_in
from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSE, Model, Outputs
from jaxbio.core.names import Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State

_PARTS = 4
_NEARLY_FOX = 1e-5


class SurplusProduction(Model):
    """Stocks that each grow alone, and are fished through the year."""

    @classmethod
    def create(cls, parameters: Mapping[str, Any], **fields: Any) -> Self:
        """A model from named numbers. Each species needs an `msy` and a `capacity`."""
        species = tuple(name.owner for name in map(Name.parse, parameters) if name.kind == "msy")
        if not species or any(f"{name}.capacity" not in parameters for name in species):
            raise InputError("give each species an msy and a capacity, as in {'cod.msy': 40, ...}.")
        # fmt: off
        columns = (
            *common_columns(species, fisheries=fisheries_in(parameters, species)),
            Column("msy", species, POSITIVE, None, "population units a year",
                   "maximum sustainable yield"),
            Column("capacity", species, POSITIVE, None, "population units", "carrying capacity K"),
            Column("shape", species, POSITIVE, 2.0, "",
                   "of the production curve: 2 is Schaefer's, and 1 is Fox's"),
            Column("depletion", species, POSITIVE, 1.0, "",
                   "starting population over capacity, where no start is given"),
        )
        # fmt: on
        return cls(species, Parameters.declare(columns).set(parameters), **fields)

    def initial_state(self) -> State:
        p = self.parameters
        return State(self._given_or("start", p["depletion"] * p["capacity"]))

    @property
    def benchmark(self) -> Population:
        return self._given_or("benchmark", self.parameters["capacity"])

    def reference_points(self) -> dict[str, Float[Array, ""]]:
        """Those of the differential equation. Its `fmsy` is the MSY over Bmsy."""
        p = self.parameters
        msy = self.biomass(p["msy"])
        bmsy = self.biomass(p["capacity"] * self._peak)
        points = {"msy": msy, "bmsy": bmsy, "fmsy": msy / bmsy}
        points["unfished"] = self.biomass(p["capacity"])
        return {
            str(Name(species, name)): values[index]
            for index, species in enumerate(self.species)
            for name, values in points.items()
        }

    def growth(self, population: Population) -> Population:
        bend = self._bend
        crowding = jnp.expm1(bend * jnp.log(population / self.parameters["capacity"]))
        return -self._rate / bend * population * crowding

    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        p = self.parameters
        opening = state.population
        asked = self.harvest(opening, controls)[1]["requested_catch"]
        part = asked / p["tonnes"] / _PARTS
        most = 1 - jnp.maximum(1 - self.get("max_take"), COLLAPSE) ** (1 / _PARTS)
        bend = self._bend
        decay = self._rate / (2 * _PARTS)

        def grown(population: Population) -> Population:
            """After half a quarter, in which `(B / K)^(1 - n)` relaxes towards 1."""
            gap = -bend * jnp.log(population / p["capacity"]) - decay
            return p["capacity"] * jnp.exp(-jnp.logaddexp(jnp.log(-jnp.expm1(-decay)), gap) / bend)

        def quarter(population: Population, _: None) -> tuple[Population, Population]:
            population = grown(population)
            taken = jnp.where(part > most * population, most * population, part)
            return grown(population - taken), part - taken

        closing, short = lax.scan(quarter, opening, length=_PARTS)
        catch = asked - self.biomass(short.sum(axis=0))
        available = catch / p["tonnes"] / jnp.maximum(self.get("max_take"), COLLAPSE)
        return State(closing), self.harvest(opening, controls, available)[1] | {"catch": catch}

    @property
    def _bend(self) -> Population:
        """`n - 1`, kept just off zero, where the formulas have a removable singularity."""
        bend = self.parameters["shape"] - 1
        return bend + jnp.where(jnp.abs(bend) < _NEARLY_FOX, 2 * _NEARLY_FOX, 0.0)

    @property
    def _peak(self) -> Population:
        """Bmsy over K."""
        return jnp.exp(-jnp.log1p(self._bend) / self._bend)

    @property
    def _rate(self) -> Population:
        p = self.parameters
        return (1 + self._bend) * p["msy"] / (p["capacity"] * self._peak)

    def _given_or(self, kind: str, otherwise: Population) -> Population:
        owners = self.parameters.owners(kind)
        if not owners:
            return otherwise
        given = self.parameters.gather(kind, self.species, missing=0.0)
        return jnp.where(np.isin(self.species, owners), given, otherwise)
