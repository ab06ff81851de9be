"""Plans of constant effort on `salmon-whales`, and the two-sector economies of `whale-trade`."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import regimes
from jaxbio.papers.go_2018.whale_trade import LOW_WATCHING, fish, outcomes, signs
from tests.differences import central

WHALES = "southern_residents"


@pytest.fixture(scope="module")
def salmon():
    return jb.load("salmon-whales")


@pytest.fixture(scope="module")
def trade():
    return jb.load("whale-trade")


def test_the_best_effort_and_the_published_plans(salmon):
    published = salmon.set({"as_published": True})
    best = regimes.best_effort(published)
    assert_allclose([best.effort, best.present_value], [10.534784, 103413.61636770592])
    for target, effort in {75: 5.464108672496217, 84: 0.5353784406014385}.items():
        plan = regimes.recovery(published, WHALES, target, 2020)
        assert plan.feasible
        assert_allclose([plan.effort, plan.reached], [effort, target])


def test_a_plan_is_worth_what_a_run_of_it_earns(salmon):
    plan = regimes.recovery(salmon, WHALES, 80, 2020)
    run = jb.simulate(salmon, 281, rule=jb.rules.ConstantEffort("chinook", plan.effort))
    assert run.population[41, 1] == pytest.approx(80)
    earned = np.asarray(run.outputs["profit"])[:, 0] @ 1.05 ** -np.arange(281.0)
    assert plan.present_value == pytest.approx(earned)


def test_a_target_out_of_reach_gets_the_best_that_can_be_done(salmon):
    plan = regimes.recovery(salmon, WHALES, 95, 2020)
    assert not plan.feasible and plan.effort == 0 and plan.present_value == 0
    assert plan.reached == pytest.approx(84.98134295715408)


def test_an_easy_target_costs_nothing(salmon):
    plan = regimes.recovery(salmon, WHALES, 50, 2020)
    assert plan.feasible and plan.reached > 50
    assert plan.effort == pytest.approx(regimes.best_effort(salmon).effort)


def test_a_fishery_that_never_pays_is_left_alone(salmon):
    assert regimes.best_effort(salmon.set({"chinook.price": 1.0})).effort == 0


def test_bad_plans_are_refused(salmon, trade):
    with pytest.raises(jb.InputError, match="year"):
        regimes.recovery(salmon, WHALES, 80, 41)
    with pytest.raises(jb.InputError, match="target must be positive"):
        regimes.recovery(salmon, WHALES, -1, 2020)
    with pytest.raises(jb.InputError, match="needs one species with a price"):
        regimes.best_effort(trade)


@pytest.mark.parametrize(
    ("changes", "closed", "stocks"),
    [
        ({}, [0.5066666666666667, 0.1216, 0.38912, 0.5428571428571429],
         [0.5241379310344828, 1.2260869565217394, 0.7366013071895428, 0.5947304056168851]),
        (LOW_WATCHING, [0.07333333333333335, 0.04106666666666667, 0.000616, 0.22],
         [0.1466666666666667, 0.08403838719978486, 0.2502511516539573, 0.12955011437585043]),
    ],
)  # fmt: skip
def test_the_worked_examples(trade, changes, closed, stocks):
    model = trade.set(changes)
    (home, foreign), (whales, _), _, (catch, _), (trips, _) = outcomes(regimes.autarky(model))
    assert_allclose([home, catch, trips, foreign, whales], [*closed, closed[0]])
    _, (traded, _), printed = fish(model.set({"as_published": True}))
    assert_allclose([traded, *printed, regimes.quota(model).population[0]], stocks)


def test_the_printed_trade_table(trade):
    state = regimes.free_trade(trade.set({"as_published": True}))
    assert_allclose(outcomes(state)[2:, 0], [0.72, 0.112057, 0.372174], atol=5e-7)


def test_the_quota_and_the_comparative_statics_at_random_parameters(trade):
    rng = np.random.default_rng(0)
    for _ in range(10):
        share, labour, predation = rng.uniform([0.05, 1.05, 0.1], [0.7, 1.4, 2.0])
        model = trade.set({"*.budget_share": share, "*.labour": labour, "*.predation": predation})
        x = np.linspace(0, 1, 100_001)
        stock = (1 - x) / (1 + predation)
        utility = (x * stock) ** share * (0.8 * stock * (labour - x)) ** (1 - share)
        best, closed = regimes.quota(model), regimes.autarky(model)
        assert best.population[0] == pytest.approx(stock[utility.argmax()], abs=1e-5)
        assert (
            best.utility[0] == pytest.approx(utility.max()) and best.utility[0] > closed.utility[0]
        )
        either = "+" if 2 * share * labour < 1 else "-"
        rows = {
            "home_fish.labour": f"--0{either}{either}",
            "home_whales:home_fish.predation": "--0--",
            "home_whales:home_fish.support": "-++-+",
        }
        assert {name: signs(regimes.autarky, model, name) for name in rows} == rows


@pytest.mark.parametrize(
    ("share", "expected"), [(0.1, [0.666667, 0.479655]), (0.2, [0.506667, 0.0])]
)
def test_free_trade_is_where_a_run_under_world_markets_ends(trade, share, expected):
    model = trade.set({"*.budget_share": share})
    state = regimes.free_trade(model)
    assert_allclose(state.population[::2], expected, atol=5e-7)
    rates = (
        n
        for kind in ("growth_rate", "predation", "catchability")
        for n in model.parameters.match(f"*.{kind}")
    )
    slowed = model.set({name: 0.02 * model.get(name) for name in rates} | {"steps": 1})
    run = jb.simulate(slowed, 25_000, rule=regimes.FreeTrade())  # labour moves almost at once
    assert_allclose(run.population[-1], state.population, atol=1e-6)
    *_, price, catch, trips = outcomes(state)
    assert price @ catch == pytest.approx(share * (price @ catch + trips.sum()))


def test_the_folders_rules_hold_their_regimes(trade):
    for name, find in {"open-access": regimes.autarky, "quota": regimes.quota}.items():
        efforts = [rule.effort for rule in trade.rules[name].rules]
        assert_allclose(efforts, find(trade).fishing_labour, atol=5e-7)
    for model in map(jb.load, ("barents", "predator-prey", "competitors")):
        for name, combined in model.rules.items():
            effort = np.asarray(jb.steady(model, regime=name).effort)
            assert_allclose([r.effort for r in combined.rules], effort[effort > 0], atol=6e-5)


def test_the_gains_from_trade_are_differentiable():
    model = jb.load("whale-trade:light-demand")

    def utility(x):
        return regimes.free_trade(model.set({"*.budget_share": x[0], "*.labour": x[1]})).utility

    point = np.array([0.1, 1.2])
    assert_allclose(jax.jit(jax.jacfwd(utility))(point), central(utility, point), rtol=1e-5)


def test_a_web_that_the_formulas_do_not_fit_is_refused(trade):
    with pytest.raises(jb.InputError, match="no gain"):
        regimes.quota(trade.set({"home_whales:home_fish.gain": 0.1}))
    with pytest.raises(jb.InputError, match="trade needs two countries"):
        regimes.free_trade(trade.remove_species("foreign_whales").remove_species("foreign_fish"))
