"""A logarithm and a normal generator made of arithmetic alone, so that a batch vectorises.

On a CPU, XLA calls the C library for each float64 logarithm, and JAX's own normals cost more than
a year of a small web. These are 5 and 10 times faster in a batch, and as accurate.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, UInt64

from jaxbio.core.backend import tuning

_SQRT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_ATANH = [1 / (2 * k + 1) for k in range(11)]
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def log(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """`ln x` for `x` from 1e-300 to 1e300, and NaN for what is not positive."""
    if tuning().own_logarithm:
        return _log(x)
    return jnp.log(jnp.where(x > 0, x, np.nan))


@jax.custom_jvp
def _log(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """With `x = 2^e m` and `m` near 1, `ln x = e ln 2 + 2 atanh((m - 1)/(m + 1))`. The series is
    itself differentiable, because a `scan` may drop the rule below from a second derivative.
    """
    e = (lax.bitcast_convert_type(x, np.int64) - _SQRT_HALF) >> 52
    m = x * lax.bitcast_convert_type((1023 - e) << 52, np.float64)
    z = (m - 1) / (m + 1)
    value = 2 * z * _polynomial(_ATANH, z * z) + e.astype(np.int32).astype(float) * math.log(2)
    return jnp.where(x > 0, value, np.nan)


_log.defjvps(lambda tangent, _, x: tangent / x)


def standard_normal(
    stream: UInt64[Array, "*shape"], n: UInt64[Array, "*shape"]
) -> Float[Array, "*shape"]:
    """The `n`th standard normal of a stream, without those before it.

    Box and Muller's transform of two outputs of SplitMix64 (Steele, Lea and Flood 2014).
    """
    radius, turn = (_uniform(stream + (2 * n + k) * _GOLDEN) for k in (1, 2))
    angle = math.pi * (turn - 0.5)
    return jnp.sqrt(-2 * log(radius)) * angle * _polynomial(_SINE, angle * angle)


def _uniform(state: UInt64[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Strictly between 0 and 1."""
    z = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    from_one_to_two = (z ^ (z >> 31)) >> 12 | np.uint64(1023 << 52)
    return lax.bitcast_convert_type(from_one_to_two, np.float64) - (1 - 2.0**-53)


def _polynomial(coefficients: list[float], x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    value = coefficients[-1] * x + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        value = value * x + coefficient
    return value
