"""Differentiable food-web and fishery models: simulate, fit, evaluate and optimise.

Importing jaxbio turns on float64 in JAX, and gives it one CPU device for each core. The public
names are listed in `__init__.pyi`, and each is imported when it is first used.
"""

import lazy_loader

from jaxbio._version import __version__ as __version__
from jaxbio.core.backend import configure as _configure

_configure()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
