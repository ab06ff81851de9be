"""The maximum sustainable yield of a job's main stock, found by fishing it at constant rates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxbio.core.model import Model
from jaxbio.core.rule import Rule
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.policy.evaluation.rule_set import aimed_at
from jaxbio.policy.evaluation.score_job import ScoreJob, score_chunk
from jaxbio.rules.advice import fished_species
from jaxbio.rules.background import ConstantRates
from jaxbio.rules.combined import Combined
from jaxbio.rules.constant import ConstantRate

_RATES = np.geomspace(0.002, 2.0, 24)
_REPLICATES = 16
_STRIDE = 3


class Msy(NamedTuple):
    """Means over the last third of the runs, at the constant rate that catches most in them."""

    species: str
    catch: float
    biomass: float

    @property
    def rate(self) -> float:
        return self.catch / self.biomass


def msy_rule(rules: Sequence[Rule], model: Model) -> Combined | None:
    """A constant rate for the largest stock that `rules` aim at, among their other fisheries."""
    targets = aimed_at(rules, model)
    if not targets:
        return None
    sizes = np.asarray(model.benchmark) * np.asarray(model.parameters["tonnes"])
    main = max(targets, key=lambda name: sizes[model.index(name)])
    fished = {name for rule in rules for name in fished_species(rule, model)}
    others = sorted(fished - {main})
    background = [ConstantRates(others, np.zeros(len(others)))] if others else []
    return Combined([*background, ConstantRate(main, 1.0)])


def find_msy(
    job: ScoreJob, operating_model: OperatingModel, rates: Mapping[str, float], replicates: int
) -> Msy | None:
    """With the other fisheries at their `rates`; None if fishing harder always catches more.

    It uses the code that `job` has compiled.
    """
    rule_set = job.msy_rule
    if rule_set is None:
        return None
    *background, target = rule_set.acting.rules  # pyright: ignore[reportAttributeAccessIssue]
    background = [replace(one, rates=[rates[n] for n in one.species]) for one in background]
    rule_set = rule_set.with_acting(Combined([*background, target]))
    count = min(replicates, _REPLICATES)
    index = operating_model.model.index(target.species)
    late = 2 * operating_model.years // 3

    def means(ladder: np.ndarray) -> np.ndarray:
        """The catch and the opening population at each rate."""
        runs = (np.tile(np.arange(count), len(ladder)), ladder.repeat(count))
        found = []
        for first in range(0, count * len(ladder), job.chunk):
            some = [one[first : first + job.chunk] for one in runs]
            _, record = score_chunk(operating_model, rule_set, job.extras, job.chunk, *some)
            paths = map(record, ("catch", "population"))
            found.append(
                [path[:, late : operating_model.years, index].mean(axis=1) for path in paths]
            )
        return np.concatenate(found, axis=1).reshape(2, len(ladder), count).mean(axis=2)

    catch, _ = _near_the_peak(means, _RATES)
    best = int(catch.argmax())
    if not best or catch[best] <= catch[-1] * (1 + 1e-06):
        return None
    finer = np.geomspace(_RATES[best - 1], _RATES[best + 1], len(_RATES))
    catch, population = _near_the_peak(means, finer)
    tonnes = float(operating_model.model.get(f"{target.species}.tonnes"))
    return Msy(target.species, float(catch.max()), tonnes * float(population[catch.argmax()]))


def _near_the_peak(means: Callable[[np.ndarray], np.ndarray], ladder: np.ndarray) -> np.ndarray:
    """`means` at every few rungs, and then at all those beside the best. The rest are -inf."""
    rungs = np.arange(len(ladder))
    found = np.full((2, len(ladder)), -np.inf)
    sparse = (rungs % _STRIDE == 0) | (rungs == rungs[-1])
    found[:, sparse] = means(ladder[sparse])
    beside = ~sparse & (abs(rungs - found[0].argmax()) < _STRIDE)
    found[:, beside] = means(ladder[beside])
    return found
