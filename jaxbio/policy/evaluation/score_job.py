"""The scores of one replicate, and the job that tallies them for every model and rule."""

from collections.abc import Iterable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSED
from jaxbio.core.names import Name
from jaxbio.core.tracing import compiled
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.journal import digest, fingerprint
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.ensemble.tally import POOLED, Arrays, ScoreKey, Tally
from jaxbio.policy.evaluation.objectives import (
    PROFITS,
    DiscountedOutput,
    DiscountedProfit,
    Measure,
    discounted,
)
from jaxbio.policy.evaluation.rule_set import RuleSet
from jaxbio.simulation.run import Run

CLOSED = 0.01
"""A year is a closure if its catch is no more than this share of the replicate's mean."""

SAMPLE = 400
"""The replicates whose whole paths are kept, for plots."""


class ExtraScores(eqx.Module):
    """What to record besides the standard scores."""

    protected: tuple[str, ...] = eqx.field(static=True, default=())
    measures: dict[str, Measure] = eqx.field(default_factory=dict)


def over_years(values: Float[Array, "years *rest"]) -> Float[Array, "*rest"]:
    """The mean, as a product: in a batch that is several times faster than a reduction."""
    return jnp.tensordot(np.ones(len(values)), values, 1) / max(len(values), 1)


def yearly_change(catch: Float[Array, "years species"]) -> tuple[Array, Float[Array, " species"]]:
    """The mean change in catch from one year to the next, over the mean catch: in all, and each."""
    change = over_years(jnp.abs(catch[1:] - catch[:-1]))
    mean = over_years(catch)
    total = change.sum() / jnp.where(mean.sum() > 0, mean.sum(), 1.0)
    return total, change / jnp.where(mean > 0, mean, 1.0)


def levels(run: Run, reference: Array, species: Iterable[str]) -> Float[Array, "years protected"]:
    """Some species as shares of `reference`, at the end of each year."""
    index = np.array([run.model.index(name) for name in species], dtype=int)
    return run.population[1:, index] / reference[index]


def measured(measure: Measure, run: Run) -> Float[Array, ""]:
    value = jnp.asarray(measure(run), float)
    if value.ndim:
        raise InputError(f"a function of a run must give one number, not the shape {value.shape}.")
    return value


def landings_scores(run: Run) -> dict[str, Array]:
    """Landings, discards and each named fleet's scores, if the model has them."""
    if "landings" not in run.outputs:
        return {}
    scores = {}
    for kind in ("landings", "discards"):
        means = over_years(run.outputs[kind])
        scores |= {kind: means.sum(), f"*.{kind}": means}
    fleets = run.model.fleets
    for index, fleet in enumerate(fleets.names):
        landed = fleets.by_fleet(over_years(run.outputs["fleet_landings"]))
        scores[f"{fleet}.effort"] = over_years(run.outputs["fleet_effort"])[index]
        scores[f"{fleet}.landings"] = landed[index]
        if "fleet_profit" in run.outputs:
            scores[f"{fleet}.profit"] = discounted(run, run.outputs["fleet_profit"][:, index])
    return scores


def score_replicate(
    operating_model: OperatingModel,
    rule: RuleSet,
    extras: ExtraScores,
    replicate: Array,
    intensity: Array,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """A replicate's scores, with `*.` before those that are by species, and its record."""
    run = operating_model.run(rule.scaled(intensity), replicate)
    reference = operating_model.unfished(replicate)
    catch = run.catch
    population = run.population[1:]
    mean = over_years(catch)
    change, changes = yearly_change(catch)
    lowest, _ = lax.scan(lambda low, now: (jnp.minimum(low, now), None), population[0], population)
    collapsed = lowest < COLLAPSED * run.model.benchmark
    money: dict[str, Measure] = {}
    if any(name in run.outputs for name in PROFITS):
        money["profit"] = DiscountedProfit()
    if "welfare" in run.outputs and run.outputs["welfare"].ndim == 1:
        money["welfare"] = DiscountedOutput("welfare")
    scores = {
        "catch": mean.sum(),
        "catch_change": change,
        "closures": over_years(1.0 * (catch @ np.ones(len(mean)) <= CLOSED * mean.sum())),
        "collapse": collapsed.any(),
        "failed": ~run.status.ok,
        "*.catch": mean,
        "*.catch_change": changes,
        "*.closures": over_years(1.0 * (catch <= CLOSED * mean)),
        "*.depletion": over_years(population) / reference,
        "*.final_depletion": population[-1] / reference,
        "*.lowest_depletion": lowest / reference,
        "*.collapse": collapsed,
        **landings_scores(run),
    } | {name: measured(measure, run) for name, measure in (money | extras.measures).items()}
    record = {
        "levels": levels(run, reference, extras.protected),
        "population": run.population,
        "catch": catch,
        "status": jnp.stack([replicate, run.status.code, run.status.year, run.status.culprit]),
    }
    return scores, record


@compiled
def _score_chunk(
    operating_model: OperatingModel,
    rule: RuleSet,
    extras: ExtraScores,
    layout: BatchLayout,
    replicates: Int[np.ndarray, " chunk"],
    intensities: Float[np.ndarray, " chunk"],
) -> tuple[dict[str, Array], dict[str, Array]]:
    items = (replicates, intensities)
    operating_model = operating_model.laid_out(layout)
    return layout.map(lambda item: score_replicate(operating_model, rule, extras, *item), items)


def score_chunk(
    operating_model: OperatingModel,
    rule: RuleSet,
    extras: ExtraScores,
    chunk: int,
    replicates: np.ndarray,
    intensities: np.ndarray | None = None,
) -> tuple[Arrays, dict[str, Array]]:
    """The scores of up to `chunk` replicates, and their records, still padded and on the devices.

    `intensities` multiply the rule's advice.
    """
    layout = BatchLayout.of(chunk, operating_model.model)
    factors = layout.padded(np.ones(1) if intensities is None else intensities)
    scores, record = _score_chunk(
        operating_model, rule, extras, layout, layout.padded(replicates), factors
    )
    return {name: np.asarray(v)[: len(replicates)] for name, v in scores.items()}, record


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
            shares = np.asarray(record["levels"])[:count]
            below = shares < self.limits
            scores["below"] = below
            scores["ever_below"] = np.asarray(below.any(axis=1))
            scores["risk_ever"] = np.asarray(below.any(axis=(1, 2)))
            kept |= {"levels": shares} if "levels" in self.whole else {}
        sample = min(SAMPLE - replicates[0], count)
        if sample > 0:
            kept |= {f"sample {n}": np.array(np.asarray(record[n])[:sample]) for n in _SAMPLED}
        if scores["failed"].any():
            kept["status"] = np.asarray(record["status"])[[scores["failed"].argmax()]]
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


_SAMPLED = ("population", "catch")
