"""Helpers for code that runs both on concrete numbers and under a JAX transformation."""

import functools
import weakref
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.core import Tracer, eval_context
from jax.extend.core import get_opaque_trace_state
from jaxtyping import Array, ArrayLike, Bool, Float, PyTree

from jaxbio.core import backend, programs
from jaxbio.core.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

_NUMERIC = (jax.Array, np.ndarray, np.number, float)

MOST_UNROLLED = 4
"""Up to this many controls are handled one by one, which suits a batch of a small model."""

_sources: dict[int, tuple[Array, int]] = {}
"""For as long as a scalar that was `unstacked` lives: by its id, its array and its place there."""


def is_concrete(tree: PyTree) -> bool:
    """Whether the numbers in `tree` can be looked at, and so checked."""
    return not any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(tree))


def as_float(value: Any) -> Float[Array, "..."]:
    """A float64 array. Python floats are weakly typed, and would compile separately."""
    require_float64()
    if isinstance(value, jax.Array) or not is_concrete(value):
        return jnp.asarray(value, dtype=float)
    try:
        return jax.device_put(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not a number.") from None


def require_float64() -> None:
    if jax.dtypes.canonicalize_dtype(float) != np.float64:
        raise InputError(
            "jaxbio needs float64, which was turned off after it was imported. "
            "Turn it back on with jax.config.update('jax_enable_x64', True)."
        )


def select(condition: Bool[ArrayLike, ""], if_true: T, if_false: T) -> T:
    """`jnp.where` over two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def rowwise(function: Callable[..., Array], *columns: Sequence[Any]) -> list[Array]:
    """`map` over columns of scalars. Many rows compile as one array operation, not one each."""
    if len(columns[0]) <= MOST_UNROLLED:
        return list(map(function, *columns))
    return unstacked(function(*map(stacked, columns)))


def unstacked(array: Float[Array, " n"]) -> list[Array]:
    """An array's scalars. Where `stacked` joins them again, they are never compiled."""
    scalars = list(jnp.unstack(array))
    for place, scalar in enumerate(scalars):
        _sources[id(scalar)] = (array, place)
        weakref.finalize(scalar, _sources.pop, id(scalar), None)
    return scalars


def stacked(scalars: Sequence[Any]) -> Float[Array, " n"]:
    """Scalars as one array. Those that were `unstacked` are read from the array they came from."""
    if is_concrete(scalars):
        return jnp.asarray(np.array(scalars, float))
    if len(scalars) <= MOST_UNROLLED:
        return jnp.stack(scalars, dtype=float)
    sources = [_sources.get(id(scalar), (scalar, 0)) for scalar in scalars]
    arrays = {id(array): array for array, _ in sources}
    starts = dict(zip(arrays, np.cumsum([0, *map(np.size, arrays.values())]), strict=False))
    places = np.array([starts[id(array)] + place for array, place in sources])
    return jnp.hstack([*arrays.values()], dtype=float)[places]


@jax.custom_jvp
def fenced(values: list[Array]) -> list[Array]:
    """`values`. In a derivative, XLA may fuse nothing from before them with what comes after.

    It would otherwise slice a batch of arrays anew inside every loop that uses one element, and
    those strided loads keep the loops from vectorising.
    """
    return values


@fenced.defjvp
def _fenced_jvp(primals: tuple[list[Array]], tangents: tuple[list[Array]]) -> tuple[Any, Any]:
    # On a CPU a barrier is gone before fusion, but a branch that it kept from folding is not.
    always = lax.optimization_barrier(True)
    fence = functools.partial(lax.cond, always, lambda xs: xs, lambda xs: [-x for x in xs])
    return fence(*primals), fence(*tangents)


def compiled(function: Callable[P, T]) -> Callable[P, T]:
    """`jax.jit` that traces arrays and floats, and holds everything else static.

    Unlike `equinox.filter_jit` it traces Python floats, so that new numbers in a user's own rule
    do not recompile, and its overhead is below the run time of a small model.
    """
    return _compiled(function)


def compiled_in_haste(function: Callable[P, T]) -> Callable[P, T]:
    """`compiled`, for a one-off solve that takes far longer to compile than to run.

    On concrete arguments its machine code is not optimised, which compiles three times sooner.
    """
    hasty = _compiled_quickly(function, level=0)
    nested = _compiled(function)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        if not is_concrete((args, kwargs)):
            return nested(*args, **kwargs)
        with eval_context():  # only an outermost jit may have options
            return hasty(*args, **kwargs)

    return call


def compiled_lightly(function: Callable[P, T]) -> Callable[P, T]:
    """`compiled`, for what takes about as long to compile as all its calls take to run.

    It is optimised less, and compiles in half the time. It cannot be called under `jit`.
    """
    return _compiled_quickly(function, level=1)


def _compiled_quickly(function: Callable[..., T], level: int) -> Callable[..., T]:
    """The options depend on the backend, which must not be started by an import."""

    @functools.cache
    def jitted(_tuning: backend.Tuning) -> Callable[..., T]:
        return _compiled(function, compiler_options=backend.quick_options(level))

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        return jitted(backend.tuning())(*args, **kwargs)

    return call


def _is_outermost() -> bool:
    """Whether no JAX transformation is under way."""
    current = get_opaque_trace_state()
    with eval_context():
        return current == get_opaque_trace_state()


def _compiled(function: Callable[..., T], **options: Any) -> Callable[..., T]:
    def traced(numbers: list[Any], static: tuple[Any, ...], structure: Any) -> T:
        leaves = [
            fixed if number is None else number
            for number, fixed in zip(numbers, static, strict=True)
        ]
        args, kwargs = structure.unflatten(leaves)
        return function(*args, **kwargs)

    def stored(numbers: list[Any], static: tuple[Any, ...], structure: Any) -> T:
        identity = (function.__module__, function.__qualname__, static, structure)
        return programs.recalled(lambda ours: traced(ours, static, structure), identity, numbers)

    for one in (traced, stored):
        one.__name__ = one.__qualname__ = function.__name__
    jitted = jax.jit(traced, static_argnums=(1, 2), **options)
    from_store = jax.jit(stored, static_argnums=(1, 2), **options)
    storable = programs.is_known_by_name(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        require_float64()
        leaves, structure = jax.tree.flatten((args, kwargs))
        numbers = [leaf if isinstance(leaf, _NUMERIC) else None for leaf in leaves]
        static = tuple(
            leaf if number is None else None for leaf, number in zip(leaves, numbers, strict=True)
        )
        outermost = programs.store is not None and _is_outermost()
        if not (storable and outermost):
            return jitted(numbers, static, structure)
        # A stored program's results are tied to its devices, which may not be the next one's.
        numbers = [np.asarray(x) if getattr(x, "committed", False) else x for x in numbers]
        return from_store(numbers, static, structure)

    return call
