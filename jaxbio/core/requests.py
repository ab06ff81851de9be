"""Checks on what a run is asked for: its model, rule, start, catch and forcing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.core.columns import NON_NEGATIVE
from jaxbio.core.errors import InputError, located
from jaxbio.core.forcing import check_forced
from jaxbio.core.loop import Position, check_control
from jaxbio.core.model import Model
from jaxbio.core.names import FISHING, Name
from jaxbio.core.origin import Origin
from jaxbio.core.rule import NoFishing, Rule
from jaxbio.core.series import Series
from jaxbio.core.tracing import as_float, is_concrete

Start = Any
"""Populations by name, the `final` of an earlier run, a fit or its folder, or None."""

Yearly = Series | Mapping[str, Any] | None


def check_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"expected a model, not {model!r}: load one with jaxbio.load, or give a fit."
        )
    return model


def prepared(model: Model, rule: Rule | None) -> Rule:
    """`rule`, ready to run on `model`. No rule means no fishing."""
    check_model(model)
    if rule is None:
        return _NO_FISHING
    if not isinstance(rule, Rule):
        raise InputError(f"expected a rule, not {rule!r}: see jaxbio.rules and model.rules.")
    return rule.for_model(model)


def catch_series(model: Model, catch: Yearly, first_year: Any = 0) -> Series:
    """Catches by species, as the series of `<species>.catch` that the loop takes.

    A history may also hold what else drove it, under its full name, such as `trawl.effort`.
    """
    series = _series(catch, first_year)
    values = {name if "." in name else f"{name}.catch": v for name, v in series.values.items()}
    if not values:
        return series
    with located("catch"):
        checked = _checked(model, Series(series.first_year, values))
        check_forced(model, values)
        return checked


def forcing_series(model: Model, forcing: Yearly, first_year: Any = 0) -> Series:
    """Yearly values of populations, pools (by their `level`) and parameters."""
    series = _series(forcing, first_year)
    values = {
        f"{name}.level" if f"{name}.level" in model.parameters else name: values
        for name, values in series.values.items()
    }
    with located("forcing"):
        if not values:
            return series
        checked = _checked(model, Series(series.first_year, values))
        check_forced(model, values)
        return checked


def check_covered(catch: Series, first_year: Any, years: int) -> None:
    """A missing catch is not a zero catch: every year of a run needs one."""
    if not is_concrete(first_year):
        return
    for name, known in catch.known().items():
        span = range(int(first_year), int(first_year) + years)
        missing = [year for year in span if year not in known]
        if missing and Name.parse(name).kind == "catch":
            raise InputError(
                f"catch: {name.removesuffix('.catch')} has no catch for {missing[0]}"
                f"{f' and {len(missing) - 1} more years' if len(missing) > 1 else ''}. "
                "Give one for every year of the run (0 for no fishing), or run fewer years."
            )


_NO_FISHING = NoFishing()
_NO_SERIES = Series(np.int64(0), {})  # pyright: ignore[reportArgumentType]


def _series(values: Yearly, first_year: Any) -> Series:
    if values is None:
        return _NO_SERIES
    return values if isinstance(values, Series) else Series.of(values, first_year)


def _checked(model: Model, series: Series) -> Series:
    kinds = (*FISHING, "population")
    known = series.known()
    for name in series.values:
        check_control(model, name, kinds)
        fished = Name.parse(name).kind in kinds
        domain = NON_NEGATIVE if fished else model.parameters.locate(name)[0].domain
        for year, value in known.get(name, {}).items():
            domain.check(f"{name} in year {year}", value)
    return series


def first_year_of(model: Model, start: Start, catch: Yearly) -> Any:
    if isinstance(start, Position):
        return start.year
    if isinstance(start, Origin):
        return np.int64(start.history.year)
    year = np.int64(model.about.first_year)
    return year if catch is None else _series(catch, year).first_year


def checked_origin(origin: Origin) -> Origin:
    return replace(origin, populations=checked_start(origin.model, origin.populations))


def checked_start(model: Model, start: Start) -> Position | dict[str, Any]:
    if isinstance(start, Position):
        return start
    if not isinstance(start, Mapping | None):
        raise InputError(
            "start must be populations by name, the `final` of an earlier run, or a fit."
        )
    values = {}
    with located("start"):
        for name, value in (start or {}).items():
            model.index(name)
            values[name] = as_float(value)
            if values[name].ndim:
                raise InputError(f"{name} takes one number, not an array; use jax.vmap for many.")
            if is_concrete(values[name]):
                NON_NEGATIVE.check(name, float(values[name]))
    return values
