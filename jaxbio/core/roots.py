"""The two iterative solvers. Both are differentiated implicitly, and say whether they converged.

A NaN ends a loop but is never taken for convergence, and a failed solve returns finite numbers.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.ad_checkpoint import checkpoint_name
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Bool, Float, PyTree

from jaxbio.core import lanes
from jaxbio.core.backend import tuning
from jaxbio.core.implicit import implicit_root
from jaxbio.core.tracing import select

T = TypeVar("T")
Vector = Float[Array, " n"]

TOLERANCE = 1e-12
MAX_SWEEPS = 500
_MAX_HALVINGS = 30
_FEWEST_FOR_LANES = 12  # unknowns in one array

KEEP_ROOTS = jax.checkpoint_policies.save_only_these_names("root")
"""The policy under which `jax.checkpoint` recomputes everything but the solves."""


def fixed_point(
    sweep: Callable[[T], T],
    guess: T,
    scale: Callable[[T], T],
    *,
    exact: Bool[ArrayLike, ""] = False,
) -> tuple[T, Bool[Array, ""]]:
    """Solve `z = sweep(z)`, for a contraction `sweep`, by iterating it.

    `scale(z)` is the positive size against which each component's change is judged. If `exact`,
    the guess is known to be the answer, and no sweep is made.
    """
    sweep = jax.jit(sweep)  # traced once, for the loop and for the derivative
    root, solved = converge(sweep, guess, scale, exact=exact)

    def residual(z: T) -> T:
        return jax.tree.map(jnp.subtract, z, sweep(z))

    return implicit_root(residual, root, _iterative_solver, scale(root)), solved


def converge(
    sweep: Callable[[T], T],
    guess: T,
    scale: Callable[[T], T],
    *,
    exact: Bool[ArrayLike, ""] = False,
) -> tuple[T, Bool[Array, ""]]:
    """`fixed_point` without a derivative, for a first guess."""

    def excess(new: T, old: T) -> Float[Array, ""]:
        gaps = jax.tree.map(lambda a, b, size: abs(a - b) - TOLERANCE * size, new, old, scale(new))
        return _size(jax.tree.map(lambda gap: jnp.maximum(gap, 0.0) if gap.ndim else gap, gaps))

    guess = lax.stop_gradient(guess)
    root, solved = _iterate(lambda z: lax.stop_gradient(sweep(z)), guess, excess, exact)
    return checkpoint_name((select(solved, root, guess), solved), "root")


def newton(
    residual: Callable[[Vector], Vector],
    guess: Vector,
    *,
    tolerance: float = 1e-10,
    max_steps: int = 60,
    max_move: float = 2.0,
) -> tuple[Vector, Bool[Array, ""]]:
    """Solve `residual(x) = 0` by Newton's method with backtracking, for up to some 1,000 unknowns.

    Scale the unknowns and residuals to be of order one. No step moves an unknown by more than
    `max_move`. The last step is taken from within `tolerance`, so a regular root is exact.
    """
    residual = jax.jit(residual)

    def advance(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        x, _, steps = carry
        value, linear = jax.linearize(residual, x)
        value, jacobian = lax.stop_gradient((value, _matrix(linear, x)))
        move = -jnp.linalg.solve(jacobian, value)
        move = move / jnp.maximum(1.0, _largest(move) / max_move)
        close = _largest(value) <= tolerance

        def halve(trial: tuple[Any, ...]) -> tuple[Any, ...]:
            length, _ = trial
            after = lax.stop_gradient(residual(x + length / 2 * move))
            return length / 2, after @ after < value @ value

        length, better = lax.while_loop(
            lambda trial: ~trial[1] & ~close & (trial[0] > 2.0**-_MAX_HALVINGS),
            halve,
            (np.float64(2.0), np.False_),
        )
        polish = close & (_largest(move) < tolerance**0.5)
        x = jnp.where(better, x + length * move, jnp.where(polish, x + move, x))
        return x, close, jnp.where(better, steps + 1, max_steps)

    root, solved, _ = lax.while_loop(
        lambda carry: carry[2] < max_steps, advance, (lax.stop_gradient(guess), np.False_, 0)
    )
    root, solved = checkpoint_name((root, solved), "root")
    return implicit_root(residual, root, dense_solver), solved


def dense_solver(matvec: Callable[[Vector], Vector], b: Vector, _: None) -> Vector:
    return jnp.linalg.solve(_matrix(matvec, b), b)


def _matrix(linear: Callable[[Vector], Vector], like: Vector) -> Float[Array, "n n"]:
    return jax.vmap(linear, out_axes=1)(jnp.eye(like.size))


def _iterative_solver(matvec: Callable[[T], T], b: T, size: T) -> T:
    _, linear = jax.linearize(matvec, jax.tree.map(jnp.zeros_like, size))
    inverse = jax.tree.map(jnp.reciprocal, size)
    # Transposition needs all of b unknown, even a part that is 0, so b is joined and cut again.
    joined, cut = ravel_pytree(b)
    b = cut(joined)
    return lax.custom_linear_solve(
        linear, b, functools.partial(_richardson, inverse), functools.partial(_richardson, size)
    )


def _richardson(weight: T, matvec: Callable[[T], T], b: T) -> T:
    """Solve `(1 - J) v = b` as `v = b + J v`: the fixed-point iteration, linearised."""

    def magnitude(v: T) -> Float[Array, ""]:
        return _size(jax.tree.map(lambda x, w: abs(x * w), v, weight))

    def excess(new: T, old: T) -> Float[Array, ""]:
        return magnitude(jax.tree.map(jnp.subtract, new, old)) - TOLERANCE * magnitude(new)

    def sweep(v: T) -> T:
        return jax.tree.map(lambda b, v, product: b + (v - product), b, v, matvec(v))

    solution, solved = _iterate(sweep, b, excess, magnitude(b) == 0)
    return jax.tree.map(lambda v: jnp.where(solved, v, jnp.nan), solution)


def _iterate(
    sweep: Callable[[T], T],
    start: T,
    excess: Callable[[T, T], Float[Array, ""]],
    exact: Bool[ArrayLike, ""],
) -> tuple[T, Bool[Array, ""]]:
    """Sweep while the change is in `excess` of the tolerance."""

    def unfinished(carry: tuple[T, Array, Array]) -> Bool[Array, ""]:
        _, error, sweeps = carry
        return (error > 0) & (sweeps < MAX_SWEEPS)

    def advance(carry: tuple[T, Array, Array]) -> tuple[T, Array, Array]:
        old, _, sweeps = carry
        new = sweep(old)
        return new, excess(new, old), sweeps + 1

    first = (start, jnp.where(exact, 0.0, jnp.inf), jnp.zeros((), int))
    wide = any(leaf.size >= _FEWEST_FOR_LANES for leaf in jax.tree.leaves(start))
    loop = lanes.while_loop if wide and tuning().batch_last else lax.while_loop
    result, error, _ = loop(unfinished, advance, first)
    return result, error <= 0


def _largest(vector: Vector) -> Float[Array, ""]:
    # A compiled maximum may skip a NaN; adding the sum, times zero, cannot.
    return abs(vector).max() + 0.0 * vector.sum()


def _size(tree: PyTree) -> Float[Array, ""]:
    """The highest of the scalars in `tree` and of its arrays' sums, or NaN if it holds one."""
    by_shape: dict[tuple[int, ...], Array] = {}
    for leaf in jax.tree.leaves(tree):  # a reduction is dear, so arrays of one shape share it
        by_shape[leaf.shape] = (
            jnp.maximum(by_shape[leaf.shape], leaf) if leaf.shape in by_shape else leaf
        )
    return functools.reduce(jnp.maximum, [leaf.sum() for leaf in by_shape.values()])
