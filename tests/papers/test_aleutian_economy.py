"""The Aleutian economy, against the paper and an independent implementation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.folders.annexes import annex_of
from jaxbio.papers.finnoff_merging import economy as paper
from tests.papers.verdicts import assert_reproduces

# The rows of Table 3, then the two utilities.
# fmt: off
STATIC = {
    "open access": [
        1, 1.000000752, 1, 1, 119999.9983, 30031.38922, 74999.99933, 44999.99897, 10010.47067,
        20020.94103, 24476.61311, 99999.99875, 5554.776113, 19999.99956, 124476.6302, 25554.77983,
        0, 364118.2293, 124476.6119, 25554.77567],
    "Table 3": [
        1.004120124, 1.336694682, 1.036049484, 0.9528677436, 129104.277, 24949.68121, 78448.61888,
        50751.58833, 6561.851115, 14269.35167, 20547.08676, 108597.6747, 4402.594454, 20506.6023,
        136510.2922, 26476.01664, 12954.8988, 396972.7312, 128429.844, 24760.2958],
    "appendix": [
        1.004336875, 1.367143528, 1.038397236, 0.9497982171, 129696.4869, 24564.3775, 78663.36602,
        51142.59171, 6347.103978, 13878.34829, 20242.59305, 109158.0462, 4321.784448, 20538.44064,
        137305.9811, 26536.01293, 13810.58404, 399166.8061, 128571.684, 24688.22261],
    "exact": [
        1.004855769, 1.45119644, 1.044325412, 0.94204753, 131191.7923, 23555.72486, 79200.47359,
        52139.36727, 5809.996405, 12881.57273, 19442.15546, 110573.9987, 4113.569403, 20617.79363,
        139325.3073, 26687.50614, 15981.4034, 404762.2123, 128846.2723, 24490.91615],
}
OPENINGS = {
    "intermediate": ([49139454.86, 386291.531, 471195.4858, 43903.04734, 40875.17961, 779.7899456],
                     502178.9903),
    "peak": ([49215819.08, 413034.7909, 412506.9202, 39265.68429, 43114.23319, 697.8259626],
             536945.2281),
    "trough": ([48938814.75, 441629.5072, 441065.0916, 41529.60809, 38661.53732, 738.0562561],
               311313.89),
}
# For each row of Table 6: the mean and the deviation of rich and of poor utility, as the mean of
# 40 nearby runs; then the spread of each between those runs.
ENSEMBLES = [
    ([128878.4, 24793.4, 525.7, 205.3], [77.1, 17.8, 24.3, 10.2]),
    ([128850.7, 24707.7, 657.5, 45.8], [136.4, 9.5, 55.1, 3.8]),
    ([128770.4, 24758.9, 586.0, 229.7], [58.3, 14.5, 20.6, 6.8]),
    ([128883.4, 24446.0, 664.7, 26.6], [105.8, 4.2, 27.2, 1.1]),
    ([128803.4, 24772.7, 534.6, 223.4], [49.0, 11.7, 19.7, 8.0]),
    ([128727.3, 24831.3, 704.4, 49.0], [148.8, 10.4, 67.5, 4.7]),
]
# fmt: on
UTILITIES = ("utility.rich", "utility.poor")


def test_the_published_figures():
    assert_reproduces(
        "finnoff_merging.economy", agrees=92, erratum=4, contradicted=1, not_reproducible=4
    )


@pytest.mark.parametrize("rule", STATIC)
def test_the_static_equilibria(rule):
    found = [paper.alone(rule)[name][-1] for name in (*paper.TABLE_3.values(), *UTILITIES)]
    assert_allclose(found, STATIC[rule], rtol=1e-6, atol=1e-6)


def test_the_sole_owner_maximises_rent_at_the_prices_it_faces():
    rest = {name: path[-1] for name, path in paper.alone("exact").items()}
    stock = rest["fish"] + np.arange(-50.0, 51.0)
    catch = 0.3 * stock * (1 - stock / paper.CAPACITY)
    unit_cost = (3 * rest["market_price.labour"]) ** (1 / 3)
    unit_cost *= (1.5 * rest["market_price.capital"]) ** (2 / 3)
    cost = unit_cost * (catch / (0.54 * stock**0.4)) ** (1 / 0.6)
    rent = rest["market_price.fishery"] * catch - cost
    assert rent.argmax() == 50
    assert rent.max() == pytest.approx(rest["rent.fishery"], rel=1e-6)


@pytest.mark.parametrize("start", OPENINGS)
def test_the_three_starts(start):
    population, capacity = OPENINGS[start]
    assert_allclose(paper.opening(start), population, rtol=1e-8)
    blind, seeing = (paper.harvested(start, learning, "appendix") for learning in (0, 1))
    assert_allclose(blind["planned_capacity.fishery"], capacity, rtol=1e-8)
    assert_allclose(seeing["planned_capacity.fishery"], seeing["capacity.fish"], rtol=1e-10)


def test_the_bundled_scenarios_are_the_papers_nine():
    scripts = dict(annex_of(jb.load("aleutian")).scenarios)
    kinds = {
        "single-species": ("single_species", True),
        "incomplete-information": ("fishery.learning", 0),
        "full-information": ("fishery.learning", 1),
    }
    for kind, setting in kinds.items():
        for suffix, period in zip(("", "-peak", "-trough"), paper.STARTS.values(), strict=True):
            script = scripts.pop(kind + suffix)
            assert (script.unfished_years, script.values) == (period - 1, (setting,))
    assert not scripts
    start = jb.scenario("aleutian", "full-information-trough").start
    assert_allclose(list(start.values()), OPENINGS["trough"][0], rtol=1e-8)


@pytest.mark.parametrize(("row", "expected"), list(zip(paper.TABLE_6, ENSEMBLES, strict=True)))
def test_the_chaotic_runs_have_the_right_statistics(row, expected):
    runs = [paper.pooled(name, *paper.TABLE_6[row]) for name in UTILITIES]
    found = [statistic(one, axis=1).mean() for statistic in (np.mean, np.std) for one in runs]
    means, spreads = map(np.array, expected)
    standard_error = spreads * np.sqrt(1 / 40 + 1 / paper.ENSEMBLE)
    assert (np.abs(found - means) < 4 * standard_error).all()


def test_open_access_collapses_and_the_run_goes_on():
    runs = [paper.harvested(start, 0, "open access") for start in paper.STARTS]
    assert [paper.harvests_before_collapse(one) for one in runs] == [37, 42, None]
    for one in runs:
        assert np.isfinite(one["welfare"]).all()
        assert one["walras_error"].max() < 1e-10
        assert_allclose(one["production.fishery"], one["catch.fish"], rtol=1e-9)
