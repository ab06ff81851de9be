"""A fitting problem as one pytree, and the model that a trial vector stands for."""

from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core import equilibrium
from jaxbio.core.columns import NON_NEGATIVE, REAL, Column
from jaxbio.core.model import Model
from jaxbio.core.names import Link, Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import NoFishing, Rule
from jaxbio.core.series import Series
from jaxbio.core.state import State
from jaxbio.inference.data import Data
from jaxbio.inference.integration import Integration
from jaxbio.inference.points import Points
from jaxbio.inference.unknowns import Unknowns
from jaxbio.search.bounds import Scale

NO_RULE = NoFishing()


class FitTrial(eqx.Module):
    """All that a run and its likelihood need, at one value of the unknowns."""

    z: Float[Array, " unknowns"]
    model: Model
    nuisance: Parameters
    start: State
    first_year: Int[Array, ""]
    forcing: tuple[Series, ...]
    points: Points
    started: Bool[Array, ""]
    """False if the run was to start unfished, and no such state was found."""


class FitProblem(eqx.Module):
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
    integration: Integration = eqx.field(static=True)
    unfished: bool = eqx.field(static=True)
    tied: tuple[tuple[str, str], ...] = eqx.field(static=True, default=())
    """Pairs of a parameter, and the unknown whose value it takes."""
    catch_error: tuple[str, ...] = eqx.field(static=True, default=())
    """The species whose removals are not known exactly."""
    stationary: bool = eqx.field(static=True, default=True)
    """Whether the first year's shocks have their long-run variance, and not just one year's."""
    background: Rule = NO_RULE
    """The fishing that goes on where no catch or effort is given."""
    anchor: Any = None
    """What the integration has learnt about the neighbourhood of the estimates, if anything."""

    @property
    def years(self) -> Int[np.ndarray, " rows"]:
        return self.data.years

    @property
    def draws(self) -> tuple[str, ...]:
        """The names of the standard normals that move the state each year."""
        own = tuple(f"{name}.noise_sd" for name in self.noise)
        shared = self.noise and self.model.parameters.owners("noise_loading")
        catches = tuple(f"{name}.catch_sd" for name in self.catch_error)
        return (*own, *catches, "noise_loading") if shared else (*own, *catches)

    def until(self, year: float) -> Self:
        return replace(self, data=self.data.until(year))

    def split(self, values: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """One value for each unknown, by name: the model's, and the others."""
        named = dict(zip(self.unknowns.names, values, strict=True))
        named |= {follower: named[leader] for follower, leader in self.tied}
        others = {name: value for name, value in named.items() if name in self.nuisance}
        return {name: value for name, value in named.items() if name not in others}, others

    def trial(self, z: Float[Array, " unknowns"]) -> FitTrial:
        own, others = self.split(self.unknowns.scale.natural(z, jnp))
        quiet = set(self.model.parameters.owners("noise_sd")) - set(self.noise)
        model = self.model.set(own | {f"{name}.noise_sd": 0.0 for name in sorted(quiet)})
        model = model.compact()
        nuisance = self.nuisance.set(others)
        if self.unfished:
            start, started = equilibrium.unfished(model, "nearest")
            names = [f"{name}.start" for name in model.species]
            model = model.set(dict(zip(names, start.population, strict=True)))
        else:
            start = model.initial_state()
            started = jnp.array(True)
        first_year = jnp.asarray(self.years[0])
        driven = Series(first_year, self._driven(model, nuisance))
        points = Points.of(self.data, nuisance)
        return FitTrial(
            z, model, nuisance, start, first_year, (*self.forcing, driven), points, started
        )

    def _driven(self, model: Model, nuisance: Parameters) -> dict[str, Float[Array, " rows"]]:
        """Covariates add to a parameter on its working scale, so that it stays in its range."""
        shifts: dict[str, Any] = {}
        for effect, covariate in self.covariates.items():
            name = Link.parse(Name.parse(effect).owner).food
            shifts[name] = shifts.get(name, 0.0) + nuisance.get(effect) * covariate
        driven = {}
        for name, shift in shifts.items():
            domain = model.parameters.locate(name)[0].domain
            scale = Scale(domain.lower, domain.upper)
            driven[name] = scale.natural(scale.working(model.get(name), jnp) + shift, jnp)
        return driven


def declare_nuisance(
    data: Data, effects: tuple[str, ...], catch_error: tuple[str, ...] = ()
) -> Parameters:
    """The parameters that a fit adds to the model's, at their defaults."""
    owners = tuple(Name.parse(name).owner for name in effects)
    meaning = "change in the parameter's working scale per unit of the covariate"
    effect = Column("effect", owners, REAL, default=0.0, meaning=meaning)
    meaning = "sd of the log of the true catch about the reported one"
    catch_sd = Column("catch_sd", catch_error, NON_NEGATIVE, default=0.0, meaning=meaning)
    return Parameters.declare((*data.columns(), effect, catch_sd))
