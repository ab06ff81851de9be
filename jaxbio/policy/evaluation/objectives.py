"""What a rule can be asked to maximise. Each objective scores one replicate."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.simulation.run import Run

Measure = Callable[[Run], Any]
"""One number from one replicate's run."""

TAIL = 0.1
_SUBSISTENCE = 1e-3  # of the fished stocks' biomass: keeps the log of a closure finite


def discounted(run: Run, yearly: Float[Array, "years ..."]) -> Float[Array, ""]:
    """The present value of a yearly amount, added over any species. The first year counts whole."""
    factors = (1 + run.model.get("discount_rate")) ** -jnp.arange(len(yearly), dtype=float)
    return jnp.tensordot(factors, yearly, 1).sum()


class MeanCatch(eqx.Module):
    """The yearly mean catch of one species, or of all."""

    species: str | None = eqx.field(static=True, default=None)

    def __call__(self, run: Run) -> Float[Array, ""]:
        if self.species is None:
            return run.catch.sum(axis=1).mean()
        return run.catch[:, run.model.index(self.species)].mean()


class LogCatch(eqx.Module):
    """The yearly mean of `ln(catch + subsistence)`, which dislikes lean years."""

    subsistence: float

    def __call__(self, run: Run) -> Float[Array, ""]:
        return jnp.log(run.catch.sum(axis=1) + self.subsistence).mean()


class Discounted(eqx.Module):
    """The present value of one of the model's outputs."""

    output: str = eqx.field(static=True)

    def __call__(self, run: Run) -> Float[Array, ""]:
        if self.output not in run.outputs:
            if self.output == "profit":
                raise InputError(
                    "the model has no profit: give a fished species a price, a catchability and "
                    "an effort_cost."
                )
            scalars = [name for name, value in run.outputs.items() if value.ndim == 1]
            raise unknown("objective", self.output, [*NAMED, *scalars])
        if run.outputs[self.output].ndim > 1 and self.output not in ("catch", "profit"):
            raise InputError(f"{self.output} is not one number a year: maximise a function of it.")
        return discounted(run, run.outputs[self.output])


@dataclass(frozen=True)
class Objective:
    """The mean of `measure` over the replicates, or over the worst `tail` share of them."""

    name: str
    """Its metric in the scores."""
    measure: Measure
    wording: str
    unit: str = ""
    tail: float = 1.0


NAMED = ("catch", "profit", "discounted_catch", "log_utility", "tail_mean")
FIRST_SCORES = ("catch", "catch_change", "closures", "profit", "welfare")
LAST_SCORES = ("risk", "risk_ever", "collapse", "failed")
_TAKEN = (*FIRST_SCORES, *LAST_SCORES, "below", "ever_below", "levels", "status")


def objective(maximize: Any, model: Model, fished: tuple[str, ...]) -> Objective:
    """The objective that a name or a function stands for."""
    if callable(maximize):
        return Objective("objective", maximize, "the objective")
    if not isinstance(maximize, str):
        raise InputError(f"maximize must be a name or a function of a run, not {maximize!r}.")
    name = maximize.strip().replace("-", "_")
    tonnes = model.about.biomass_unit
    species, _, kind = name.rpartition(".")
    if name in ("catch", "yield"):
        return Objective("catch", MeanCatch(), "the mean yearly catch", tonnes)
    if kind == "catch":
        model.index(species)
        return Objective(name, MeanCatch(species), f"the mean yearly catch of {species}", tonnes)
    if name == "discounted_catch":
        return Objective(name, Discounted("catch"), "the discounted catch", tonnes)
    if name == "tail_mean":
        wording = f"the mean yearly catch in the worst {TAIL:.0%} of replicates"
        return Objective(name, MeanCatch(), wording, tonnes, TAIL)
    if name == "log_utility":
        stocks = np.asarray(model.biomass(model.benchmark))
        stock = sum(stocks[model.index(one)] for one in fished or model.species)
        return Objective(name, LogCatch(float(_SUBSISTENCE * stock)), "the mean log of the catch")
    output = model.describe_outputs().get(name)
    return Objective(name, Discounted(name), f"discounted {name}", output.unit if output else "")


def extra_metrics(metrics: Mapping[str, Any], model: Model) -> tuple[Objective, ...]:
    """A user's own scores, under the names that they gave."""
    if not isinstance(metrics, Mapping):
        raise InputError("give each a name, as in {'lean': lambda run: run.catch.sum(1).min()}.")
    for name in metrics:
        if not re.fullmatch(r"\w+", str(name)) or name in _TAKEN:
            raise InputError(f"'{name}' cannot name a score: use a new word, without a dot.")
    return tuple(replace(objective(what, model, ()), name=name) for name, what in metrics.items())
