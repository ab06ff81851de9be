"""Whether a regime lies at a bound or a cliff, and how to say so."""

import numpy as np

from jaxbio.display.words import label, percent
from jaxbio.economy.regimes.classical import at_rates
from jaxbio.economy.regimes.rates import BOUND, CLIFF, NUDGE
from jaxbio.economy.regimes.result import Regime


def limits_of(regime: Regime) -> dict[str, str]:
    """A root of the conditions may be at a cliff too, so each of its rates is raised to see."""
    if regime.found_limits is not None:
        return dict(regime.found_limits)
    rates = dict(zip(regime.species, np.asarray(regime.rate).tolist(), strict=True))
    limits = {}
    for name in regime.fished if regime.converged else ():
        index = regime.model.index(name)
        beyond = at_rates(regime.model, rates | {name: NUDGE * rates[name]}, throw=False)
        if not np.asarray(beyond.population)[index] > np.asarray(regime.population)[index] / 2:
            limits[name] = CLIFF
    return limits


def limit_warnings(regime: Regime) -> list[str]:
    warnings = []
    for name, limit in regime.limits.items():
        rate = percent(np.asarray(regime.rate)[regime.model.index(name)])
        if limit != BOUND:
            why = (
                f"a cliff: with a rate {percent(NUDGE - 1)} higher the stock would halve or have "
                "no steady state. Leave a margin."
            )
        elif regime.outputs:
            why = "a bound: more would raise welfare, but cannot be caught, or only at a loss."
        else:
            why = "a bound: more would be better still, but max_take allows no more."
        warnings.append(f"The catch of {label(name)}, {rate} of its stock, is at {why}")
    return warnings
