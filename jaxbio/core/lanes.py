"""Control flow that suits a batch: a branch for all its runs, and a loop with the batch last.

`vmap` puts a batch first, where a web's gathers and sums move one number at a time. With the batch
last they move whole rows, and a CPU's vector lanes each hold one run.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal, jaxpr_as_fun
from jaxtyping import Array, Bool

T = TypeVar("T")

LANES = 16
"""So many runs go round the loop together, and stay in a core's cache."""


class _Batch(NamedTuple):
    """One value for each run, along the last axis."""

    values: Array


@custom_vmap
def in_every_run(condition: Bool[Array, ""]) -> Bool[Array, ""]:
    """`condition`, or under `vmap` whether it holds for all, so that a `cond` stays a branch."""
    return condition


in_every_run.def_vmap(lambda _size, _batched, conditions: (in_every_run(conditions.all()), False))


def while_loop(
    unfinished: Callable[[T], Bool[Array, ""]], advance: Callable[[T], T], start: T
) -> T:
    """`lax.while_loop`, with no derivative."""
    leaves, structure = jax.tree.flatten(start)
    test, step = (jax.make_jaxpr(function)(start) for function in (unfinished, advance))

    @custom_vmap
    def loop(carry: list[Any], for_test: list[Any], for_step: list[Any]) -> list[Array]:
        return lax.while_loop(
            lambda carry: jaxpr_as_fun(ClosedJaxpr(test.jaxpr, for_test))(*carry)[0],
            lambda carry: jaxpr_as_fun(ClosedJaxpr(step.jaxpr, for_step))(*carry),
            carry,
        )

    @loop.def_vmap
    def batched_loop(size: int, batched: Any, *arguments: Any) -> tuple[list[Array], list[bool]]:
        def side_by_side(runs: Array) -> list[Array]:
            def chosen(value: Array, is_batch: bool) -> Any:
                return _Batch(jnp.moveaxis(value[runs], 0, -1)) if is_batch else value

            carry, for_test, for_step = jax.tree.map(chosen, list(arguments), batched)

            def going(carry: list[Array]) -> Bool[Array, " runs"]:
                return _spread(_evaluate(test.jaxpr, for_test, map(_Batch, carry))[0], len(runs))

            def turn(old: list[Array]) -> list[Array]:
                new = _evaluate(step.jaxpr, for_step, map(_Batch, old))
                moves = going(old)
                return [
                    lax.select(jnp.broadcast_to(moves, was.shape), _spread(now, len(runs)), was)
                    for now, was in zip(new, old, strict=True)
                ]

            first = [_spread(value, len(runs)) for value in carry]
            last = lax.while_loop(lambda carry: going(carry).any(), turn, first)
            return [jnp.moveaxis(value, -1, 0) for value in last]

        blocks = -(-size // LANES)
        if blocks <= 1:
            return side_by_side(jnp.arange(size)), [True] * len(leaves)
        found = lax.map(side_by_side, jnp.resize(jnp.arange(size), (blocks, LANES)))
        return [lax.collapse(value, 0, 2)[:size] for value in found], [True] * len(leaves)

    return structure.unflatten(loop(*lax.stop_gradient((leaves, test.consts, step.consts))))


def _evaluate(jaxpr: Any, constants: Sequence[Any], arguments: Any) -> list[Any]:
    """Run a traced function, of which any input may be a `_Batch`."""
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *arguments], strict=True))

    def read(atoms: Sequence[Any]) -> list[Any]:
        return [atom.val if isinstance(atom, Literal) else known[atom] for atom in atoms]

    for equation in jaxpr.eqns:
        known.update(zip(equation.outvars, _apply(equation, read(equation.invars)), strict=True))
    return read(jaxpr.outvars)


def _apply(equation: JaxprEqn, inputs: list[Any]) -> list[Any]:
    primitive, options = equation.primitive, equation.params
    called = options.get("jaxpr" if primitive.name == "jit" else "call_jaxpr")
    if called is not None:
        return _evaluate(getattr(called, "jaxpr", called), getattr(called, "consts", ()), inputs)

    def bind(*inputs: Any) -> list[Any]:
        results = primitive.bind(*inputs, **options)
        return list(results) if primitive.multiple_results else [results]

    batches = [x.values for x in inputs if isinstance(x, _Batch)]
    if not batches:
        return bind(*inputs)
    if primitive.name in _BY_ROWS and not isinstance(inputs[1], _Batch):
        return [_Batch(_BY_ROWS[primitive.name](batches[0].shape[-1], *inputs, **options))]
    # `vmap` leaves the batch where it is only if every array in an elementwise operation has it.
    *shape, size = batches[0].shape
    alike = [isinstance(x, _Batch) or (bool(shape) and list(jnp.shape(x)) == shape) for x in inputs]
    inputs = [_spread(x, size) if wide else x for x, wide in zip(inputs, alike, strict=True)]
    axes = [-1 if wide else None for wide in alike]
    return list(map(_Batch, jax.vmap(bind, axes, -1)(*inputs)))


def _gather(size: int, source: _Batch, index: Array, **options: Any) -> Array:
    numbers = options["dimension_numbers"]
    last = jnp.ndim(index) - 1 + len(numbers.offset_dims)
    options["dimension_numbers"] = numbers._replace(offset_dims=(*numbers.offset_dims, last))
    options["slice_sizes"] = (*options["slice_sizes"], size)
    return lax.gather_p.bind(source.values, index, **options)


def _scatter_add(size: int, totals: Any, index: Array, terms: Any, **options: Any) -> Array:
    totals, terms = _spread(totals, size), _spread(terms, size)
    numbers = options["dimension_numbers"]
    window = (*numbers.update_window_dims, terms.ndim - 1)
    options["dimension_numbers"] = numbers._replace(update_window_dims=window)
    return lax.scatter_add_p.bind(totals, index, terms, **options)


_BY_ROWS: dict[str, Callable[..., Array]] = {"gather": _gather, "scatter-add": _scatter_add}
"""Where the runs share an index, each element becomes a row. `vmap` would move the batch first."""


def _spread(value: Any, size: int) -> Array:
    """`value` for each of `size` runs, whether or not they share it."""
    if isinstance(value, _Batch):
        return value.values
    return jnp.broadcast_to(jnp.asarray(value)[..., None], (*jnp.shape(value), size))
