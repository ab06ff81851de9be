"""Scores, against NumPy on the paths of `simulate`, and against the prototype's on `alaska`."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio import rules
from jaxbio.policy.evaluation.report import evaluation_report
from jaxbio.policy.evaluation.score_tables import basis
from tests.policy.worlds import KEEP, QUIET, SIZE, Reserve, compilations, world

MODEL = world()
RULES = {
    "rate": rules.ConstantRate("cod", 0.1),
    "own": Reserve(90.0),
    "effort": rules.ConstantEffort("cod", 12.0),
    "none": "none",
}


def evaluate(model=MODEL, chosen=RULES, **options):
    return jb.evaluate(model, chosen, **({"keep": KEEP, **SIZE} | options))


@pytest.fixture(scope="module")
def scores():
    return evaluate()


def test_scores_are_those_of_simulate(scores):
    run = jax.vmap(lambda r: jb.simulate(MODEL, 20, rule=RULES["own"], seed=0, replicate=r))(
        np.arange(256)
    )
    catch, cod = np.asarray(run.catch)[..., 0], np.asarray(run.population)[:, :, 0]
    seal, mean = np.asarray(run.population)[:, 1:, 1] / 10, catch.mean(axis=1)
    profit = 3 * catch + 0.5 * np.log(1 - catch / cod[:, :-1]) / 0.01
    expected = {
        "catch": mean,
        "catch_change": np.abs(np.diff(catch)).mean(axis=1) / mean,
        "closures": (catch <= 0.01 * mean[:, None]).mean(axis=1),
        "profit": profit @ 1.05 ** -np.arange(20),
        "risk": (seal < 0.8)[:, (seal < 0.8).mean(axis=0).argmax()],
        "risk_ever": (seal < 0.8).any(axis=1),
        "seal.depletion": seal.mean(axis=1),
        "seal.final_depletion": seal[:, -1],
        "seal.lowest_depletion": seal.min(axis=1),
        "cod.catch": mean,
    }
    for name, values in expected.items():
        assert values.std() > 0
        assert_allclose(scores["own"][name], (values.mean(), values.std(ddof=1) / 16), rtol=1e-8)
    assert_allclose(scores.sample("own").population, run.population, rtol=1e-12)


def test_shared_shocks_cancel_in_differences(scores):
    gap = scores.outcome("effort").differences["catch"]
    assert gap.value == pytest.approx(scores["effort"]["catch"][0] - scores["rate"]["catch"][0])
    assert gap.standard_error < 0.75 * scores["rate"]["catch"].standard_error


def test_new_numbers_compile_nothing(scores, monkeypatch):
    model, chosen = MODEL.set({"cod.growth": 1.9}), RULES | {"own": Reserve(70.0)}
    seen = compilations(monkeypatch)
    other = evaluate(model, chosen, seed=7, keep={"seal": 0.7}, margins=True)
    assert not [name for name in seen if "chunk" in name or "settled" in name]
    assert other["rate"]["catch"] != scores["rate"]["catch"]


def test_without_noise_one_run_gives_exact_scores_and_known_reference_points():
    # Left at x = (1 - u) B, the stock rests at B = 100 (2 - 1/(1 - u)): MSY has u = 1 - sqrt(1/2).
    quiet = evaluate(MODEL.set(QUIET), years=60, chunk=32, margins=True)
    assert quiet.replicates == 1
    assert quiet["rate"]["cod.final_depletion"] == pytest.approx((2 - 1 / 0.9, 0.0))
    msy, rate = quiet.msy(), 1 - 0.5**0.5
    assert msy.catch == pytest.approx(100 * rate * (2 - 1 / (1 - rate)), rel=1e-3)
    assert msy.rate == pytest.approx(rate, rel=0.02)

    def lowest(rate, cod=100.0):
        for _ in range(60):
            cod = 2 * (1 - rate) * cod / (1 + (1 - rate) * cod / 100)
        return cod

    margin = quiet["rate"]["cod.collapse_margin"].value
    assert lowest(0.1 * margin) < 1 < lowest(0.1 * margin * 0.99)
    assert "cod.collapse_margin" not in quiet["none"]


def test_several_models_are_scored_each_and_together(scores):
    both = evaluate({"base": MODEL, "slow": MODEL.set({"cod.growth": 1.6})})
    each = [both.outcome("rate", name).scores["catch"].value for name in ("base", "slow")]
    assert each[0] == scores["rate"]["catch"].value > each[1]
    assert both["rate"]["catch"].value == pytest.approx(np.mean(each))
    assert set(both.to_frame()["model"]) == {"all", "base", "slow"}
    report = evaluation_report(both)
    assert "In slow" in report.html() and "in the mean of 2 models" in report.finding
    best = max(RULES, key=lambda rule: both[rule]["catch"].value)
    risk = both.outcome(best, "slow").scores["risk"].value
    assert risk > both[best]["risk"].value + 0.01  # which the mean would hide
    assert f"level in slow is {risk:.0%}" in report.finding


def test_a_key_is_a_seed(scores):
    assert evaluate(seed=jax.random.key(0))["rate"] == scores["rate"]
    first, second = jax.random.split(jax.random.key(0))
    one, other = (evaluate(seed=key) for key in (first, second))
    assert one["rate"]["catch"] != other["rate"]["catch"]
    assert f"(seed {one.seed})" in basis(one)


def test_each_draw_has_its_own_unfished_state():
    drawn = evaluate(MODEL.set(QUIET), ["none"], draws={"cod.growth": [1.5, 3.0]}, years=60)
    assert drawn.replicates == 2
    assert_allclose(drawn.sample().population[:, -1, 0], [50, 200], rtol=1e-6)
    assert_allclose(drawn.sample().depletion[:, -1], 1, rtol=1e-6)


def test_a_failure_is_counted_and_spoils_no_neighbour(scores):
    catches = scores.sample("rate").catch[..., 0]
    broken, failed = evaluate(MODEL.set({"breaks_at": 16.0})), (catches > 16).any(axis=1)
    assert 0 < failed.mean() == broken["rate"]["failed"].value < 1
    kept = np.where(np.cumsum(catches > 16, axis=1), 0, catches)
    assert broken["rate"]["catch"].value == pytest.approx(kept.mean())
    assert f"replicate {failed.argmax()}" in broken.notes[0]
    with pytest.raises(jb.NumericalError, match="every replicate failed"):
        evaluate(MODEL.set({"breaks_at": 0.1}))


def test_the_errors_of_the_loop_have_the_sizes_asked_for():
    changes = {"cod.survey_bias": 1.2, "cod.implementation_sd": 0.15, "seal.noise_sd": 0.05}
    model = world(changes | {"cod.noise_loading": 0.8, "seal.noise_loading": 0.5})
    late = rules.Lagged(rules.ConstantRate("cod", 0.1), 1)
    sample = evaluate(model, [late], replicates=400).sample()
    (cod, seal), catch = np.moveaxis(sample.population, 2, 0), sample.catch[..., 0]
    error = catch[:, 1:] / (0.1 * cod[:, :-2])
    assert error.mean() == pytest.approx(1.2, rel=0.01)
    assert np.log(error).std() == pytest.approx(np.hypot(0.2, 0.15), rel=0.03)
    left = cod[:, :-1] - catch
    shock = np.log(cod[:, 1:] * (1 + left / 100) / (2 * left))
    own = np.log(seal[:, 1:] / np.sqrt(seal[:, :-1] * left / 10))[:, 1:].ravel()
    new = (shock[:, 1:] - 0.3 * shock[:, :-1]).ravel()
    assert (new.std(), own.std()) == pytest.approx((0.1, 0.05), rel=0.03)
    assert np.corrcoef(new, own)[0, 1] == pytest.approx(0.4, abs=0.03)
    assert np.corrcoef(new, shock[:, :-1].ravel())[0, 1] == pytest.approx(0.0, abs=0.03)


@pytest.mark.parametrize("kind", ["fans", "replicates", "kobe", "trade-off", "risk", "depletion"])
def test_each_plot_names_every_rule(scores, kind):
    (legend,) = scores.plot(kind).legends
    assert [text.get_text() for text in legend.get_texts()] == list(RULES)


class Forgetful(jb.Rule):
    def advise(self, survey, memory):
        return {"cod.catch": 1.0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": {"seel": 0.8}}, "did you mean seal"),
        ({"keep": {"seal": -1}}, "share of seal"),
        ({"replicates": 0}, "at least 1"),
        ({"years": 2.5}, "whole number"),
        ({"chunk": 0}, "chunk"),
        ({"chosen": []}, "at least one rule"),
        ({"chosen": ["cod.rate=0.1"] * 2}, "twice"),
        ({"chosen": Forgetful()}, "must return named controls"),
        ({"draws": {"cod.groth": [1.0]}}, "did you mean cod.growth"),
        ({"draws": {"cod.noise_sd": [0.1, -0.1]}}, "draw 2"),
        ({"metrics": {"catch": "profit"}}, "cannot name a score"),
        ({"metrics": {"each": lambda run: run.catch}}, "one number"),
        ({"scheduler": 8786}, "must be an address"),
    ],
)
def test_bad_input_is_refused_before_the_model_is_compiled(options, message, monkeypatch):
    model, seen = world({"unused": 1.0}), compilations(monkeypatch)
    with pytest.raises(jb.InputError, match=message):
        evaluate(model, **options)
    assert not [name for name in seen if "chunk" in name or "settled" in name]


def test_alaska_agrees_with_an_independent_prototype(alaska):
    stick = rules.HockeyStick("pollock", 0.16, 5.3e6, 8.7e6)
    # Catch, yearly change, and the risk in the worst year and ever, from 50,000 replicates.
    known = {
        "none": ("none", 0, 0, 0.006, 0.146),
        "published": ("published", 1.079e6, 0.14, 0.088, 0.81),
        "rate": ("pollock.rate=0.11", 0.992e6, 0.31, 0.051, 0.68),
        "stick": (rules.HockeyStick("pollock", 0.2, 1.8e6, 7.2e6), 1.671e6, 0.40, 0.172, 0.98),
        "blend": (rules.Blended(stick, 0.46, first=1.2e6), 1.171e6, 0.30, 0.051, 0.74),
    }
    chosen = {name: row[0] for name, row in known.items()}
    scores = jb.evaluate(alaska, chosen, replicates=4096, keep={"sea_lion": 0.8})
    for name, (_, *figures) in known.items():
        # The prototype's figures, and the numbers of its blend, are rounded.
        slack = (0.02 * figures[0] if name == "blend" else 500, 0.005, 0.002, 0.005)
        metrics = ("catch", "catch_change", "risk", "risk_ever")
        for metric, figure, rounding in zip(metrics, figures, slack, strict=True):
            value, error = scores[name][metric]
            assert abs(value - figure) <= 3.5 * error + rounding, (name, metric)
