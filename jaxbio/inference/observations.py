"""Observed series, and the density of an observation given the stock.

A point at time `t + tau` sees `eta = log q + (1 - tau) log N[t] + tau log N[t + 1]`, and its error
is one of three kinds:

    lognormal   log y ~ Normal(eta, R)                R = log(1 + cv^2) + sd^2
    student     log y ~ eta + sqrt(R) t(nu)           the same R
    normal      y ~ Normal(exp(eta), R)               R = (cv y)^2 + (sd mean|y|)^2

`sd` is the series' `extra_sd` for a point that has a cv, and its `observation_sd` for one without.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp, ndtr, ndtri
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.columns import NON_NEGATIVE, POSITIVE, Column
from jaxbio.core.model import Model
from jaxbio.core.parameters import Parameters

LIKELIHOODS = ("lognormal", "normal", "student")

_LOG_PRECISIONS = np.linspace(-20.0, 4.0, 41)  # quadrature nodes, in units of sqrt(2 / nu)


@dataclass(frozen=True)
class Source:
    """What a series measures, and how."""

    name: str
    species: str
    index: bool = False
    """Whether it has a catchability `q`, or is absolute."""
    biomass: bool = False
    """Whether its values are biomass, or population units."""
    likelihood: str = "lognormal"


@dataclass(frozen=True)
class Observed:
    """One series as the user gave it. A cv is NaN where the error is to be estimated."""

    source: Source
    years: Int[np.ndarray, " points"]
    values: Float[np.ndarray, " points"]
    cv: Float[np.ndarray, " points"]
    timing: Float[np.ndarray, " points"]

    @property
    def timed(self) -> bool:
        return bool(self.timing.any())


class Data(eqx.Module):
    """Every series on one grid, with a row for each opening stock of the run.

    A timed series sits one row late, where both of the stocks that it lies between are known.
    """

    sources: tuple[Source, ...] = eqx.field(static=True)
    timed: tuple[bool, ...] = eqx.field(static=True)
    year: Int[np.ndarray, "rows series"]
    value: Float[np.ndarray, "rows series"]
    cv: Float[np.ndarray, "rows series"]
    timing: Float[np.ndarray, "rows series"]
    used: Bool[np.ndarray, "rows series"]

    @classmethod
    def of(cls, series: Sequence[Observed], first_year: int, last_year: int) -> Self:
        timed = tuple(one.timed for one in series)
        year = np.arange(first_year, last_year + 1)[:, None] - np.array(timed, int)
        value, cv, timing = np.full((3, *year.shape), np.nan)
        for column, one in enumerate(series):
            cells = (one.years - year[0, column], column)
            value[cells] = one.values
            cv[cells] = one.cv
            timing[cells] = one.timing
        sources = tuple(one.source for one in series)
        return cls(sources, timed, year, value, cv, np.nan_to_num(timing), ~np.isnan(value))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources)

    @property
    def species(self) -> tuple[str, ...]:
        """Those that are observed."""
        return tuple(dict.fromkeys(source.species for source in self.sources))

    @property
    def lag(self) -> Float[np.ndarray, "rows series"]:
        """The weight of the previous row's stock in each point."""
        return np.array(self.timed) * (1 - self.timing)

    def until(self, year: float) -> Self:
        """These data without the points after a calendar year."""
        return replace(self, used=self.used & (self.year <= year))

    def series(self) -> list[Observed]:
        """The points in use, as they were given."""
        fields = (self.year, self.value, self.cv, self.timing)
        return [
            Observed(source, *(field[self.used[:, column], column] for field in fields))
            for column, source in enumerate(self.sources)
        ]

    def columns(self) -> tuple[Column, ...]:
        """The parameters of the observation process."""
        indices = tuple(source.name for source in self.sources if source.index)
        heavy = tuple(source.name for source in self.sources if source.likelihood == "student")
        return (
            Column("q", indices, POSITIVE, 1.0, "index per unit of stock", "catchability"),
            Column("observation_sd", self.names, POSITIVE, 0.2, "", "error of points with no cv"),
            Column("extra_sd", self.names, NON_NEGATIVE, 0.0, "", "error on top of a point's cv"),
            Column("degrees_of_freedom", heavy, POSITIVE, 4.0, "", "of the Student-t error"),
        )


class Weight(NamedTuple):
    """What a point says about `eta`. `slope` and `bend` are derivatives of `log_density` in it."""

    log_density: Float[Array, "..."]
    slope: Float[Array, "..."]
    bend: Float[Array, "..."]
    residual: Float[Array, "..."]
    """The point's quantile in its forecast, as a standard normal."""


class Points(eqx.Module):
    """Observations with this trial's errors. Any slice of it can be weighed against a forecast."""

    used: Bool[Array, "..."]
    target: Float[Array, "..."]
    """`log y`, or `y / unit` under a normal error."""
    variance: Float[Array, "..."]
    offset: Float[Array, "..."]
    """`eta` less the log population."""
    unit: Float[Array, "..."] | None
    """A normal series' mean size, and 0 for the others. None if no series is normal."""
    freedom: Float[Array, "..."] | None
    """A Student series' `nu`, and 0 for the others. None if no series is Student."""

    @classmethod
    def of(cls, data: Data, model: Model, nuisance: Parameters) -> Self:
        known = ~jnp.isnan(data.value)
        has_cv = ~jnp.isnan(data.cv)
        value = jnp.where(known, data.value, 1.0)
        cv = jnp.where(has_cv, data.cv, 0.0)
        normal = np.array([source.likelihood == "normal" for source in data.sources])
        heavy = np.array([source.likelihood == "student" for source in data.sources])
        size = jnp.abs(value).mean(axis=0, where=known)
        target = jnp.where(normal, value / size, jnp.log(jnp.where(normal, 1.0, value)))
        sd = jnp.where(has_cv, nuisance["extra_sd"], nuisance["observation_sd"])
        variance = jnp.where(normal, (cv * target) ** 2, jnp.log1p(cv**2)) + sd**2

        tonnes = model.biomass(jnp.ones(len(model.species)))[watched(data, model)]
        factor = jnp.where(np.array([source.biomass for source in data.sources]), tonnes, 1.0)
        offset = jnp.log(factor * nuisance.gather("q", data.names))
        unit = normal * size if normal.any() else None
        freedom = heavy * nuisance.gather("degrees_of_freedom", data.names) if heavy.any() else None
        fields = (data.used, target, variance, offset, unit, freedom)
        return cls(*jax.tree.map(lambda field: jnp.broadcast_to(field, value.shape), fields))

    def weigh(self, eta: Float[Array, "..."], spread: Array | float = 0.0) -> Weight:
        """Weigh the points against a normal forecast of `eta`, whose variance is `spread`."""
        expected = eta
        gain = 1.0
        log_unit = 0.0
        if self.unit is not None:
            normal = self.unit > 0
            log_unit = jnp.log(jnp.where(normal, self.unit, 1.0))
            gain = jnp.exp(jnp.where(normal, eta - log_unit, 0.0))
            expected = jnp.where(normal, gain, eta)
        miss = jnp.where(self.used, self.target - expected, 0.0)
        spread = jnp.square(gain) * spread
        if self.freedom is None:
            density, slope, bend, residual = _normal(miss, spread + self.variance)
        else:
            density, slope, bend, residual = _student(miss, spread, self.variance, self.freedom)
        weight = (density - log_unit, gain * slope, gain**2 * bend, residual)
        return Weight(*(jnp.where(self.used, part, 0.0) for part in weight))


def watched(data: Data, model: Model) -> Int[np.ndarray, " series"]:
    """The place in `model.species` of each series' species."""
    return np.array([model.index(source.species) for source in data.sources])


def _normal(miss: Array, variance: Array) -> Weight:
    log_density = -(jnp.log(2 * np.pi * variance) + miss**2 / variance) / 2
    return Weight(log_density, miss / variance, -1 / variance, miss / jnp.sqrt(variance))


def _student(miss: Array, spread: Array, variance: Array, freedom: Array) -> Weight:
    """A t error is a normal one whose precision is Gamma(nu/2, nu/2): sum over that precision.

    Unlike the t density itself, the sum takes the forecast's own normal spread exactly.
    """
    heavy = freedom[..., None] > 0
    nu = jnp.where(heavy, freedom[..., None], 1.0)
    log_precision = heavy * jnp.sqrt(2 / nu) * _LOG_PRECISIONS
    prior = jax.nn.log_softmax(nu / 2 * (log_precision - jnp.exp(log_precision)))
    total = spread[..., None] + variance[..., None] * jnp.exp(-log_precision)
    each = _normal(miss[..., None], total)
    joint = prior + each.log_density
    posterior = jax.nn.softmax(joint)
    slope = (posterior * each.slope).sum(-1)
    bend = (posterior * (each.bend + (each.slope - slope[..., None]) ** 2)).sum(-1)
    tail = (jnp.exp(prior) * ndtr(-jnp.abs(each.residual))).sum(-1)
    return Weight(logsumexp(joint, axis=-1), slope, bend, -jnp.sign(miss) * ndtri(tail + 1e-300))
