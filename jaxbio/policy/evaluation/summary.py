"""From a job's tally to the scores that users read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.core.status import Status
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.ensemble.tally import POOLED, Arrays, ScoreKey, Tally
from jaxbio.policy.evaluation.objectives import FIRST_SCORES, LAST_SCORES
from jaxbio.policy.evaluation.replicate import measure_names
from jaxbio.policy.evaluation.result import Outcome, Sample, Score
from jaxbio.policy.evaluation.score_job import ScoreJob

_OF_FLEETS = ("effort", "landings", "profit")
_OF_FISHED = ("catch", "landings", "discards", "catch_change", "closures")
_DEPLETIONS = ("depletion", "final_depletion", "lowest_depletion")
_OF_ALL = (*_DEPLETIONS, "collapse")


def tail_values(values: np.ndarray, tail: float) -> np.ndarray:
    """Values whose mean is that of the worst `tail` of `values`, and whose spread gives its error.

    They are `v - max(v - x, 0) / tail`, where `v` is the quantile (Rockafellar and Uryasev).
    """
    edge = np.quantile(values, tail, method="inverted_cdf")
    return edge - np.maximum(edge - values, 0.0) / tail


class ScoreSummary:
    """Turns a job's tally into outcomes."""

    def __init__(self, job: ScoreJob, tally: Tally, tails: Mapping[str, float]) -> None:
        self.job = job
        models = range(len(job.operating_models))
        rules = range(len(job.rules))
        self.exact = tally.count == 1 and not any(e.noisy or e.draws for e in job.operating_models)
        self.fished = tuple(
            dict.fromkeys(
                name
                for m in models
                for i, name in enumerate(job.operating_models[m].model.species)
                if any(tally.mean[ScoreKey(m, r, "*.catch")][i] > 0 for r in rules)
            )
        )
        values = {}
        for name, tail in tails.items():
            each = np.array(
                [
                    [tail_values(tally.kept[ScoreKey(m, r, name)], tail) for r in rules]
                    for m in models
                ]
            )
            for m, by_rule in [*enumerate(each), (POOLED, each.mean(axis=0))]:
                values |= {ScoreKey(m, r, name): by_rule[r] for r in rules}
                values |= {
                    ScoreKey(m, r, name, difference=True): by_rule[r] - by_rule[0]
                    for r in rules[1:]
                }
        extra = Tally.of(values, {})
        self.tally = replace(
            tally, mean=tally.mean | extra.mean, squares=tally.squares | extra.squares
        )

    def outcome(self, m: int | str, r: int) -> Outcome:
        protected = self.job.extras.protected
        keys = [key for key in self.tally.mean if (key.model, key.rule) == (m, r)]
        found = {key.metric: self.tally.mean[key] for key in keys if not key.difference}

        def score(name: str, index: Any = (), difference: bool = False) -> Score:
            key = ScoreKey(m, r, name, difference)
            error = 0.0 if self.exact else float(self.tally.standard_error(key)[index])
            return Score(float(self.tally.mean[key][index]), error)

        risks = {}
        yearly = {name: found["below"][:, i] for i, name in enumerate(protected)}
        for i, name in enumerate(protected):
            risks[f"{name}.risk"] = score("below", (yearly[name].argmax(), i))
            risks[f"{name}.risk_ever"] = score("ever_below", i)
        names = dict.fromkeys([*FIRST_SCORES, *self.job.extras.measures, *LAST_SCORES])
        worst = {"risk": max(risks[f"{name}.risk"] for name in protected)} if protected else {}
        scores = {n: worst.get(n) or score(n) for n in names if n in found or n in worst} | risks
        single = self.job.operating_models[m] if isinstance(m, int) else None
        for i, name in enumerate(single.model.species if single else self.job.shared_species):
            kinds = (*_OF_FISHED, *_OF_ALL) if name in self.fished else _OF_ALL
            scores |= {
                f"{name}.{kind}": score(f"*.{kind}", i) for kind in kinds if f"*.{kind}" in found
            }
        model = (single or self.job.operating_models[0]).model
        others = [f"{name}.{kind}" for name in measure_names(model) for kind in _DEPLETIONS]
        others += [f"{fleet}.{kind}" for fleet in model.fleets.names for kind in _OF_FLEETS]
        scores |= {name: score(name) for name in others if name in found}
        differences = {
            key.metric: score(key.metric, difference=True) for key in keys if key.difference
        }
        if single is None:
            return Outcome(scores, differences, yearly)
        kept = {
            key.metric: v for key, v in self.tally.kept.items() if (key.model, key.rule) == (m, r)
        }
        sample = self._sample(single, kept)
        return Outcome(scores, differences, yearly, sample, self._failure(single, kept))

    def _sample(self, operating_model: OperatingModel, kept: Arrays) -> Sample:
        model = operating_model.model
        reference = np.asarray(operating_model.reference)
        population = kept["sample population"]
        return Sample(
            model.species,
            int(operating_model.first_year) + np.arange(operating_model.years + 1),
            population,
            population * np.asarray(model.parameters["tonnes"]),
            population / reference[np.arange(len(population)) % len(reference), None],
            kept["sample catch"],
            {name: kept[f"sample {name}"] for name in measure_names(model)},
        )

    def _failure(self, operating_model: OperatingModel, kept: Arrays) -> str:
        if "status" not in kept:
            return ""
        replicate, code, year, culprit = kept["status"][0]
        cause = Status(code, year, culprit, operating_model.model.species).explain()
        return cause if self.tally.count == 1 else f"The first is replicate {replicate}: {cause}"
