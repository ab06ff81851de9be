"""Management strategy evaluation: rules compared by Monte Carlo, on common random numbers."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from jaxbio.core.errors import NumericalError
from jaxbio.core.rule import Rule
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.ensemble.tally import POOLED
from jaxbio.policy.evaluation.diagnosis import run_cautions
from jaxbio.policy.evaluation.fishery import fishery_measures, targeted_fishery
from jaxbio.policy.evaluation.margins import collapse_margins, under_other_assumptions
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.evaluation.msy import Msy, find_msy
from jaxbio.policy.evaluation.objectives import STANDARD_SCORES, Measure, Objective
from jaxbio.policy.evaluation.result import Evaluation, Outcome
from jaxbio.policy.evaluation.rule_set import RuleSet, aimed_at, target_species
from jaxbio.policy.evaluation.score_job import ScoreJob
from jaxbio.policy.evaluation.summary import ScoreSummary


def score_rules(
    model_set: ModelSet,
    rules: Mapping[str, Rule],
    replicates: int,
    runner: ReplicateRunner,
    *,
    objectives: tuple[Objective, ...] = (),
    about: str | None = None,
    margins: bool = False,
    chunk: int | None = None,
    throw: bool = True,
) -> Evaluation:
    """Score prepared `rules`, given the unfished states; `jaxbio.evaluate` documents the rest.

    `about` names the rule whose fishery the headline scores are of. By default all have a say.
    """
    asked = [rules[about]] if about else [*rules.values()]
    fishery = targeted_fishery(asked, model_set.first.model)
    count = model_set.distinct(replicates)
    tails = {o.name: o.tail for o in objectives if o.tail < 1}
    measures = measures_of(objectives) | fishery_measures(fishery, model_set.models)
    job = model_set.job([*rules.values()], measures, count, chunk)
    job = replace(job, whole=tuple(tails))
    tally = runner.tally(job, range(count), "Running the replicates")
    summary = ScoreSummary(job, tally, tails)
    positions = {POOLED: POOLED} if len(model_set.operating_models) > 1 else {}
    positions |= {name: m for m, name in enumerate(model_set.operating_models)}
    outcomes = {
        model: {rule: summary.outcome(m, r) for r, rule in enumerate(rules)}
        for model, m in positions.items()
    }
    if margins:
        runner.progress("Finding the distance from collapse")
        for model, operating_model in model_set.operating_models.items():
            for name, rule_set in zip(rules, job.rules, strict=True):
                old = outcomes[model][name]
                outcomes[model][name] = _with_margins(old, job, operating_model, rule_set, count)
    failures = {
        f"{rule} in {model}" if len(model_set.operating_models) > 1 else rule: outcome
        for model in model_set.operating_models
        for rule, outcome in outcomes[model].items()
        if outcome.failure
    }
    notes = [
        f"Under {name}, {round(outcome.scores['failed'].value * count):,} of {count:,} replicates "
        f"failed numerically, and count as a total loss from then on. {outcome.failure}"
        for name, outcome in failures.items()
    ]
    for model, operating_model in model_set.operating_models.items():
        where = f" in {model}" if len(model_set.operating_models) > 1 else ""
        seated = {f"{name}{where}": one for name, one in zip(rules, job.rules, strict=True)}
        notes += run_cautions(operating_model, seated)
    evaluation = Evaluation(
        {name: one.model for name, one in model_set.operating_models.items()},
        dict(rules),
        outcomes,
        summary.fished,
        model_set.keep,
        model_set.first.years,
        count,
        int(model_set.first.seed),
        _targets(model_set, asked, outcomes[next(iter(model_set.operating_models))]),
        {
            name: _Yield(job, one, outcomes[name], count)
            for name, one in model_set.operating_models.items()
        },
        margins and any(target_species(rule, model_set.first.model) for rule in rules.values()),
        (*model_set.notes, *notes),
        fishery,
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
    model_set: ModelSet, rules: Sequence[Rule], outcomes: Mapping[str, Outcome]
) -> tuple[str, ...]:
    def caught(name: str) -> float:
        return max(one.scores.get(f"{name}.catch", (0.0,))[0] for one in outcomes.values())

    model = model_set.first.model
    aimed = aimed_at(rules, model) or model.species
    return tuple(sorted(filter(caught, aimed), key=caught)[::-1])


@dataclass
class _Yield:
    """A model's maximum sustainable yield, put off until it is asked for."""

    job: ScoreJob
    operating_model: OperatingModel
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
        return find_msy(self.job, self.operating_model, by_name, self.replicates)


def _with_margins(
    outcome: Outcome, job: ScoreJob, operating_model: OperatingModel, rule: RuleSet, count: int
) -> Outcome:
    targets = target_species(rule.acting, operating_model.model)
    caught = {name: outcome.scores.get(f"{name}.catch") for name in targets}
    fished = tuple(name for name, score in caught.items() if score and score.value > 0)
    if not fished:
        return outcome
    margins = collapse_margins(job, operating_model, rule, fished, count)
    margins_if = {}
    for change, other in under_other_assumptions(operating_model).items():
        found = collapse_margins(job, other, rule, fished, count, errors=False)
        margins_if[change] = {name: score.value for name, score in found.items()}
    scores = outcome.scores | {f"{name}.collapse_margin": one for name, one in margins.items()}
    return replace(outcome, scores=scores, tested=fished, margins_if=margins_if)
