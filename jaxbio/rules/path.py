"""A free yearly path of any control."""

import math
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from jaxbio.core.columns import NON_NEGATIVE, REAL, Domain
from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.loop import check_control
from jaxbio.core.model import Model
from jaxbio.core.names import FISHING, Name
from jaxbio.core.rule import Controls, Survey
from jaxbio.core.tracing import is_concrete
from jaxbio.rules.base import BuiltIn, Number, figure, number
from jaxbio.rules.constant import ConstantCatch, ConstantEffort


def _calendar(years: Any) -> tuple[int, ...] | None:
    if years is None:
        return None
    if not np.iterable(years):
        raise InputError(f"years must list the years, as in range(5, 10), not {years!r}.")
    return tuple(check_count("a year", year, MAX_YEARS, least=-MAX_YEARS) for year in years)


class Path(BuiltIn):
    """Set one control year by year, whatever the surveys say.

    Attributes:
        control: `<species>.catch`, `<species>.effort`, or any parameter, such as a tax.
        values: One for each year, or one number for them all. If it is left open, `optimize`
            finds one for each year.
        lower, upper: Bounds on the values. By default, those of the control itself.
        years: The years in which the path acts. By default it starts with the run.
        otherwise: The control in every other year: no fishing, or the model's own value.
    """

    control: str = eqx.field(static=True)
    values: Number = number(REAL, above="lower", below="upper", array=True)
    lower: Number = number(REAL, tuned=False, optional=True)
    upper: Number = number(REAL, above="lower", tuned=False, optional=True)
    years: tuple[int, ...] | None = eqx.field(static=True, default=None, converter=_calendar)
    otherwise: Number = number(REAL, tuned=False)

    def initial_memory(self, survey: Survey) -> PyTree:
        return survey.year

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        if self.years is None:
            index = survey.year - memory
            acts = self.values.ndim == 0 or index < self.values.size
        else:
            matches = survey.year == np.array(self.years)
            index = jnp.argmax(matches)
            acts = matches.any()
        value = jnp.atleast_1d(self.values).take(index, mode="clip")
        return {self.control: jnp.where(acts, value, self.otherwise)}, memory

    def for_model(self, model: Model) -> Self:
        with located("Path"):
            check_control(model, self.control)
            domain = self._domain(model)
            for name in ("values", "otherwise"):
                value = getattr(self, name)
                if value is not None and is_concrete(value):
                    for one in np.unique(value):
                        domain.check(self.control, float(one))
        ends = {"lower": domain.lower, "upper": domain.upper}
        ends = {k: v for k, v in ends.items() if getattr(self, k) is None and math.isfinite(v)}
        bounded = replace(self, **ends) if ends else self
        return super(Path, bounded).for_model(model)

    def yearly(self, model: Model, years: int) -> Self:
        """This path with a value of its own for each year in which it acts."""
        path = self.for_model(model)
        count = years if path.years is None else len(path.years)
        return replace(path, values=np.broadcast_to(path.values, count))

    def constants(self) -> dict[str, Any]:
        return {self.control: self.values}

    def delays(self) -> Any:
        years = np.array(self.years or range(len(self.values)))
        return years - years.min()

    def suggested(self, model: Model) -> dict[str, Any]:
        species, kind = Name.parse(self.control)
        if kind in FISHING:
            constant = ConstantCatch(species) if kind == "catch" else ConstantEffort(species)
            value = constant.suggested(model)[kind]
            otherwise = 0.0
        else:
            value = otherwise = model.get(self.control)
        if self.lower is not None and self.upper is not None:
            inside = (self.lower < value) & (value < self.upper)
            value = jnp.where(inside, value, (self.lower + self.upper) / 2)
        return {"values": jnp.clip(value, self.lower, self.upper), "otherwise": otherwise}

    def check(self) -> None:
        shape = np.shape(self.values)
        if len(shape) > 1:
            raise InputError("values must be one number, or a list with one for each year.")
        if self.years is not None:
            if not self.years or len(set(self.years)) < len(self.years):
                raise InputError("years must list at least one year, and each only once.")
            if shape and shape[0] != len(self.years):
                raise InputError(f"there are {shape[0]} values for {len(self.years)} years.")
        super().check()

    def describe(self) -> str:
        when = (
            "every year" if self.years is None else f"from {min(self.years)} to {max(self.years)}"
        )
        if not self.values.ndim:
            return f"Set {self.control} to {figure(self.values)} {when}."
        low = figure(self.values.min())
        high = figure(self.values.max())
        if low == high:
            return f"Set {self.control} to {low} in each of {self.values.size} years."
        return f"Set {self.control} for each of {self.values.size} years, from {low} to {high}."

    def _domain(self, model: Model) -> Domain:
        fishing = Name.parse(self.control).is_fishing
        return NON_NEGATIVE if fishing else model.parameters.locate(self.control)[0].domain
