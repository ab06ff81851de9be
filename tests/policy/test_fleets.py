"""A trawl takes two stocks and discards most of one. Both start every year at 100."""

from dataclasses import replace
from pathlib import Path

import jax.numpy as jnp
import numpy as np
from pytest import approx

import jaxbio as jb
from jaxbio.policy.evaluation.report import evaluation_report
from jaxbio.rules.advice import controls
from jaxbio.rules.files import parse_rules


class Restocked(jb.Model):
    def step(self, state, controls):
        _, outputs = self.harvest(state.population, controls)
        return jb.State(jnp.full(2, 100.0)), outputs


MODEL = Restocked.create(
    {
        "cod.start": 100.0,
        "pike.start": 100.0,
        "trawl:cod.catchability": 0.1,
        "trawl:pike.catchability": 0.1,
        "trawl:pike.discard_share": 0.8,
        "trawl:cod.price": 1.0,
        "trawl:pike.price": 1.0,
        "trawl.effort_cost": 6.0,
        "discount_rate": 0.0,
    }
)


def test_a_fleets_best_effort_sells_no_discards():
    # A year's profit is 120 (1 - exp(-E / 10)) - 6 E, which peaks where half of each is caught.
    best = jb.optimize(MODEL, "trawl.effort", maximize="profit", years=2, restarts=1)
    effort = 10 * np.log(2)
    profit = 2 * (60 - 6 * effort)
    expected = {"catch": 100, "landings": 60, "discards": 40, "pike.landings": 10, "profit": profit}
    expected |= {"trawl.effort": effort, "trawl.landings": 60, "trawl.profit": profit}
    scores = best.scores["optimised"]
    assert {name: scores[name].value for name in expected} == approx(expected, rel=1e-3)
    assert set(best.scores.targets) == {"cod", "pike"}


def test_yield_counts_landings(monkeypatch):
    metrics = {"pike": "pike.catch", "present": "discounted_catch", "tail": "tail_mean"}
    metrics |= {"landed": "trawl.landings", "earned": "trawl.profit"}
    rule = jb.rules.ConstantEffort("trawl", 10 * np.log(2))
    found = jb.evaluate(MODEL, {"half": rule}, years=2, metrics=metrics)
    assert [found["half"][name].value for name in metrics] == approx(
        [10, 120, 60, 60, 2 * (60 - 60 * np.log(2))]
    )
    monkeypatch.setattr("jaxbio.policy.evaluation.plots.picture", lambda *_: "a picture")
    report = evaluation_report(found)
    assert "landings average 60" in report.finding


def test_a_background_gives_way_to_a_fleet():
    background = jb.rules.ConstantRates(["cod", "pike"], [0.1, 0.1])
    rule = jb.rules.Combined([background, jb.rules.ConstantEffort("trawl")])
    assert controls(rule.for_model(MODEL), MODEL) == ("trawl.effort",)


TWO_FLEETS = replace(
    Restocked.create(
        {"cod.start": 100.0, "pike.start": 100.0}
        | {f"{one}.catchability": np.log(2) for one in ("trawl:cod", "trawl:pike", "net:pike")}
    ),
    rules={"benchmark": jb.rules.ConstantEfforts(["trawl", "net"], [1.0, 1.0])},
)


def test_the_benchmarks_efforts_are_tuned_for_one_fleet():
    # Only the net's landings count, so the trawl, which takes its pike, should stop.
    best = jb.optimize(TWO_FLEETS, "benchmark", maximize="net.landings", years=2, restarts=1)
    scores = best.scores["optimised"]
    assert scores["net.landings"].value == approx(100 * TWO_FLEETS.get("max_take"))
    assert scores["trawl.landings"].value < 1
    assert best.simple is None


def test_efforts_are_tuned_across_models_under_a_limit_that_holds_in_each():
    # Cod are left at exp(-q E) of the unfished, and trawls catch twice as well in the second model.
    class Fished(jb.Model):
        def step(self, state, controls):
            left, outputs = self.harvest(jnp.full(2, 100.0), controls)
            return jb.State(left), outputs

    def fished(catchability):
        values = {"trawl:cod.catchability": catchability, "net:pike.catchability": 0.1}
        model = Fished.create({"cod.start": 100.0, "pike.start": 100.0} | values)
        return replace(model, rules=TWO_FLEETS.rules)

    models = {"poor": fished(0.1), "good": fished(0.2)}
    best = jb.optimize(models, "benchmark", keep={"cod": 0.5, "pike": 0.8}, years=2, restarts=1)
    efforts = [best.scores["optimised"][f"{fleet}.effort"].value for fleet in ("trawl", "net")]
    assert efforts == approx([-np.log(0.5) / 0.2, -np.log(0.8) / 0.1], rel=2e-3)


def test_one_fleets_effort_is_halved_under_any_dynamics():
    tables = [Path(__file__).parents[1] / "ecopath" / "bay" / n for n in ("base.csv", "diet.csv")]
    models = {
        one: jb.import_ecopath(*tables, dynamics=one) for one in ("fixed", "elastic", "ecosim")
    }
    for model in models.values():
        run = jb.simulate(model, 1, rule=parse_rules(["benchmark,trawl.effort=0.5"], model))
        assert np.asarray(run.outputs["fleet_effort"][0]).tolist() == [0.5, 1]
        # The benchmark's landings are 1 and 0.2. Stocks rise a little as fishing eases.
        landings = np.asarray(model.fleets.by_fleet(run.outputs["fleet_landings"][0]))
        assert landings == approx([0.5, 0.2], rel=0.07)


def test_the_benchmarks_fleets_give_way_to_a_fleet_and_to_a_species():
    def catches(*texts):
        return np.asarray(jb.simulate(TWO_FLEETS, 1, rule=parse_rules(texts, TWO_FLEETS)).catch[0])

    assert catches("benchmark,net.effort=2") == approx([50, 87.5])
    assert catches("benchmark,net.effort=2", "cod.rate=0.1") == approx([10, 87.5])
