"""A rule's numbers as one unconstrained vector, in which 0 is the start and 1 a large move.

Each is `origin + scale t` on a working scale of `search.bounds`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Rule
from jaxbio.rules.base import BuiltIn, ranges
from jaxbio.search.bounds import ClosedScale, Scale

_OFF_BOUND = 0.1  # a start on a bound has no gradient, so it is moved this far inside
_ON_BOUND = 1e-3  # of a large move: a result this near a bound is put on it, so a fleet closes


@dataclass(frozen=True)
class _RuleNumber:
    """One of a rule's numbers, or an array of them."""

    name: str
    value: Any
    owner: BuiltIn | None = None
    lower: Any = None
    upper: Any = None
    closed: bool = False
    tuned: bool = True
    size: float | None = None

    def encode(self, model: Model) -> tuple[Any, Any]:
        """The origin and the scale."""
        value = np.asarray(self.value, float)
        bounds = [float(end) for end in (self.lower, self.upper) if end is not None]
        if not bounds:
            return value, self.size or np.sqrt(np.mean(value**2)) or 1.0
        if len(bounds) == 1 and not self.closed:
            return Scale(floor=bounds[0]).working(value), 1.0
        z = self._closed_scale(np).working(value)
        if len(bounds) == 2:
            size = min(z.mean() or math.inf, math.pi / 4)
            return np.clip(z, _OFF_BOUND * size, math.pi / 2 - _OFF_BOUND), size / 2
        size = math.sqrt(np.mean(z**2) or abs(self._suggested(model) - bounds[0]) or 1.0)
        return np.maximum(z, _OFF_BOUND * size), size / 2

    def decode(self, z: Any, xp: Any) -> Any:
        if self.lower is None and self.upper is None:
            return z
        if self.upper is None and not self.closed:
            floor = xp.asarray(self.lower) + 1e-9 * xp.abs(self.lower)  # clear of rounding
            return Scale(floor=floor).natural(xp.clip(z, -300, 300), xp)
        return self._closed_scale(xp).natural(z, xp)

    def _closed_scale(self, xp: Any) -> ClosedScale:
        return ClosedScale(
            floor=xp.asarray(-math.inf if self.lower is None else self.lower),
            ceiling=xp.asarray(math.inf if self.upper is None else self.upper),
        )

    def _suggested(self, model: Model) -> float:
        suggested = {} if self.owner is None else self.owner.suggested(model)
        return float(np.mean(suggested.get(Name.parse(self.name).kind, 0.0)))


class Coordinates(eqx.Module):
    """The numbers of `start` that are tuned, by name, such as `weight` and `rule.rate`."""

    start: Rule
    origin: dict[str, Float[np.ndarray, "..."]]
    scale: dict[str, Float[np.ndarray, ""]]

    @classmethod
    def of(cls, rule: Rule, model: Model, free: Sequence[str] | None = None) -> Self:
        """`free` names the numbers to tune, in full, by their last part, or by a pattern."""
        numbers: list[_RuleNumber] = []
        rule = _mapped(rule, lambda number: numbers.append(number) or number.value)
        chosen = {number.name for number in numbers if number.tuned} if free is None else set()
        for pattern in [free] if isinstance(free, str) else free or ():
            found = {k.name for k in numbers if fnmatchcase(f".{k.name}", f"*.{pattern}")}
            if not found:
                raise unknown("number", pattern, [number.name for number in numbers], "free")
            chosen |= found
        if not chosen:
            raise InputError(
                f"{type(rule).__name__} has no numbers to tune: start from a rule that has, "
                f"such as {model.species[0]}.hockey-stick, or give your own class float fields."
            )
        codes = {number.name: number.encode(model) for number in numbers if number.name in chosen}
        origin, scale = ({n: np.asarray(c[i], float) for n, c in codes.items()} for i in (0, 1))
        return cls(rule, origin, scale)

    @property
    def size(self) -> int:
        return sum(values.size for values in self.origin.values())

    def delays(self) -> Float[np.ndarray, " size"]:
        """For each coordinate of a yearly path, the years since that path began; 0 for the rest."""
        numbers: dict[str, _RuleNumber] = {}
        _mapped(self.start, lambda number: numbers.setdefault(number.name, number).value)

        def delay(number: _RuleNumber) -> np.ndarray:
            shape = np.shape(number.value)
            own = number.owner.delays() if number.owner is not None and shape else 0.0
            return np.broadcast_to(own, shape).ravel()

        return np.concatenate([delay(numbers[name]) for name in sorted(self.origin)])

    def rule_at(self, point: Float[Array | np.ndarray, " size"]) -> Rule:
        xp = np if isinstance(point, np.ndarray) else jnp
        used = 0
        moved = {}
        for name, origin in sorted(self.origin.items()):
            offset = point[used : used + origin.size].reshape(origin.shape)
            moved[name] = origin + self.scale[name] * offset
            used = used + origin.size

        def value(number: _RuleNumber) -> Any:
            if number.name not in moved:
                return number.value
            z = moved[number.name]
            if xp is np and number.closed:
                z = np.where(np.abs(z) < _ON_BOUND * self.scale[number.name], 0.0, z)
            new = number.decode(z, xp)
            return float(new) if xp is np and isinstance(number.value, float) else new

        return _mapped(self.start, value)


def _mapped(rule: Rule, change: Callable[[_RuleNumber], Any], prefix: str = "") -> Rule:
    """`rule` with each of its numbers changed. A bound that is itself a number changes first."""
    if not isinstance(rule, BuiltIn):
        return _mapped_leaves(rule, change, prefix)
    new: dict[str, Any] = {}
    for name, limits in ranges(type(rule)).items():
        value = getattr(rule, name)
        if value is not None:
            domain = limits.domain
            ends = (end if math.isfinite(end) else None for end in (domain.lower, domain.upper))
            lower, upper = map(new.get, (limits.above, limits.below), ends)
            closed = domain.closed or bool(limits.below)
            new[name] = change(
                _RuleNumber(
                    prefix + name, value, rule, lower, upper, closed, limits.tuned, limits.size
                )
            )
    for field in fields(rule):
        child = getattr(rule, field.name)
        name = prefix + field.name
        if isinstance(child, Rule):
            new[field.name] = _mapped(child, change, f"{name}.")
        elif field.name == "rules":
            new[field.name] = [_mapped(one, change, f"{name}.{i}.") for i, one in enumerate(child)]
    return replace(rule, **new)


def _mapped_leaves(rule: Rule, change: Callable[[_RuleNumber], Any], prefix: str) -> Rule:
    """In a user's own class, every float and every array of floats is a number without bounds."""
    floats = {field.name for field in fields(rule) if field.type in (float, "float")}

    def visit(path: Any, leaf: Any) -> Any:
        name = jax.tree_util.keystr(path, simple=True, separator=".")
        if isinstance(leaf, BuiltIn):
            return _mapped(leaf, change, f"{prefix}{name}.")
        if type(leaf) is int and name in floats:
            leaf = float(leaf)
        if isinstance(leaf, float) or eqx.is_inexact_array(leaf):
            return change(_RuleNumber(prefix + name, leaf))
        return leaf

    return jax.tree.map_with_path(visit, rule, is_leaf=lambda node: isinstance(node, BuiltIn))
