import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from jaxbio.search.bounds import ClosedScale
from jaxbio.search.curvature import curvature
from jaxbio.search.inverse_hessian import InverseHessian
from jaxbio.search.lbfgs import minimise
from jaxbio.search.tasks import Point, in_batches, run_together

WIDE = np.full(3, 10.0)
START = np.array([-1.2, 1.0, 0.5])


def run(task, function):
    point = None
    try:
        while True:
            z = task.send(point)
            point = Point(z, *function(z))
    except StopIteration as finished:
        return finished.value


def rosenbrock(z):
    return optimize.rosen(z), optimize.rosen_der(z)


def test_finds_the_bottom_of_a_curved_valley():
    point, converged = run(minimise(START, -WIDE, WIDE), rosenbrock)
    assert converged
    assert_allclose(point.z, 1, atol=1e-3)


def test_bounded_minima_match_scipy_and_lie_exactly_on_their_bounds():
    random = np.random.default_rng(0)
    for _ in range(20):
        matrix, target = random.normal(size=(3, 3)), 3 * random.normal(size=3)

        def squares(z, matrix=matrix, target=target):
            miss = matrix @ z - target
            return miss @ miss / 2, miss @ matrix

        expected = optimize.lsq_linear(matrix, target, (-1, 1), method="bvls")
        point, converged = run(minimise(START, -np.ones(3), np.ones(3)), squares)
        assert converged
        assert_allclose(point.value, expected.cost, atol=1e-6)
        assert ((np.abs(point.z) == 1) == (expected.active_mask != 0)).all()


def test_equal_bounds_hold_an_unknown():
    point, _ = run(minimise(START, np.array([0.5, -9, -9]), np.array([0.5, 9, 9])), rosenbrock)
    assert point.z[0] == 0.5
    assert_allclose(point.gradient[1:], 0, atol=1e-2)


def test_backs_away_from_where_the_model_fails():
    def cliff(z):
        return (np.inf, np.full(3, np.nan)) if z[0] > 1.05 else rosenbrock(z)

    assert_allclose(run(minimise(START, -WIDE, WIDE), cliff).point.z, 1, atol=1e-3)


def test_a_minimum_on_a_kink_is_found():
    def kinked(z):
        return abs(z[0] - z[1]) + (z - [1, 2, 3]) @ (z - [1, 2, 3]) / 2, (
            np.sign(z[0] - z[1]) * np.array([1, -1, 0]) + z - [1, 2, 3]
        )

    point, converged = run(minimise(START, -WIDE, WIDE), kinked)
    assert converged
    assert_allclose(point.z, [1.5, 1.5, 3], atol=1e-2)


def test_a_slope_that_ends_at_a_cliff_is_not_convergence():
    def slope(z):
        return (np.inf, np.full(3, np.nan)) if z[0] > 1 else (-5 * z[0], np.array([-5.0, 0, 0]))

    assert not run(minimise(START, -WIDE, WIDE), slope).converged


def test_curvature_is_the_hessian():
    measured = run(curvature(Point(START, *rosenbrock(START)), np.ones(3, bool)), rosenbrock)
    assert_allclose(measured, optimize.rosen_hess(START), atol=1e-3)


@pytest.mark.parametrize("distance", [-1e-5, -1e-9, 1e-9, 1e-5])
def test_a_kink_beside_the_point_is_not_taken_for_curvature(distance):
    normal = np.array([0.6, -0.8, 0.0])
    expected = 1e4 * np.outer([0.8, 0.6, 0.0], [0.8, 0.6, 0.0]) + np.diag([1.0, 1.0, 30.0])

    def creased(z):
        beyond = normal @ z > distance
        value = z @ expected @ z / 2 + beyond * (normal @ z - distance)
        return value, expected @ z + beyond * normal

    z = np.zeros(3)
    measured = run(curvature(Point(z, *creased(z)), np.ones(3, bool)), creased)
    assert_allclose(np.linalg.eigvalsh(measured), np.linalg.eigvalsh(expected), rtol=1e-6)


def test_the_inverse_hessian_is_that_of_bfgs_whatever_gradients_it_is_applied_to():
    random = np.random.default_rng(0)
    hessian = np.diag([1.0, 4.0, 9.0])
    memory = InverseHessian(memory=20)
    moves = random.normal(size=(4, 3))
    for move in moves:
        memory.learn(move, hessian @ move)
        memory.times(random.normal(size=3))
    change = hessian @ moves[-1]
    expected = np.eye(3) * (moves[-1] @ change) / (change @ change)
    for move in moves:
        weight = 1 / (move @ hessian @ move)
        turn = np.eye(3) - weight * np.outer(move, hessian @ move)
        expected = turn @ expected @ turn.T + weight * np.outer(move, move)
    assert_allclose(memory.times(START), expected @ START, rtol=1e-10)


def test_tasks_that_ask_for_lists_share_full_batches():
    def task(count):
        first = yield list(range(count))
        return first + (yield [10])

    sizes = []

    def doubled(batch):
        sizes.append(len(batch))
        return [2 * one for one in batch]

    found = run_together([task(1), task(4), task(2)], in_batches(doubled, width=3))
    assert found == [[0, 20], [0, 2, 4, 6, 20], [0, 2, 20]]
    assert sizes == [3, 3, 3, 1]


@pytest.mark.parametrize(("floor", "ceiling"), [(1.0, np.inf), (-np.inf, 3.0), (1.0, 3.0)])
def test_a_closed_scale_reaches_its_limits_and_inverts(floor, ceiling):
    scale = ClosedScale(floor, ceiling)
    values = np.array([1.0, 1.5, 3.0])
    z = scale.working(values)
    assert_allclose(scale.natural(z), values)
    assert_allclose(scale.stretch(z), (scale.natural(z + 1e-5) - values) / 1e-5, atol=1e-4)
