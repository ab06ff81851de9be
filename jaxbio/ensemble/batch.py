"""One compiled call over many replicates, shared among devices in blocks that stay in cache."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import ArrayLike, Bool, Int, PyTree

from jaxbio.core.backend import chunk_bytes, tuning
from jaxbio.core.lanes import LANES
from jaxbio.core.model import Model

_AXIS = "replicates"
# A block's size, as replicates times species and links. A small block's year compiles to a single
# function, and waits less for its slowest solve. In a large web it need only fill the lanes.
_SMALL_BLOCK = 512
_LARGE_BLOCK = 4096
_LARGEST_CHUNK = 2048


@dataclass(frozen=True)
class BatchLayout:
    """How `size` items are cut: each device loops over its `blocks`, and vectorises a `block`."""

    devices: int
    blocks: int
    block: int

    @classmethod
    def of(cls, count: int, model: Model, *, gradient: bool = False) -> Self:
        """The layout for at least `count` runs of `model`, on this process's devices."""
        width = len(model.species) + len(model.links)
        large = _LARGE_BLOCK // width  # the year of a gradient is never small enough
        small = max(_SMALL_BLOCK // width, min(large, 2 * LANES))
        most = _power_of_two(max(large if gradient else small, LANES))
        most = most if tuning().cache_blocks else count
        devices = max(1, min(jax.local_device_count(), count * width // 64, count))
        each = -(-count // devices)
        blocks = -(-each // most)
        even = gradient and most > LANES
        return cls(devices, blocks, -(-each // blocks) if even else min(most, each))

    @property
    def size(self) -> int:
        return self.devices * self.blocks * self.block

    def padded(self, items: Int[np.ndarray, " count"]) -> Int[np.ndarray, " size"]:
        """`items`, repeated to fill the layout."""
        return np.resize(items, self.size)

    def places(self, count: int) -> Int[np.ndarray, " count"] | slice:
        """Where to put `count` items, so that they fill few blocks and the devices share those."""
        each = self.block * -(-count // (self.devices * self.block))
        if each == self.blocks * self.block:
            return slice(count)
        device, place = np.divmod(np.arange(count), each)
        return device * self.blocks * self.block + place

    def map(
        self,
        function: Callable[[Any], PyTree],
        items: PyTree,
        wanted: Bool[ArrayLike, " size"] | None = None,
    ) -> PyTree:
        """`vmap(function)(items)`. No device waits for another, even in a `while_loop`.

        A block in which no item is `wanted` may be skipped, and then gives zeros.
        """
        batched = jax.vmap(function)

        def unless_unwanted(block: tuple[PyTree, Any]) -> PyTree:
            items, wanted = block
            if wanted is None:
                return batched(items)
            run = jax.jit(lambda: batched(items))  # so that it is traced once
            shapes = run.eval_shape()
            return lax.cond(wanted.any(), run, lambda: jax.tree.map(jnp.zeros_like, shapes))

        def mapped(items: PyTree, wanted: Any) -> PyTree:
            if self.blocks == 1:
                return batched(items)
            shape = (self.blocks, self.block)
            cut = jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), (items, wanted))
            found = lax.map(unless_unwanted, cut)
            return jax.tree.map(lambda x: x.reshape(self.blocks * self.block, *x.shape[2:]), found)

        if self.devices == 1:
            return mapped(items, wanted)
        mesh = Mesh(jax.local_devices()[: self.devices], (_AXIS,))
        spec = PartitionSpec(_AXIS)
        shared = jax.shard_map(mapped, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
        return shared(items, wanted)


def chunk_size(replicates: int, model: Model, years: int) -> int:
    """How many replicates one call runs: a power of two, so that few sizes are ever compiled."""
    fits = _power_of_two(chunk_bytes() // (8 * len(model.species) * (years + 1)))
    devices = jax.local_device_count()
    if tuning().cache_blocks:
        most = min(fits, _LARGEST_CHUNK) * _power_of_two(devices // 4)
    else:
        most = fits * _power_of_two(devices)
    return min(most, _power_of_two(2 * replicates - 1))


def _power_of_two(most: int) -> int:
    """The largest power of two up to `most`, or 1."""
    return 1 << max(most, 1).bit_length() - 1
