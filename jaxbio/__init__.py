"""Differentiable food-web and fishery models: simulate, fit, evaluate and optimise.

Importing jaxbio turns on float64 in JAX. The public names are listed in `__init__.pyi`, and each
is imported when it is first used.
"""

import jax
import lazy_loader

from jaxbio._version import __version__ as __version__

jax.config.update("jax_enable_x64", True)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
