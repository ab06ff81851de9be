"""The root solvers, and our own logarithm and normal generator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose
from scipy import stats

from jaxbio.core import fastmath
from jaxbio.core.noise import normals
from jaxbio.core.roots import fixed_point, newton


def by_newton(a, guess):
    root, solved = newton(lambda x: x**2 - a, guess[None])
    return root[0], solved


def by_iteration(a, guess):
    return fixed_point(lambda x: x + 0.3 * (a - x**2), guess, jnp.ones_like)


SOLVERS = pytest.mark.parametrize("solve", [by_newton, by_iteration])


@SOLVERS
def test_a_root_that_is_warm_started_in_a_scan_has_the_right_hessian(solve):
    """With `lax.custom_root` or `jax.custom_jvp`, this Hessian is silently zero."""

    def roots(a):
        return lax.scan(lambda x, _: (solve(a, x)[0],) * 2, jnp.sqrt(2.0), length=3)[1].sum()

    assert_allclose(jax.grad(roots)(2.0), 3 * 0.5 * 2**-0.5, rtol=1e-10)
    assert_allclose(jax.hessian(roots)(2.0), 3 * -0.25 * 2**-1.5, rtol=1e-10)


@SOLVERS
def test_no_root_and_nan_are_not_taken_for_convergence(solve):
    root, solved = jax.vmap(solve, (0, None))(jnp.array([2.0, -1.0, jnp.nan]), jnp.float64(1))
    assert solved.tolist() == [True, False, False]
    assert np.isfinite(root).all()
    assert_allclose(root[0], np.sqrt(2), rtol=1e-11)


def test_the_logarithm_is_accurate_everywhere():
    x = np.concatenate([10 ** np.linspace(-300, 300, 20001), 1 + np.linspace(-0.5, 1, 20001)])
    assert_allclose(jax.jit(fastmath.log)(x), np.log(x), rtol=1e-15, atol=1e-300)
    assert np.isnan(jax.jit(fastmath.log)(jnp.array([0.0, -1.0, np.nan]))).all()
    assert_allclose(jax.hessian(fastmath.log)(3.0), -1 / 9, rtol=1e-14)


def test_draws_are_normal_and_independent_across_names_years_replicates_and_seeds():
    draw = jax.jit(jax.vmap(lambda s, r: normals("ab", s, r, jnp.arange(-5, 95)), (None, 0)))
    first, second = draw(0, jnp.arange(3000)), draw(1, jnp.arange(3000))
    a = np.asarray(first["a"])
    assert stats.kstest(a.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(a) > 3) == pytest.approx(0.0027, rel=0.1)
    pairs = [(a, first["b"]), (a, second["a"]), (a[1:], a[:-1]), (a[:, 1:], a[:, :-1])]
    for x, y in pairs:
        for power in (1, 2):
            assert abs(np.corrcoef(np.ravel(x) ** power, np.ravel(y) ** power)[0, 1]) < 0.007
