"""Flaaten's Barents Sea model: nine parameters fitted to 1950-80, and a forecast of 1981-2013."""

from pathlib import Path

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run

PARAMETERS = {
    "r1": "capelin.growth_rate",
    "r2": "cod.growth_rate",
    "r3": "sea_mammals.growth_rate",
    "K": "capelin.capacity",
    "alpha": "cod:capelin.support",
    "beta": "sea_mammals:capelin.support",
    "a12": "cod:capelin.predation",
    "a13": "sea_mammals:capelin.predation",
    "a23": "sea_mammals:cod.predation",
}
FISH = ["capelin", "cod"]
MAMMALS = 0.853e6  # the thesis's one figure for them, in tonnes
CV = 0.2  # near the misses' own size; it scales the intervals, and does not move the optimum
OVERLAP, LATER = list(range(1973, 1981)), list(range(1981, 2014))


def thesis_series(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stocks and catches from 1950, in tonnes, by year."""
    stocks = read(data, "flaaten_stocks_1950_1980.csv").set_index("year")
    catches = read(data, "flaaten_catches_1868_1980.csv").set_index("year").filter(like="_kt")
    return (
        1e6 * stocks.rename(columns=lambda name: name.removesuffix("_Mt")),
        1e3 * catches.rename(columns=lambda name: name.removesuffix("_kt")).loc[1950:],
    )


def basic_case(stocks: pd.DataFrame) -> jb.Model:
    """The thesis's parameters and integrator, from the stocks observed in 1950."""
    start = {f"{name}.start": stocks[name][1950] for name in FISH} | {"sea_mammals.start": MAMMALS}
    return jb.load("barents").set(start | {"as_published": True})


def joint_fit(stocks: pd.DataFrame, catches: pd.DataFrame, factor: float) -> jb.Fit:
    """The least Q2 within a `factor` of the basic case.

    A normal error with one cv for every point makes the likelihood a multiple of Q2.
    """
    model, free = basic_case(stocks), list(PARAMETERS.values())
    return jb.fit(
        model,
        stocks.loc[1951:].reset_index().melt("year", var_name="species").assign(cv=CV),
        catch=catches.reset_index(),
        free=free,
        tied={"sea_mammals:cod.support": PARAMETERS["beta"]},
        bounds={name: (model.get(name) / factor, model.get(name) * factor) for name in free},
        likelihood="normal",
    )


def simulated(model: jb.Model, catches: pd.DataFrame) -> pd.DataFrame:
    path = jb.simulate(model, catch=catches.reset_index())
    return pd.DataFrame(np.asarray(path.biomass), np.asarray(path.years), list(model.species))


def q2(path: pd.DataFrame, stocks: pd.DataFrame) -> float:
    """The thesis's criterion: the sum of squared relative errors, 1951-80."""
    return float((path[FISH] / stocks - 1).pow(2).loc[1951:1980].sum().sum())


def ices_series(
    data: Path, stocks: pd.DataFrame, catches: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The thesis's series continued by ICES's, each scaled to match it over 1973-80.

    Its groups are wider than ICES's stocks. The catch of mammals stays at that of 1980.
    """
    capelin, herring, cod = (
        read(data, f"{name}.csv").set_index("year")
        for name in ("barents_capelin", "norwegian_herring", "barents_cod")
    )

    def continued(old: pd.DataFrame, *columns: pd.Series) -> pd.DataFrame:
        new = pd.DataFrame(dict(zip(FISH, columns, strict=True)))
        scale = old.loc[OVERLAP, FISH].sum() / new.loc[OVERLAP].sum()
        return pd.concat([old, scale * new.loc[LATER]]).rename_axis("year")

    stocks = continued(stocks, capelin.survey_biomass_t + herring.ssb_t, cod.biomass_age3plus_t)
    catches = continued(catches, capelin.catch_t + herring.catch_t, cod.catch_t)
    return stocks, catches.assign(sea_mammals=catches.sea_mammals.ffill())


def forecasts(
    model: jb.Model, stocks: pd.DataFrame, catches: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each later year from the stocks observed in 1980, and from those of the year before."""
    mammals = simulated(model, catches).sea_mammals[1980]

    def onward(year: int, years: int, mammals: float) -> np.ndarray:
        start = {fish: stocks[fish][year] for fish in FISH} | {"sea_mammals": mammals}
        catch = catches.loc[year : year + years].to_dict()
        return np.asarray(jb.simulate(model, years, start=start, catch=catch).biomass)[1:]

    far, near = onward(1980, len(LATER), mammals), []
    for year in LATER:
        *fish, mammals = onward(year - 1, 1, mammals)[0]
        near.append(fish)
    return pd.DataFrame(far[:, :2], LATER, FISH), pd.DataFrame(near, LATER, FISH)


def study(data: Path) -> Tables:
    stocks, catches = thesis_series(data)
    basic, fit = basic_case(stocks), joint_fit(stocks, catches, 2)
    models = {"basic case": basic, "joint fit": fit.model}
    level = stocks.loc[1951:].pipe(lambda later: (1 / later).sum() / (1 / later**2).sum())
    scores = {name: q2(simulated(model, catches), stocks) for name, model in models.items()}
    scores["a constant for each stock"] = q2(0 * stocks + level, stocks)
    yield "Q2", pd.DataFrame({"model": list(scores), "Q2": map("{:.4f}".format, scores.values())})

    check = fit.check(restarts=10)
    rows = [
        {
            "symbol": symbol,
            "parameter": name,
            "multiple of the basic case": round(float(fit.model.get(name) / basic.get(name)), 3),
            "status": status,
        }
        for (symbol, name), status in zip(
            PARAMETERS.items(), check.fit.uncertainty.statuses, strict=True
        )
    ]
    yield "The joint fit", pd.DataFrame(rows)
    yield check.verdict, check.to_frame()

    stocks, catches = ices_series(data, stocks, catches)
    logs = pd.DataFrame(np.log(stocks))
    guesses = {name: forecasts(model, stocks, catches) for name, model in models.items()}
    past_mean = pd.DataFrame(np.exp(logs.expanding().mean()))
    for name, known in {"last value": stocks, "mean of past values": past_mean}.items():
        guesses[name] = (0 * stocks + known.loc[1980], known.shift())
    rows = [
        {"forecast": name}
        | {
            f"{fish}, {reach}": round(np.abs(np.log(guess[fish] / stocks[fish])[LATER]).mean(), 2)
            for reach, guess in zip(("from 1980", "a year ahead"), pair, strict=True)
            for fish in FISH
        }
        for name, pair in guesses.items()
    ]
    yield "Mean absolute error of the log stock, 1981-2013", pd.DataFrame(rows)
    paths = {"observed": stocks} | {name: guesses[name][0] for name in models}
    shown = {
        f"{fish}, {name}": (path.loc[[1981, 1986, 1993, 2000, 2013], fish] / 1e6).round(2)
        for fish in FISH
        for name, path in paths.items()
    }
    yield "Forecasts from 1980, in million t", pd.DataFrame(shown).rename_axis("year")


if __name__ == "__main__":
    run(study)
