"""Several models as one, with a leading axis on every number, for `jax.vmap`."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.parameters import Parameters

M = TypeVar("M", bound=Model)


def stack(models: Sequence[M]) -> M:
    """Models that differ only in their numbers, such as two presets, as one batch.

        both = jb.stack([jb.load("alaska"), jb.load("alaska:elastic")])
        runs = jax.vmap(lambda model: jb.simulate(model, 50))(both)

    Args:
        models: They need the same engine, species, links and switches. The batch has the first
            one's description, and the rules that all of them have in the same form.

    Raises:
        InputError: Naming the first difference that is not one of numbers.
    """
    if not models or not all(isinstance(model, Model) for model in models):
        raise InputError("give a list of one or more models to stack.")
    first = models[0]
    for other in models[1:]:
        _check_alike(first, other)
    shared_rules = [
        name
        for name, rule in first.rules.items()
        if all(_form(model.rules.get(name)) == _form(rule) for model in models)
    ]
    columns = {
        one.name: _with_the_same_names([getattr(model, one.name) for model in models])
        for one in fields(first)
        if isinstance(getattr(first, one.name), Parameters)
    }
    alike = [
        replace(
            model,
            about=first.about,
            rules={name: model.rules[name] for name in shared_rules},
            **{name: parameters[index] for name, parameters in columns.items()},
        )
        for index, model in enumerate(models)
    ]
    for model, original in zip(alike, models, strict=True):
        if _form(model) != _form(alike[0]):
            raise _cannot(first, original, "their tables or other fields have different shapes")
    return jax.tree.map(lambda *all: jnp.stack(all) if eqx.is_array(all[0]) else all[0], *alike)


def _check_alike(first: Model, other: Model) -> None:
    if type(first) is not type(other):
        raise _cannot(first, other, "they have different engines")
    if (first.species, first.links) != (other.species, other.links):
        raise _cannot(first, other, "their species or links differ, or are in another order")
    ours = first.parameters
    theirs = other.parameters
    if ours.columns != theirs.columns:
        raise _cannot(first, other, "one has ages, fleets or parameters that the other lacks")
    for name, switch in ours.switches.items():
        if switch.value != theirs.get(name):
            values = f"{switch.value} in one and {theirs.get(name)} in the other"
            raise _cannot(first, other, f"the switch {name} is {values}, and changes the equations")
    for name in sorted(set(ours.names()) ^ set(theirs.names())):
        if ours.locate(name)[0].default is None:
            raise _cannot(first, other, f"only one has a value for {name}")


def _with_the_same_names(each: list[Parameters]) -> list[Parameters]:
    """A number that only some were given is given to the others, as its default or as NaN."""
    names = dict.fromkeys(name for parameters in each for name in parameters.names())

    def filled(parameters: Parameters) -> Parameters:
        missing = [name for name in names if name in parameters and not parameters.given(name)]
        defaults = {name: parameters.locate(name)[0].default for name in missing}
        return parameters.fill({n: jnp.nan if v is None else v for n, v in defaults.items()})

    return list(map(filled, each))


def _form(tree: object) -> object:
    return jax.tree.structure(tree), [getattr(x, "shape", x) for x in jax.tree.leaves(tree)]


def _cannot(first: Model, other: Model, reason: str) -> InputError:
    return InputError(
        f"{first.about.name} and {other.about.name} cannot be stacked: {reason}. "
        "Run them one at a time, or give them to evaluate as a list."
    )
