"""A fitting problem as one pytree, and the model that a trial vector stands for."""

from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.columns import REAL, Column
from jaxbio.core.loop import Inputs, advance, begin
from jaxbio.core.model import Model
from jaxbio.core.parameters import Parameters
from jaxbio.core.roots import newton
from jaxbio.core.rule import NoFishing
from jaxbio.core.series import Series
from jaxbio.inference.observations import Data, Points
from jaxbio.inference.unknowns import Unknowns
from jaxbio.search.bounds import Scale

ROUNDING = 1 / 30
"""The width over which a filter rounds the model's kinks, which would make its likelihood jump."""

NO_RULE = NoFishing()


class Trial(eqx.Module):
    """All that a run and its likelihood need, at one value of the unknowns."""

    model: Model
    first_year: Int[Array, ""]
    forcing: tuple[Series, ...]
    points: Points
    started: Bool[Array, ""]
    """False if the run was to start unfished, and no such state was found."""


class Problem(eqx.Module):
    """A model, its data, and what is to be estimated."""

    model: Model
    nuisance: Parameters
    """The parameters that are not the model's: catchabilities, errors, covariates' effects."""
    unknowns: Unknowns
    data: Data
    forcing: tuple[Series, ...]
    """The catch, and anything else that is known year by year."""
    covariates: dict[str, Float[np.ndarray, " rows"]]
    """Each less its mean, by the name of its effect: `<covariate>:<parameter>.effect`."""
    noise: tuple[str, ...] = eqx.field(static=True)
    unfished: bool = eqx.field(static=True)
    tied: tuple[tuple[str, str], ...] = eqx.field(static=True, default=())
    """Pairs of a parameter, and the unknown whose value it takes."""

    @property
    def years(self) -> Int[np.ndarray, " rows"]:
        return self.data.year[:, 0] + self.data.timed[0]

    @property
    def draws(self) -> tuple[str, ...]:
        """The names of the standard normals that move the state each year."""
        shared = bool(self.noise and self.model.parameters.owners("noise_loading"))
        return tuple(f"{name}.noise_sd" for name in self.noise) + ("noise_loading",) * shared

    def until(self, year: float) -> Self:
        return replace(self, data=self.data.until(year))

    def split(self, values: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """One value for each unknown, by name: the model's, and the others."""
        named = dict(zip(self.unknowns.names, values, strict=True))
        named |= {follower: named[leader] for follower, leader in self.tied}
        others = {name: value for name, value in named.items() if name in self.nuisance}
        return {name: value for name, value in named.items() if name not in others}, others

    def trial(self, z: Float[Array, " unknowns"]) -> Trial:
        own, others = self.split(self.unknowns.scale.natural(z, jnp))
        quiet = set(self.model.parameters.owners("noise_sd")) - set(self.noise)
        model = self.model.set(own | {f"{name}.noise_sd": 0.0 for name in sorted(quiet)})
        model = model.compact()
        nuisance = self.nuisance.set(others)
        started = jnp.array(True)
        if self.unfished:
            model, started = _at_rest(model)
        first_year = jnp.asarray(self.years[0])
        driven = Series(first_year, self._driven(model, nuisance))
        points = Points.of(self.data, model, nuisance)
        return Trial(model, first_year, (*self.forcing, driven), points, started)

    def _driven(self, model: Model, nuisance: Parameters) -> dict[str, Float[Array, " rows"]]:
        """Covariates add to a parameter on its working scale, so that it stays in its range."""
        shifts: dict[str, Any] = {}
        for effect, covariate in self.covariates.items():
            name = effect.removesuffix(".effect").partition(":")[2]
            shifts[name] = shifts.get(name, 0.0) + nuisance.get(effect) * covariate
        driven = {}
        for name, shift in shifts.items():
            domain = model.parameters.locate(name)[0].domain
            scale = Scale(domain.lower, domain.upper)
            driven[name] = scale.natural(scale.working(model.get(name), jnp) + shift, jnp)
        return driven


def declare_nuisance(data: Data, effects: tuple[str, ...]) -> Parameters:
    """The parameters that a fit adds to the model's, at their defaults."""
    owners = tuple(name.removesuffix(".effect") for name in effects)
    meaning = "change in the parameter's working scale per unit of the covariate"
    return Parameters.declare((*data.columns(), Column("effect", owners, REAL, 0.0, "", meaning)))


def _at_rest(model: Model) -> tuple[Model, Bool[Array, ""]]:
    """`model`, starting from the unfished steady state that is nearest to its benchmark."""

    def change(log_population: Float[Array, " species"]) -> Float[Array, " species"]:
        position = begin(model, NO_RULE, population=jnp.exp(log_population))
        after, outputs = advance(model, NO_RULE, position, Inputs())
        growth = outputs.get("imbalance", jnp.log(after.population) - log_population)
        return jnp.where(after.status.ok, growth, jnp.nan)

    root, solved = newton(change, jnp.log(lax.stop_gradient(model.benchmark)))
    names = [f"{name}.start" for name in model.species]
    return model.set(dict(zip(names, jnp.exp(root), strict=True))), solved
