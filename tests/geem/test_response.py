import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.papers.tschirhart_2004.one_prey import DENSITY
from tests.papers.references import reference
from tests.toys import ricker

EXPECTED = reference("predator_prey")["fig6_responses"]
CASES = ("fed", "sharing", "adjusting", "settled")


@pytest.fixture(scope="module")
def one():
    return jb.load("one-prey")


@pytest.fixture(scope="module")
def curves(one):
    return jb.response(one, "killer_whale", "sea_lion", DENSITY)


@pytest.fixture(scope="module")
def two_prey():
    """The curves, and their derivatives, as a function of the energy in a kg of otter."""
    model = jb.load("two-prey")

    def curves(energy):
        changed = model.set({"otter.energy": energy})
        return jb.response(changed, "killer_whale", "sea_lion", [1.0, 2.0, 30.0], years=3)

    return jax.jit(lambda energy: jax.jvp(curves, (energy,), (1.0,)))


@pytest.mark.parametrize(
    ("key", "field", "case"),
    [
        ("intake_i", "intake", "fed"),
        ("intake_ii", "intake", "sharing"),
        ("intake_iii_one_update", "intake", "adjusting"),
        ("intake_iv", "intake", "settled"),
        ("whale_relative_density_iii", "predators", "adjusting"),
        ("whale_relative_density_iv", "predators", "settled"),
    ],
)
def test_the_four_cases(curves, key, field, case):
    chosen = np.isin(DENSITY, [0.25, 0.5, 1, 2, 4, 16, 25])
    assert_allclose(np.ravel(getattr(curves, field)[case])[chosen], EXPECTED[key], rtol=1e-8)


@pytest.mark.parametrize(("case", "key"), [("fed", "i"), ("sharing", "ii")])
def test_the_price_is_zero_just_where_the_predator_is_satiated(curves, case, key):
    satiated = EXPECTED["satiation_relative_density"][key] < DENSITY
    assert ((np.ravel(curves.price[case]) == 0) == satiated).all()
    assert_allclose(np.ravel(curves.intake[case])[satiated], EXPECTED["satiation_intake"])


def test_more_of_one_prey_means_less_of_the_other(two_prey):
    curves, _ = two_prey(1810.0)
    assert curves.foods == ("sea_lion", "otter")
    assert_allclose(np.asarray(curves.intake["settled"])[1], [490.949418, 20.18998901], rtol=1e-5)
    assert_allclose(curves.predators["settled"][1] * 0.007723, 0.01082521144, rtol=1e-5)


def test_a_poor_prey_drops_out_of_the_diet_when_the_other_is_plentiful(two_prey):
    sea_lions, otters = np.asarray(two_prey(900.0)[0].intake["fed"]).T
    assert otters[0] > 0
    assert_allclose([sea_lions[-1], otters[-1]], [2000 / 1.037241791 - 1, 0], atol=1e-5)


def test_derivatives_match_differences(two_prey):
    energy, step = 1010.0, 1e-2  # a satiated whale then takes some of the otters, but not all
    (up, _), (down, _), (_, slopes) = (two_prey(energy + move) for move in (step, -step, 0.0))
    assert np.asarray(slopes.intake["fed"])[-1, 1] > 1
    for high, low, slope in zip(*map(jax.tree.leaves, (up, down, slopes)), strict=True):
        assert_allclose(slope, (np.asarray(high) - np.asarray(low)) / (2 * step), atol=1e-6)


def test_a_predator_that_is_itself_eaten_and_that_feeds_on_a_pool(one):
    curves = jb.response(one, "sea_lion", "pollock", [1.0, 0.9, 2.5])
    intake = np.ravel(curves.intake["fed"])
    assert_allclose(intake[:2], [2663, 0.9 * 2663])
    assert_allclose(np.ravel(curves.price["fed"])[[0, 2]], [83.4428662, 0], rtol=1e-8)
    assert_allclose(intake[2], 2940, atol=0.5)  # its appetite, at the whales' benchmark price
    assert_allclose(curves.predators["settled"], [1.0, 0.9, 2.5], rtol=1e-9)


def test_the_table_and_the_plot(two_prey):
    curves, _ = two_prey(1810.0)
    table = curves.to_frame().set_index(["case", "density", "food"])
    assert len(table) == 4 * 3 * 2
    for case in CASES:
        expected = [curves.intake[case][1, 1], curves.price[case][1, 1], curves.predators[case][1]]
        assert_allclose(table.loc[case, 2.0, "otter"], expected)
    titles = [axes.get_title("left") for axes in curves.plot().axes]
    assert titles == ["Intake of sea lion", "Intake of otter", "Population of killer whale"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"predator": "killer_wale"}, "did you mean killer_whale"),
        ({"prey": "pollock"}, "unknown food of killer_whale 'pollock'"),
        ({"density": [1, -1]}, "density must be positive, not -1"),
        ({"density": [np.nan]}, "density must be positive"),
        ({"density": 2.0}, "give a list"),
        ({"density": ["many"]}, "not a number"),
        ({"years": 0}, "years must be at least 1"),
        ({"model": ricker()}, "need a GEEM"),
    ],
)
def test_bad_requests(one, arguments, message):
    usual = {"model": one, "predator": "killer_whale", "prey": "sea_lion"}
    with pytest.raises(jb.InputError, match=message):
        jb.response(**usual | arguments)
