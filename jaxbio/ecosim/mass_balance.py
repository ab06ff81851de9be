"""Ecopath's mass balance. For each living group `j`, eaten by the groups `i`:

    B_j PB_j EE_j = sum B_i QB_i DC_ji + removals_j

The removals are the catch, the biomass accumulation and the net emigration. `xp` is NumPy, or JAX's
NumPy where the balance is to be differentiated.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool

Values = Any
"""An array of either library, with a value for each group."""


class Blanks(NamedTuple):
    """The living groups whose biomass, or whose PB, is solved for. The others' EE is."""

    biomass: Bool[np.ndarray, " groups"]
    pb: Bool[np.ndarray, " groups"]


class Solved(NamedTuple):
    biomass: Values
    pb: Values
    used: Values
    """What is eaten or removed of each group in a year."""


def solve_blanks(
    blanks: Blanks,
    biomass: Values,
    pb: Values,
    ee: Values,
    intake: Any,
    removals: Values,
    xp: ModuleType = np,
) -> Solved:
    """The blank biomasses are one linear system, and each blank PB then follows.

    `intake[j, i]` is what a unit of `i` eats of `j` in a year. A blank may hold any finite number.
    """
    biomass = xp.where(blanks.biomass, 0.0, biomass)
    if blanks.biomass.any():
        rows = np.flatnonzero(blanks.biomass)
        system = xp.diag((pb * ee)[rows]) - intake[np.ix_(rows, rows)]
        found = xp.linalg.solve(system, (intake @ biomass + removals)[rows])
        biomass = xp.where(blanks.biomass, found[np.cumsum(blanks.biomass) - 1], biomass)
    used = intake @ biomass + removals
    pb = xp.where(blanks.pb, used / xp.where(blanks.pb, biomass * ee, 1.0), pb)
    return Solved(biomass, pb, used)


def detritus_received(direct: Values, used: Values, onward: Any, xp: ModuleType = np) -> Values:
    """What each pool of detritus is sent: directly, and as what other pools pass on uneaten."""
    received = direct
    for _ in range(1, len(direct)):  # the longest chain of pools
        received = direct + xp.maximum(received - used, 0.0) @ onward
    return received
