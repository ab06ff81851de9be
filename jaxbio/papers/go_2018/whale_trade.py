"""Essay 1: its propositions on quotas and trade, at parameters that meet its assumptions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import jaxbio as jb
from jaxbio.economy.regimes.trade import TwoSectorState
from jaxbio.papers import Computed, Panel

LOW_WATCHING = {
    "*.predation": 5.0,
    "*.watching": 0.01,
    "*.budget_share": 0.4,
    "*.labour": 1.4,
    "foreign_whales:foreign_fish.support": 0.2,
    "published_weight": 0.25,
}
"""A case in which Proposition 3 holds."""
SUPPORT = "home_whales:home_fish.support"
SIGNS = {
    "home_fish.growth_rate": "++0++",
    "home_fish.capacity": "++0++",
    "home_fish.budget_share": "--0 -",
    "home_fish.catchability": "--- -",
    "home_fish.labour": "--0  ",
    "home_whales.watching": "00+0 ",
}
"""The signs that Table 2.1 gives without a condition, in the order of `outcomes`."""
LAGGED_IMPORTS = {
    "coefficient": [6.741, 8.866, 0.00101, 0.000794, 7.435, 9.242, 0.00101, 0.00104],
    "error": [3.954, 9.929, 0.000444, 0.000906, 4.212, 11.25, 0.000494, 0.00115],
    "stars": [0, 0, 2, 0, 1, 0, 1, 0],
}
"""Table 2.5's row for last year's change in imports, or in their ratio to landings."""


def stars() -> list[int]:
    """What t tests on 22 observations give, with five terms in four columns and then seven."""
    t = np.divide(LAGGED_IMPORTS["coefficient"], LAGGED_IMPORTS["error"])
    chance = 2 * stats.t.sf(t, df=22 - np.repeat([5, 7], 4))
    return np.count_nonzero(chance[:, None] < [0.1, 0.05, 0.01], axis=1).tolist()


def outcomes(state: TwoSectorState) -> np.ndarray:
    """Fish, whales, price, catch and watching, with a column for each country."""
    stocks = np.asarray(state.population)
    catch = np.asarray(state.catch)
    return np.array([stocks[::2], stocks[1::2], state.price, catch[::2], state.watching])


def signs(find: Callable[[jb.Model], TwoSectorState], model: jb.Model, parameter: str) -> str:
    """How home's outcomes move when a parameter rises a little."""
    raised = model.set({parameter: 1.0001 * float(model.get(parameter))})
    change = (outcomes(find(raised)) - outcomes(find(model)))[:, 0].round(13)
    return "".join("0+-"[int(sign)] for sign in np.sign(change))


def fish(model: jb.Model) -> list[np.ndarray]:
    """Under open access, free trade and the quota."""
    regimes = (jb.regimes.autarky, jb.regimes.free_trade, jb.regimes.quota)
    return [outcomes(find(model))[0] for find in regimes]


def rising(*values: Any) -> bool:
    return bool((np.diff(values) > 0).all())


def trade_beats_quota(model: jb.Model) -> bool:
    (home, foreign), (trade, _), (quota, foreign_quota) = fish(model)
    return rising(home, quota, trade, foreign, foreign_quota)


def reproduce() -> Computed:
    correct = jb.load("whale-trade")
    regimes = jb.regimes
    published = correct.set({"as_published": True})
    low = published.set(LOW_WATCHING)
    closed = outcomes(regimes.autarky(correct))
    printed = outcomes(regimes.free_trade(published))
    (home, foreign), (trade, foreign_trade), (quota, foreign_quota) = fish(published)
    spending = printed[2] * printed[3]
    table = {name: signs(regimes.autarky, correct, name) for name in SIGNS}
    values = {
        "Table 2.1, plain signs": all(
            said in (" ", found)
            for name, row in SIGNS.items()
            for said, found in zip(row, table[name], strict=True)
        ),
        "Table 2.1, watching and labour": table["home_fish.labour"][4] == "-",
        "Table 2.5, the stars": stars() == LAGGED_IMPORTS["stars"],
        "Proposition 1": (np.sign(closed[:, 0] - closed[:, 1]) == [-1, 1, 1, -1, 1]).all(),
        "A quota conserves fish": home < min(quota, fish(correct)[2][0]),
        "Equation (2.24)": np.isclose(quota, fish(correct)[2][0]),
        "Lemma 1": [signs(regimes.quota, one, SUPPORT)[0] for one in (published, low)]
        == ["+", "-"],
        "Table 2.3": np.isclose(spending.sum(), 0.2 * (spending + printed[4]).sum(), rtol=1e-3),
        "Trade conserves the importer's stocks": (printed[:2, 0] > closed[:2, 0]).all(),
        "Proposition 2": trade == foreign_trade
        and rising(home, trade, foreign, foreign_quota, quota),
        "Proposition 3, one case": trade_beats_quota(low),
        "Proposition 3": trade_beats_quota(low.set({"published_weight": 0.9})),
    }
    return Computed(values, figures(correct))


def figures(model: jb.Model) -> dict[str, Any]:
    shares = np.linspace(0.02, 0.3, 29)
    stocks = np.array([fish(model.set({"*.budget_share": share})) for share in shares])
    names = ("open access", "free trade", "quota")
    return {
        "Essay 1. The phase planes under open access.": jb.regimes.autarky(model).plot,
        "Essay 1. The fish under each regime, with markets that clear and the right quota.": [
            Panel(
                title,
                dict(zip(names, stocks[..., i].T, strict=True)),
                shares,
                "budget share of fish",
                "fish",
            )
            for i, title in enumerate(("Home, which imports fish", "Foreign, which exports it"))
        ],
    }
