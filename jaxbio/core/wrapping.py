"""Models that hold another model in a field, to add a term to its equations.

The yearly loop speaks only to the outer model. So whatever it sets there, such as this year's
forcing, is passed on to the models inside.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import jax

if TYPE_CHECKING:
    from jaxbio.core.model import Model

M = TypeVar("M", bound="Model")

NOT_WRAPPED = {"wrapped": False}
"""The metadata of a field whose model is kept up to date by its owner."""


def inner_models(model: "Model") -> list["Model"]:
    """The models in the fields of `model`, alone or in lists and dictionaries."""
    held = [getattr(model, name) for name in _own_fields(type(model))]
    return [leaf for leaf in jax.tree.leaves(held, is_leaf=_is_model) if _is_model(leaf)]


def sole_inner(model: "Model") -> "Model | None":
    """The one model that `model` wraps, if it has the same species."""
    inner = inner_models(model)
    return inner[0] if len(inner) == 1 and inner[0].species == model.species else None


def map_inner(function: Callable[["Model"], "Model"], model: M) -> M:
    """`model` with `function` applied to each model that it wraps."""
    if not inner_models(model):
        return model
    held = {name: getattr(model, name) for name in _own_fields(type(model))}
    changed = jax.tree.map(
        lambda leaf: function(leaf) if _is_model(leaf) else leaf, held, is_leaf=_is_model
    )
    return replace(model, **changed)


def set_inner(model: M, changes: Mapping[str, Any]) -> M:
    """`model` with each of `changes` made in every wrapped model that has that parameter."""
    if not inner_models(model):
        return model
    named = {
        name: value
        for pattern, value in changes.items()
        for name in (model.parameters.match(pattern) if "*" in pattern else [pattern])
    }

    def changed(inner: "Model") -> "Model":
        return inner.set({name: v for name, v in named.items() if name in inner.parameters})

    return map_inner(changed, model)


@functools.cache
def _own_fields(kind: type) -> tuple[str, ...]:
    """The fields that could hold a model."""
    return tuple(
        one.name
        for one in fields(kind)
        if one.name not in ("parameters", "rules")
        and one.metadata.get("wrapped", True)
        and not one.metadata.get("static")
    )


def _is_model(node: Any) -> bool:
    from jaxbio.core.model import Model  # which imports this module

    return isinstance(node, Model)
