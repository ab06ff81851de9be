"""What the built-in rules share: numbers with ranges, open numbers, and rounded switches."""

import functools
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeAlias

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxbio.core.columns import NON_NEGATIVE, Domain
from jaxbio.core.errors import InputError, located
from jaxbio.core.model import Model
from jaxbio.core.rule import Rule
from jaxbio.core.tracing import as_float, is_concrete

Number: TypeAlias = Any
"""Given as anything numeric and held as a float64 array; None while it is left open."""

TYPICAL_RATE = 0.1
"""The share of a stock that a rule with open numbers starts by taking."""


@dataclass(frozen=True)
class Range:
    """Where one of a rule's numbers may lie, and whether `optimize` moves it unasked."""

    domain: Domain = NON_NEGATIVE
    above: str = ""  # an earlier field that bounds it from below, in place of the domain's end
    below: str = ""
    tuned: bool = True
    intensity: bool = False  # whether the rule's fishing is in proportion to it
    optional: bool = False  # None means "do without", and not "choose one for me"
    array: bool = False
    size: float | None = None  # of a large move, if it is unbounded; by default, its own size


def number(domain: Domain = NON_NEGATIVE, **options: Any) -> Any:
    """A rule's numerical field. `options` are those of `Range`."""
    return eqx.field(
        default=None,
        converter=lambda value: None if value is None else as_float(value),
        metadata={"range": Range(domain, **options)},
    )


def names(given: Any) -> tuple[str, ...]:
    """The converter of a field that lists species."""
    return (given,) if isinstance(given, str) else tuple(given)


@functools.cache
def ranges(kind: type) -> dict[str, Range]:
    """The numerical fields of a kind of rule, with those that bound others first."""
    found = {f.name: f.metadata["range"] for f in fields(kind) if "range" in f.metadata}
    return dict(sorted(found.items(), key=lambda item: bool(item[1].above) + bool(item[1].below)))


class BuiltIn(Rule):
    """A rule that checks its own numbers, and can be written to a rule file."""

    rounding: float = eqx.field(static=True, default=0.0, kw_only=True, repr=False)

    def suggested(self, model: Model) -> dict[str, Any]:
        """Numbers of the right size for `model`, for those that are left open."""
        return {}

    def named_species(self) -> tuple[str, ...]:
        return ()

    @property
    def follows_surveys(self) -> bool:
        """Whether its catch jumps with every survey, whatever its numbers are."""
        return False

    def constants(self) -> dict[str, Any]:
        """The controls that it sets without regard to surveys, and their values."""
        return {}

    def delays(self) -> Any:
        """If its arrays are by year, the years from the first of them to each."""
        return 0.0

    def check_names(self, model: Model) -> None:
        """Refuse a name that `model` does not have."""
        for name in self.named_species():
            model.index(name)

    def for_model(self, model: Model) -> Self:
        with located(type(self).__name__):
            self.check_names(model)
            rule = self
            limits = ranges(type(self))
            missing = [n for n, r in limits.items() if vars(self)[n] is None and not r.optional]
            if missing:
                suggested = self.suggested(model)
                needed = [name for name in missing if name not in suggested]
                if needed:
                    raise InputError(f"give a value for {' and '.join(needed)}.")
                rule = replace(self, **{name: suggested[name] for name in missing})
            rule.check()
        return rule

    def smoothed(self, width: float) -> Self:
        return replace(self, rounding=width)

    def check(self) -> None:
        """Refuse any number that can be looked at and is out of its range."""
        for name, limits in ranges(type(self)).items():
            value = getattr(self, name)
            if value is None:
                continue
            if value.ndim and not limits.array:
                raise InputError(f"{name} takes one number, not an array; use jax.vmap for many.")
            if not value.size:
                raise InputError(f"{name} is empty.")
            if not is_concrete(value):
                continue
            values = np.asarray(value)
            for end in (values.min(), values.max()) if values.ndim else (values,):
                limits.domain.check(name, float(end))
                self._check_order(name, float(end), limits)

    def _check_order(self, name: str, value: float, limits: Range) -> None:
        for other, sign, words in ((limits.above, 1, "above"), (limits.below, -1, "below")):
            bound = getattr(self, other) if other else None
            if bound is None or not is_concrete(bound):
                continue
            gap = sign * (value - float(bound))
            if gap < 0 or (gap == 0 and not limits.array):
                raise InputError(f"{name} must be {words} {other} ({bound:g}), not {value:g}.")

    def _positive_part(self, x: ArrayLike, scale: ArrayLike) -> Float[Array, ""]:
        """`max(x, 0)`. Rounded, it is a hyperbola, whose tails keep a slope far from the bend."""
        if not self.rounding:
            return jnp.where(jnp.less(x, 0), 0.0, x)
        return (jnp.sqrt(x**2 + (self.rounding * scale) ** 2 + 1e-300) + x) / 2

    def _ramp(self, x: Array, lower: Array, upper: Array) -> Float[Array, ""]:
        """0 up to `lower`, rising in a line to 1 at `upper`."""
        if not self.rounding:
            return jnp.clip((x - lower) / (upper - lower), 0.0, 1.0)
        rise = self._positive_part(x - lower, upper) - self._positive_part(x - upper, upper)
        return rise / (upper - lower)


class OneStock(BuiltIn):
    """A built-in rule for the fishery on one species."""

    species: str = eqx.field(static=True)

    def named_species(self) -> tuple[str, ...]:
        return (self.species,)

    @property
    def follows_surveys(self) -> bool:
        return True


def typical_biomass(model: Model, species: str) -> Float[Array, ""]:
    return model.biomass(model.benchmark)[model.index(species)]


def figure(value: ArrayLike | None) -> str:
    """A number to three figures, for a sentence."""
    if value is None:
        return "(a number to suit the model)"
    rounded = float(f"{np.asarray(value).item():.3g}")
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e15 else f"{rounded:g}"


def percent(share: ArrayLike | None) -> str:
    return figure(None) if share is None else f"{figure(100 * np.asarray(share))}%"
