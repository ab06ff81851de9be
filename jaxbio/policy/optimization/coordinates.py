"""A rule's numbers as one unconstrained vector, in which 0 is the start and 1 a large move.

    no bound      x = origin + scale t
    an open one   x = bound + exp(origin + t)
    a closed one  x = bound + (origin + scale t)^2
    two bounds    x = lower + (upper - lower) sin^2(origin + scale t)

The last two reach their bounds at a regular minimum, so a path may lie on one for years.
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
from jaxbio.core.rule import Rule
from jaxbio.rules.base import BuiltIn, ranges
from jaxbio.rules.network import Network
from jaxbio.rules.path import Path

_OFF_BOUND = 0.1  # a start on a bound has no gradient, so it is moved this far inside
_ON_BOUND = 1e-12


@dataclass(frozen=True)
class _Knob:
    """One of a rule's numbers, or an array of them."""

    name: str
    value: Any
    owner: Rule
    lower: Any = None
    upper: Any = None
    closed: bool = False
    tuned: bool = True

    def encode(self, model: Model) -> tuple[Any, Any]:
        """The origin and the scale."""
        x = np.asarray(self.value, float)
        if self.lower is None and self.upper is None:
            return x, 1.0 if isinstance(self.owner, Network) else np.sqrt(np.mean(x**2)) or 1.0
        if self.lower is not None and self.upper is not None:
            lower = float(self.lower)
            upper = float(self.upper)
            angle = np.arcsin(np.sqrt((x - lower) / (upper - lower)))
            size = min(angle.mean() or math.inf, math.pi / 4)
            return np.clip(angle, _OFF_BOUND * size, math.pi / 2 - _OFF_BOUND), size / 2
        bound = next(float(end) for end in (self.lower, self.upper) if end is not None)
        gap = np.abs(x - bound)
        if not self.closed:
            return np.log(gap), 1.0
        size = math.sqrt(gap.mean() or abs(self._suggested(model) - bound) or 1.0)
        return np.maximum(np.sqrt(gap), _OFF_BOUND * size), size / 2

    def decode(self, t: Any, xp: Any) -> Any:
        if self.lower is None and self.upper is None:
            return t
        if self.lower is not None and self.upper is not None:
            lower = xp.asarray(self.lower)
            upper = xp.asarray(self.upper)
            share = xp.sin(t) ** 2
            if xp is np:  # a result that has all but reached a bound is put on it
                share = np.where(np.minimum(share, 1 - share) < _ON_BOUND, np.round(share), share)
            return xp.minimum(lower + (upper - lower) * share, upper)
        gap = t**2 if self.closed else xp.exp(xp.clip(t, -300, 300))
        if self.lower is None:
            return xp.asarray(self.upper) - gap
        return xp.asarray(self.lower) + gap + (0 if self.closed else 1e-9 * xp.abs(self.lower))

    def _suggested(self, model: Model) -> float:
        suggested = self.owner.suggested(model) if isinstance(self.owner, BuiltIn) else {}
        return float(np.mean(suggested.get(self.name.rpartition(".")[2], 0.0)))


class Coordinates(eqx.Module):
    """The numbers of `start` that are tuned, by name, such as `weight` and `rule.rate`."""

    start: Rule
    origin: dict[str, Float[np.ndarray, "..."]]
    scale: dict[str, Float[np.ndarray, ""]]

    @classmethod
    def of(cls, rule: Rule, model: Model, free: Sequence[str] | None = None) -> Self:
        """`free` names the numbers to tune, in full, by their last part, or by a pattern."""
        knobs: list[_Knob] = []
        rule = _mapped(rule, lambda knob: knobs.append(knob) or knob.value)
        chosen = {knob.name for knob in knobs if knob.tuned} if free is None else set()
        for pattern in [free] if isinstance(free, str) else free or ():
            found = {k.name for k in knobs if fnmatchcase(f".{k.name}", f"*.{pattern}")}
            if not found:
                raise unknown("number", pattern, [knob.name for knob in knobs], "free")
            chosen |= found
        if not chosen:
            raise InputError(
                f"{type(rule).__name__} has no numbers to tune: start from a rule that has, "
                f"such as {model.species[0]}.hockey-stick, or give your own class float fields."
            )
        codes = {knob.name: knob.encode(model) for knob in knobs if knob.name in chosen}
        origin, scale = ({n: np.asarray(c[i], float) for n, c in codes.items()} for i in (0, 1))
        return cls(rule, origin, scale)

    @property
    def size(self) -> int:
        return sum(values.size for values in self.origin.values())

    def delays(self) -> Float[np.ndarray, " size"]:
        """For each coordinate of a yearly path, the years since that path began; 0 for the rest."""
        knobs: dict[str, _Knob] = {}
        _mapped(self.start, lambda knob: knobs.setdefault(knob.name, knob).value)

        def delay(knob: _Knob) -> np.ndarray:
            if not (isinstance(knob.owner, Path) and np.ndim(knob.value)):
                return np.zeros(np.size(knob.value))
            years = np.array(knob.owner.years or range(len(knob.value)))
            return years - years.min()

        return np.concatenate([delay(knobs[name]) for name in sorted(self.origin)])

    def rule_at(self, point: Float[Array | np.ndarray, " size"]) -> Rule:
        xp = np if isinstance(point, np.ndarray) else jnp
        used = 0
        moved = {}
        for name, origin in sorted(self.origin.items()):
            offset = point[used : used + origin.size].reshape(origin.shape)
            moved[name] = origin + self.scale[name] * offset
            used = used + origin.size

        def value(knob: _Knob) -> Any:
            if knob.name not in moved:
                return knob.value
            new = knob.decode(moved[knob.name], xp)
            return float(new) if xp is np and isinstance(knob.value, float) else new

        return _mapped(self.start, value)


def _mapped(rule: Rule, change: Callable[[_Knob], Any], prefix: str = "") -> Rule:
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
                _Knob(prefix + name, value, rule, lower, upper, closed, limits.tuned)
            )
    for field in fields(rule):
        child = getattr(rule, field.name)
        name = prefix + field.name
        if isinstance(child, Rule):
            new[field.name] = _mapped(child, change, f"{name}.")
        elif field.name == "rules":
            new[field.name] = [_mapped(one, change, f"{name}.{i}.") for i, one in enumerate(child)]
    return replace(rule, **new)


def _mapped_leaves(rule: Rule, change: Callable[[_Knob], Any], prefix: str) -> Rule:
    """In a user's own class, every float and every array of floats is a number without bounds."""
    floats = {field.name for field in fields(rule) if field.type in (float, "float")}

    def visit(path: Any, leaf: Any) -> Any:
        name = jax.tree_util.keystr(path, simple=True, separator=".")
        if isinstance(leaf, BuiltIn):
            return _mapped(leaf, change, f"{prefix}{name}.")
        if type(leaf) is int and name in floats:
            leaf = float(leaf)
        if isinstance(leaf, float) or eqx.is_inexact_array(leaf):
            return change(_Knob(prefix + name, leaf, rule))
        return leaf

    return jax.tree.map_with_path(visit, rule, is_leaf=lambda node: isinstance(node, BuiltIn))
