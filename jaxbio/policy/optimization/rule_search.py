"""A search, set up: its replicates, its compiled merit, and the batch that its members share."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool

from jaxbio.core.rule import Rule
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.journal import digest, fingerprint
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.ensemble.tally import ScoreKey
from jaxbio.policy.evaluation.fishery import fishery_measures, score_of, targeted_fishery
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.evaluation.monte_carlo import measures_of
from jaxbio.policy.evaluation.objectives import Objective
from jaxbio.policy.optimization import merit
from jaxbio.policy.optimization.coordinates import Coordinates
from jaxbio.policy.optimization.lagrangian import Candidate, RoundOptions, Steps
from jaxbio.policy.optimization.merit import (
    ConstraintValues,
    Goal,
    MeritPoint,
    MeritReading,
    TuningProblem,
)
from jaxbio.policy.optimization.plateaus import search_past_plateaus
from jaxbio.rules.advice import controls
from jaxbio.search.tasks import Vector, in_batches, run_together

# Far past any replicate that `evaluate` can run, so that its draws are always fresh.
_FIRST_FOR_GRADIENTS = 2**30
_FIRST_FOR_CHECKS = 2**31
_EARLY_YEARS = 10
_FEW_NUMBERS = 10
_MOST_STRETCH = math.log(100)
# Standard errors by which the worst of like years may exceed their mean, and never does.
_LUCK = 2.0
_UNLIKE = 3.5
_SCATTER = 0.5  # of restarts about the start
FEW = 16
"""Up to this many replicates, gradients are cheap and the merit is free of sampling error."""


@dataclass(frozen=True)
class ReplicateCounts:
    """How many replicates give the gradients, check each round, and score the result."""

    gradients: int
    checks: int
    fresh: int

    @classmethod
    def of(cls, model_set: ModelSet, replicates: int) -> "ReplicateCounts":
        count = model_set.distinct(replicates)
        checks, fresh = (max(count, k * min(replicates, 2500)) for k in (25, 40))
        return cls(count, model_set.distinct(checks), model_set.distinct(fresh))


class RuleSearch:
    """Tunes `rule`, and `simple` beside it, for any number of goals, `width` at a time.

    `others` are the rules that will be scored beside them, by the code that checks each round.
    """

    def __init__(
        self,
        model_set: ModelSet,
        objective: Objective,
        rule: Coordinates,
        simple: Coordinates | None,
        *,
        others: Sequence[Rule],
        risk: float,
        sizes: ReplicateCounts,
        width: int,
        budget: int,
        runner: ReplicateRunner,
    ) -> None:
        self.model_set = model_set
        self.objective = objective
        self.others = others
        self.sizes = sizes
        self.width = width
        self.budget = budget
        self.runner = runner
        self.calls = 0
        self.noisy = any(one.noisy for one in model_set.operating_models.values())
        self.risk = risk
        count = sizes.gradients
        tail = objective.tail
        self.problem = TuningProblem(
            tuple(model_set.operating_models.values()),
            rule,
            simple,
            objective.measure,
            controls(rule.start, model_set.first.model),
            tuple(model_set.keep),
            targeted_fishery([rule.start], model_set.first.model),
            _FIRST_FOR_GRADIENTS + np.arange(count),
            merit.quantile_weights(count, self.risk),
            merit.tail_weights(count, tail) if tail < 1 else None,
        )
        self.layout = BatchLayout.of(width * count, model_set.first.model, gradient=True)

    def goal(self, keep: dict[str, float], max_change: float | None, simple: bool = False) -> Goal:
        """A species that is protected in the model set but absent from `keep` is only watched."""
        shape = (
            len(self.model_set.operating_models),
            len(self.model_set.keep),
            self.model_set.first.years,
        )
        pooled = np.broadcast_to(self.noisy & (np.arange(shape[2]) >= _EARLY_YEARS), shape)
        limits = np.array([keep.get(name, -1.0) for name in self.model_set.keep])
        return Goal(simple, limits, max_change or math.inf, pooled)

    def solve(self, goals: Sequence[tuple[Goal, int]], task: str) -> list[list[Candidate | None]]:
        """For each goal, what so many restarts found. The first of them is the rule as given."""
        members = [self._member(goal, k) for goal, restarts in goals for k in range(restarts)]

        def read(requests: list[tuple[Vector, Goal]]) -> list[MeritPoint]:
            self.runner.progress(task if self.calls else "Compiling the gradient", self.calls)
            return self.read(requests)

        found = iter(run_together(members, in_batches(read, self.width)))
        return [[next(found) for _ in range(restarts)] for _, restarts in goals]

    def _member(self, goal: Goal, restart: int) -> Steps[Candidate | None]:
        random = np.random.default_rng([int(self.model_set.first.seed), restart])
        cut = self.problem.rule.size
        point = np.zeros(self.problem.size)
        moving = slice(cut, None) if goal.simple else slice(cut)
        if restart:
            point[moving] = _SCATTER * random.standard_normal(point[moving].size)
        limited = self.model_set.keep or math.isfinite(goal.max_change)
        # With noise, a limit is known only to within the error of its check.
        rough = limited and point[moving].size <= _FEW_NUMBERS
        tolerance = 1e-9 if self.sizes.gradients <= FEW else 3e-4 if rough else 1e-5
        margin = 0.005 if self.noisy else 0.001
        check = self.check if limited else None
        options = RoundOptions(self.budget, tolerance, margin, self._stretch, check)
        return search_past_plateaus(point, goal, moving, options, random)

    def read(self, requests: Sequence[tuple[Vector, Goal]]) -> list[MeritPoint]:
        """One call of the compiled merit, or its result from the journal."""
        points, goals = zip(*requests, *[requests[0]] * (self.width - len(requests)), strict=True)
        batch = (np.stack(points), Goal(*map(np.array, zip(*goals, strict=True))))
        journal = self.runner.journal
        self.calls = self.calls + 1
        key = "" if journal is None else digest(self._fingerprint, batch)
        if journal is not None and key in journal:
            readings = MeritReading(**journal[key])
        else:
            readings = MeritReading(*map(np.asarray, merit.read(self.problem, self.layout, *batch)))
            if journal is not None:
                journal[key] = readings._asdict()
        found = []
        for index, (z, _) in enumerate(requests):
            one = MeritReading(*(part[index] for part in readings))
            value = float(one.merit) if np.isfinite(one.merit) else math.inf
            found.append(MeritPoint(z, value, one.gradient, one))
        return found

    def check(
        self, point: Vector, goal: Goal
    ) -> tuple[ConstraintValues, Bool[np.ndarray, "models protected"]]:
        """The exact rule's constraint values on other replicates, by the code that scores it."""
        problem = self.problem
        count = self.sizes.checks
        tuned = [problem.rule_at(point, simple) for simple in (False, True)]
        measures = measures_of((self.objective,))
        measures |= fishery_measures(problem.fishery, self.model_set.models)
        job = self.model_set.job([*tuned, *self.others], measures, self.sizes.fresh, None)
        job = replace(job, rules=(job.rules[1 if goal.simple else 0],), whole=("levels",))
        tally = self.runner.tally(job, range(_FIRST_FOR_CHECKS, _FIRST_FOR_CHECKS + count))
        models = range(len(self.model_set.operating_models))
        error = math.sqrt(self.risk * count + 1) / count if self.noisy else 0.0
        chances = np.minimum(self.risk + error * np.array([0.0, _LUCK, _UNLIKE]), 1.0)
        limited = score_of(problem.fishery, "catch_change")
        change = np.array([tally.mean[ScoreKey(m, 0, limited)] for m in models])
        floors = np.zeros(goal.pooled.shape)
        unlike = np.zeros(goal.pooled.shape[:2], bool)
        for m in models if self.model_set.keep else ():
            shares = tally.kept[ScoreKey(m, 0, "levels")].transpose(2, 1, 0)
            floors[m], lenient, unheard_of = np.quantile(shares, chances, -1, method="inverted_cdf")
            for i in np.flatnonzero(goal.pooled[m].any(axis=-1)):
                years = goal.pooled[m, i]
                limit = goal.limits[i]
                level = floors[m, i, years].mean()
                near = abs(level - limit) < 0.05 or floors[m, i].min() < limit < level
                unlike[m, i] = near and unheard_of[i, years].min() < level
                if not unlike[m, i]:  # the pool is no safer than its worst year surely is
                    floors[m, i, years] = min(level, lenient[i, years].min())
                    # An early year that is below the pool only by luck is one more like it.
                    floors[m, i, ~years] = np.clip(level, floors[m, i], lenient[i])[~years]
        return ConstraintValues(floors, change), unlike

    @functools.cached_property
    def _stretch(self) -> Vector:
        """Undoes discounting, so that the late years of a path are found as soon as the early."""
        delays = self.problem.rule.delays()
        rate = self.model_set.first.model.get("discount_rate")
        delays = np.pad(delays, (0, self.problem.size - delays.size))
        rate = float(rate) if self.objective.discounted else 0.0
        return np.exp(np.clip(delays * math.log1p(rate) / 2, -_MOST_STRETCH, _MOST_STRETCH))

    @functools.cached_property
    def _fingerprint(self) -> str:
        item = (np.zeros(self.problem.size), np.False_, np.int64(0))
        parts = [
            fingerprint(merit.replicate, self.problem, one, item)
            for one in self.problem.operating_models
        ]
        return digest(repr(parts))
