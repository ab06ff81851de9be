"""Implicit differentiation of a root, to any order and in both modes. The only user of jaxopt.

A root found under `stop_gradient` is passed through an identity whose tangent is
`jaxopt.implicit_diff.root_jvp`. That identity is a primitive and not a `jax.custom_jvp`, because
differentiating a `scan` inlines custom rules: gradients would be right, and Hessians silently
wrong. A primitive survives, and compiles to nothing.
"""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
from jax.extend.core import ClosedJaxpr, Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, PyTree

T = TypeVar("T")
Leaves = list[Array]
LinearSolver = Callable[[Callable[[Any], Any], Any, Any], Any]
"""`solver(matvec, b, hint)` solves `matvec(x) = b`. It must be transposable in `b`, and close over
no traced value: whatever it needs comes in `hint`."""


def implicit_root(
    residual: Callable[[T], T], root: T, solver: LinearSolver, hint: PyTree = None
) -> T:
    """`root`, differentiable in all that `residual` closes over, given `residual(root) == 0`."""
    leaves, structure = jax.tree.flatten(jax.lax.stop_gradient(root))
    hints, hint_structure = jax.tree.flatten(jax.lax.stop_gradient(hint))
    traced = jax.make_jaxpr(residual)(root)
    jaxpr = traced.jaxpr
    count = len(traced.consts)

    def tangent(solution: Leaves, inputs: Leaves, moved: dict[int, Array]) -> Leaves:
        def condition(point: PyTree, *values: Array) -> PyTree:
            merged = dict(enumerate(inputs)) | dict(zip(moved, values, strict=True))
            evaluate = jaxpr_as_fun(ClosedJaxpr(jaxpr, list(merged.values())[:count]))
            return structure.unflatten(evaluate(*jax.tree.leaves(point)))

        change = _root_jvp()(
            condition,
            structure.unflatten(solution),
            tuple(inputs[index] for index in moved),
            tuple(moved.values()),
            solve=lambda matvec, b: solver(matvec, b, hint_structure.unflatten(inputs[count:])),
        )
        return jax.tree.leaves(change)

    attached = _root_p.bind(*leaves, *traced.consts, *hints, size=len(leaves), tangent=tangent)
    return structure.unflatten(attached)


@functools.cache
def _root_jvp() -> Callable[..., Any]:
    """jaxopt is slow to import, and warns that it is unmaintained: wait for a derivative."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        from jaxopt.implicit_diff import root_jvp
    return root_jvp


def _identity(*args: Any, size: int, tangent: Callable[..., Leaves]) -> list[Any]:
    return list(args[:size])


def _jvp(
    primals: Sequence[Array], tangents: Sequence[Any], *, size: int, tangent: Callable[..., Leaves]
) -> tuple[Leaves, list[Any]]:
    solution = _root_p.bind(*primals, size=size, tangent=tangent)
    moved = {index: t for index, t in enumerate(tangents[size:]) if not isinstance(t, ad.Zero)}
    if not moved:
        return solution, [ad.Zero(jax.typeof(leaf).to_tangent_aval()) for leaf in solution]
    return solution, tangent(solution, list(primals[size:]), moved)


def _batch(
    args: Sequence[Array], axes: Sequence[Any], *, size: int, tangent: Callable[..., Leaves]
) -> tuple[Leaves, list[int]]:
    batch = next(arg.shape[axis] for arg, axis in zip(args, axes, strict=True) if axis is not None)
    solution = [
        batching.bdim_at_front(*pair, batch) for pair in zip(args[:size], axes, strict=False)
    ]
    input_axes = list(axes[size:])

    def batched_tangent(solution: Leaves, inputs: Leaves, moved: dict[int, Array]) -> Leaves:
        in_axes = (0, input_axes, {index: input_axes[index] for index in moved})
        return jax.vmap(tangent, in_axes)(solution, inputs, moved)

    return _root_p.bind(*solution, *args[size:], size=size, tangent=batched_tangent), [0] * size


_root_p = Primitive("implicit_root")
_root_p.multiple_results = True
_root_p.def_impl(_identity)
_root_p.def_abstract_eval(_identity)
mlir.register_lowering(_root_p, lambda _, *args, **params: _identity(*args, **params))
ad.primitive_jvps[_root_p] = _jvp
batching.primitive_batchers[_root_p] = _batch
