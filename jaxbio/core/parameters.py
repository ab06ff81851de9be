"""A model's numbers, held as one array for each kind and reached by name."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.columns import Column, Switch
from jaxbio.core.errors import InputError, Problems, located, unknown
from jaxbio.core.module import Module
from jaxbio.core.names import Name
from jaxbio.core.tracing import as_float, is_concrete


@dataclass(frozen=True)
class _Schema:
    """The static half of `Parameters`: everything that compiled code is specialised to."""

    columns: tuple[Column, ...]
    switches: tuple[Switch, ...]
    given: tuple[tuple[str, ...], ...]  # for each column, the owners that have their own value

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return _Schema, (self.columns, self.switches, self.given)  # a hash is for one process

    @cached_property
    def _hash(self) -> int:
        return hash((self.columns, self.switches, self.given))

    @cached_property
    def column(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def switch(self) -> dict[str, Switch]:
        return {switch.name: switch for switch in self.switches}

    @cached_property
    def slots(self) -> dict[str, dict[str, int]]:
        """For each column, where each given owner's value is in its array."""
        return {
            column.name: {owner: slot for slot, owner in enumerate(owners)}
            for column, owners in zip(self.columns, self.given, strict=True)
        }


class Parameters(Module):
    """Named parameters: `pollock.respiration`, `sea_lion:pollock.predation`, `price_floor`.

    `parameters["respiration"]` is a whole column, in the order of its owners, and
    `parameters.get("pollock.respiration")` is one value. Both are differentiable, as is `set`.
    In a column by age, `cod@3.maturity` is one value, and `cod.maturity` is all of cod's.
    """

    _values: dict[str, Float[Array, " given"]]
    _schema: _Schema = eqx.field(static=True)

    @classmethod
    def declare(cls, columns: Iterable[Column], switches: Iterable[Switch] = ()) -> Self:
        """Parameters that have only their defaults, until they are `set`."""
        return cls({}, _Schema((), (), ())).extend(columns, switches)

    def extend(self, columns: Iterable[Column], switches: Iterable[Switch] = ()) -> Self:
        """These parameters and some new kinds, such as those of a model that wraps this one."""
        columns = tuple(columns)
        switches = tuple(switches)
        old = self._schema
        names = [kind.name for kind in (*old.columns, *old.switches, *columns, *switches)]
        repeated = sorted({name for name in names if names.count(name) > 1})
        if repeated:
            raise InputError(f"these kinds of parameter are declared twice: {', '.join(repeated)}.")
        given = old.given + ((),) * len(columns)
        return type(self)(
            self._values, _Schema(old.columns + columns, old.switches + switches, given)
        )

    @property
    def columns(self) -> Mapping[str, Column]:
        return self._schema.column

    @property
    def switches(self) -> Mapping[str, Switch]:
        return self._schema.switch

    def owners(self, column: str) -> tuple[str, ...]:
        """Those who have a value of their own in `column`."""
        return tuple(self._schema.slots[column])

    def names(self, *, defaults: bool = False) -> list[str]:
        """Every number that was given and, if asked, every one that is still at its default."""
        return [
            column.parameter(owner)
            for column in self._schema.columns
            for owner in (
                column.owners
                if defaults and column.default is not None
                else self.owners(column.name)
            )
        ]

    def match(self, pattern: str) -> list[str]:
        """The numbers that a name or a pattern such as `*.respiration` stands for."""
        if "*" not in pattern:
            column, owner = self.locate(pattern)
            return [column.parameter(one) for one in column.ages_of.get(owner, (owner,))]
        for names in (self.names(), self.names(defaults=True)):
            found = [name for name in names if fnmatchcase(name, pattern)]
            if found:
                return found
        raise unknown("parameter pattern", pattern, (f"*.{kind}" for kind in self._values))

    def locate(self, name: str) -> tuple[Column, str]:
        """The column and the owner of a number."""
        if name in self.switches:
            raise InputError(f"{name} is a switch, not a number.")
        if name not in self:
            possible = (c.parameter(owner) for c in self._schema.columns for owner in c.owners)
            raise unknown("parameter", name, [*self.switches, *possible])
        owner, kind = Name.parse(name)
        return self.columns[kind], owner

    def __contains__(self, name: str) -> bool:
        """Whether `name` can be `set`."""
        owner, kind = Name.parse(str(name))
        column = self.columns.get(kind)
        if column is None:
            return name in self.switches
        return owner in column.position or owner in column.ages_of

    def given(self, name: str) -> bool:
        """Whether `name` has a value of its own, and not just a default."""
        owner, kind = Name.parse(name)
        if kind not in self.columns:
            return False
        slots = self._schema.slots[kind]
        return all(one in slots for one in self.columns[kind].ages_of.get(owner, (owner,)))

    def get(self, name: str) -> Any:
        """A scalar array, a default as a Python float, or a switch's choice.

        A species' values at all of its ages come as one array.
        """
        if name in self.switches:
            return self.switches[name].value
        column, owner = self.locate(name)
        if owner in column.ages_of and (self.given(name) or column.default is not None):
            return self.gather(column.name, column.ages_of[owner])
        if self.given(name):
            slot = self._schema.slots[column.name][owner]
            return lax.index_in_dim(self._values[column.name], slot, keepdims=False)
        if column.default is None:
            raise InputError(f"the model has no value for {name} ({column.meaning}): set one.")
        return column.default

    def __getitem__(self, kind: str) -> Float[Array, " owners"]:
        """A whole column, with NaN for an owner that has neither a value nor a default."""
        if kind not in self.columns:
            raise unknown("kind of parameter", kind, self.columns)
        column = self.columns[kind]
        return self.gather(kind, column.owners)

    def gather(
        self, kind: str, owners: tuple[str, ...], missing: float = math.nan
    ) -> Float[Array, " owners"]:
        """A column for any `owners`; those without a value take the default, or else `missing`."""
        column = self.columns[kind]
        slots = self._schema.slots[kind]
        if slots and tuple(slots) == owners:
            return self._values[kind]
        fill = missing if column.default is None else column.default
        values = self._values.get(kind, np.empty(0))
        index = np.array([slots.get(owner, len(slots)) for owner in owners], dtype=int)
        return as_float((np if is_concrete(values) else jnp).append(values, fill)[index])

    def to_dict(self) -> dict[str, float]:
        """Every number that was given, as Python floats."""
        return {
            self.columns[kind].parameter(owner): value
            for kind, slots in self._schema.slots.items()
            if slots
            for owner, value in zip(slots, np.asarray(self._values[kind]).tolist(), strict=True)
        }

    def set(self, changes: Mapping[str, Any]) -> Self:
        """New parameters with `changes` made. Numbers that can be looked at are checked."""
        switches = dict(self.switches)
        numbers = {}
        problems = Problems()
        for pattern, value in changes.items():
            with problems.gather():
                if pattern in switches:
                    switch = switches[pattern]
                    switches[pattern] = replace(switch, value=switch.parse(value))
                else:
                    for name, one in self._spread(pattern, value).items():
                        numbers[name] = _checked(self.locate(name)[0], name, one)
        problems.raise_any()
        return type(self)(self._values, self._with(switches=tuple(switches.values()))).fill(numbers)

    def _spread(self, pattern: str, value: Any) -> dict[str, Any]:
        """`value` for each number that `pattern` stands for. Only ages may take a list."""
        names = self.match(pattern)
        by_age = "*" not in pattern and names != [pattern]
        if not (by_age and (isinstance(value, list | tuple) or np.ndim(value))):
            return dict.fromkeys(names, value)
        if len(value) != len(names):
            raise InputError(f"{pattern} has {len(names)} ages, but {len(value)} values are given.")
        return dict(zip(names, value, strict=True))

    def fill(self, numbers: Mapping[str, Any]) -> Self:
        """`set` for numbers under their full names, unchecked."""
        updates: dict[str, dict[str, Any]] = {}
        for name, value in numbers.items():
            owner, kind = Name.parse(name)
            updates.setdefault(kind, {})[owner] = value
        result = self
        for kind, values in updates.items():
            stack = np.array if is_concrete(values) else jnp.array
            result = result.put(kind, tuple(values), stack(list(values.values())))
        return result

    def put(self, kind: str, owners: tuple[str, ...], values: Any) -> Self:
        """`set` for an array of values in one column, unchecked."""
        if not owners:
            return self
        old = self._schema.slots[kind]
        source = old | {owner: len(old) + index for index, owner in enumerate(owners)}
        kept = tuple(sorted(source, key=self.columns[kind].position.__getitem__))
        if kept != owners:
            parts = [self._values[kind], values] if old else [values]
            joined = (np if is_concrete(parts) else jnp).concatenate(parts)
            values = joined[np.array([source[owner] for owner in kept])]
        given = tuple(
            kept if column.name == kind else previous
            for column, previous in zip(self._schema.columns, self._schema.given, strict=True)
        )
        return type(self)(self._values | {kind: as_float(values)}, self._with(given=given))

    def adopt(self, other: "Parameters", skip: Iterable[str] = ()) -> Self:
        """These parameters with the values of `other`, where they have a place for them."""
        skip = set(skip)
        result = self.set({n: s.value for n, s in other.switches.items() if n in self.switches})
        for kind, column in self.columns.items():
            if kind in other.columns:
                owners = other.owners(kind)
                owners = tuple(
                    o for o in owners if o in column.position and column.parameter(o) not in skip
                )
                if owners:
                    result = result.put(kind, owners, other.gather(kind, owners))
        return result

    def _with(self, **parts: Any) -> _Schema:
        """The same schema object where nothing changed, which compiled code finds fastest."""
        schema = replace(self._schema, **parts)
        return self._schema if schema == self._schema else schema


def _checked(column: Column, name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) or np.ndim(value):
        raise InputError(f"{name} takes one number, not an array; use jax.vmap for many.")
    if not is_concrete(value):
        return value
    with located(name):
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{value!r} is not a number.") from None
    column.domain.check(name, number)
    return number
