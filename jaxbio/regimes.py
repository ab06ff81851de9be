"""Steady states under the regimes of fisheries economics, and plans of constant effort."""

from jaxbio.economy.regimes.approach import most_rapid_approach
from jaxbio.economy.regimes.catalogue import (
    free_trade,
    max_rent,
    open_access,
    optimal,
    quota,
    recovery,
    yield_frontier,
)
from jaxbio.economy.regimes.classical import at_rates, msy
from jaxbio.economy.regimes.curves import yield_curve
from jaxbio.economy.regimes.plans import best_effort
from jaxbio.economy.regimes.trade import FreeTrade, autarky

__all__ = [
    "FreeTrade",
    "at_rates",
    "autarky",
    "best_effort",
    "free_trade",
    "max_rent",
    "most_rapid_approach",
    "msy",
    "open_access",
    "optimal",
    "quota",
    "recovery",
    "yield_curve",
    "yield_frontier",
]
