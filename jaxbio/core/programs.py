"""Traced programs, kept from one command to the next, since tracing is most of a second run.

A stale program is never used. Its key holds all that tracing could read: jaxbio's source, the
libraries' versions, JAX's settings, the devices, and every argument but for its numbers. A call
that involves any code of the user's, which no key could vouch for, is traced afresh. So is
every call once the source has been edited under a running command.
"""

import base64
import functools
import hashlib
import io
import pickle
import time
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxbio.core.backend import tuning

Store = Callable[[str, Callable[[], Any]], Any]
"""`store(key, compute)` gives the JSON data of `compute()`, or what it last gave for `key`."""

_LIBRARIES = ("jax", "jaxlib", "equinox", "jaxopt", "optax", "blackjax", "numpy", "scipy")
_VOUCHED_FOR = ("jaxbio", "builtins", "copyreg", *_LIBRARIES)
_IMPORTED = time.time()

store: Store | None = None
"""Where programs are kept. The command line sets it; by default none is."""


def is_known_by_name(function: Callable[..., Any]) -> bool:
    """Whether it is jaxbio's own, and holds nothing besides its source, as a closure would."""
    plain = isinstance(function, FunctionType) and function.__closure__ is None
    return plain and function.__module__.startswith("jaxbio.") and "<" not in function.__qualname__


def recalled(function: Callable[..., Any], identity: Any, numbers: list[Any]) -> Any:
    """`function(numbers)`, under `jit`, from a stored program if there is one.

    `identity` is everything but `numbers` that the result depends on.
    """
    shapes = jax.tree.map(_shape, numbers)
    key = _key(identity, repr(shapes))
    if store is None or key is None or _edited():
        return function(numbers)
    program, skeleton = map(base64.b64decode, store(key, lambda: _exported(function, shapes)))
    exported = jax.export.deserialize(bytearray(program))
    inputs = jax.tree.leaves(numbers)
    if exported.nr_devices > 1:  # the caller must be seen to have as many
        mesh = Mesh(jax.local_devices()[: exported.nr_devices], ("replicates",))
        inputs = jax.lax.with_sharding_constraint(inputs, NamedSharding(mesh, PartitionSpec()))
    return jax.tree.structure(pickle.loads(skeleton)).unflatten(exported.call(*inputs))


def _exported(function: Callable[..., Any], shapes: list[Any]) -> list[str]:
    """The program, and its result with a zero for each array, as text."""
    leaves, inputs = jax.tree.flatten(shapes)
    skeletons = []

    def flat(*numbers: Any) -> list[Any]:
        results, structure = jax.tree.flatten(function(inputs.unflatten(numbers)))
        skeletons.append(structure.unflatten([0] * len(results)))
        return results

    program = jax.export.export(jax.jit(flat))(*leaves).serialize()
    return [base64.b64encode(part).decode() for part in (program, pickle.dumps(skeletons[0]))]


def _shape(number: Any) -> jax.ShapeDtypeStruct:
    kind = jax.typeof(number)
    return jax.ShapeDtypeStruct(kind.shape, kind.dtype, weak_type=kind.weak_type)


class _VouchingPickler(pickle.Pickler):
    """Refuses any class or function whose source is not in the key."""

    def reducer_override(self, obj: Any) -> Any:
        is_code = isinstance(obj, type | FunctionType)
        if is_code and obj.__module__.split(".")[0] not in _VOUCHED_FOR:
            raise pickle.PicklingError(f"{obj} is the user's")
        if is_dataclass(obj) and not is_code:  # by its fields, without what it has cached
            return list, ([type(obj), *(getattr(obj, one.name) for one in fields(obj))],)
        return NotImplemented


def _key(*parts: Any) -> str | None:
    """None if any of `parts` is code that the key could not vouch for."""
    written = io.BytesIO()
    pickler = _VouchingPickler(written)
    pickler.fast = True  # so that the bytes do not depend on which objects are shared
    settings = sorted((name, repr(value)) for name, value in jax.config.values.items())
    devices = [(device.platform, device.device_kind) for device in jax.local_devices()]
    try:
        pickler.dump((parts, _code(), settings, devices, tuning()))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):  # as for a closure
        return None
    return hashlib.sha256(written.getvalue()).hexdigest()


@functools.cache
def _sources() -> list[Path]:
    return sorted(Path(__file__).parents[1].rglob("*.py"))


@functools.cache
def _code() -> tuple[str | None, ...]:
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in _sources()))
    return digest.hexdigest(), *map(_version, _LIBRARIES)


def _edited() -> bool:
    """Whether the source on disk may not be the source that is running."""
    return any(not path.exists() or path.stat().st_mtime > _IMPORTED for path in _sources())


def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None
