"""Management strategy evaluation: rules compared by Monte Carlo, on common random numbers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.core.errors import NumericalError
from jaxbio.core.rule import Rule
from jaxbio.core.status import Status
from jaxbio.ensemble.experiment import Experiment
from jaxbio.ensemble.runner import Runner
from jaxbio.ensemble.tally import Tally
from jaxbio.policy.evaluation import Evaluation, Outcome, Sample, Score
from jaxbio.policy.margins import collapse_margins, under_other_assumptions
from jaxbio.policy.objectives import FIRST_SCORES, LAST_SCORES, Measure, Objective
from jaxbio.policy.study import Study
from jaxbio.policy.trial import POOLED, Trial

_OF_FISHED = ("catch", "catch_change", "closures")
_OF_ALL = ("depletion", "final_depletion", "lowest_depletion", "collapse")


def evaluate(
    study: Study,
    rules: Mapping[str, Rule],
    replicates: int,
    runner: Runner,
    *,
    objectives: tuple[Objective, ...] = (),
    margins: bool = False,
    chunk: int | None = None,
    throw: bool = True,
) -> Evaluation:
    """Score prepared `rules` in a `referenced` study; `jaxbio.evaluate` documents the rest."""
    count, tails = study.distinct(replicates), {o.name: o.tail for o in objectives if o.tail < 1}
    trial = study.trial([*rules.values()], measures_of(objectives), count, chunk)
    trial = replace(trial, whole=tuple(tails))
    tally = runner.tally(trial, range(count), "Running the replicates")
    reader = _Reader(trial, tally, tails)
    positions = {POOLED: POOLED} if len(study.experiments) > 1 else {}
    positions |= {name: m for m, name in enumerate(study.experiments)}
    outcomes = {
        model: {rule: reader.outcome(m, r) for r, rule in enumerate(rules)}
        for model, m in positions.items()
    }
    if margins:
        runner.progress("Finding the distance from collapse")
        for model, experiment in study.experiments.items():
            for name, rule in rules.items():
                old = outcomes[model][name]
                outcomes[model][name] = _with_margins(old, trial, experiment, rule, count)
    failures = {
        f"{rule} in {model}" if len(study.experiments) > 1 else rule: outcome
        for model in study.experiments
        for rule, outcome in outcomes[model].items()
        if outcome.failure
    }
    notes = [
        f"Under {name}, {round(outcome.scores['failed'].value * count):,} of {count:,} replicates "
        f"failed numerically, and count as a total loss from then on. {outcome.failure}"
        for name, outcome in failures.items()
    ]
    evaluation = Evaluation(
        {name: one.model for name, one in study.experiments.items()},
        dict(rules),
        outcomes,
        reader.fished,
        study.keep,
        study.first.years,
        count,
        int(study.first.seed),
        margins,
        (*study.notes, *notes),
    )
    for name, outcome in failures.items():
        if throw and outcome.scores["failed"].value == 1:
            message = f"Under {name}, every replicate failed. {outcome.failure}"
            raise NumericalError(message, partial=evaluation)
    return evaluation


def measures_of(objectives: tuple[Objective, ...]) -> dict[str, Measure]:
    """Those that are not standard scores already."""
    return {one.name: one.measure for one in objectives if one.name not in FIRST_SCORES}


def tail_values(values: np.ndarray, tail: float) -> np.ndarray:
    """Values whose mean is that of the worst `tail` of `values`, and whose spread gives its error.

    They are `v - max(v - x, 0) / tail`, where `v` is the quantile (Rockafellar and Uryasev).
    """
    edge = np.quantile(values, tail, method="inverted_cdf")
    return edge - np.maximum(edge - values, 0.0) / tail


class _Reader:
    """Turns a trial's tally into outcomes."""

    def __init__(self, trial: Trial, tally: Tally, tails: Mapping[str, float]) -> None:
        self.trial, models, rules = trial, range(len(trial.experiments)), range(len(trial.rules))
        self.exact = tally.count == 1 and not any(e.noisy or e.draws for e in trial.experiments)
        self.fished = tuple(
            dict.fromkeys(
                name
                for m in models
                for i, name in enumerate(trial.experiments[m].model.species)
                if any(tally.mean[f"{m}/{r}/*.catch"][i] > 0 for r in rules)
            )
        )
        values = {}
        for name, tail in tails.items():
            each = np.array(
                [[tail_values(tally.kept[f"{m}/{r}/{name}"], tail) for r in rules] for m in models]
            )
            for m, by_rule in [*enumerate(each), (POOLED, each.mean(axis=0))]:
                values |= {f"{m}/{r}/{name}": by_rule[r] for r in rules}
                values |= {f"{m}/{r}/+{name}": by_rule[r] - by_rule[0] for r in rules[1:]}
        extra = Tally.of(values, {})
        self.tally = replace(
            tally, mean=tally.mean | extra.mean, squares=tally.squares | extra.squares
        )

    def outcome(self, m: int | str, r: int) -> Outcome:
        prefix, protected = f"{m}/{r}/", self.trial.scoring.protected
        found = {
            key.removeprefix(prefix): (mean, self.tally.standard_error(key))
            for key, mean in self.tally.mean.items()
            if key.startswith(prefix)
        }

        def score(name: str, index: Any = ()) -> Score:
            mean, error = found[name]
            return Score(float(mean[index]), 0.0 if self.exact else float(error[index]))

        risks, yearly = {}, {name: found["below"][0][:, i] for i, name in enumerate(protected)}
        for i, name in enumerate(protected):
            risks[f"{name}.risk"] = score("below", (yearly[name].argmax(), i))
            risks[f"{name}.risk_ever"] = score("ever_below", i)
        names = dict.fromkeys([*FIRST_SCORES, *self.trial.scoring.measures, *LAST_SCORES])
        worst = {"risk": max(risks[f"{name}.risk"] for name in protected)} if protected else {}
        scores = {n: worst.get(n) or score(n) for n in names if n in found or n in worst} | risks
        single = self.trial.experiments[m] if isinstance(m, int) else None
        for i, name in enumerate(single.model.species if single else self.trial.shared_species):
            kinds = (*_OF_FISHED, *_OF_ALL) if name in self.fished else _OF_ALL
            scores |= {f"{name}.{kind}": score(f"*.{kind}", i) for kind in kinds}
        differences = {name[1:]: score(name) for name in found if name.startswith("+")}
        if single is None:
            return Outcome(scores, differences, yearly)
        return Outcome(
            scores, differences, yearly, self._sample(single, prefix), self._failure(single, prefix)
        )

    def _sample(self, experiment: Experiment, prefix: str) -> Sample:
        model, reference = experiment.model, np.asarray(experiment.reference)
        population = self.tally.kept[f"{prefix}sample population"]
        return Sample(
            model.species,
            int(experiment.first_year) + np.arange(experiment.years + 1),
            population,
            population * np.asarray(model.parameters["tonnes"]),
            population / reference[np.arange(len(population)) % len(reference), None],
            self.tally.kept[f"{prefix}sample catch"],
        )

    def _failure(self, experiment: Experiment, prefix: str) -> str:
        if f"{prefix}status" not in self.tally.kept:
            return ""
        replicate, code, year, culprit = self.tally.kept[f"{prefix}status"][0]
        cause = Status(code, year, culprit, experiment.model.species).explain()
        return cause if self.tally.count == 1 else f"The first is replicate {replicate}: {cause}"


def _with_margins(
    outcome: Outcome, trial: Trial, experiment: Experiment, rule: Rule, count: int
) -> Outcome:
    caught = {name: outcome.scores.get(f"{name}.catch") for name in experiment.model.species}
    if not (fished := tuple(name for name, score in caught.items() if score and score.value > 0)):
        return outcome
    margins = collapse_margins(trial, experiment, rule, fished, count)
    return replace(
        outcome,
        scores=outcome.scores | {f"{n}.collapse_margin": score for n, score in margins.items()},
        margins_if={
            change: collapse_margins(trial, other, rule, fished, count)
            for change, other in under_other_assumptions(experiment).items()
        },
    )
