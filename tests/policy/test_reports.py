"""What a manager reads is of the fishery that was asked about, and says what it leaves out."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pytest

import jaxbio as jb
from jaxbio import rules
from jaxbio.policy.evaluation.collapse_report import collapse_section, collapse_warnings
from jaxbio.policy.evaluation.labels import rule_labels
from jaxbio.policy.evaluation.report import evaluation_finding
from jaxbio.policy.evaluation.result import Outcome, Score
from jaxbio.policy.evaluation.score_tables import score_table
from jaxbio.policy.optimization.report import optimum_highlights
from jaxbio.rules.files import parse_rule, read_rule

STOCKS = {"cod": 100.0, "herring": 10000.0}


class Apart(jb.Model):
    """A small stock and a large one. Left at `x` of its capacity, each grows to `2 x / (1 + x)`."""

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        return jb.State(2 * left / (1 + left / jnp.array([*STOCKS.values()]))), outputs


MODEL = replace(
    Apart.create({f"{name}.start": size for name, size in STOCKS.items()} | {"cod.survey_sd": 0.4}),
    rules={"benchmark": rules.ConstantRates(["cod", "herring"], [0.2, 0.1])},
)
SIZE = {"years": 30, "replicates": 32}
ESCAPEMENT = "benchmark,cod.escapement=80"


@pytest.fixture(scope="module")
def scores():
    texts = ["benchmark", ESCAPEMENT, "benchmark,cod.rate=0"]
    return jb.evaluate(MODEL, texts, margins=True, **SIZE)


def test_the_headline_scores_are_the_targeted_stocks(scores):
    own = scores[ESCAPEMENT]
    assert own["catch_change"].value < 0.05 < 0.9 < own["cod.catch_change"].value
    assert own["closures"].value == 0 < own["cod.closures"].value
    for kind in ("catch", "catch_change", "closures"):
        assert own[f"targeted.{kind}"] == pytest.approx(own[f"cod.{kind}"])
    table = score_table(scores)
    assert table["Years closed, cod"][1].startswith(f"{100 * own['cod.closures'].value:.1f}%")
    assert "Years closed" not in table and "Catch, all fisheries (model units)" in table
    assert "the catch of cod averages" in evaluation_finding(scores)
    assert scores.targets == ("cod",) and scores.msy().species == "cod"


def test_a_margin_says_which_fisheries_were_scaled(scores):
    assert scores["benchmark"]["herring.collapse_margin"].value < 16
    whole, part, closed = (
        block for block in collapse_section(scores).blocks[1:] if isinstance(block, str)
    )
    assert "Only" not in whole
    assert "Only the fishing of cod was scaled" in part
    assert "has no margin" in closed and "their margins are not known" in closed
    assert "collapse" not in closed


def test_closing_the_bays_herring_claims_no_margin_for_its_cod():
    case = Path(__file__).parents[1] / "cases" / "false-margin"
    bay = jb.import_ecopath(case / "base.csv", case / "diet.csv")
    found = jb.evaluate(bay, ["benchmark", "benchmark,herring.rate=0"], years=30, margins=True)
    assert found["benchmark"]["cod.collapse_margin"].value == pytest.approx(3.38, abs=0.01)
    closed = collapse_section(found).blocks[-1]
    assert "Only the fishing of herring was scaled" in closed and "16 times" not in closed


def test_a_margin_is_shown_with_the_assumptions_that_it_rests_on(bay):
    found = {"cod.catch": 1.0, "herring.catch": 0.5, "cod.collapse_margin": 1.1}
    outcome = Outcome(
        {name: Score(value, 0.0) for name, value in found.items()},
        differences={},
        yearly_risk={},
        tested=("cod", "herring"),
        margins_if={
            ("price_share", 0.3): {"cod": 0.9, "herring": 12.0},
            ("evasion", 0.25): {"cod": 1.11},
        },
    )
    evaluation = SimpleNamespace(
        models={"bay": bay},
        rules={"bold": bay.rules["benchmark"]},
        outcomes={"bay": {"bold": outcome}},
        years=50,
        replicates=1,
        has_margins=True,
    )
    _, words, table = collapse_section(evaluation).blocks
    assert words == "Under bold, the margin of cod is 1.10. It is 0.90 if price_share is 0.3."
    assert table.headings == ["Stock", "Margin", "If price_share is 0.3"]
    assert table.rows == [["cod", "1.10", "0.90"], ["herring", "16+", "12.00"]]
    assert collapse_warnings(evaluation) == [
        "Under bold, a little more fishing collapses cod (10% more).",
        "If price_share is 0.3, and not the assumed 0.4, bold collapses cod.",
    ]


def test_a_limit_on_change_and_the_highlights_are_the_tuned_stocks():
    best = jb.optimize(MODEL, "benchmark,cod.rate", max_change=0.2, **SIZE)
    change = best.scores["optimised"]["cod.catch_change"].value
    assert change == pytest.approx(0.2, abs=0.02)
    highlights = optimum_highlights(best)
    assert highlights["Yearly change, cod"] == f"{change:.0%}"
    assert "Mean yearly catch of all fisheries" in highlights


def test_rules_have_short_labels():
    long = "herring.rate=0.123456789,cod.rate=0.123456789"
    labels = {
        "benchmark": "benchmark",
        "benchmark,cod.rate=0": "cod.rate=0",
        "/home/someone/work/results/lean/rule.toml": "lean/rule.toml",
        "/home/someone/work/results/rich/rule.toml": "rich/rule.toml",
        "/home/someone/work/results/careful.toml": "careful.toml",
        f"benchmark,{long}": "rule 6",
    }
    assert rule_labels(labels) == labels
    assert list(rule_labels(labels.values())) == list(labels.values())


class Cautious(Apart):
    def diagnose_run(self, years, population, outputs):
        return ("Too much is caught.",) if outputs["catch"].max() > 30 else ()


def test_a_models_cautions_on_its_runs_are_passed_on():
    model = Cautious.create({f"{name}.start": size for name, size in STOCKS.items()})
    found = jb.evaluate(model, ["cod.rate=0.1", "cod.rate=0.4"], years=3)
    assert found.notes == ("Under cod.rate=0.4, in the first replicate: Too much is caught.",)


def aged_cod():
    biology = {"unfished_recruits": 1e3, "natural_mortality": 0.2, "survey_sd": 0.2}
    biology |= {"body_weight": [0.1, 0.6, 1.5], "maturity": [0, 0.5, 1]}
    return jb.CatchAtAge.create({f"cod.{name}": value for name, value in biology.items()})


def test_a_hockey_stick_may_be_triggered_by_spawning_biomass():
    model = aged_cod()
    rule = read_rule(Path(__file__).parents[1] / "stored/2/rules/spawning-trigger.toml")
    spawners = model.unfished_measures()["cod.spawning_biomass"]
    run = jb.simulate(model, 1, rule=replace(rule, upper=4 * spawners))
    assert run.catch[0, 0] / run.biomass[0, 0] == pytest.approx(0.2 / 4, rel=1e-3)
    assert (
        "at a spawning biomass of"
        in parse_rule("cod.spawning-hockey-stick", model).for_model(model).describe()
    )
    with pytest.raises(jb.InputError, match="for a stock with ages"):
        rule.for_model(MODEL)


def test_limits_scores_and_plots_may_be_of_spawning_biomass():
    model = aged_cod()
    rule = rules.Lagged(rules.Tier3("cod"))
    found = jb.evaluate(model, [rule], keep={"cod.spawning_biomass": 0.45}, years=20, replicates=16)
    shares = found.sample().measures["cod.spawning_biomass"]
    run = jb.simulate(model, 20, rule=rule, seed=0, replicate=3)
    assert shares[3] == pytest.approx(np.asarray(run.share_of_unfished("cod.spawning_biomass")))
    assert found["Lagged"]["cod.spawning_biomass.depletion"].value == pytest.approx(shares.mean())
    assert 0 < found["Lagged"]["risk"].value == (shares < 0.45).mean(axis=0).max()
    assert "risk of cod spawning biomass" in evaluation_finding(found)
    assert found.plot("risk").axes[0].lines[0].get_xdata()[0] == 0
