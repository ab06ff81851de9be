"""Likelihoods: the density of a point `y` about what is expected of it, `m`.

    lognormal   log y ~ Normal(log m, R)              R = log(1 + cv^2) + sd^2
    student     log y ~ log m + sqrt(R) t(nu)         the same R
    normal      y ~ Normal(m, R)                      R = (cv y)^2 + (sd mean|y|)^2

`sd` is the series' `extra_sd` for a point that has a cv, and its `observation_sd` for one without.
"""

import abc
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp, ndtr, ndtri
from jaxtyping import Array, Float

from jaxbio.core.columns import POSITIVE, Column
from jaxbio.inference.registry import register

ByPoint = Float[Array, "..."]

LIKELIHOODS: dict[str, type["Likelihood"]] = {}

_LOG_PRECISIONS = np.linspace(-20.0, 4.0, 41)  # quadrature nodes, in units of sqrt(2 / nu)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(48)


class Measurement(NamedTuple):
    """Points as a likelihood sees them: as logs, if it is `on_logs`."""

    value: ByPoint
    variance: ByPoint
    parameters: dict[str, ByPoint]
    """The series' values of the likelihood's own `columns`."""


class LikelihoodTerm(NamedTuple):
    """A point's log density, and its first two derivatives in the mean of its forecast."""

    log_density: ByPoint
    slope: ByPoint
    curvature: ByPoint
    residual: ByPoint
    """The point's quantile in its forecast, as a standard normal."""


@dataclass(frozen=True)
class Likelihood(abc.ABC):
    """A distribution of errors. Once a subclass is defined, a series' `likelihood` can name it:

    class Logistic(jb.extend.Likelihood):
        name = "logistic"

        def log_density(self, point, expected):
            scale = jnp.sqrt(3 * point.variance) / jnp.pi
            return jax.scipy.stats.logistic.logpdf(point.value, expected, scale)
    """

    name: ClassVar[str]
    on_logs: ClassVar[bool] = True
    """Whether it is given the logs of points and of what is expected. Points must be positive."""

    def __init_subclass__(cls) -> None:
        register(LIKELIHOODS, cls)

    @abc.abstractmethod
    def log_density(self, point: Measurement, expected: ByPoint) -> ByPoint:
        """The log density of each point."""

    def columns(self, series: tuple[str, ...]) -> tuple[Column, ...]:
        """Its own parameters, each with a default, for these series: fixed unless freed."""
        return ()

    def residual(self, point: Measurement, expected: ByPoint) -> ByPoint:
        """Each point as a standard normal: by default, its miss in standard deviations."""
        return (point.value - expected) / jnp.sqrt(point.variance)

    def against_forecast(
        self, point: Measurement, mean: ByPoint, spread: ByPoint
    ) -> LikelihoodTerm:
        """What a Gaussian filter needs, when what is expected is normal with variance `spread`.

        By default the density is integrated by Gauss-Hermite quadrature, about where a normal error
        would put the answer. Override it if there is a closed form.
        """
        spread = spread + 1e-10 * point.variance
        total = spread + point.variance
        sd = jnp.sqrt(spread)
        miss = point.value - mean
        width = jnp.sqrt(point.variance / total)
        standard = _for_each(miss, _NODES)
        nodes = (sd * miss / total)[..., None] + width[..., None] * standard
        weights = _for_each(miss, _NODE_WEIGHTS / _NODE_WEIGHTS.sum())
        log_weights = np.log(weights) + (standard**2 - nodes**2) / 2
        each = jax.tree.map(lambda field: field[..., None], point)
        joint = log_weights + self.log_density(each, mean[..., None] + sd[..., None] * nodes)
        posterior = jax.nn.softmax(joint)
        shift = (posterior * nodes).sum(-1)
        variance = (posterior * (nodes - shift[..., None]) ** 2).sum(-1)
        return LikelihoodTerm(
            log_density=logsumexp(joint, axis=-1) + jnp.log(width),
            slope=shift / sd,
            curvature=(variance - 1) / spread,
            residual=miss / jnp.sqrt(total),
        )


class Lognormal(Likelihood):
    """A normal error in the log."""

    name = "lognormal"

    def log_density(self, point: Measurement, expected: ByPoint) -> ByPoint:
        return _normal(point.value - expected, point.variance).log_density

    def against_forecast(
        self, point: Measurement, mean: ByPoint, spread: ByPoint
    ) -> LikelihoodTerm:
        return _normal(point.value - mean, spread + point.variance)


class Normal(Lognormal):
    """The same error in the value itself, which may be zero or negative."""

    name = "normal"
    on_logs = False


class Student(Likelihood):
    """A t error in the log: a normal one whose precision is Gamma(nu/2, nu/2).

    Unlike the t density itself, a sum over that precision takes a forecast's spread exactly.
    """

    name = "student"

    def columns(self, series: tuple[str, ...]) -> tuple[Column, ...]:
        meaning = "of the Student-t error"
        return (Column("degrees_of_freedom", series, POSITIVE, default=4.0, meaning=meaning),)

    def log_density(self, point: Measurement, expected: ByPoint) -> ByPoint:
        return self.against_forecast(point, expected, jnp.zeros_like(expected)).log_density

    def residual(self, point: Measurement, expected: ByPoint) -> ByPoint:
        return self.against_forecast(point, expected, jnp.zeros_like(expected)).residual

    def against_forecast(
        self, point: Measurement, mean: ByPoint, spread: ByPoint
    ) -> LikelihoodTerm:
        miss = point.value - mean
        nu = point.parameters["degrees_of_freedom"][..., None]
        log_precision = jnp.sqrt(2 / nu) * _for_each(miss, _LOG_PRECISIONS)
        prior = jax.nn.log_softmax(nu / 2 * (log_precision - jnp.exp(log_precision)))
        total = spread[..., None] + point.variance[..., None] * jnp.exp(-log_precision)
        each = _normal(miss[..., None], total)
        joint = prior + each.log_density
        posterior = jax.nn.softmax(joint)
        slope = (posterior * each.slope).sum(-1)
        curvature = (posterior * (each.curvature + (each.slope - slope[..., None]) ** 2)).sum(-1)
        tail = (jnp.exp(prior) * ndtr(-jnp.abs(each.residual))).sum(-1)
        residual = -jnp.sign(miss) * ndtri(tail + 1e-300)
        return LikelihoodTerm(logsumexp(joint, axis=-1), slope, curvature, residual)


def _for_each(points: ByPoint, nodes: Float[np.ndarray, " nodes"]) -> np.ndarray:
    """`nodes`, along an axis after those of the `points`."""
    return np.expand_dims(nodes, tuple(range(jnp.ndim(points))))


def _normal(miss: ByPoint, variance: ByPoint) -> LikelihoodTerm:
    return LikelihoodTerm(
        log_density=-(jnp.log(2 * np.pi * variance) + miss**2 / variance) / 2,
        slope=miss / variance,
        curvature=-1 / variance,
        residual=miss / jnp.sqrt(variance),
    )
