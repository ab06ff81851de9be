"""The errors of age compositions. For expected shares `p` and a sample of `k`, the errors in the
logs of a year's shares are jointly normal:

    logistic_normal    variance c^2 + lambda / (k p), and correlation rho^|a - b| between ages
    multinomial        variance 1 / (k p), and no correlation: its normal approximation in the logs

An error that all ages share, of large variance, stands for the shares' adding up to one. So a bin
that is zero can simply be left out.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxbio.core.columns import CORRELATION, POSITIVE, Column
from jaxbio.core.parameters import Parameters
from jaxbio.inference.likelihoods import Lognormal
from jaxbio.inference.observations import Source

ByBin = Float[Array, "... bins"]

_SHARED_VARIANCE = 25.0
_RAREST = 0.001  # added to a share, so that the variance of a rare age stays finite


class LogisticNormal(Lognormal):
    """The default for a composition. It names the errors, which `Compositions` weighs."""

    name = "logistic_normal"


class Multinomial(Lognormal):
    """The error of a random sample, and no other. It fits well, and forecasts badly."""

    name = "multinomial"


COMPOSITION_LIKELIHOODS = (LogisticNormal.name, Multinomial.name)


def ages_of(gear: str) -> str:
    """What a composition is called in a fit's checks, beside its survey's index."""
    return f"{gear}_ages"


def composition_columns(bins: Sequence[Source]) -> tuple[Column, ...]:
    """The parameters of the logistic-normal errors, for each survey or fishery that has them."""
    names = tuple(
        dict.fromkeys(_gear(one) for one in bins if one.likelihood == LogisticNormal.name)
    )
    # fmt: off
    columns = (
        Column("age_sd", names, POSITIVE, 0.4, "log scale",
               "error in each share that no sample size removes"),
        Column("youngest_sd", names, POSITIVE, 1.0, "log scale", "the same, in the youngest bin"),
        Column("sampling_variance", names, POSITIVE, 0.1, "",
               "variance from sampling, divided by that of a random sample of the stated size"),
        Column("age_correlation", names, CORRELATION, 0.5, "",
               "correlation of the errors of neighbouring ages"),
    )
    # fmt: on
    return columns if names else ()


class Weighed(NamedTuple):
    """A year's bins, each given those before it."""

    log_density: ByBin
    residual: ByBin
    factor: Float[Array, "... bins bins"]
    """Cholesky's, of their covariance."""
    whitened: Float[Array, "... bins others"] | None = None
    """The inverse of that factor, times the `others` that were given."""


class Compositions(eqx.Module):
    """Every bin of every composition, with one trial's errors. Each field is by row."""

    used: Bool[Array, "... bins"]
    log_share: ByBin
    least_variance: ByBin
    sampling_variance: ByBin
    correlation: Float[Array, "... bins bins"]
    gears: tuple[str, ...] = eqx.field(static=True)

    @classmethod
    def of(
        cls, bins: Sequence[Source], share: Any, cv: Any, used: Any, nuisance: Parameters
    ) -> Self:
        """From the grid's columns for `bins`, in which each composition's ages are in order."""
        gears = tuple(map(_gear, bins))
        logistic = np.array([one.likelihood == LogisticNormal.name for one in bins])

        def parameter(kind: str, multinomial: float) -> Any:
            if kind not in nuisance.columns:
                return jnp.full(len(bins), multinomial)
            return jnp.where(logistic, nuisance.gather(kind, gears), multinomial)

        youngest = np.array([one.ages[0] == 1 for one in bins])
        sd = jnp.where(youngest, parameter("youngest_sd", 0.0), parameter("age_sd", 0.0))
        same = np.equal.outer(gears, gears)
        apart = same * np.abs(np.subtract.outer(*[np.arange(len(bins))] * 2))
        repeated = jnp.tile(parameter("age_correlation", 0.0), (apart.max(), 1))
        powers = jnp.vstack([jnp.ones(len(bins)), jnp.cumprod(repeated, axis=0)])
        correlation = jnp.where(same, jnp.take_along_axis(powers, apart, axis=0), 0.0)
        sampling = jnp.broadcast_to(parameter("sampling_variance", 1.0), share.shape)
        return cls(
            used=jnp.asarray(used),
            log_share=jnp.log(jnp.where(used, share, 1.0)),
            least_variance=jnp.broadcast_to(sd**2, share.shape),
            sampling_variance=sampling * jnp.where(used, cv, 1.0) ** 2,
            correlation=jnp.broadcast_to(correlation, (len(share), *correlation.shape)),
            gears=gears,
        )

    def weighed(self, predictor: ByBin, spread: Any = 0.0, others: Any = None) -> Weighed:
        """Against expected log shares, which are themselves normal with covariance `spread`.

        `others` has a row for each bin, such as its covariance with a filter's state.
        """
        predictor = jnp.where(self.used, predictor, 0.0)
        sd = jnp.sqrt(self.least_variance + self.sampling_variance / (jnp.exp(predictor) + _RAREST))
        shared = _SHARED_VARIANCE * np.equal.outer(self.gears, self.gears)
        own = sd[..., None] * sd[..., None, :] * self.correlation
        covariance = own + jnp.broadcast_to(shared, own.shape) + spread
        both = self.used[..., None] & self.used[..., None, :]
        identity = np.eye(len(self.gears))
        parts = [jnp.where(both, covariance, identity), (self.log_share - predictor)[..., None]]
        if others is not None:
            parts.append(jnp.where(self.used[..., None], others, 0.0))
        upper, residual, whitened = jnp.split(
            _eliminated(jnp.concatenate(parts, axis=-1)), [len(identity), len(identity) + 1], -1
        )
        residual = residual[..., 0]
        diagonal = (upper * jnp.broadcast_to(identity, upper.shape)).sum(axis=-1)
        log_density = -jnp.log(diagonal) - (residual**2 + np.log(2 * np.pi)) / 2
        return Weighed(jnp.where(self.used, log_density, 0.0), residual, upper.mT, whitened)


@partial(jnp.vectorize, signature="(n,m)->(n,m)")
def _eliminated(rows: Float[Array, "n m"]) -> Float[Array, "n m"]:
    """`[L', L^-1 B]` from `[L L', B]`, by Cholesky's method.

    LAPACK would share so small a problem among threads, and a fit would take three times as long.
    """
    count = len(rows)

    def eliminate(rest: Array, index: Array) -> tuple[Array, Array]:
        row = lax.dynamic_index_in_dim(rest, index, keepdims=False)
        row = row * lax.rsqrt(lax.dynamic_index_in_dim(row, index))
        return rest - jnp.outer(row[:count], row), row

    return jnp.triu(lax.scan(eliminate, rows, jnp.arange(count))[1])


def _gear(source: Source) -> str:
    return source.gear.name if source.gear else ""
