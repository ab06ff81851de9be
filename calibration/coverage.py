"""Do the 95% intervals of the advice hold the truth? 200 simulated stocks, each fitted and advised.

The stocks are simulated without jaxbio, in weekly steps with shocks all through the year.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, run

STOCKS = 200
FIRST_SEED = 10_000
YEARS = 30
AHEAD = 3
REPLICATES = 200
CAPACITY = 1000.0

_WEEKS = 52
_GONE = 1e-3 * CAPACITY  # below this, one collapse is as good as another
_HIGHEST_F = np.log(10)
_PATTERNS = {
    "rising": [0.2, 0.6, 1.1, 1.6],
    "rising, then cut": [0.2, 1.8, 1.2, 0.6],
    "level": [0.8, 0.8, 0.8, 0.8],
}
"""F over Fmsy, at four evenly spaced times."""


class SimulatedStock(NamedTuple):
    pattern: str
    table: pd.DataFrame
    truth: dict[str, float]


def simulate_stock(seed: int) -> SimulatedStock:
    """After the data end, the last catch is taken again each year."""
    random = np.random.default_rng(seed)
    fmsy, shape = np.exp(random.uniform(np.log([0.1, 1.1]), np.log([0.4, 3.0])))
    process_sd = random.uniform(0.03, 0.15)
    observation_sd = random.uniform(0.1, 0.3)
    pattern = list(_PATTERNS)[seed % len(_PATTERNS)]
    trend = np.interp(np.linspace(0, 3, YEARS), range(4), _PATTERNS[pattern])
    mortality = fmsy * trend * np.exp(random.normal(0, 0.2, YEARS))
    bmsy = CAPACITY * shape ** (1 / (1 - shape))

    biomass = [CAPACITY * random.uniform(0.6, 1.0)]
    catch = []
    for year in range(YEARS + AHEAD):
        stock = biomass[-1]
        taken = 0.0
        for shock in random.normal(0, process_sd / np.sqrt(_WEEKS), _WEEKS):
            rate = mortality[year] if year < YEARS else min(catch[YEARS - 1] / stock, _HIGHEST_F)
            growth = fmsy * shape / (shape - 1) * (1 - (stock / CAPACITY) ** (shape - 1))
            taken += rate * stock / _WEEKS
            stock *= np.exp((growth - rate) / _WEEKS + shock)
        biomass.append(stock)
        catch.append(taken)

    index = 0.01 * np.array(biomass[:YEARS]) * np.exp(random.normal(0, observation_sd, YEARS))
    table = pd.DataFrame({"year": range(YEARS), "catch": catch[:YEARS], "cpue": index})
    truth = {
        "MSY": fmsy * bmsy,
        "B/Bmsy in the last year of data": biomass[YEARS - 1] / bmsy,
        "B/Bmsy after the last catch": biomass[YEARS] / bmsy,
        "F/Fmsy in the last year of data": catch[YEARS - 1] / biomass[YEARS - 1] / fmsy,
        "Biomass three years ahead": max(biomass[-1], _GONE),
    }
    return SimulatedStock(pattern, table, truth)


def intervals(stock: SimulatedStock) -> pd.DataFrame:
    """The advice's figures for each of `stock.truth`."""
    index = stock.table[["year", "cpue"]]
    fit = jb.fit("surplus-production", index, catch=stock.table[["year", "catch"]], throw=False)
    fit = replace(fit, known_profiles={})  # they are half the cost, and only the verdict uses them
    advice = jb.advise(fit, years=AHEAD, replicates=REPLICATES)
    limits = ["estimate", "lower", "upper"]
    status = advice.status.set_index(["quantity", "year"])[limits]
    forecast = advice.forecast.query("option == 'same_catch' and quantity == 'biomass'")
    rows = [
        advice.reference_points.set_index("name").loc["msy", limits],
        status.loc["b_bmsy", YEARS - 1],
        status.loc["b_bmsy", YEARS],
        status.loc["f_fmsy", YEARS - 1],
        forecast[limits].iloc[-1].clip(lower=_GONE),
    ]
    table = pd.DataFrame(rows, dtype=float).set_axis(list(stock.truth)).rename_axis("figure")
    return table.assign(truth=pd.Series(stock.truth), pattern=stock.pattern)


def coverage(found: pd.DataFrame) -> pd.DataFrame:
    """A stock that gets no interval counts as a miss."""
    held = (found.lower <= found.truth) & (found.truth <= found.upper)
    columns = {
        "coverage, %": 100 * held,
        "truth below, %": 100 * (found.truth < found.lower),
        "truth above, %": 100 * (found.truth > found.upper),
        "no interval, %": 100 * found.lower.isna(),
    }
    columns |= {f"{name}, %": 100 * held.where(found.pattern == name) for name in _PATTERNS}
    shares = pd.DataFrame(columns).astype(float).groupby("figure", sort=False).mean().round(1)
    medians = {
        "median estimate / truth": found.estimate / found.truth,
        "median upper / lower": found.upper / found.lower,
    }
    return shares.join(pd.DataFrame(medians).groupby("figure").median().round(2))


def study(data: Path) -> Tables:
    """It reads nothing from `data`."""
    found = pd.concat(intervals(simulate_stock(FIRST_SEED + n)) for n in range(STOCKS))
    yield f"{STOCKS} stocks", coverage(found)


if __name__ == "__main__":
    run(study)
