"""The regimes as users call them. Only here does `as_published` choose a paper's computation."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.economy.regimes import classical, curves, plans, published, trade
from jaxbio.economy.regimes.fishery import is_published

Function = TypeVar("Function", bound=Callable[..., Any])


def _switched(correct: Function, as_published: Callable[..., Any]) -> Function:
    @functools.wraps(correct)
    def chosen(model: Model, *args: Any, **kwargs: Any) -> Any:
        check_model(model)
        return (as_published if is_published(model) else correct)(model, *args, **kwargs)

    chosen.__module__ = __name__  # where pickle will look for it
    return cast(Function, chosen)


max_rent = _switched(classical.max_rent, published.max_rent)
optimal = _switched(classical.optimal, published.optimal)
yield_frontier = _switched(curves.yield_frontier, published.yield_frontier)
recovery = _switched(plans.recovery, published.recovery)
quota = _switched(trade.quota, published.quota)
free_trade = _switched(trade.free_trade, published.free_trade)

REGIMES = {
    "msy": classical.msy,
    "open-access": classical.open_access,
    "max-rent": max_rent,
    "optimal": optimal,
}
TRADE_REGIMES = {"open-access": trade.autarky, "quota": quota, "trade": free_trade}
