"""The base of the modules whose methods are called most."""

from collections.abc import Callable
from types import MethodType
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax

_METHODS: dict[Callable[..., Any], Any] = {}


class Module(eqx.Module):
    """`equinox.Module`, with methods that are found thirty times sooner.

    Equinox makes a bound method a pytree, and builds and checks one at every call, which takes as
    long as a century of a small web. Here that is done once, and its structure is used again.
    """

    if not TYPE_CHECKING:  # which would take any name for an attribute

        def __getattribute__(self, name: str, /) -> Any:
            found = object.__getattribute__(self, name)
            if type(found) is not MethodType or found.__self__ is not self or name[:2] == "__":
                return found
            if found.__func__ not in _METHODS:
                method = super().__getattribute__(name)
                _METHODS[found.__func__] = jax.tree.structure(method, lambda node: node is self)
            return _METHODS[found.__func__].unflatten([self])
