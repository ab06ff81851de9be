"""What a regime needs from a model: how stocks change under a catch, and what the catch costs."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from jaxbio.core.model import COLLAPSED, About, Model
from jaxbio.core.state import Population

ROUNDING = 1e-3
"""The best catch often lies at a kink, such as a GEEM's satiation, so kinks are rounded."""


def has_own_growth(model: Model) -> bool:
    return type(model).growth is not Model.growth


def is_continuous(model: Model) -> bool:
    yearly = "time" in model.parameters.switches and model.get("time") == "yearly"
    return has_own_growth(model) and not yearly


def is_published(model: Model) -> bool:
    return "as_published" in model.parameters.switches and model.get("as_published")


def optimum_method(model: Model) -> str:
    """How the discounted optimum is to be found: by the golden rule, unless as published."""
    if is_published(model) and "published_optimum" in model.parameters:
        return model.get("published_optimum")
    return "golden-rule"


def is_rounded(model: Model) -> bool:
    """Whether the model has kinks for `bare` to round."""
    rounded, exact = (
        jax.tree.structure(m) for m in (model.compact().smoothed(ROUNDING), model.compact())
    )
    return rounded != exact


def collapsed(model: Model, population: Population) -> tuple[str, ...]:
    """The species below 1% of their benchmark."""
    low = np.asarray(population) < COLLAPSED * np.asarray(model.benchmark)
    return tuple(name for name, gone in zip(model.species, low, strict=True) if gone)


def change(model: Model, population: Population, catch: Population) -> Population:
    """The yearly change in population under a catch, in population units.

    It is `growth - catch`. But the default `growth` is itself the root of a year's step, so there
    the step is used: that saves a solve within a solve, and keeps the timing of the catch.
    """
    if has_own_growth(model):
        return model.growth(population) - catch
    controls = dict(zip([f"{n}.catch" for n in model.species], model.biomass(catch), strict=True))
    after, outputs = model.step(replace(model.initial_state(), population=population), controls)
    return jnp.where(outputs.get("unsolved", False), jnp.nan, after.population - population)


def effort_per_catch(model: Model, population: Population, rate: Population) -> Population:
    """The mean effort for a unit of catch, where the catch is a share `rate` of the stock."""
    per_effort = getattr(model, "catch_per_effort", None)
    if per_effort:
        return 1 / per_effort(population)
    at_first = 1 / (model.parameters.gather("catchability", model.species, 1.0) * population)
    if has_own_growth(model):
        return at_first
    slight = jnp.abs(rate) < 1e-5  # `Model.harvest` thins the stock as it takes the catch
    safe = jnp.where(slight, 0.5, rate)
    return at_first * jnp.where(slight, 1 + rate / 2 + rate**2 / 3, -jnp.log1p(-safe) / safe)


def prices(model: Model) -> tuple[Population, Population]:
    """The price of a population unit and the cost of effort; zero where the model has none."""
    price, cost = (model.parameters.gather(k, model.species, 0.0) for k in ("price", "effort_cost"))
    return model.biomass(price), cost


def bare(model: Model) -> Model:
    """The model without what no regime reads, so that its presets share compiled code."""
    model = model.set({"as_published": False}) if is_published(model) else model
    return replace(model.compact().smoothed(ROUNDING), rules={}, about=About())
