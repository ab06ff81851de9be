"""The steady regimes, against values that were computed independently and against brute force."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import jaxbio as jb
from jaxbio import regimes
from jaxbio.papers.flaaten_1988 import barents_economics as thesis
from jaxbio.papers.flaaten_1988.competitors import beyond_frontier
from tests.differences import central
from tests.toys import ricker

ALL = (regimes.msy, regimes.open_access, regimes.max_rent, regimes.optimal)


@pytest.fixture(scope="module")
def barents():
    return jb.load("barents")


@pytest.fixture(scope="module")
def competitors():
    return jb.load("competitors")


def held_by_rates(state, years=600):
    rates = zip(state.species, state.rate.tolist(), strict=True)
    rules = [jb.rules.ConstantRate(name, rate) for name, rate in rates if name in state.fisheries]
    return jb.simulate(state.model, years, rule=jb.rules.Combined(rules))


@pytest.mark.parametrize(
    ("price", "scaled", "money"),
    [
        (0.7926, [0.401527, 0.207275, 0.019671, 0.020809, 0.112396, 0.001171],
         [129.438, 1074.005, -64.547, 22777.9]),
        (1.321, [0.342415, 0.155568, 0.024987, 0.102389, 0.094712, 0.001463],
         [1263.534, 355.873, -62.061, 31146.9]),
    ],
)  # fmt: skip
def test_the_interior_optimum(barents, price, scaled, money):
    state = regimes.optimal(barents.set({"capelin.price": price}))
    assert_allclose(thesis.scaled(state), scaled, atol=5e-7, rtol=0)
    assert (np.abs(thesis.in_cod(state) - money) <= [5e-4, 5e-4, 5e-4, 0.05]).all()


def test_the_boundary_optimum(barents):
    state = regimes.optimal(barents)
    expected = [0.417522, 0.216761, 0.018548, 0, 0.117043, 0.001108]
    assert_allclose(thesis.scaled(state), expected, atol=5e-7, rtol=0)
    assert state.catch[0] == 0
    assert thesis.in_cod(state)[3] == pytest.approx(22854.5, abs=0.05)
    assert state.shadow_price[0] == pytest.approx(0.431553, abs=5e-7)

    opening = thesis.price_without_rent(barents, 0)
    assert opening / thesis.COD_PRICE == pytest.approx(0.313415, abs=5e-7)
    below, above = (barents.set({"capelin.price": opening * x}) for x in (0.9999, 1.0001))
    assert regimes.optimal(below).catch[0] == 0 < regimes.optimal(above).catch[0]
    unbounded = thesis.scaled(thesis.interior(barents, thesis.BASE))
    assert_allclose(unbounded[:3], [0.498403, 0.259867, 0.014294], atol=5e-7, rtol=0)


@pytest.mark.parametrize(
    ("fee", "kind", "sign"), [("landing", "price", -1), ("effort", "effort_cost", 1)]
)
@pytest.mark.parametrize("price", [0.5284, 1.0])
def test_either_fee_makes_open_access_optimal(barents, price, fee, kind, sign):
    model = barents.set({"capelin.price": price})
    best = regimes.optimal(model)
    charged = np.asarray(model.parameters[kind]) * (
        1 + sign * np.asarray(getattr(best, f"{fee}_fee"))
    )
    taxed = model.set({f"{n}.{kind}": x for n, x in zip(model.species, charged, strict=True)})
    assert_allclose(regimes.open_access(taxed).population, best.population, rtol=1e-5)


def test_the_true_frontier_lies_beyond_the_thesis_curve(barents):
    for published, ends in ((False, [7.821, 2.247]), (True, [7.737, 2.217])):
        model = barents.set({"as_published": published})
        curve = regimes.yield_frontier(model, held={"sea_mammals": 853e3}, points=9)
        capelin, cod, _ = curve.catch.T / 1e6
        assert_allclose([capelin[0], cod[-1]], ends, atol=5e-4)
        assert len(cod) == 9 and (np.diff(cod) > 0).all() and (np.diff(capelin) > -2).all()


def test_the_ends_of_the_predator_prey_frontier():
    curve = regimes.yield_frontier(jb.load("predator-prey"), points=2)
    assert_allclose(curve.catch, [[0.5, 0], [0, 0.154071]], atol=5e-7)
    assert_allclose(curve.population[-1], [0.57735, 0.211325], atol=5e-7)


def test_the_competing_species_example(competitors):
    assert_allclose(regimes.open_access(competitors).population, [0.25, 0.5])
    assert_allclose(regimes.max_rent(competitors).population, [0.499718, 0.403099], atol=5e-7)
    optima = {0.05: [0.472878, 0.438354], 0.1: [0.451804, 0.462996], 1: [0.324141, 0.546423]}
    for rate, expected in optima.items():
        state = regimes.optimal(competitors.set({"discount_rate": rate}))
        assert_allclose(state.population, expected, atol=5e-7)


def rivals(model, rng, strongest):
    """Random competitors, their open-access stocks, and their growth over a grid of stocks."""
    alpha, rate = rng.uniform(0.05, strongest, 2), rng.uniform(0.6, 1.4, 2)
    price, break_even = rng.uniform(1, 5, 2), rng.uniform(0.02, 0.85, 2)
    columns = {"growth_rate": rate, "catchability": rate, "price": price}
    columns["effort_cost"] = price * break_even * rate
    values = {f"{n}.{k}": v[i] for k, v in columns.items() for i, n in enumerate(model.species)}
    values["second:first.competition"], values["first:second.competition"] = alpha * rate
    x = np.stack(np.meshgrid(*[np.linspace(1e-9, 1, 150)] * 2), axis=-1).reshape(-1, 2)
    growth = rate * x * (1 - x - alpha * x[:, ::-1])
    kept = (growth >= 0).all(axis=1)
    rent = (price * (1 - break_even / x) * growth)[kept].sum(axis=1)
    return model.set(values), alpha, break_even, growth[kept].sum(axis=1), rent


def test_the_theorems_on_competing_species(competitors):
    rng, interior, culled = np.random.default_rng(0), 0, 0
    for _ in range(40):
        model, alpha, break_even, *_ = rivals(competitors, rng, 0.6)
        free = model.set({"*.effort_cost": 0.0})
        states = [regimes.max_rent(free), regimes.max_rent(model), regimes.optimal(free)]
        if all(len(state.fished) == 2 for state in states):
            on, outside, inside = (np.asarray(state.population) for state in states)
            assert beyond_frontier(on, alpha) == pytest.approx(0, abs=1e-9)
            assert beyond_frontier(inside, alpha) < 0 < beyond_frontier(outside, alpha)
            interior += 1
        now, later = (regimes.optimal(model.set({"discount_rate": x})) for x in (0.05, 0.051))
        below = np.asarray(now.population) < break_even
        if len(now.fished) == 2 and below.any():
            assert (np.subtract(later.population, now.population)[below] > 0).all()
            culled += 1
    assert interior >= 15 and culled >= 2


def test_no_steady_state_beats_the_maxima(competitors):
    rng, closed = np.random.default_rng(1), 0
    for _ in range(25):
        model, _, break_even, catches, rents = rivals(competitors, rng, 0.95)
        most, free, richest = (find(model) for find in ALL[:3])
        assert sum(most.catch.tolist()) >= catches.max() - 1e-9
        assert sum(richest.rent.tolist()) >= rents.max() - 1e-9
        fished, stock = np.asarray(free.catch) > 0, np.asarray(free.population)
        assert_allclose(stock[fished], break_even[fished])
        assert (stock[~fished] < break_even[~fished]).all() and not np.any(free.rent)
        closed += len(free.fished) < 2 or len(richest.fished) < 2
    assert closed >= 5


def test_sensitivities_match_differences_inside_and_at_a_boundary(competitors):
    def outcome(x):
        names = ("first.price", "second.effort_cost", "first.growth_rate", "discount_rate")
        state = regimes.optimal(competitors.set(dict(zip(names, x, strict=True))))
        return jax.numpy.hstack([state.population, state.catch, state.present_value])

    points = np.array([[4, 0.75, 1, 0.05], [4, 30, 1, 0.05]])
    assert outcome(points[1])[3] == 0
    slopes = jax.jit(jax.vmap(jax.jacrev(outcome)))(points)
    for slope, point in zip(slopes, points, strict=True):
        assert_allclose(slope, central(outcome, point, 1e-6), rtol=1e-5, atol=1e-7)


def test_the_singular_state_of_the_salmon_fishery():
    state = regimes.optimal(jb.load("salmon-whales"))
    assert_allclose(state.population, [1358.6411155956607, 64.01827478835521, 327.97769605780604])
    assert_allclose([state.catch[0], state.effort[0]], [373.79841535099655, 9.170889232881645])
    assert_allclose(
        state.shadow_price, [10.90305098299213, -1762.7557432211718, -133.4716725134881]
    )
    rounded = regimes.msy(jb.load("salmon-whales:iterated")).catch[0]
    assert rounded == pytest.approx(616.576, rel=0.0036)


def test_a_model_that_only_steps_gets_reeds_escapement():
    model = ricker(price=2.0, catchability=0.1, effort_cost=4.0)

    def grown(left):
        return left * np.exp(0.5 * (1 - left / 100))

    def marginal(left):  # the last fish is worth 2 - 40 / stock
        slope = grown(left) * (1 / left - 0.005)
        return slope * (2 - 40 / grown(left)) - 1.05 * (2 - 40 / left)

    left, state = brentq(marginal, 25, 90), regimes.optimal(model)
    assert_allclose([state.population[0], state.catch[0]], [grown(left), grown(left) - left])
    run = held_by_rates(state)
    assert_allclose(run.outputs["profit"][-1], state.rent)
    assert state.stable and state.present_value == pytest.approx(21 * state.rent[0])


@pytest.mark.parametrize("find", [regimes.msy, regimes.open_access, regimes.optimal])
def test_a_run_at_a_regimes_rates_reaches_it(barents, find):
    state = find(barents)
    run = held_by_rates(state, 10_000)
    scale = np.asarray(barents.benchmark)
    assert_allclose(run.population[-1] / scale, state.population / scale, atol=1e-6)
    assert_allclose(run.catch[-1] / scale, state.catch / scale, atol=1e-6)


@pytest.mark.parametrize(("name", "species"), [("barents", "capelin"), ("alaska", "pollock")])
def test_fishing_at_the_maximum_yield_rate_reaches_the_maximum_yield(name, species):
    model = jb.load(name)
    state, index = regimes.msy(model, species), model.index(species)
    most, rate = float(state.catch[index]), float(state.rate[index])
    catches = [
        jb.simulate(model.compact(), 600, rule=jb.rules.ConstantRate(species, share * rate)).catch[
            -1, index
        ]
        for share in (1.0, 0.97, 1.03)
    ]
    assert catches[0] == pytest.approx(most, rel=2e-3 if name == "alaska" else 1e-6)
    assert max(catches[1:]) < min(most, catches[0])


def test_the_priced_regimes_of_a_geem(alaska):
    most, free, richest, best = (find(alaska) for find in ALL)
    pollock = alaska.index("pollock")
    effort = -np.log1p(-free.rate[pollock]) / 0.535e-5
    assert 103 * free.catch[pollock] == pytest.approx(2332.5 * effort)
    assert richest.rent[pollock] > max(most.rent[pollock], best.rent[pollock])
    assert free.biomass[pollock] < best.biomass[pollock] < richest.biomass[pollock]
    run = jb.simulate(
        alaska.compact(), 600, rule=jb.rules.ConstantRate("pollock", float(best.rate[pollock]))
    )
    assert run.outputs["profit"][-1, pollock] == pytest.approx(float(best.rent[pollock]), rel=2e-3)


def test_costless_open_access_leaves_nothing(competitors):
    state = regimes.open_access(competitors.set({"*.effort_cost": 0.0}))
    assert state.collapsed == competitors.species and not state.fished


def test_a_stock_that_grows_without_limit_has_no_maximum_yield():
    model = ricker(price=2.0, catchability=0.1, effort_cost=4.0, capacity=-100.0)
    with pytest.raises(jb.NumericalError, match="No steady state was found for msy"):
        regimes.msy(model)
    assert np.isnan(regimes.msy(model, throw=False).catch).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: regimes.msy(m, "codd"), "did you mean cod"),
        (lambda m: regimes.msy(m, {"cod": -1}), "the weight of cod must be zero or more"),
        (lambda m: regimes.msy(m, "cod", held={"cod": 1}), "both held and fished"),
        (lambda m: regimes.at_rates(m, {"cod": [1, 2]}), "is one number"),
        (lambda m: regimes.yield_curve(m), "of one species: name one of capelin"),
        (lambda m: regimes.yield_frontier(m, ["cod"]), "between two species"),
        (lambda m: regimes.optimal("barents"), "jaxbio.load"),
        (lambda m: regimes.optimal(ricker(price=1.0)), "cod.catchability, cod.effort_cost"),
        (lambda m: jb.steady(m, regime="msy", rule=m.rules["optimal"]), "not both"),
    ],
)
def test_bad_requests_are_refused(barents, call, message):
    with pytest.raises(jb.InputError, match=message):
        call(barents)
