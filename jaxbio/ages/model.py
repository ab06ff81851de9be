"""`jaxbio.CatchAtAge`: year classes with no food web, and a curve for recruitment."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import jax.numpy as jnp
import numpy as np

from jaxbio.ages import columns
from jaxbio.ages.aged import Aged
from jaxbio.ages.stock import AgedStock, Surroundings
from jaxbio.core.cohorts import Scalar
from jaxbio.core.columns import POSITIVE, Column, Domain, Switch, common_columns
from jaxbio.core.declaring import fisheries_in
from jaxbio.core.errors import InputError
from jaxbio.core.model import Outputs
from jaxbio.core.names import Name, at_age
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State
from jaxbio.core.tracing import is_concrete
from jaxbio.core.web import Web


def mean(stock: AgedStock, spawners: Scalar) -> Scalar:
    return jnp.ones_like(spawners)


def ricker(stock: AgedStock, spawners: Scalar) -> Scalar:
    return spawners * (5 * stock.get("steepness")) ** (1.25 * (1 - spawners))


def beverton_holt(stock: AgedStock, spawners: Scalar) -> Scalar:
    steepness = jnp.minimum(stock.get("steepness"), 1.0)  # a fit may try more
    return 4 * steepness * spawners / (1 - steepness + (5 * steepness - 1) * spawners)


CURVES = {"mean": mean, "ricker": ricker, "beverton-holt": beverton_holt}
"""Recruits from spawners, both as shares of the unfished. Steepness is the share at a fifth."""

_RECRUITMENT = Switch("recruitment", "mean", tuple(CURVES), "how recruits follow from spawners")


class CatchAtAge(Aged):
    """A statistical catch-at-age model, of one stock or of several that do not meet.

    A run's outputs include `spawning_biomass` (of females), `recruits` and `fishing_mortality` by
    stock, and `numbers_at_age`, `catch_at_age` and `total_mortality` by age. `population` is the
    biomass of all ages, and a shock to it moves them alike. Recruitment is shocked and forced as
    `<stock>_recruits`, whose value in one year acts on the recruits that open the next.
    """

    @classmethod
    def create(cls, parameters: Mapping[str, Any], **fields: Any) -> Self:
        """A model from named numbers and switches. A list is by age, from 1 to the plus group.

            cod = CatchAtAge.create({
                "cod.unfished_recruits": 1e5,
                "cod.natural_mortality": 0.2,
                "cod.body_weight": [0.1, 0.6, 1.5, 2.8, 4.5],
                "cod.maturity": [0, 0.1, 0.6, 1, 1],
                "recruitment": "beverton-holt",
                "cod.steepness": 0.8,
            })

        Args:
            parameters: Each stock needs `unfished_recruits`, `natural_mortality` (per year),
                `body_weight` (kg) and `maturity`. With recruits in thousands, biomass is in
                tonnes. The switch `recruitment` is `mean`, or else `ricker` or `beverton-holt`,
                which need a `steepness`.
            fields: Any other fields of the model, such as `about`.
        """
        names = map(Name.parse, parameters)
        species = tuple(name.owner for name in names if name.kind == "unfished_recruits")
        if not species:
            raise InputError("give each stock its recruits, as in {'cod.unfished_recruits': 1e5}.")
        rows = {"fleets": fisheries_in(parameters, species), "ages": _rows(parameters, species)}
        web = Web(species, (), tables=tuple((name, own) for name, own in rows.items() if own))
        return cls.build(web, cls.declare_inputs(web).set(parameters), **fields)

    @classmethod
    def declare(cls, web: Web) -> Parameters:
        species = web.species
        steep = Domain("above 0.2", lower=0.2)
        # fmt: off
        own = (
            Column("unfished_recruits", species, POSITIVE, None, "biomass per kg",
                   "recruits at age 1 to the unfished stock, R0: thousands, if biomass is in t"),
            Column("steepness", species, steep, None, "",
                   "share of those recruits that a fifth of the unfished spawners give"),
        )
        # fmt: on
        common = common_columns(species, columns.recruit_pools(web), web.fisheries)
        return Parameters.declare((*common, *own, *columns.age_columns(web)), [_RECRUITMENT])

    @classmethod
    def required(cls, web: Web, inputs: Parameters) -> list[str]:
        kinds = ["unfished_recruits"]
        if inputs.get("recruitment") != "mean":
            kinds.append("steepness")
        return [f"{name}.{kind}" for name in web.species for kind in kinds]

    @classmethod
    def derived(cls, web: Web, inputs: Parameters) -> list[str]:
        return [f"{name}.benchmark" for name in web.species]

    @classmethod
    def problems(cls, web: Web, inputs: Parameters) -> dict[str, str]:
        ageless = [name for name in web.species if name not in columns.ages_in(web)]
        return (
            super().problems(web, inputs)
            | {name: f"{name} has no ages: give it rows in ages.csv." for name in ageless}
            | dict.fromkeys(web.links, "this engine has no food web: remove the link.")
            | _too_steep(inputs)
        )

    def set(self, changes: Mapping[str, Any]) -> Self:
        model = super().set(changes)
        if any(name.endswith(("steepness", "recruitment")) for name in changes):
            for problem in _too_steep(model.parameters).values():
                raise InputError(problem)
        return model

    @property
    def benchmark(self) -> Population:
        """The unfished stocks."""
        biomass = jnp.stack([stock.per_recruit.biomass for stock in self.stocks])
        return self.parameters["unfished_recruits"] * biomass / self.parameters["tonnes"]

    def unfished_recruits(self, stock: AgedStock, biomass_per_recruit: Scalar) -> Scalar:
        return stock.get("unfished_recruits")

    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        curve = CURVES[self.get("recruitment")]
        surroundings = {stock.species: Surroundings(partial(curve, stock)) for stock in self.stocks}
        left, outputs = self.harvest(state.population, controls)
        return self.with_ages(state, controls, surroundings, left, outputs)


def _rows(parameters: Mapping[str, Any], species: tuple[str, ...]) -> tuple[str, ...]:
    """Each species' ages, as `species@age`: as many as it has weights."""
    rows = []
    for name in species:
        weights = parameters.get(f"{name}.body_weight", 0.0)
        if np.ndim(weights) != 1:
            raise InputError(f"give {name}.body_weight as a list, by age from 1.")
        rows += [at_age(name, age) for age in range(1, len(weights) + 1)]
    return tuple(rows)


def _too_steep(parameters: Parameters) -> dict[str, str]:
    """Beverton and Holt's curve has a pole if its steepness is above 1. Ricker's has none."""
    if parameters.get("recruitment") != "beverton-holt":
        return {}
    steepness = {f"{name}.steepness" for name in parameters.owners("steepness")}
    return {
        name: f"{name} must be at most 1 for a Beverton-Holt curve, not {parameters.get(name):g}."
        for name in sorted(steepness)
        if is_concrete(parameters.get(name)) and parameters.get(name) > 1
    }
