"""The job that tallies the scores of a span of replicates, for every model and rule."""

import functools
from collections.abc import Callable

import equinox as eqx
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.names import Name
from jaxbio.core.tracing import compiled
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.journal import digest, fingerprint
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.ensemble.tally import POOLED, Arrays, ScoreKey, Tally
from jaxbio.policy.evaluation.replicate import ExtraScores, measure_names, score_replicate
from jaxbio.policy.evaluation.rule_set import RuleSet

SAMPLE = 400
"""The replicates whose whole paths are kept, for plots."""


@compiled
def _score_chunk(
    operating_model: OperatingModel,
    rule: RuleSet,
    extras: ExtraScores,
    layout: BatchLayout,
    items: tuple[Int[np.ndarray, " size"], Float[np.ndarray, " size"]],
    wanted: Bool[np.ndarray, " size"],
) -> tuple[dict[str, Array], dict[str, Array]]:
    score = functools.partial(score_replicate, operating_model.laid_out(layout), rule, extras)
    return layout.map(lambda item: score(*item), items, wanted)


def score_chunk(
    operating_model: OperatingModel,
    rule: RuleSet,
    extras: ExtraScores,
    chunk: int,
    replicates: np.ndarray,
    intensities: np.ndarray | None = None,
) -> tuple[Arrays, Callable[[str], np.ndarray]]:
    """The scores of up to `chunk` replicates, and a function that fetches a part of their record.

    `intensities` multiply the rule's advice. Fewer replicates take less time, in the same code.
    """
    layout = BatchLayout.of(chunk, operating_model.model)
    places = layout.places(len(replicates))
    wanted = np.zeros(layout.size, bool)
    wanted[places] = True
    which = np.maximum(np.cumsum(wanted) - 1, 0)  # padding repeats the replicate before it
    factors = np.ones(len(replicates)) if intensities is None else intensities
    items = (replicates[which], factors[which])
    scores, record = _score_chunk(operating_model, rule, extras, layout, items, wanted)
    scores = {name: np.asarray(values)[places] for name, values in scores.items()}
    return scores, lambda name: np.asarray(record[name])[places]


class ScoreJob(eqx.Module):
    """Every rule in every operating model, on the same replicates.

    With several models their mean is tallied too, as the model `POOLED`.
    """

    operating_models: tuple[OperatingModel, ...]
    rules: tuple[RuleSet, ...]
    extras: ExtraScores
    limits: Float[np.ndarray, " protected"]
    chunk: int = eqx.field(static=True)
    msy_rule: RuleSet | None = None
    """The rule that finds the maximum sustainable yield, in the others' rule set."""
    whole: tuple[str, ...] = eqx.field(static=True, default=())
    """Scores, or `levels`, to keep for every replicate."""

    def __call__(self, span: range) -> Tally:
        starts = range(0, len(span), self.chunk)
        return sum((self._tally(span[first : first + self.chunk]) for first in starts), Tally())

    def fingerprint(self) -> str:
        parts = [
            fingerprint(score_replicate, one, rule, self.extras, np.int64(0), np.float64(1))
            for one in self.operating_models
            for rule in self.rules
        ]
        species = [one.model.species for one in self.operating_models]
        return digest(repr((parts, species, sorted(self.extras.measures), self.whole)), self.limits)

    @property
    def shared_species(self) -> tuple[str, ...]:
        first, *others = (one.model.species for one in self.operating_models)
        return tuple(name for name in first if all(name in other for other in others))

    def _tally(self, span: range) -> Tally:
        replicates = np.arange(span.start, span.stop)
        values = {}
        kept = {}
        first = {}
        for r, rule in enumerate(self.rules):
            by_model = {}
            for m, operating_model in enumerate(self.operating_models):
                by_model[m], record = self._scores(operating_model, rule, replicates)
                kept |= {ScoreKey(m, r, name): value for name, value in record.items()}
            if len(by_model) > 1:
                by_model[POOLED] = self._pooled(list(by_model.values()))
            for m, scores in by_model.items():
                base = first.setdefault(m, scores)
                for name, value in scores.items():
                    values[ScoreKey(m, r, name)] = value
                    if r and value.ndim == 1 and name in base:
                        with np.errstate(invalid="ignore"):
                            gap = np.subtract(value, base[name], dtype=float)
                        values[ScoreKey(m, r, name, difference=True)] = gap
        return Tally.of(values, kept)

    def _scores(
        self, operating_model: OperatingModel, rule: RuleSet, replicates: np.ndarray
    ) -> tuple[Arrays, Arrays]:
        scores, record = score_chunk(operating_model, rule, self.extras, self.chunk, replicates)
        count = len(replicates)
        kept = {name: scores[name] for name in self.whole if name in scores}
        if self.extras.protected:
            shares = record("levels")
            below = shares < self.limits
            scores["below"] = below
            scores["ever_below"] = np.asarray(below.any(axis=1))
            scores["risk_ever"] = np.asarray(below.any(axis=(1, 2)))
            kept |= {"levels": shares} if "levels" in self.whole else {}
        sample = min(SAMPLE - replicates[0], count)
        if sample > 0:
            names = ("population", "catch", *measure_names(operating_model.model))
            kept |= {f"sample {name}": np.array(record(name)[:sample]) for name in names}
        if scores["failed"].any():
            kept["status"] = record("status")[[scores["failed"].argmax()]]
        return scores, kept

    def _pooled(self, by_model: list[Arrays]) -> Arrays:
        """Each replicate's mean over the models, which share its shocks."""
        columns = [
            [one.model.index(n) for n in self.shared_species] for one in self.operating_models
        ]
        return {
            name: np.mean(
                [
                    scores[name][:, index] if Name.parse(name).owner == "*" else scores[name]
                    for scores, index in zip(by_model, columns, strict=True)
                ],
                axis=0,
            )
            for name in by_model[0]
            if all(name in scores for scores in by_model)
        }
