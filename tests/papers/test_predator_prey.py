"""The 2004 paper's models. Its response curves are in tests/geem/test_response.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.papers.paths import paths, relative, settling_time
from jaxbio.papers.tschirhart_2004.one_prey import STEP, WAVE, lags, lyapunov_exponent, shocked
from jaxbio.papers.tschirhart_2004.runs import STAND_IN, run
from jaxbio.papers.tschirhart_2004.two_prey import LINKS, PREY
from tests.papers.references import assert_matches, eigenvalues, reference
from tests.papers.verdicts import assert_reproduces

REFERENCE = reference("predator_prey")
FOOD = {"sea_lion": "sea_lion:pollock", "otter": "otter:urchin"}
NO_TAX = {"killer_whale:sea_lion.prey_tax": 0.0}


@pytest.fixture(scope="module")
def one():
    return jb.load("one-prey")


@pytest.fixture(scope="module")
def two():
    return jb.load("two-prey")


def first(series, count):
    return {name: path[:count] for name, path in series.items()}


def satiated(model, pollock):
    """Which of the first 31 years, counted from 0."""
    return np.flatnonzero(paths(run(model, pollock), "price")["sea_lion:pollock"][:31] == 0)


def test_the_paper_is_reproduced():
    assert_reproduces(
        "tschirhart_2004.one_prey", agrees=13, erratum=4, contradicted=4, not_reproducible=2
    )
    assert_reproduces("tschirhart_2004.two_prey", agrees=3, erratum=4, not_reproducible=5)


@pytest.mark.parametrize(
    ("case", "name", "changes"),
    [
        ("one_prey_set_A", "one-prey", {}),
        ("one_prey_t_0", "one-prey", NO_TAX),
        ("two_prey_set_A", "two-prey", {}),
        ("one_prey_set_A_sea_lions_falling_3pct", "one-prey", {"sea_lion.growth": -0.03}),
    ],
)
def test_calibration(case, name, changes):
    model, expected = jb.load(name), REFERENCE["calibration"][case]
    model = jb.calibrate(model, changes) if changes else model
    year, get = run(model), model.get
    price, net_energy = paths(year, "price"), paths(year, "net_energy")
    whale = {
        "alpha": get("killer_whale.respiration"),
        "price": [price[link][0] for link in LINKS if link in price],
        "v_ss": get("killer_whale.rest_respiration"),
    }
    assert_matches(whale, expected["predator"], 1e-7)
    for prey, values in zip(PREY, expected["prey"], strict=False):
        delta, alpha = get(f"killer_whale:{prey}.predation"), get(f"{prey}.respiration")
        ours = {
            "delta": delta,
            "alpha": alpha,
            "price": price[FOOD[prey]][0],
            "v_ss": get(f"{prey}.rest_respiration"),
            "x_ss": np.sqrt(get(f"{prey}.rest_respiration") / alpha),
            "food_supply": get(f"{FOOD[prey]}.supply"),
            "p": delta * np.sqrt(paths(year, "intake")[FOOD[prey]][0]) / get(f"{prey}.weight"),
        }
        assert_matches(values, ours, 1e-7)
        assert_allclose(net_energy[prey][0], values["R"], rtol=1e-7, atol=1e-3)
    growth = relative(year)["sea_lion"][1] - 1
    assert_allclose(growth, changes.get("sea_lion.growth", 0), atol=1e-10)


def test_the_largest_tax_that_leaves_a_positive_price(one):
    jb.calibrate(one, {"killer_whale:sea_lion.prey_tax": 0.008294})
    with pytest.raises(jb.InputError, match="negative energy price for sea_lion:pollock"):
        jb.calibrate(one, {"killer_whale:sea_lion.prey_tax": 0.008295})


@pytest.mark.parametrize(
    ("case", "preset", "lifespans"),
    [
        ("fig2a_shock", "set-a", 1.0),
        ("fig2b_halved_set_A", "set-a", 0.5),
        ("fig2b_halved_set_B", "set-b", 0.5),
        ("fig2c_95pct_set_C", "set-c", 0.05),
    ],
)
def test_figure_2(case, preset, lifespans):
    result, expected = shocked(preset, lifespans), REFERENCE[case]
    densities = expected["relative_density"]
    assert_matches(first(relative(result), len(densities["sea_lion"])), densities, 1e-7)
    if "lyapunov" in expected:
        assert_allclose(lyapunov_exponent(result), expected["lyapunov"], atol=0.1)
        return

    def run_from(start):
        return run(result.model, sea_lion=start[0], killer_whale=start[1])

    assert_allclose(eigenvalues(run_from, np.ones(2))[::-1], expected["eigenvalues"], atol=5e-5)


@pytest.mark.parametrize(("preset", "years"), [("set-a", 17), ("set-b", 19), ("set-c", 42)])
def test_years_to_settle(preset, years):
    gaps = np.array(list(relative(shocked(preset, 1.0)).values())) - 1
    assert settling_time(np.abs(gaps).max(axis=0), 0.002) == years


def test_short_lives_of_set_a_are_a_failure_and_not_chaos():
    result = shocked("set-a", 0.05)
    assert "killer_whale" in result.status.explain()
    assert np.isnan(np.asarray(result.population)[1:]).all()
    model = result.model
    start = jb.State(np.asarray(result.population)[0])
    whales = model.step(start, {})[0].population[1] / model.benchmark[1]
    expected = REFERENCE["fig2c_95pct_set_A"]["whale_relative_density_after_one_update"]
    assert_allclose(whales, expected, rtol=1e-7)


@pytest.mark.parametrize("lifespan", [20.0, 3.0, 1.5])
def test_without_a_tax_the_whale_has_an_eigenvalue_of_1_minus_4_over_its_lifespan(one, lifespan):
    model = jb.calibrate(one, NO_TAX).set({"killer_whale.lifespan": lifespan})
    values = eigenvalues(lambda x: run(model, sea_lion=x[0], killer_whale=x[1]), np.ones(2))
    assert np.abs(values - (1 - 4 / lifespan)).min() < 1e-6


def test_figure_3(one):
    result, expected = run(one, STEP), REFERENCE["fig3_pollock_step"]
    population, intake, price = (
        first(paths(result, k), 31) for k in ("population", "intake", "price")
    )
    ours = {
        "N_prey": [population["sea_lion"]],
        "N_predator": population["killer_whale"],
        "x_prey": [intake["sea_lion:pollock"]],
        "price_prey": [price["sea_lion:pollock"]],
        "price_predator": [price["killer_whale:sea_lion"]],
        "satiated_years": 1 + satiated(one, STEP),
        "satiated_years_if_t_is_0": 1 + satiated(jb.calibrate(one, NO_TAX), STEP),
    }
    assert_matches(ours, expected, 1e-7)
    assert 1 + settling_time(intake["sea_lion:pollock"] / 2663 - 1, 0.01) == 17
    assert len(satiated(jb.calibrate(one, NO_TAX), (1.0, 1000.0))) == 9


def test_equation_28(one):
    result = run(one, STEP)
    ours = {kind: paths(result, kind)["killer_whale:sea_lion"][-1] for kind in ("price", "intake")}
    assert_matches(ours, REFERENCE["eq28"], 1e-8)


def test_figure_5a(one):
    expected = REFERENCE["fig5a_smooth_pollock"]
    assert lags(run(one, WAVE)).tolist() == [expected["peak_lags"], expected["trough_lags"]]


def test_figure_5b(one):
    expected = REFERENCE["fig5b_observed_pollock"]
    assert_matches(first(relative(run(one, STAND_IN)), 31), expected["relative_density"], 1e-7)
    assert (1970 + satiated(one, STAND_IN)).tolist() == expected["satiated_years"]
    untaxed = jb.calibrate(one, NO_TAX)
    assert (1970 + satiated(untaxed, STAND_IN)).tolist() == expected["satiated_years_if_t_is_0"]


def test_switching(two):
    result, expected = run(two, STAND_IN), dict(REFERENCE["fig7_fig8_switching"])
    population, intake, price = (
        first(paths(result, k), 31) for k in ("population", "intake", "price")
    )
    phases = expected.pop("otter_phases")
    ours = {
        "N_prey": [population[prey] for prey in PREY],
        "N_predator": population["killer_whale"],
        "x_predator": [intake[link] for link in LINKS],
        "price_predator": [price[link] for link in LINKS],
    }
    assert_matches(ours, expected, 1e-7)
    moves = np.sign([np.diff(series["killer_whale:otter"]) for series in (price, intake)]).T
    signs = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    for years, sign in zip(phases.values(), signs, strict=True):
        assert (moves[np.array(years) - 2] == sign).all()


def test_intakes_are_the_corrected_demands_of_equation_37(two):
    result, alpha = run(two, STAND_IN), float(two.get("killer_whale.respiration"))
    intake, price = (
        np.array([paths(result, k)[link] for link in LINKS]) for k in ("intake", "price")
    )
    a = (np.array([[2000], [1810]]) - price) / alpha - 1
    assert_allclose(intake, (4 * a - 2 * a[::-1]) / 3, rtol=1e-9)


def test_the_corrected_steady_state_of_equation_38(two):
    """The update rests 7e-6 from zero net energy, because its scale is that of the benchmark."""
    result = run(two, (np.sqrt(2),))
    ours = {k: [paths(result, k)[link][-1] for link in LINKS] for k in ("intake", "price")}
    ours["N_predator"] = paths(result)["killer_whale"][-1]
    assert_matches(ours, REFERENCE["eq38"]["corrected_form_with_sea_lion_supply_times_sqrt2"], 1e-5)


def test_the_price_at_which_otters_drop_out_of_the_diet(two):
    """With next to no otters, and just enough sea lions to keep their benchmark price."""
    result = run(two, otter=1e-11, killer_whale=486.6 / (486.6 + 28.3 / 2))
    prices = [paths(result, "price")[link][0] for link in LINKS]
    assert_allclose(prices, [1479.564, 1549.26], atol=0.005)
