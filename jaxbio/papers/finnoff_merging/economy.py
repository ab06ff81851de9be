"""The Aleutian economy: Tables 2, 3 and 6, Figures 3 to 13."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.economies import budget_shares, ces_form, economic_paths, simulate
from jaxbio.papers.paths import Paths, lines

YEARS = 90
ENSEMBLE = 20
CAPACITY = 502179.0
STARTS = {"intermediate": 50, "peak": 51, "trough": 52}
"""The period of the unharvested run in which harvesting starts."""
RULES = {"open access": (0, 0), "exact": (1, 0), "appendix": (1, 1), "Table 3": (1, 2)}
"""The fishery's ownership, and how many of the paper's errors it repeats."""
TABLE_3 = {
    "price of the composite": "market_price.composite",
    "price of fish": "market_price.fishery",
    "wage": "market_price.labour",
    "rental": "market_price.capital",
    "composite output": "production.composite",
    "harvest": "production.fishery",
    "composite labour": "input.composite:labour",
    "composite capital": "input.composite:capital",
    "fishery labour": "input.fishery:labour",
    "fishery capital": "input.fishery:capital",
    "fish for the rich": "consumption.rich:fishery",
    "composite for the rich": "consumption.rich:composite",
    "fish for the poor": "consumption.poor:fishery",
    "composite for the poor": "consumption.poor:composite",
    "income of the rich": "income.rich",
    "income of the poor": "income.poor",
    "rent": "rent.fishery",
    "stock": "fish",
}
TABLE_6 = {
    "intermediate, full information": ("intermediate", 1, "appendix"),
    "intermediate, incomplete": ("intermediate", 0, "appendix"),
    "trough, full information": ("trough", 1, "appendix"),
    "trough, open access": ("trough", 0, "open access"),
    "peak, full information": ("peak", 1, "appendix"),
    "peak, incomplete": ("peak", 0, "appendix"),
}
"""The start, the fishery's learning, and its rule."""

_PRICES = list(TABLE_3)[:4]
_FACTORS = list(TABLE_3)[6:10]
_UTILITIES = ("utility.rich", "utility.poor")


@cache
def economy() -> Any:
    return jb.scenario("aleutian").model


@cache
def opening(start: str) -> np.ndarray:
    unharvested = simulate(economy().ecosystem, max(STARTS.values()))
    return np.asarray(unharvested.population)[STARTS[start] - 1]


@cache
def alone(rule: str) -> Paths:
    """Scenario A, for long enough to reach its static equilibrium."""
    model = _under(rule).set({"single_species": True, "fishery.believed_capacity": CAPACITY})
    return economic_paths(simulate(model, 200, start=_named(opening("intermediate"))))


@cache
def harvested(start: str, learning: int, rule: str, member: int = 0) -> Paths:
    """Scenario B or C. It is chaotic, so each `member` but the first starts a little elsewhere."""
    nudge = 1 + 1e-5 * np.random.default_rng(member).standard_normal(6) * bool(member)
    model = _under(rule).set({"fishery.learning": learning})
    return economic_paths(simulate(model, YEARS, start=_named(opening(start) * nudge)))


def pooled(series: str, *case: Any) -> np.ndarray:
    """One series, with a row for each member of the ensemble."""
    return np.array([harvested(*case, member)[series] for member in range(ENSEMBLE)])


def information_gains(start: str) -> np.ndarray:
    """For the rich and the poor, by member: the gap in mean utility between Table 6's rows."""
    seeing, blind = (case for case in TABLE_6.values() if case[0] == start)
    return np.array([(pooled(n, *seeing) - pooled(n, *blind)).mean(axis=1) for n in _UTILITIES])


def harvests_before_collapse(run: Paths) -> int | None:
    gone = np.flatnonzero(run["fish"] < 1)
    return int(gone[0]) if gone.size else None


def reproduce() -> Computed:
    return Computed.joined([_table_2(), _table_3(), _open_access(), _optimum(), _table_6()])


def _under(rule: str) -> Any:
    return economy().set(
        dict(zip(("fishery.ownership", "fishery.slips"), RULES[rule], strict=True))
    )


def _named(population: np.ndarray) -> dict[str, float]:
    return dict(zip(economy().species, population.tolist(), strict=True))


def _table_2() -> Computed:
    weights, scale = ces_form(economy(), "composite")
    values = {"weight of labour": weights["labour"], "scale of the composite": scale}
    for household in ("rich", "poor"):
        shares = budget_shares(economy(), household)
        values |= {f"{household}, composite": shares["composite"]}
        values |= {f"{household}, fish": shares["fishery"]}
    return Computed({"Table 2": values})


def _table_3() -> Computed:
    rest = {rule: {name: path[-1] for name, path in alone(rule).items()} for rule in RULES}
    free = rest["open access"]
    owned = rest["Table 3"]
    gaps = [np.abs(alone(rule)["fish"] / rest[rule]["fish"] - 1)[:31] for rule in RULES]
    higher = ("fish", "market_price.fishery", "market_price.labour", "utility.rich")
    values = {
        "Table 3": {row: [free[name], owned[name]] for row, name in TABLE_3.items()},
        "Change in utility at the optimum, %": {
            name.removeprefix("utility."): 100 * (owned[name] / free[name] - 1)
            for name in _UTILITIES
        },
        "Table 3's optimum maximises rent": abs(owned["fish"] - rest["exact"]["fish"]) < 1,
        "The optimum helps the rich and hurts the poor": all(
            all(rest[rule][name] > free[name] for name in higher)
            and all(rest[rule][n] < free[n] for n in ("production.fishery", "utility.poor"))
            for rule in list(RULES)[1:]
        ),
        "One species converges smoothly": all(
            (np.diff(gap) < 0).all() and gap[30] < 1e-3 for gap in gaps
        ),
    }
    names = {"open access": "open access", "Table 3": "Table 3's optimum", "exact": "true optimum"}
    panels = [
        _panel(title, {names[rule]: alone(rule)[TABLE_3[title]][:31] for rule in names})
        for title in ("stock", "harvest", "price of fish")
    ]
    return Computed(values, {"Figure 3. The fish alone, with a constant capacity.": panels})


def _open_access() -> Computed:
    runs = {start: harvested(start, 0, "open access") for start in STARTS}
    lasts = {start: harvests_before_collapse(run) for start, run in runs.items()}
    end = lasts["intermediate"] or YEARS
    trend = {name: np.diff(path[end - 10 : end - 1]) for name, path in runs["intermediate"].items()}
    falling = ("production.fishery", "rent.fishery", "production.composite", "kelp")
    values = {
        "Harvests before open access collapses": end,
        "Open access collapses, but not from the trough": [*map(bool, lasts.values())]
        == [True, True, False],
        "A collapsing fishery draws in factors": all((trend[name] < 0).all() for name in falling)
        and all((trend[TABLE_3[name]] > 0).all() for name in _FACTORS[2:]),
    }
    shown = {name: path[: end - 1] for name, path in runs["intermediate"].items()}
    return Computed(values, _figures((4, 6, 7), shown, "open access and incomplete information"))


def _optimum() -> Computed:
    blind, seeing = (harvested("intermediate", learning, "appendix") for learning in (0, 1))

    def signs(run: Paths) -> list[float]:
        names = (TABLE_3[row] for row in ("price of fish", "rent", *_FACTORS[2:]))
        return [np.sign(np.corrcoef(run["production.fishery"], run[n])[0, 1]) for n in names]

    values = {
        "The optimum survives": not any(
            harvests_before_collapse(harvested(start, 0, "appendix")) for start in STARTS
        ),
        "Incomplete information gives false signals": signs(blind) == [1, 1, -1, -1],
        "Full information reverses them": signs(seeing) == [-1, -1, 1, 1],
    }
    utilities = [
        _panel(name, {"incomplete information": blind[series], "full": seeing[series]})
        for name, series in zip(("rich", "poor"), _UTILITIES, strict=True)
    ]
    figures = _figures((5, 8, 9), blind, "the optimum and incomplete information")
    figures |= _figures((10, 11, 12), seeing, "the optimum and full information")
    return Computed(values, figures | {"Figure 13. Utility under the optimum.": utilities})


def _table_6() -> Computed:
    def mean(series: str, *case: Any) -> float:
        return pooled(series, *case).mean()

    def summary(case: tuple[Any, ...], statistic: Callable[..., Any]) -> list[float]:
        return [statistic(pooled(n, *case), axis=1).mean() for n in (*_UTILITIES, "welfare")]

    def poor_beside(rich: float, row: str) -> float:
        """Without learning, both utilities depend on the stock alone, and so lie on one curve."""
        x, y = (pooled(name, *TABLE_6[row]).ravel() for name in _UTILITIES)
        return float(np.interp(rich, np.sort(x), y[np.argsort(x)]))

    rich = {"intermediate, incomplete": 128622, "peak, incomplete": 128675}
    rich |= {"trough, open access": 128758}
    gain = {start: information_gains(start).mean(axis=1) for start in STARTS}
    values = {
        "Table 6, mean utility": {row: summary(case, np.mean) for row, case in TABLE_6.items()},
        "Table 6, deviation": {row: summary(case, np.std) for row, case in TABLE_6.items()},
        "Table 6, the poor's mean given the rich's": {
            r: poor_beside(u, r) for r, u in rich.items()
        },
        "From the trough, open access is better": all(
            mean(name, "trough", 0, "open access") > mean(name, "trough", 0, "appendix")
            for name in _UTILITIES
        ),
        "Information helps the poor, but not from the peak": gain["intermediate"][1]
        > 0
        > gain["peak"][1],
        "Table 6, gain from full information": gain,
        "The rich always gain from full information": all(one[0] > 0 for one in gain.values()),
    }
    return Computed(values)


def _figures(numbers: tuple[int, int, int], run: Paths, under: str) -> dict[str, list[Panel]]:
    populations = lines({name: run[name] for name in economy().species})
    groups = {
        "Populations": populations,
        "Prices and rent": {row: run[TABLE_3[row]] for row in (*_PRICES, "rent")},
        "Factors and outputs": {
            row: run[TABLE_3[row]] for row in (*_FACTORS, "composite output", "harvest")
        },
    }
    return {
        f"Figure {number}. {what} under {under}.": [
            _panel(title, {"": path}) for title, path in series.items()
        ]
        for number, (what, series) in zip(numbers, groups.items(), strict=True)
    }


def _panel(title: str, series: Paths) -> Panel:
    periods = STARTS["intermediate"] + np.arange(max(map(len, series.values())))
    return Panel(title, series, periods, "period")
