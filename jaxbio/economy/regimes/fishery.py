"""What a regime needs from a model: what a catch earns, and what it costs."""

from dataclasses import replace
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxbio.core.model import COLLAPSED, About, Model
from jaxbio.core.state import Population

AnyModel = TypeVar("AnyModel", bound=Model)

ROUNDING = 1e-3
"""The best catch often lies at a kink, such as a GEEM's satiation, so kinks are rounded."""

LEAST_STOCK = 1e-5
"""The share of its benchmark below which a stock counts as gone."""


def is_published(model: Model) -> bool:
    """Whether the model's `as_published` switch is on."""
    return "as_published" in model.parameters.switches and model.get("as_published")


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


def effort_per_catch(model: Model, population: Population, rate: Population) -> Population:
    """The mean effort for a unit of catch, where the catch is a share `rate` of the stock."""
    at_first = 1 / model.catch_per_effort(population)
    if model.explicit_growth:
        return at_first
    slight = jnp.abs(rate) < 1e-5  # `Model.harvest` thins the stock as it takes the catch
    safe = jnp.where(slight, 0.5, rate)
    return at_first * jnp.where(slight, 1 + rate / 2 + rate**2 / 3, -jnp.log1p(-safe) / safe)


def prices(model: Model) -> tuple[Population, Population]:
    """The revenue from each population unit that is caught, and the cost of a unit of effort.

    Discards earn nothing. A price or a cost that the model lacks is zero.
    """
    price = model.parameters.gather("price", model.species, missing=0.0)
    landed = 1 - model.parameters.gather("discard_share", model.species)
    cost = model.parameters.gather("effort_cost", model.species, missing=0.0)
    return model.biomass(price * landed), cost


def bare(model: Model) -> Model:
    """The ecosystem without what no regime reads, so that its presets share compiled code."""
    model = model.ecosystem
    model = model.set({"as_published": False}) if is_published(model) else model
    return stripped(model)


def stripped(model: AnyModel) -> AnyModel:
    """`model` with rounded kinks, in the one form that compiles for any name or discount rate."""
    model = model.compact().smoothed(ROUNDING)
    parameters = model.parameters.fill({"discount_rate": model.get("discount_rate")})
    return replace(model, parameters=parameters, rules={}, about=About())
