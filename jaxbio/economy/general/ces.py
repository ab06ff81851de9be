"""Constant elasticity of substitution, in logarithms and relative to the benchmark."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

_COBB_DOUGLAS = 1e-6  # below this power, a series replaces the formula that would divide by it


def power_mean(
    weights: Float[ArrayLike, "... n"], logs: Float[Array, "... n"], power: Float[Array, "..."]
) -> Float[Array, "..."]:
    """`ln (sum w x^power)^(1/power)` from `ln x`, for weights that sum to one.

    It is smooth through a power of zero, where it is the Cobb-Douglas function.
    """
    mean = jnp.sum(weights * logs, axis=-1)
    gaps = logs - mean[..., None]
    small = jnp.abs(power) < _COBB_DOUGLAS
    safe = jnp.where(small, _COBB_DOUGLAS, power)
    exact = jnp.log1p(jnp.sum(weights * jnp.expm1(safe[..., None] * gaps), axis=-1)) / safe
    return mean + jnp.where(small, power / 2 * jnp.sum(weights * gaps**2, axis=-1), exact)


def blend(weight: Array, first: Array, second: Array, power: Array) -> Array:
    """The `power_mean` of two, with this `weight` on the second."""
    return power_mean(jnp.stack([1 - weight, weight], -1), jnp.stack([first, second], -1), power)


def cheapest_bundle(
    benchmark: Float[ArrayLike, "buyers n"],
    log_price: Float[Array, " n"],
    elasticity: Float[Array, " buyers"],
) -> tuple[Float[Array, " buyers"], Float[Array, "buyers n"]]:
    """The cheapest equal of each buyer's `benchmark` purchases: its log price index, and itself."""
    shares = benchmark / jnp.sum(benchmark, axis=1, keepdims=True)
    index = power_mean(shares, log_price[None], 1 - elasticity)
    return index, jnp.exp(elasticity[:, None] * (index[:, None] - log_price[None])) * benchmark
