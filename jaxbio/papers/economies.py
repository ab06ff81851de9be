"""An economy in the papers' own terms: they print CES weights, and jaxbio keeps the accounts."""

from typing import Any

import numpy as np

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.papers.paths import Paths, paths
from jaxbio.simulation.run import Run

simulate = compiled_in_haste(jb.simulate)
"""These runs take milliseconds. One that fails gives NaN, which agrees with no published figure."""


def ces_form(
    economy: Any, sector: str, stock_weight: float = 0.0, stock: float = 1.0
) -> tuple[dict[str, float], float]:
    """The weights and the scale in `Q = scale (sum weight x^rho + stock_weight stock^rho)^(1/rho)`.

    The weights of the bought inputs sum to one.
    """
    accounts = economy.accounts
    rho = 1 - 1 / float(economy.get(f"{sector}.substitution"))
    bought = {payee: amount for payer, payee, amount in accounts.payments if payer == sector}
    amounts = np.array(list(bought.values()))
    weights = amounts ** (1 - rho) / np.sum(amounts ** (1 - rho))
    mean = (weights @ amounts**rho + stock_weight * stock**rho) ** (1 / rho)
    return dict(zip(bought, weights, strict=True)), amounts.sum() / mean


def budget_shares(economy: Any, household: str) -> dict[str, float]:
    spent = {good: paid for payer, good, paid in economy.accounts.payments if payer == household}
    return {good: paid / sum(spent.values()) for good, paid in spent.items()}


def economic_paths(run: Run) -> Paths:
    """Every yearly series under one name, such as `gdp` or `production.mining`."""
    described = run.model.describe_outputs()
    found = {}
    for output, values in run.outputs.items():
        if values.ndim == 1:
            found[output] = np.asarray(values)
        elif output in described:
            found |= {f"{output}.{name}": path for name, path in paths(run, output).items()}
    return found | {name: path[:-1] for name, path in paths(run).items()}
