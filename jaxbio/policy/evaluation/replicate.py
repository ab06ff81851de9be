"""The scores of one replicate under one rule."""

from collections.abc import Mapping, Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSED, Model
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.policy.evaluation.fishery import closures, over_years, yearly_change
from jaxbio.policy.evaluation.objectives import (
    PROFITS,
    DiscountedOutput,
    DiscountedProfit,
    Measure,
    discounted,
)
from jaxbio.policy.evaluation.rule_set import RuleSet
from jaxbio.simulation.run import Run


class ExtraScores(eqx.Module):
    """What to record besides the standard scores."""

    protected: tuple[str, ...] = eqx.field(static=True, default=())
    measures: dict[str, Measure] = eqx.field(default_factory=dict)


def levels(run: Run, reference: Array, names: Sequence[str]) -> Float[Array, "years names"]:
    """Shares of the unfished: a species' as each year ends, or a measure's in that year."""
    species = run.model.species
    index = np.array([species.index(name) if name in species else 0 for name in names], dtype=int)
    shares = run.population[1:, index] / reference[None, index]
    for column, name in enumerate(names):
        if name not in species:
            shares = shares.at[:, column].set(run.share_of_unfished(name))
    return shares


def measure_names(model: Model) -> tuple[str, ...]:
    """What a model offers limits and scores of, besides its species. Nothing is computed."""
    return tuple(jax.eval_shape(lambda: model.unfished_measures()))


def measure_scores(shares: Mapping[str, Float[Array, " years"]]) -> dict[str, Array]:
    """The depletion of each of a model's measures, such as `cod.spawning_biomass`."""
    scores = {}
    for name, share in shares.items():
        scores[f"{name}.depletion"] = over_years(share)
        scores[f"{name}.final_depletion"] = share[-1]
        scores[f"{name}.lowest_depletion"] = share.min()
    return scores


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
    shares = {name: run.share_of_unfished(name) for name in run.model.unfished_measures()}
    money: dict[str, Measure] = {}
    if any(name in run.outputs for name in PROFITS):
        money["profit"] = DiscountedProfit()
    if "welfare" in run.outputs and run.outputs["welfare"].ndim == 1:
        money["welfare"] = DiscountedOutput("welfare")
    scores = {
        "catch": mean.sum(),
        "catch_change": change,
        "closures": closures(catch @ np.ones(len(mean))),
        "collapse": collapsed.any(),
        "failed": ~run.status.ok,
        "*.catch": mean,
        "*.catch_change": changes,
        "*.closures": closures(catch),
        "*.depletion": over_years(population) / reference,
        "*.final_depletion": population[-1] / reference,
        "*.lowest_depletion": lowest / reference,
        "*.collapse": collapsed,
        **landings_scores(run),
        **measure_scores(shares),
    } | {name: measured(measure, run) for name, measure in (money | extras.measures).items()}
    record = {
        "levels": levels(run, reference, extras.protected),
        "population": run.population,
        "catch": catch,
        "status": jnp.stack([replicate, run.status.code, run.status.year, run.status.culprit]),
        **shares,
    }
    return scores, record
