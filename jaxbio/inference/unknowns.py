"""The free parameters as one vector `z`, on a working scale where any real number is valid.

Bounds are a box in `z`. A prior is normal in the value or in its log.
"""

from collections.abc import Mapping
from dataclasses import fields
from types import ModuleType
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.search.bounds import Scale
from jaxbio.search.tasks import Vector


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
