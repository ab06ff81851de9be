"""Process noise, survey error and implementation error.

A draw depends on the seed, the replicate, the year and a name, and on nothing else. So rules share
their shocks, a run can be cut anywhere, and no result depends on how replicates are batched.
"""

import zlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxbio.core.errors import InputError
from jaxbio.core.fastmath import standard_normal
from jaxbio.core.limits import MAX_SEED, check_count
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.packed import MOST_APART, Packed, gathered
from jaxbio.core.tracing import is_concrete

Draws = Mapping[str, Float[Array, "..."]]
"""Standard normal draws, keyed by the parameter that scales them, such as `pollock.noise_sd`."""

Shocks = Mapping[str, Float[Array, ""]]
"""The current log shock `w` of each species or pool that has noise."""

SURVEY = ("survey_sd", "survey_bias", "survey_median")
RANDOM = ("noise_sd", "survey_sd", "implementation_sd")
NOISE = (*RANDOM, "noise_autocorrelation", "noise_loading", "survey_bias", "survey_median")
"""The kinds of parameter that the yearly loop reads, and no model's step."""

_SHARED = "noise_loading"


def checked_seed(seed: Any) -> Any:
    """A whole number or a JAX key, as a whole number. `jax.random.key(3)` gives the same as 3."""
    if isinstance(seed, jax.Array) and jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
        seed = jax.random.key_data(seed)
    if np.ndim(seed) and getattr(seed, "dtype", None) == np.uint32:
        if seed.shape != (2,):
            raise InputError("seed takes one key, not an array of them; use jax.vmap for many.")
        high, low = seed.astype(np.int64)
        joined = (high & 0x7FFFFFFF) << 32 | low
        return int(joined) if is_concrete(joined) else joined
    if not is_concrete(seed):
        return seed
    return check_count("seed", np.asarray(seed)[()], MAX_SEED, least=0)


def with_noise(model: Model, forced: Iterable[str]) -> Model:
    """`model`, ready to draw any noise that only its `forced` parameters give it."""
    names = [name for name in forced if Name.parse(name).kind in NOISE]
    missing = {name: model.get(name) for name in names if not model.parameters.given(name)}
    return model.set(missing) if missing else model


def draw(
    model: Model, seed: Int[ArrayLike, ""], replicate: Any, years: Int[Array, " years"]
) -> Draws:
    """One replicate's draws for `years`. Only what the model has a parameter for is drawn."""
    parameters = model.parameters
    names = [f"{owner}.{kind}" for kind in RANDOM for owner in parameters.owners(kind)]
    if parameters.owners(_SHARED):
        names.append(_SHARED)
    return normals(names, seed, replicate, years)


def normals(
    names: Iterable[str], seed: Int[ArrayLike, ""], replicate: Any, years: Int[Array, " years"]
) -> Draws:
    """An independent stream of standard normals for each name."""
    names = list(names)
    if not names:
        return {}
    key = jax.random.fold_in(jax.random.key(seed, impl="threefry2x32"), replicate)
    tags = np.array([zlib.crc32(name.encode()) for name in names], dtype=np.uint32)
    streams = jax.vmap(lambda tag: jax.random.bits(jax.random.fold_in(key, tag), (), "uint64"))(
        tags
    )
    count = years.astype(np.uint64)
    if len(names) > MOST_APART:
        return Packed(tuple(names), standard_normal(streams[None], count[:, None]))
    return {
        name: standard_normal(stream, count) for name, stream in zip(names, streams, strict=True)
    }


def calm(model: Model) -> Shocks:
    """No shock yet."""
    return dict.fromkeys(model.parameters.owners("noise_sd"), jnp.zeros(()))


def next_shocks(model: Model, shocks: Shocks, draws: Draws) -> Shocks:
    """`w' = rho w + sigma eps`. Loadings `l` give two innovations a correlation of `l_i l_j`."""

    def after(shock: Any, own: Any, get: Callable[[str], Any]) -> Array:
        if _SHARED in draws:
            loading = get(_SHARED)
            own = jnp.sqrt(1 - loading**2) * own + loading * draws[_SHARED]
        return get("noise_autocorrelation") * shock + get("noise_sd") * own

    if isinstance(shocks, Packed):
        own = gathered(draws, [f"{name}.noise_sd" for name in shocks], 0.0)
        return Packed(shocks.names, after(shocks.table, own, _of_all(model, shocks.names)))
    return {
        name: after(shock, draws.get(f"{name}.noise_sd", 0.0), _of_one(model, name))
        for name, shock in shocks.items()
    }


def error_factors(
    model: Model, kind: str, owners: tuple[str, ...], draws: Draws
) -> Mapping[str, Any]:
    """The lognormal error whose sd is of this `kind`, for those of `owners` that have a draw.

    Its mean is one; or its median, for a survey with a `survey_median` of 1.
    """

    def factor(normal: Array, get: Callable[[str], Any]) -> Array:
        median = get("survey_median") if kind == "survey_sd" else 0.0
        return jnp.exp(get(kind) * normal - (1 - median) * get(kind) ** 2 / 2)

    drawn = tuple(owner for owner in owners if f"{owner}.{kind}" in draws)
    if len(drawn) > MOST_APART:
        normal = gathered(draws, [f"{owner}.{kind}" for owner in drawn], 0.0)
        return Packed(drawn, factor(normal, _of_all(model, drawn)))
    return {owner: factor(draws[f"{owner}.{kind}"], _of_one(model, owner)) for owner in drawn}


def _of_one(model: Model, owner: str) -> Callable[[str], Any]:
    return lambda kind: model.get(f"{owner}.{kind}")


def _of_all(model: Model, owners: tuple[str, ...]) -> Callable[[str], Any]:
    return lambda kind: model.parameters.gather(kind, owners)
