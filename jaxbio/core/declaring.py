"""The parameters of a model that is made from named numbers, as by `Model.create`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxbio.core.columns import MODEL_WIDE, REAL, Column, common_columns
from jaxbio.core.errors import InputError
from jaxbio.core.names import Link, Name, at_age, split_age
from jaxbio.core.parameters import Parameters


def species_in(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that have a starting population."""
    return tuple(name.owner for name in map(Name.parse, values) if name.kind == "start")


def fisheries_in(values: Mapping[str, Any], species: tuple[str, ...]) -> tuple[str, ...]:
    """The `fleet:species` pairs that have a catchability."""
    owners = (name.owner for name in map(Name.parse, values) if name.kind == "catchability")
    fisheries = tuple(owner for owner in owners if Link.parse(owner).food in species)
    for fishery in fisheries:
        if Link.parse(fishery).eater in species:
            raise InputError(f"{fishery}: a fleet cannot have a species' name. Rename the fleet.")
    return fisheries


def declare_from(
    values: Mapping[str, Any], species: tuple[str, ...], inherited: Parameters | None = None
) -> Parameters:
    """`values`, in the common columns or in those `inherited`, and in new ones where needed.

    A list is by age from 1, and a mapping is by the ages that are its keys.
    """
    parameters = inherited
    if parameters is None:
        fisheries = fisheries_in(values, species)
        parameters = Parameters.declare(common_columns(species, fisheries=fisheries))
    values = _one_by_one(values)
    owners: dict[str, list[str]] = {}
    for name in map(Name.parse, values):
        if name.kind not in parameters.columns and name.kind not in parameters.switches:
            owners.setdefault(name.kind, []).append(name.owner)
    columns = [_column(kind, named, species) for kind, named in owners.items()]
    return parameters.extend(columns).set(values)


def _one_by_one(values: Mapping[str, Any]) -> dict[str, Any]:
    numbers = {}
    for text, value in values.items():
        if not (isinstance(value, Mapping | list | tuple) or np.ndim(value)):
            numbers[text] = value
            continue
        name = Name.parse(text)
        by_age = value.items() if isinstance(value, Mapping) else enumerate(value, start=1)
        numbers |= {f"{at_age(name.owner, age)}.{name.kind}": one for age, one in by_age}
    return numbers


def _column(kind: str, owners: list[str], species: tuple[str, ...]) -> Column:
    if not owners[0]:
        return Column(kind, MODEL_WIDE, REAL)
    aged = [owner for owner in owners if owner not in species and "@" in owner]
    if not aged:
        return Column(kind, species, REAL)
    ages: dict[str, list[int]] = {}
    for owner in aged:
        name, age = split_age(owner)
        ages.setdefault(name, []).append(age)
    return Column.by_age(kind, {name: sorted(ages[name]) for name in species if name in ages}, REAL)
