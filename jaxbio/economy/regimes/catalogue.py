"""The regimes as users call them. Only here is a paper's computation, or an economy's, chosen."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.economy.regimes import classical, curves, plans, published, trade, welfare
from jaxbio.economy.regimes.classical import Species
from jaxbio.economy.regimes.fishery import is_published

Function = TypeVar("Function", bound=Callable[..., Any])


def _switched(correct: Function, as_published: Callable[..., Any]) -> Function:
    @functools.wraps(correct)
    def chosen(model: Model, *args: Any, **kwargs: Any) -> Any:
        check_model(model)
        return (as_published if is_published(model) else correct)(model, *args, **kwargs)

    chosen.__module__ = __name__  # where pickle will look for it
    return cast(Function, chosen)


def _joinable(name: str, of_fleets: Function) -> Function:
    @functools.wraps(of_fleets)
    def chosen(model: Any, species: Species = None, *, throw: bool = True) -> Any:
        if welfare.is_managed(model, species):
            return welfare.regime_of(model, name, species, throw)
        return of_fleets(model, species, throw=throw)

    chosen.__module__ = __name__
    return cast(Function, chosen)


open_access = _joinable("open-access", classical.open_access)
max_rent = _joinable("max-rent", _switched(classical.max_rent, published.max_rent))
optimal = _joinable("optimal", _switched(classical.optimal, published.optimal))
yield_frontier = _switched(curves.yield_frontier, published.yield_frontier)
recovery = _switched(plans.recovery, published.recovery)
quota = _switched(trade.quota, published.quota)
free_trade = _switched(trade.free_trade, published.free_trade)

REGIMES = {
    "msy": classical.msy,
    "open-access": open_access,
    "max-rent": max_rent,
    "optimal": optimal,
}
TRADE_REGIMES = {"open-access": trade.autarky, "quota": quota, "trade": free_trade}
