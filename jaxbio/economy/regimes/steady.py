"""`jaxbio.steady`."""

import logging
from typing import Any, overload

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.core.rule import Rule
from jaxbio.core.tracing import is_concrete
from jaxbio.economy.regimes import trade
from jaxbio.economy.regimes.catalogue import REGIMES, TRADE_REGIMES
from jaxbio.economy.regimes.classical import Species
from jaxbio.economy.regimes.countries import has_countries
from jaxbio.economy.regimes.limits import limit_warnings
from jaxbio.economy.regimes.result import Regime
from jaxbio.simulation import steady as core


@overload
def steady(model: Model, *, rule: Rule | None = None, throw: bool = True) -> core.Steady: ...
@overload
def steady(
    model: Model, *, regime: str, species: Species = None, throw: bool = True
) -> Regime | trade.TwoSectorState: ...
def steady(
    model: Model,
    *,
    rule: Rule | None = None,
    regime: str | None = None,
    species: Species = None,
    throw: bool = True,
) -> Any:
    """Find a steady state by root finding, unstable ones included. It is differentiable.

    A state in which every species survives is preferred to a collapse. The result's `stable`,
    `reached`, `collapsed` and `explain()` say which kind was found.

    Args:
        model: Any model.
        rule: How to fish, with perfect surveys. Unfished by default.
        regime: In place of a rule: `msy`, `open-access`, `max-rent` or `optimal`; for a model of
            countries, also `quota` or `trade`. The result is that of `jaxbio.regimes`. One that is
            at a bound or a cliff is given with a warning.
        species: Those that a regime may fish.
        throw: Whether finding no steady state raises `NumericalError`, or gives NaN.
    """
    if regime is None:
        if species:
            raise InputError("species are named for a regime: give one, or name them in the rule.")
        return core.steady(model, rule=rule, throw=throw)
    if rule is not None:
        raise InputError("a regime decides the catch itself: give a rule or a regime, not both.")
    check_model(model)
    name = str(regime).strip().lower().replace("_", "-")
    if name not in REGIMES | TRADE_REGIMES:
        raise unknown("regime", regime, REGIMES | TRADE_REGIMES)
    own_prices = has_countries(model) and not model.priced
    if name not in REGIMES or (own_prices and name in TRADE_REGIMES):
        if species:
            raise InputError(f"{name} covers every country, so it takes no species.")
        return TRADE_REGIMES[name](model, throw=throw)
    if own_prices and name != "msy":
        raise InputError(
            f"{name} needs given prices, and those of {model.about.name} are set inside it: "
            f"choose from msy, {', '.join(TRADE_REGIMES)}."
        )
    state = REGIMES[name](model, species, throw=throw)
    for warning in limit_warnings(state) if is_concrete(state) else ():
        logging.getLogger("jaxbio").warning("%s", warning)
    return state
