"""The data with one trial's errors, ready to be weighed against predictors."""

from collections.abc import Iterable
from typing import NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.parameters import Parameters
from jaxbio.inference.compositions import Compositions, Weighed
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


class Scored(NamedTuple):
    log_density: ByPoint
    residual: ByPoint


class Singles(eqx.Module):
    """The points that have errors of their own. Any slice of them can be weighed."""

    groups: tuple[_Group, ...]

    def log_density(self, predictor: ByPoint) -> ByPoint:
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


class Points(eqx.Module):
    """Every point of the grid, or of one of its rows. Where there is no point, all is 0."""

    singles: Singles
    compositions: Compositions | None
    variance: Float[Array, "... series"]
    """Of the log; or under a likelihood that is not of logs, relative to the series' mean size."""
    bins: tuple[int, int] = eqx.field(static=True)
    """Where the compositions' columns start and stop."""

    @classmethod
    def of(cls, data: Data, nuisance: Parameters) -> Self:
        count = data.singles
        singles, variance = _singles(data, nuisance)
        compositions = None
        if data.compositions:
            share, cv, used = (field[:, data.bins] for field in (data.value, data.cv, data.used))
            compositions = Compositions.of(data.sources[data.bins], share, cv, used, nuisance)
        variance = jnp.pad(variance, ((0, 0), (0, len(data.names) - count)))
        return cls(singles, compositions, variance, (count, data.bins.stop))

    def log_density(self, predictor: ByPoint) -> ByPoint:
        """Of each point, given the predictors and, in a composition, the older ages' errors."""
        singles = self.singles.log_density(predictor[..., : self.bins[0]])
        return self.joined(singles, self._weighed(predictor).log_density)

    def residual(self, predictor: ByPoint) -> ByPoint:
        singles = self.singles.residual(predictor[..., : self.bins[0]])
        return self.joined(singles, self._weighed(predictor).residual)

    def joined(self, singles: ByPoint, bins: ByPoint) -> ByPoint:
        """Values for every column of the grid."""
        reported = self.variance.shape[-1] - self.bins[1]
        if not (bins.size or reported):
            return singles
        return jnp.concatenate([singles, bins, jnp.zeros((*bins.shape[:-1], reported))], axis=-1)

    def _weighed(self, predictor: ByPoint) -> Weighed:
        bins = predictor[..., slice(*self.bins)]
        if self.compositions is None:
            return Weighed(bins, bins, bins)
        return self.compositions.weighed(bins)


def _singles(data: Data, nuisance: Parameters) -> tuple[Singles, Float[Array, "rows singles"]]:
    count = data.singles
    names = data.names[:count]
    value, cv, used = (field[:, :count] for field in (data.value, data.cv, data.used))
    known = ~jnp.isnan(value)
    has_cv = ~jnp.isnan(cv)
    value = jnp.where(known, value, 1.0)
    cv = jnp.where(has_cv, cv, 0.0)
    sd = jnp.where(has_cv, nuisance["extra_sd"], nuisance["observation_sd"])
    on_logs = data.on_logs[None, :count]
    size = jnp.where(on_logs, 1.0, jnp.abs(value).mean(axis=0, where=known, keepdims=True))
    relative = jnp.where(on_logs, jnp.log1p(cv**2), (cv * value / size) ** 2) + sd**2
    value = jnp.where(on_logs, jnp.log(jnp.where(on_logs, value, 1.0)), value)

    exponentiated = (data.logged & ~data.on_logs)[:count].tolist()
    keys = list(zip(data.likelihoods[:count], exponentiated, strict=True))
    groups = []
    for likelihood, exponentiate in dict.fromkeys(keys):
        own = np.array([[key == (likelihood, exponentiate) for key in keys]])
        parameters = {
            column.name: jnp.broadcast_to(nuisance.gather(column.name, names), value.shape)
            for column in likelihood.columns(names)
        }
        point = Measurement(jnp.where(own, value, 1.0), relative * size**2, parameters)
        groups.append(_Group(likelihood, exponentiate, jnp.asarray(used & own), point))
    return Singles(tuple(groups)), relative


def _total(parts: Iterable[T]) -> T:
    return jax.tree.map(lambda first, *rest: sum(rest, first), *parts)
