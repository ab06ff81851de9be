"""Many named numbers held as one array, since each array in a loop is compiled for on its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.tracing import stacked

MOST_APART = 16
"""Up to this many stay apart, which suits a batch of a small model."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Packed(Mapping[str, Array]):
    """It reads as a dictionary, and is a pytree of one leaf."""

    names: tuple[str, ...] = field(metadata={"static": True})
    table: Float[Array, "... names"]

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise KeyError(name)
        return lax.index_in_dim(self.table, self.names.index(name), -1, keepdims=False)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def packed(values: Mapping[str, Array]) -> Mapping[str, Array]:
    """Named scalars, as one array if they are many. Like a dictionary's, its names are sorted."""
    if isinstance(values, Packed) or len(values) <= MOST_APART:
        return values
    names = tuple(sorted(values))
    return Packed(names, stacked([values[name] for name in names]))


def gathered(values: Mapping[str, Any], names: Sequence[str], missing: float) -> Float[Array, " n"]:
    """The scalars of these `names`, as an array."""
    if not isinstance(values, Packed):
        return jnp.array([values.get(name, missing) for name in names], dtype=float)
    places = {name: place for place, name in enumerate(values.names)}
    index = np.array([places.get(name, 0) for name in names])
    return jnp.where(np.isin(names, values.names), jnp.asarray(values.table)[index], missing)
