"""Named yearly series: a catch history, a drought, a tax path."""

from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.module import Module
from jaxbio.core.tracing import as_float, is_concrete


class Series(Module):
    """Values by name for consecutive years from `first_year`. NaN means none that year."""

    first_year: Int[Array, ""]
    values: dict[str, Float[Array, " years"]]

    @classmethod
    def of(cls, series: Mapping[str, Any], first_year: Any = 0) -> Self:
        """From `{name: {year: value}}`, or `{name: values}` that start in `first_year`."""
        dated = [year for one in series.values() if isinstance(one, Mapping) for year in one]
        for year in dated:
            check_count("a year", year, MAX_YEARS, least=-MAX_YEARS)
        if all(isinstance(one, Mapping) for one in series.values()):
            first = min(dated, default=first_year)
        else:
            first = min(*dated, int(first_year)) if dated else first_year
        values = {}
        for name, one in series.items():
            if isinstance(one, Mapping):
                one = [one.get(year, np.nan) for year in range(first, max(one, default=first) + 1)]
            elif dated:
                one = [np.nan] * (int(first_year) - first) + list(one)
            with located(name):
                values[name] = as_float(one)
                if values[name].ndim != 1 or values[name].size == 0:
                    raise InputError("give a value for each year, or {year: value}.")
        return cls(jnp.asarray(first, int), values)

    def __len__(self) -> int:
        return max((len(values) for values in self.values.values()), default=0)

    def at(self, years: Int[Array, "..."]) -> dict[str, Float[Array, "..."]]:
        """Each series in `years`, NaN outside its span."""
        index = years - self.first_year
        found = {}
        for length in {len(values) for values in self.values.values()}:
            alike = {name: v for name, v in self.values.items() if len(v) == length}
            table = jnp.stack(list(alike.values()), axis=-1).take(index, axis=0, mode="clip")
            table = jnp.where(((index >= 0) & (index < length))[..., None], table, jnp.nan)
            found |= zip(alike, jnp.unstack(table, axis=-1), strict=True)
        return {name: found[name] for name in self.values}

    def known(self) -> dict[str, dict[int, float]]:
        """`{name: {year: value}}` for the series that can be looked at."""
        if not is_concrete(self.first_year):
            return {}
        return {
            name: {
                int(self.first_year) + offset: value
                for offset, value in enumerate(np.asarray(values).tolist())
                if not np.isnan(value)
            }
            for name, values in self.values.items()
            if is_concrete(values)
        }
