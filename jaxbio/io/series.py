"""Catch histories and forcing, from files and data frames."""

from collections.abc import Mapping
from typing import Any

from jaxbio.core.model import Model
from jaxbio.core.series import Series
from jaxbio.core.simulate import Yearly


def read_catch(source: Any, model: Model) -> Yearly:
    """Catches by species, as biomass. Mappings and series are passed on as they are."""
    if isinstance(source, Series | Mapping | None):
        return source
    raise NotImplementedError


def read_forcing(source: Any, model: Model) -> Yearly:
    """Yearly values of populations, pools and parameters."""
    if isinstance(source, Series | Mapping | None):
        return source
    raise NotImplementedError
