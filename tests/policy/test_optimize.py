"""Searches on a small model, against formulas and against a grid of evaluations."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import rules
from jaxbio.policy.optimization import merit, starts
from jaxbio.policy.optimization.coordinates import Coordinates
from jaxbio.policy.optimization.report import optimum_report
from jaxbio.rules.files import read_rule, rule_text
from tests.policy.worlds import KEEP, QUIET, SIZE, Reserve, compilations, world

MODEL = world()
STICK = rules.Blended(rules.HockeyStick("cod"))
RATES = np.linspace(0.02, 0.4, 39)


def optimize(model=MODEL, rule=STICK, **options):
    return jb.optimize(model, rule, **({"keep": KEEP, **SIZE} | options))


@pytest.fixture(scope="module")
def best():
    return optimize()


def test_the_rule_meets_its_risk_in_every_year_and_beats_the_best_constant_rate(best):
    assert best.feasible and best.converged and not best.exploded
    for rule in best.scores.rules:
        risk, error = best.scores[rule]["risk"]
        assert risk == best.scores.outcome(rule).yearly_risk["seal"].max()
        assert abs(risk - 0.05) < 4 * error
    gap = best.scores.outcome(best.simple).differences["catch"]
    assert gap.value < -5 * gap.standard_error


def test_the_score_is_that_of_the_exact_rule_in_its_file(best, tmp_path):
    (tmp_path / "rule.toml").write_text(rule_text(best.rule))
    chosen = [read_rule(tmp_path / "rule.toml"), best.scores.rules[best.simple]]
    again = jb.evaluate(MODEL, chosen, keep=KEEP, years=20, replicates=best.scores.replicates)
    assert again["Blended"]["catch"] == pytest.approx(best.score)


def test_yearly_change_is_held_to_its_limit(best):
    steady = optimize(max_change=0.15)
    assert steady.scores["optimised"]["catch_change"].value == pytest.approx(0.15, abs=0.004)
    assert best.scores["optimised"]["catch_change"].value > 0.2
    assert steady.score.value < best.score.value


def test_an_infeasible_limit_is_reported_with_the_nearest_that_can_be_met(best):
    with pytest.raises(jb.NumericalError, match="infeasible to keep seal above") as caught:
        optimize(keep={"seal": 0.95})
    nearest = caught.value.partial.nearest["seal"]
    unfished = caught.value.partial.scores.sample().depletion[:, 10:, 1]
    assert caught.value.partial.score.value < 0.2 * best.score.value
    assert nearest == pytest.approx(np.quantile(unfished, 0.05), abs=0.02)
    assert optimize(keep={"seal": nearest - 0.005}).feasible
    assert "infeasible" in optimum_report(caught.value.partial).finding


def test_an_interrupted_search_resumes_from_its_checkpoint(best, tmp_path, monkeypatch):
    def interrupt(task, done=0, total=None):
        if task.startswith("Searching") and done == best.steps // 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(checkpoint=tmp_path / "kept", progress=interrupt)
    calls, read = [], merit.read
    monkeypatch.setattr(merit, "read", lambda *args: calls.append(1) or read(*args))
    resumed = optimize(checkpoint=tmp_path / "kept")
    assert rule_text(resumed.rule) == rule_text(best.rule) and resumed.score == best.score
    assert 0 < len(calls) <= best.steps - best.steps // 2


def test_the_frontier_follows_its_formula():
    # Under a rate u, seals settle at the share 1 - 2u of their unfished level.
    quiet = MODEL.set(QUIET)
    traced = jb.frontier(quiet, "cod.rate", "seal", [0.5, 0.7, 0.9, 1.1], years=60)
    assert traced.to_frame()["feasible"].tolist() == [True, True, True, False]
    assert_allclose([one.rule.rate for one in traced.optima[:3]], [0.25, 0.15, 0.05], atol=5e-4)
    whole = jb.frontier(quiet, "cod.rate", "seal", years=60)
    assert whole.shares[0] < 0.45 and whole.shares[-1] > 0.98
    assert (np.diff(whole.to_frame()["value"]) < 0).all()
    assert "seal" in whole.plot().axes[0].get_xlabel()


def test_limits_hold_in_each_of_several_models():
    models = {"base": MODEL.set(QUIET), "slow": MODEL.set(QUIET | {"cod.growth": 1.5})}
    found = optimize(models, "cod.rate", years=60, start={"cod": 100.0})
    # With growth g, seals settle at (g (1 - u) - 1) / (g - 1): the slow model binds.
    assert float(found.rule.rate) == pytest.approx(0.2 * 0.5 / 1.5, abs=5e-4)


def test_a_limit_above_the_start_says_so_and_closes_the_fishery():
    models = {"base": MODEL.set(QUIET), "slow": MODEL.set(QUIET | {"cod.growth": 1.5})}
    found = optimize(
        models, "cod.rate", years=60, start={"cod": 50.0}, keep={"seal": 0.9}, throw=False
    )
    assert found.rule.rate == 0 and "risk" not in found.unmet[0]
    found = optimize(
        models, "cod.rate", years=60, start={"cod": 50.0}, keep={"cod": 0.9}, throw=False
    )
    assert "It starts at 0.5 in base" in found.unmet[0]


OBJECTIVES = {"log": "log_utility", "tail": "tail_mean"}


@pytest.fixture(scope="module")
def grid():
    chosen = {str(rate): rules.ConstantRate("cod", rate) for rate in RATES}
    return jb.evaluate(MODEL, chosen, metrics=OBJECTIVES, years=20, replicates=2048)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_each_objective_peaks_where_a_grid_of_evaluations_does(grid, name):
    values = [grid[rule][name].value for rule in grid.rules]
    found = optimize(rule="cod.rate", maximize=OBJECTIVES[name], keep=None)
    assert 0 < np.argmax(values) < len(RATES) - 1
    assert float(found.rule.rate) == pytest.approx(RATES[np.argmax(values)], abs=0.015)


def test_a_users_rule_is_tuned_from_restarts_in_one_batch():
    # The best escapement has a slope of growth of 1 + r, and is taken at once from above.
    found = optimize(
        MODEL.set(QUIET), Reserve(20.0), maximize="discounted_catch", keep=None, years=200
    )
    assert found.rule.reserve == pytest.approx(100 * ((2 / 1.05) ** 0.5 - 1), rel=1e-3)
    assert found.simple == "best constant rate"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maximize": "proft"}, "did you mean profit"),
        ({"maximize": "cdo.catch"}, "did you mean cod"),
        ({"maximize": lambda run: run.catch}, "one number"),
        ({"risk": 5}, "chance from 0 to 1"),
        ({"max_change": -0.1}, "max_change"),
        ({"rule": "none"}, "no numbers to tune"),
        ({"free": ["rat"]}, "unknown number"),
        ({"restarts": 0}, "at least 1"),
        ({"replicates": 10**7}, "fewer replicates"),
        ({"compare": {"optimised": "none"}}, "names the result"),
    ],
)
def test_bad_input_is_refused_before_the_model_is_compiled(options, message, monkeypatch):
    model, seen = world({"unused": 1.0}), compilations(monkeypatch)
    with pytest.raises(jb.InputError, match=message):
        optimize(model, **options)
    assert not [name for name in seen if "read" in name or "settled" in name]


def test_a_number_that_has_all_but_reached_a_bound_is_put_on_it():
    path = rules.Path("cod.catch", np.array([1.0, 3.0]), lower=0, upper=4)
    coordinates = Coordinates.of(path, MODEL)
    origin, scale = coordinates.origin["values"], coordinates.scale["values"]
    point = (np.array([1e-8, np.pi / 2 - 1e-7]) - origin) / scale
    assert coordinates.rule_at(point).values.tolist() == [0, 4]


class Satiated(jb.Model):
    """Boats take a `quota` of up to 10. The reward is best at a take of `ideal`."""

    def step(self, state, controls):
        _, outputs = self.harvest(state.population, controls)
        take = jnp.minimum(self.get("quota"), 10.0)
        return state, outputs | {"reward": 1e4 - (take - self.get("ideal")) ** 2}


def satiated(start, ideal=9.5, control="quota"):
    model = Satiated.create({"cod.start": 1.0, "quota": 10.0, "ideal": ideal, "idle": 1.0})
    rule = rules.Path(control, start, lower=0)
    return jb.optimize(model, rule, maximize="reward", years=2, restarts=1)


@pytest.mark.parametrize("start", [1.0, 9.0, 20.0, 500.0])
def test_a_search_that_starts_or_lands_where_nothing_binds_looks_for_where_it_does(start):
    best = satiated(start)
    assert best.converged and not best.notes
    assert float(best.rule.values) == pytest.approx(9.5, abs=1e-3)


def test_a_control_that_is_best_left_slack_is_said_not_to_bind():
    best = satiated(20.0, ideal=12.0)
    assert best.converged and best.rule.values >= 10 and "does not bind" in best.notes[0]


def test_a_control_without_any_effect_has_not_converged():
    best = satiated(1.0, control="idle")
    assert not best.converged and "no gradient" in best.notes[0]


def test_a_second_start_fishes_half_as_hard_and_keeps_its_triggers():
    stick = rules.Blended(rules.HockeyStick("cod", 0.4, 10, 30), 0.5)
    others = [rules.Quota("eel", 8, 2), rules.Tier3("hake", 0.3), rules.ConstantRate("ide", 0.2)]
    blended, quota, tier_3, constant = starts.gentler(rules.Combined([stick, *others])).rules
    assert_allclose([blended.rule.rate, blended.rule.upper, blended.weight], [0.2, 30, 0.5])
    assert_allclose([quota.slope, tier_3.fishing_mortality, constant.rate], [4, 0.15, 0.1])
    assert starts.gentler(rules.ConstantEscapement("cod", 10)) is None
