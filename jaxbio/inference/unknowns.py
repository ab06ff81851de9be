"""The free parameters as one vector `z`, on a working scale where any real number is valid.

    positive, or above some limit a     z = log(value - a)
    between two limits a and b          z = logit((value - a) / (b - a))
    any sign                            z = value / its typical size

Bounds are a box in `z`. A prior is normal in the value or in its log.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

Vector = Float[np.ndarray, " unknowns"]


@dataclass(frozen=True)
class Scale:
    """A working scale, or with array fields many of them. `size` serves values of any sign."""

    floor: Any = -math.inf
    ceiling: Any = math.inf
    size: Any = 1.0

    def working(self, value: Any, xp: ModuleType = np) -> Any:
        """`z` for a value."""
        floored, capped, floor, width = self._kinds(xp)
        with np.errstate(divide="ignore"):
            above = xp.log(xp.where(floored, value - floor, 1.0))
            below = xp.log(xp.where(capped, floor + width - value, 1.0))
        return xp.where(floored, above - below, value / self.size)

    def natural(self, z: Any, xp: ModuleType = np) -> Any:
        """The value at `z`."""
        floored, capped, floor, width = self._kinds(xp)
        odds = xp.exp(xp.where(floored, z, 0.0))
        above = xp.where(capped, width * odds / (1 + odds), odds)
        return xp.where(floored, floor + above, z * self.size)

    def stretch(self, z: Any, xp: ModuleType = np) -> Any:
        """`d value / d z`."""
        floored, capped, _, width = self._kinds(xp)
        odds = xp.exp(xp.where(floored, z, 0.0))
        return xp.where(floored, xp.where(capped, width * odds / (1 + odds) ** 2, odds), self.size)

    def _kinds(self, xp: ModuleType) -> tuple[Any, Any, Any, Any]:
        floored = xp.isfinite(self.floor)
        capped, floor = floored & xp.isfinite(self.ceiling), xp.where(floored, self.floor, 0.0)
        return floored, capped, floor, xp.where(capped, self.ceiling - floor, 1.0)


class Unknowns(eqx.Module):
    """What is estimated. All but the names are arrays, so changing them recompiles nothing."""

    names: tuple[str, ...] = eqx.field(static=True)
    floor: Vector
    ceiling: Vector
    size: Vector
    start: Vector
    lower: Vector
    upper: Vector
    """`start`, `lower` and `upper` are on the working scale."""
    prior_centre: Vector
    prior_sd: Vector
    """Infinite where there is no prior."""
    prior_is_log: Bool[np.ndarray, " unknowns"]

    @classmethod
    def of(cls, rows: Mapping[str, Mapping[str, float]]) -> Self:
        """From each name's fields."""
        columns = [field.name for field in fields(cls) if field.name != "names"]
        arrays = {key: np.array([row[key] for row in rows.values()], float) for key in columns}
        return cls(tuple(rows), **arrays | {"prior_is_log": arrays["prior_is_log"] > 0})

    def rows(self) -> dict[str, dict[str, float]]:
        """The inverse of `of`."""
        columns = [field.name for field in fields(self) if field.name != "names"]
        return {
            name: {key: float(getattr(self, key)[index]) for key in columns}
            for index, name in enumerate(self.names)
        }

    @property
    def scale(self) -> Scale:
        return Scale(self.floor, self.ceiling, self.size)

    @property
    def has_prior(self) -> Bool[np.ndarray, " unknowns"]:
        return np.isfinite(self.prior_sd)

    def penalty(self, z: Float[Array, " unknowns"]) -> Float[Array, ""]:
        """The negative log prior, without its constant."""
        value = self.scale.natural(z, jnp)
        logged = jnp.log(jnp.where(self.prior_is_log, value, 1.0))
        gap = jnp.where(self.prior_is_log, logged, value) - self.prior_centre
        return jnp.sum((gap / self.prior_sd) ** 2) / 2

    def prior_stretch(self, z: Any, xp: ModuleType = np) -> Any:
        """The derivative in `z` of what each prior is normal in; 1 where there is no prior."""
        stretch = self.scale.stretch(z, xp)
        stretch = stretch / xp.where(self.prior_is_log, self.scale.natural(z, xp), 1.0)
        return xp.where(xp.isfinite(self.prior_sd), stretch, 1.0)

    def unit(self, z: Vector) -> Vector:
        """A large change in `z`: a factor of e, or for a value of any sign its own size."""
        return np.where(np.isfinite(self.floor), 1.0, np.maximum(1.0, np.abs(z)))
