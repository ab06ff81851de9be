"""One free parameter: its working scale, its start, its bounds and its prior."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxbio.core.columns import Domain
from jaxbio.core.errors import InputError
from jaxbio.core.names import Name
from jaxbio.core.parameters import Parameters
from jaxbio.inference.unknowns import Unknowns
from jaxbio.search.bounds import Scale
from jaxbio.search.tasks import Mask

_SPREAD_LIMITS = (1e-4, 10.0)
_REACH = 1e6  # without bounds, how many times its start a parameter may become
_LOGIT_LIMIT = 7.0
_PRIOR_FORMS = (
    "log_sd, (median, log_sd), {'median': ..., 'log_sd': ...} or {'mean': ..., 'sd': ...}"
)


def is_spread(name: str) -> bool:
    """Whether a parameter is an sd, whose estimate may rightly be zero."""
    return Name.parse(name).kind in ("noise_sd", "observation_sd", "extra_sd", "catch_sd")


def is_unbounded(unknowns: Unknowns) -> Mask:
    """Which unknowns may have any sign, and were given no lower bound."""
    return np.isinf(unknowns.floor) & (unknowns.lower < unknowns.start - _REACH / 2)


def describe_unknown(
    parameters: Parameters, name: str, prior: Any, bounds: Any, size: float | None = None
) -> dict[str, float]:
    """The fields of `Unknowns` for one name."""
    column, _ = parameters.locate(name)
    domain = column.domain
    value = float(parameters.get(name))
    centre, sd, is_log = _prior(prior, value)
    low, high = _bounds(bounds, domain)
    floor = max(domain.lower, 0.0) if is_log or (low > 0 and domain.lower < 0) else domain.lower
    if not floor < value < domain.upper:
        value = _inside(column.name, math.exp(centre) if is_log else centre, low, high)
        if not floor < value < domain.upper:
            raise InputError("it starts at the end of its range: set a starting value inside it.")
    scale = Scale(floor, domain.upper, size or abs(value) or 1.0)
    start = float(scale.working(np.clip(value, low, high)))
    lower, upper = _default_box(column.name, scale, start)
    if low > floor:
        lower = float(scale.working(low))
    if high < domain.upper:
        upper = float(scale.working(high))
    if not lower < upper:
        raise InputError(
            f"the bounds {low:g} and {high:g} leave it no room: widen them, or fix it."
        )
    return {
        "floor": floor,
        "ceiling": domain.upper,
        "size": scale.size,
        "start": min(max(start, lower), upper),
        "lower": lower,
        "upper": upper,
        "prior_centre": centre,
        "prior_sd": sd,
        "prior_is_log": is_log,
    }


def _inside(kind: str, centre: float, low: float, high: float) -> float:
    """A start for a parameter whose own value, such as a zero, is off its working scale."""
    if centre:
        return centre
    return 0.1 if is_spread(kind) else (low + high) / 2


def _default_box(kind: str, scale: Scale, start: float) -> tuple[float, float]:
    """Limits far beyond any sensible value, at which a runaway estimate stops and is named."""
    if is_spread(kind):
        return math.log(_SPREAD_LIMITS[0]), math.log(_SPREAD_LIMITS[1])
    if math.isinf(scale.floor):
        return start - _REACH, start + _REACH
    if math.isfinite(scale.ceiling):
        return min(start, 0) - _LOGIT_LIMIT, max(start, 0) + _LOGIT_LIMIT
    reach = math.log(_REACH) * (5 if kind == "q" else 1)
    return start - reach, start + reach


def _prior(prior: Any, value: float) -> tuple[float, float, bool]:
    """A prior's centre, its sd, and whether both are of the log."""
    if prior is None:
        return 0.0, math.inf, False
    try:
        if isinstance(prior, Mapping):
            is_log = "log_sd" in prior
            middle, width = ("median", "log_sd") if is_log else ("mean", "sd")
            if set(prior) - {middle, width}:
                raise KeyError
            centre = float(prior.get(middle, value))
            sd = float(prior[width])
        else:
            is_log = True
            centre, sd = map(float, prior if np.ndim(prior) else (value, prior))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"a prior is {_PRIOR_FORMS}, not {prior!r}.") from None
    if not (0 < sd < math.inf and math.isfinite(centre)):
        raise InputError(f"a prior needs a finite centre and a positive sd, not {prior!r}.")
    if is_log and centre <= 0:
        raise InputError(
            f"a lognormal prior cannot centre on {centre:g}: give {{'mean': ..., 'sd': ...}}."
        )
    return math.log(centre) if is_log else centre, sd, is_log


def _bounds(bounds: Any, domain: Domain) -> tuple[float, float]:
    try:
        low, high = (None, None) if bounds is None else bounds
        low = domain.lower if low is None else max(float(low), domain.lower)
        high = domain.upper if high is None else min(float(high), domain.upper)
    except (TypeError, ValueError):
        raise InputError(f"bounds are (lower, upper), not {bounds!r}.") from None
    if not low < high:
        raise InputError(
            f"the bounds {bounds!r} hold no value that is {domain.wording}: give (lower, upper)."
        )
    return low, high
