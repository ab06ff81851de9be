"""The fishery that was asked about, and the scores of any series of catches.

Among a web's other fisheries, one stock's closures and changes would be lost in the total.
"""

from collections.abc import Sequence
from typing import Literal

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.model import Model
from jaxbio.core.names import Link, Name
from jaxbio.core.rule import Rule
from jaxbio.policy.evaluation.objectives import Measure, has_landings
from jaxbio.rules.advice import fishers
from jaxbio.rules.combined import layers
from jaxbio.simulation.run import Run

TARGETED = "targeted"
"""The owner of the scores of the fishery that was asked about, as in `targeted.catch`."""

CLOSED = 0.01
"""A year is a closure if its catch is no more than this share of the replicate's mean."""


def over_years(values: Float[Array, "years *rest"]) -> Float[Array, "*rest"]:
    """The mean, as a product: in a batch that is several times faster than a reduction."""
    return jnp.tensordot(np.ones(len(values)), values, 1) / max(len(values), 1)


def yearly_change(catch: Float[Array, "years species"]) -> tuple[Array, Float[Array, " species"]]:
    """The mean change in catch from one year to the next, divided by the mean: in all, and each."""
    change = over_years(jnp.abs(catch[1:] - catch[:-1]))
    mean = over_years(catch)
    total = change.sum() / jnp.where(mean.sum() > 0, mean.sum(), 1.0)
    return total, change / jnp.where(mean > 0, mean, 1.0)


def closures(catch: Float[Array, "years *rest"]) -> Float[Array, "*rest"]:
    """The share of years that are closed."""
    return over_years(jnp.where(catch <= CLOSED * over_years(catch)[None], 1.0, 0.0))


def asked_about(rules: Sequence[Rule]) -> list[Rule]:
    """What `rules` do besides any background; or all of them, if that is all that they do."""
    return [layers(rule)[1] for rule in rules if not rule.is_background] or list(rules)


def targeted_fishery(rules: Sequence[Rule], model: Model) -> tuple[str, ...]:
    """The species and named fleets that `rules` are about, if there are others in a background."""
    asked = dict.fromkeys(name for rule in asked_about(rules) for name in fishers(rule, model))
    everyone = {name for rule in rules for name in fishers(rule, model)}
    return tuple(asked) if everyone - asked.keys() else ()


def takings(
    run: Run, fishery: tuple[str, ...], kind: Literal["catch", "landings"] = "catch"
) -> Float[Array, "years columns"]:
    """What some species and named fleets catch or land, by stock. With none named, all of them."""
    whole = run.catch if kind == "catch" else run.landings
    if not fishery:
        return whole
    model = run.model
    columns = [whole[:, model.index(name)] for name in fishery if name in model.species]
    for index, pair in enumerate(map(Link.parse, model.fleets.fisheries)):
        if pair.eater in fishery and pair.food not in fishery:
            columns.append(run.outputs[f"fleet_{kind}"][:, index])
    return jnp.stack(columns, axis=1)


class FisheryScore(eqx.Module):
    """One of the standard scores of catch, for some species and named fleets alone."""

    fishery: tuple[str, ...] = eqx.field(static=True)
    kind: str = eqx.field(static=True)

    def __call__(self, run: Run) -> Float[Array, ""]:
        amounts = takings(run, self.fishery, "landings" if self.kind == "landings" else "catch")
        if self.kind == "catch_change":
            return yearly_change(amounts)[0]
        total = amounts.sum(axis=1)
        return closures(total) if self.kind == "closures" else over_years(total)


def fishery_measures(fishery: tuple[str, ...], models: Sequence[Model]) -> dict[str, Measure]:
    """The scores that belong to `TARGETED`, if there is such a `fishery`."""
    landed = ["landings"] if any(map(has_landings, models)) else []
    kinds = ["catch", *landed, "catch_change", "closures"] if fishery else []
    return {score_of(fishery, kind): FisheryScore(fishery, kind) for kind in kinds}


def score_of(fishery: tuple[str, ...], kind: str) -> str:
    """The name of a score of `fishery`, or of all fishing if that is empty."""
    return str(Name(TARGETED if fishery else "", kind))
