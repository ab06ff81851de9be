"""From a trial's tally to the scores that users read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.core.status import Status
from jaxbio.ensemble.experiment import Experiment
from jaxbio.ensemble.tally import Tally
from jaxbio.policy.evaluation.objectives import FIRST_SCORES, LAST_SCORES
from jaxbio.policy.evaluation.result import Outcome, Sample, Score
from jaxbio.policy.evaluation.trial import POOLED, Trial

_OF_FLEETS = ("effort", "landings", "profit")
_OF_FISHED = ("catch", "landings", "discards", "catch_change", "closures")
_OF_ALL = ("depletion", "final_depletion", "lowest_depletion", "collapse")


def tail_values(values: np.ndarray, tail: float) -> np.ndarray:
    """Values whose mean is that of the worst `tail` of `values`, and whose spread gives its error.

    They are `v - max(v - x, 0) / tail`, where `v` is the quantile (Rockafellar and Uryasev).
    """
    edge = np.quantile(values, tail, method="inverted_cdf")
    return edge - np.maximum(edge - values, 0.0) / tail


class Reader:
    """Turns a trial's tally into outcomes."""

    def __init__(self, trial: Trial, tally: Tally, tails: Mapping[str, float]) -> None:
        self.trial = trial
        models = range(len(trial.experiments))
        rules = range(len(trial.rules))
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
        prefix = f"{m}/{r}/"
        protected = self.trial.scoring.protected
        found = {
            key.removeprefix(prefix): (mean, self.tally.standard_error(key))
            for key, mean in self.tally.mean.items()
            if key.startswith(prefix)
        }

        def score(name: str, index: Any = ()) -> Score:
            mean, error = found[name]
            return Score(float(mean[index]), 0.0 if self.exact else float(error[index]))

        risks = {}
        yearly = {name: found["below"][0][:, i] for i, name in enumerate(protected)}
        for i, name in enumerate(protected):
            risks[f"{name}.risk"] = score("below", (yearly[name].argmax(), i))
            risks[f"{name}.risk_ever"] = score("ever_below", i)
        names = dict.fromkeys([*FIRST_SCORES, *self.trial.scoring.measures, *LAST_SCORES])
        worst = {"risk": max(risks[f"{name}.risk"] for name in protected)} if protected else {}
        scores = {n: worst.get(n) or score(n) for n in names if n in found or n in worst} | risks
        single = self.trial.experiments[m] if isinstance(m, int) else None
        for i, name in enumerate(single.model.species if single else self.trial.shared_species):
            kinds = (*_OF_FISHED, *_OF_ALL) if name in self.fished else _OF_ALL
            scores |= {
                f"{name}.{kind}": score(f"*.{kind}", i) for kind in kinds if f"*.{kind}" in found
            }
        for fleet in (single or self.trial.experiments[0]).model.fleets.names:
            own = [f"{fleet}.{kind}" for kind in _OF_FLEETS]
            scores |= {name: score(name) for name in own if name in found}
        differences = {name[1:]: score(name) for name in found if name.startswith("+")}
        if single is None:
            return Outcome(scores, differences, yearly)
        return Outcome(
            scores, differences, yearly, self._sample(single, prefix), self._failure(single, prefix)
        )

    def _sample(self, experiment: Experiment, prefix: str) -> Sample:
        model = experiment.model
        reference = np.asarray(experiment.reference)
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
