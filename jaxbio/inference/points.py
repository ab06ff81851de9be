"""The data with one trial's errors, ready to be weighed against predictors."""

from collections.abc import Iterable
from typing import Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.parameters import Parameters
from jaxbio.inference.data import Data
from jaxbio.inference.likelihoods import ByPoint, Likelihood, LikelihoodTerm, Measurement

T = TypeVar("T")


class _Group(eqx.Module):
    """The points that have one likelihood and one scale of predictor, as a mask on the grid."""

    likelihood: Likelihood = eqx.field(static=True)
    exponentiate: bool = eqx.field(static=True)
    """Whether the predictor is a log, and the likelihood is not of logs."""
    used: Bool[Array, "..."]
    point: Measurement

    def expected(self, predictor: ByPoint) -> ByPoint:
        if self.exponentiate:
            return jnp.exp(jnp.where(self.used, predictor, 0.0))
        return jnp.where(self.used, predictor, self.point.value)

    def masked(self, values: T) -> T:
        return jax.tree.map(lambda part: jnp.where(self.used, part, 0.0), values)

    def against_forecast(self, mean: ByPoint, spread: ByPoint) -> LikelihoodTerm:
        expected = self.expected(mean)
        gain = expected if self.exponentiate else 1.0
        term = self.likelihood.against_forecast(self.point, expected, gain**2 * spread)
        term = term._replace(slope=gain * term.slope, curvature=gain**2 * term.curvature)
        return self.masked(term)


class Points(eqx.Module):
    """Every point of the grid. Any slice of it can be weighed."""

    groups: tuple[_Group, ...]
    variance: Float[Array, "..."]
    """Of the log; or under a likelihood that is not of logs, relative to the series' mean size."""

    @classmethod
    def of(cls, data: Data, nuisance: Parameters) -> Self:
        known = ~jnp.isnan(data.value)
        has_cv = ~jnp.isnan(data.cv)
        value = jnp.where(known, data.value, 1.0)
        cv = jnp.where(has_cv, data.cv, 0.0)
        sd = jnp.where(has_cv, nuisance["extra_sd"], nuisance["observation_sd"])
        on_logs = data.on_logs
        size = jnp.where(on_logs, 1.0, jnp.abs(value).mean(axis=0, where=known))
        relative = jnp.where(on_logs, jnp.log1p(cv**2), (cv * value / size) ** 2) + sd**2
        value = jnp.where(on_logs, jnp.log(jnp.where(on_logs, value, 1.0)), value)

        keys = list(zip(data.likelihoods, (data.logged & ~on_logs).tolist(), strict=True))
        groups = []
        for likelihood, exponentiate in dict.fromkeys(keys):
            own = np.array([key == (likelihood, exponentiate) for key in keys])
            parameters = {
                column.name: jnp.broadcast_to(nuisance.gather(column.name, data.names), value.shape)
                for column in likelihood.columns(data.names)
            }
            point = Measurement(jnp.where(own, value, 1.0), relative * size**2, parameters)
            groups.append(_Group(likelihood, exponentiate, jnp.asarray(data.used & own), point))
        return cls(tuple(groups), relative)

    def log_density(self, predictor: ByPoint) -> ByPoint:
        """Of each point, given its predictor; 0 where there is no point."""
        return _total(
            one.masked(one.likelihood.log_density(one.point, one.expected(predictor)))
            for one in self.groups
        )

    def residual(self, predictor: ByPoint) -> ByPoint:
        return _total(
            one.masked(one.likelihood.residual(one.point, one.expected(predictor)))
            for one in self.groups
        )

    def against_forecast(self, mean: ByPoint, spread: ByPoint) -> LikelihoodTerm:
        """Weigh the points against normal forecasts of their predictors, of variance `spread`."""
        return _total(one.against_forecast(mean, spread) for one in self.groups)


def _total(parts: Iterable[T]) -> T:
    return jax.tree.map(lambda first, *rest: sum(rest, first), *parts)
