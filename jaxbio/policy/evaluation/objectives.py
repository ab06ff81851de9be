"""What a rule can be asked to maximise. Each objective scores one replicate."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.simulation.run import Run
from jaxbio.tables.names import match_name

Measure = Callable[[Run], Any]
"""One number from one replicate's run."""

TAIL = 0.1
PROFITS = ("profit", "fleet_profit")
_SUBSISTENCE = 1e-3  # of the fished stocks' biomass: keeps the log of a closure finite


def discounted(run: Run, yearly: Float[Array, "years ..."]) -> Float[Array, ""]:
    """The present value of a yearly amount, added over any species. The first year counts whole."""
    factors = (1 + run.model.get("discount_rate")) ** -jnp.arange(len(yearly), dtype=float)
    return jnp.tensordot(factors, yearly, 1).sum()


class MeanLandings(eqx.Module):
    """The yearly mean landings of one species or named fleet, or of all."""

    owner: str | None = eqx.field(static=True, default=None)

    def __call__(self, run: Run) -> Float[Array, ""]:
        fleets = run.model.fleets
        if self.owner is None:
            return run.landings.sum(axis=1).mean()
        if self.owner in fleets.names:
            means = fleets.by_fleet(run.outputs["fleet_landings"].mean(axis=0))
            return means[fleets.names.index(self.owner)]
        return run.landings[:, run.model.index(self.owner)].mean()


class LogLandings(eqx.Module):
    """The yearly mean of `ln(landings + subsistence)`, which dislikes lean years."""

    subsistence: float

    def __call__(self, run: Run) -> Float[Array, ""]:
        return jnp.log(run.landings.sum(axis=1) + self.subsistence).mean()


class DiscountedLandings(eqx.Module):
    """The present value of the landings of all species."""

    def __call__(self, run: Run) -> Float[Array, ""]:
        return discounted(run, run.landings)


class DiscountedProfit(eqx.Module):
    """The present value of the profit of one named fleet, or of all: the species' own too."""

    fleet: str | None = eqx.field(static=True, default=None)

    def __call__(self, run: Run) -> Float[Array, ""]:
        kinds = ("fleet_profit",) if self.fleet else PROFITS
        yearly = [run.outputs[name] for name in kinds if name in run.outputs]
        if not yearly:
            raise InputError(
                "the model has no profit: give a fished species a price, a catchability and "
                "an effort_cost."
            )
        if self.fleet:
            return discounted(run, yearly[0][:, run.model.fleets.names.index(self.fleet)])
        return jnp.stack([discounted(run, profit) for profit in yearly]).sum()


class DiscountedOutput(eqx.Module):
    """The present value of an output that is one number a year."""

    output: str = eqx.field(static=True)

    def __call__(self, run: Run) -> Float[Array, ""]:
        if self.output not in run.outputs:
            scalars = [name for name, value in run.outputs.items() if value.ndim == 1]
            raise unknown("objective", self.output, [*NAMED, *scalars])
        if run.outputs[self.output].ndim > 1:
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
    discounted: bool = False
    """Whether late years count for less, at the model's `discount_rate`."""
    needs_check: bool = True
    """Whether some model might be unable to give it."""


NAMED = ("catch", "profit", "discounted_catch", "log_utility", "tail_mean")
FIRST_SCORES = ("catch", "landings", "discards", "catch_change", "closures", "profit", "welfare")
LAST_SCORES = ("risk", "risk_ever", "collapse", "failed")
STANDARD_SCORES = ("catch", "catch_change", "closures", "profit", "welfare")
"""Those that every model gives, if it can give them at all."""
_TAKEN = (*STANDARD_SCORES, *LAST_SCORES, "below", "ever_below", "levels", "status")


def objective(maximize: Any, models: Sequence[Model], fished: tuple[str, ...]) -> Objective:
    """The objective that a name or a function stands for. Yield is landings, never discards."""
    if callable(maximize):
        return Objective("objective", maximize, "the objective")
    if not isinstance(maximize, str):
        raise InputError(f"maximize must be a name or a function of a run, not {maximize!r}.")
    name = maximize.strip().replace("-", "_")
    model = models[0]
    tonnes = model.about.biomass_unit
    landed = "landings" if any(map(has_landings, models)) else "catch"
    mean = "the mean yearly landed catch" if landed == "landings" else "the mean yearly catch"
    owner, kind = Name.parse(name)
    if name in ("catch", "landings", "yield"):
        return Objective(landed, MeanLandings(), mean, tonnes, needs_check=False)
    if kind in ("catch", "landings"):
        owner = match_name(owner, model.species + model.fleets.names, "species or fleet")
        wording = f"{mean} of {owner}"
        score = str(Name(owner, landed))
        return Objective(score, MeanLandings(owner), wording, tonnes, needs_check=len(models) > 1)
    if kind == "profit" and owner and model.fleets.names:
        owner = match_name(owner, model.fleets.names, "fleet")
        wording = f"the discounted profit of {owner}"
        score = str(Name(owner, kind))
        money = model.about.money_unit
        return Objective(score, DiscountedProfit(owner), wording, money, discounted=True)
    if name == "discounted_catch":
        wording = "the discounted landed catch" if landed == "landings" else "the discounted catch"
        return Objective(name, DiscountedLandings(), wording, tonnes, discounted=True)
    if name == "tail_mean":
        wording = f"{mean} in the worst {TAIL:.0%} of replicates"
        return Objective(name, MeanLandings(), wording, tonnes, tail=TAIL, needs_check=False)
    if name == "log_utility":
        stocks = np.asarray(model.biomass(model.benchmark))
        stock = sum(stocks[model.index(one)] for one in fished or model.species)
        measure = LogLandings(float(_SUBSISTENCE * stock))
        return Objective(name, measure, f"the mean log of the {landed}")
    output = model.describe_outputs().get(name)
    measure = DiscountedProfit() if name == "profit" else DiscountedOutput(name)
    unit = output.unit if output else ""
    return Objective(name, measure, f"discounted {name}", unit, discounted=True)


def has_landings(model: Model) -> bool:
    """Whether `model` tells landings from discards."""
    return bool(model.fleets.names or model.parameters.owners("discard_share"))


def extra_metrics(metrics: Mapping[str, Any], models: Sequence[Model]) -> tuple[Objective, ...]:
    """A user's own scores, under the names that they gave."""
    if not isinstance(metrics, Mapping):
        raise InputError("give each a name, as in {'lean': lambda run: run.catch.sum(1).min()}.")
    for name in metrics:
        if not re.fullmatch(r"\w+", str(name)) or name in _TAKEN:
            raise InputError(f"'{name}' cannot name a score: use a new word, without a dot.")
    return tuple(replace(objective(what, models, ()), name=name) for name, what in metrics.items())
