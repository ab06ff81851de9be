"""The search for margins, against one that makes every run."""

import numpy as np
import pytest

from jaxbio.policy.evaluation import margins


def exhaustive(falls, replicate):
    """One replicate's margin for one stock, from the whole ladder."""
    ladder = margins._LADDER
    fallen = np.array([falls(replicate, factor) for factor in ladder])
    fallen[ladder < 0.999] &= falls(replicate, ladder[ladder > 0.999][0])
    if not fallen.any():
        return np.inf
    low, high = ladder[max(fallen.argmax() - 1, 0)], ladder[fallen.argmax()]
    for _ in range(5):
        middle = (low + high) / 2
        low, high = (low, middle) if falls(replicate, middle) else (middle, high)
    return high


@pytest.mark.parametrize("at_once", [1, 5])
@pytest.mark.parametrize("seed", range(5))
def test_the_runs_that_are_left_out_change_no_margin(seed, at_once):
    random = np.random.default_rng(seed)
    edges = np.array([0.3, 1.0, 3.0, 15.0]) * random.lognormal(0, 0.3, (7, 4))
    made = []

    def falls(replicate, factor):
        """Past its edge, and in patches elsewhere."""
        return (factor > edges[replicate]) ^ (np.sin(40 * factor * edges[replicate]) > 0.98)

    def collapses(replicates, factors):
        made.extend(replicates)
        return falls(replicates, factors[:, None])

    found = margins.ranked_margins(collapses, 7, np.array([2, 3, 4]), at_once)
    every = [[exhaustive(lambda *run, s=s: falls(*run)[s], r) for s in range(4)] for r in range(7)]
    expected = np.sort(every, axis=0)[2:5]
    has_margin = np.isfinite(expected[1])
    assert (np.isfinite(found[1]) == has_margin).all()
    assert (found[:, has_margin] == expected[:, has_margin]).all()
    assert len(made) < 7 * 20 + 5 * np.isfinite(every).sum()
