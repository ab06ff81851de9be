"""Management strategy evaluation: rules compared by Monte Carlo, on common random numbers."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from jaxbio.core.errors import NumericalError
from jaxbio.core.rule import Rule
from jaxbio.ensemble.experiment import Experiment
from jaxbio.ensemble.runner import Runner
from jaxbio.policy.evaluation.margins import collapse_margins, under_other_assumptions
from jaxbio.policy.evaluation.msy import Msy, find_msy
from jaxbio.policy.evaluation.objectives import STANDARD_SCORES, Measure, Objective
from jaxbio.policy.evaluation.panel import Panel, target_species
from jaxbio.policy.evaluation.reader import Reader
from jaxbio.policy.evaluation.result import Evaluation, Outcome
from jaxbio.policy.evaluation.study import Study
from jaxbio.policy.evaluation.trial import POOLED, Trial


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
    count = study.distinct(replicates)
    tails = {o.name: o.tail for o in objectives if o.tail < 1}
    trial = study.trial([*rules.values()], measures_of(objectives), count, chunk)
    trial = replace(trial, whole=tuple(tails))
    tally = runner.tally(trial, range(count), "Running the replicates")
    reader = Reader(trial, tally, tails)
    positions = {POOLED: POOLED} if len(study.experiments) > 1 else {}
    positions |= {name: m for m, name in enumerate(study.experiments)}
    outcomes = {
        model: {rule: reader.outcome(m, r) for r, rule in enumerate(rules)}
        for model, m in positions.items()
    }
    if margins:
        runner.progress("Finding the distance from collapse")
        for model, experiment in study.experiments.items():
            for name, panel in zip(rules, trial.rules, strict=True):
                old = outcomes[model][name]
                outcomes[model][name] = _with_margins(old, trial, experiment, panel, count)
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
        _targets(study, rules, outcomes[next(iter(study.experiments))]),
        {
            name: _Yield(trial, one, outcomes[name], count)
            for name, one in study.experiments.items()
        },
        margins and any(target_species(rule, study.first.model) for rule in rules.values()),
        (*study.notes, *notes),
    )
    for name, outcome in failures.items():
        if throw and outcome.scores["failed"].value == 1:
            message = f"Under {name}, every replicate failed. {outcome.failure}"
            raise NumericalError(message, partial=evaluation)
    return evaluation


def measures_of(objectives: tuple[Objective, ...]) -> dict[str, Measure]:
    """Those that are not standard scores already."""
    return {one.name: one.measure for one in objectives if one.name not in STANDARD_SCORES}


def _targets(
    study: Study, rules: Mapping[str, Rule], outcomes: Mapping[str, Outcome]
) -> tuple[str, ...]:
    def caught(name: str) -> float:
        return max(one.scores.get(f"{name}.catch", (0.0,))[0] for one in outcomes.values())

    model = study.first.model
    aimed = [name for rule in rules.values() for name in target_species(rule, model)]
    return tuple(sorted(filter(caught, dict.fromkeys(aimed or model.species)), key=caught)[::-1])


@dataclass
class _Yield:
    """A model's maximum sustainable yield, put off until it is asked for."""

    trial: Trial
    experiment: Experiment
    outcomes: Mapping[str, Outcome]
    replicates: int

    def __call__(self) -> Msy | None:
        return self._found

    @functools.cached_property
    def _found(self) -> Msy | None:
        sample = max(self.outcomes.values(), key=lambda one: one.scores["catch"].value).sample
        assert sample is not None
        rates = sample.catch.sum(axis=(0, 1)) / sample.biomass[:, :-1].sum(axis=(0, 1))
        by_name = dict(zip(sample.species, rates, strict=True))
        return find_msy(self.trial, self.experiment, by_name, self.replicates)


def _with_margins(
    outcome: Outcome, trial: Trial, experiment: Experiment, rule: Panel, count: int
) -> Outcome:
    targets = target_species(rule.acting, experiment.model)
    caught = {name: outcome.scores.get(f"{name}.catch") for name in targets}
    fished = tuple(name for name, score in caught.items() if score and score.value > 0)
    if not fished:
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
