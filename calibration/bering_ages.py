"""Pollock's year classes in the Bering Sea: beside NOAA's assessment, and in hindcasts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, run
from jaxbio.demo import pollock
from jaxbio.inference import hindcast

FIRST_FORECAST = 2005
LAST_FORECAST = 2024
HORIZONS = (1, 2, 3)
SCORED_AGES = range(3, 11)
INDICES = ("bottom_trawl", "acoustic_trawl", "acoustic_opportunistic")
MEAN = "mean of past values"


def candidates() -> Iterator[tuple[str, jb.Model, dict[str, Any]]]:
    """Each model, with its options. They were fixed before any was scored."""
    web = jb.load("alaska:ages")
    options = pollock.fit_options()
    yield "web, size free", web, options
    # A prior that pins it, so that both webs share one compilation.
    pinned = options["priors"] | {"pollock.tonnes": 1e-3}
    yield "web, published size", web, options | {"priors": pinned}

    kinds = ("natural_mortality", "maturity", "body_weight", "selectivity", "spawning_time")
    biology = {f"pollock.{kind}": np.asarray(web.get(f"pollock.{kind}")).tolist() for kind in kinds}
    biology |= {"pollock.unfished_recruits": 2.5e7, "pollock_recruits.noise_sd": 0.6}
    alone = jb.CatchAtAge.create(biology, about=web.about)
    priors = {name: v for name, v in options["priors"].items() if name != "pollock.tonnes"}
    priors["pollock.unfished_recruits"] = 1.0
    options = options | {"free": ["pollock.unfished_recruits", "*.extra_sd"], "priors": priors}
    yield "no web, mean recruitment", alone, options

    ricker = alone.set({"recruitment": "ricker", "pollock.steepness": 0.8})
    steep: dict[str, Any] = {"free": [*options["free"], "pollock.steepness"]}
    steep["priors"] = priors | {"pollock.steepness": 0.7}
    yield "no web, Ricker curve", ricker, options | steep

    of_errors = ("*.age_sd", "*.youngest_sd", "*.sampling_variance")
    multinomial = {"ages": options["ages"] | {"likelihood": "multinomial"}}
    multinomial["priors"] = {name: v for name, v in priors.items() if name not in of_errors}
    yield "no web, mean recruitment, multinomial", alone, options | multinomial


def against_assessment(fit: jb.Fit) -> dict[str, float]:
    return {
        f"{name.removeprefix('pollock.')}: {figure}": value
        for name, agreement in pollock.agreement(fit).items()
        for figure, value in agreement._asdict().items()
    }


def numbers_at_age(fit: jb.Fit, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The bottom trawl's numbers at the scored ages by row, from its index, shares and weights."""
    data = fit.problem.data
    shares = values[:, data.compositions["bottom_trawl"]]
    last = shares.shape[1] - 1
    pooled = np.column_stack([weights[:, :last], weights[:, last:].mean(axis=1)])
    fish = values[:, data.names.index("bottom_trawl")] / (shares * pooled).sum(axis=1)
    return fish[:, None] * shares[:, np.array(SCORED_AGES) - 1]


def errors(fit: jb.Fit, peels: list[hindcast.Peel]) -> pd.DataFrame:
    """The absolute log error of each forecast: the model's, the last value's and the mean's."""
    data = fit.problem.data
    trawl = data.names.index("bottom_trawl")
    rows = []

    def score(
        name: str, column: int, seen: np.ndarray, made: np.ndarray, last: int, ahead: int
    ) -> None:
        years = data.year[:, column]
        past = np.log(seen[data.used[:, column] & (years <= last)])
        target = data.used[:, column] & (years == last + ahead)
        if len(past) >= 2 and target.any() and last + ahead >= FIRST_FORECAST:
            guesses = (np.log(made[target][0]), past[-1], past.mean(axis=0))
            misses = (np.abs(guess - np.log(seen[target][0])).mean() for guess in guesses)
            rows.append((name, ahead, last + ahead, *misses))

    counted = numbers_at_age(fit, data.value, data.weights["bottom_trawl"])
    for peel in peels:
        for column in map(data.names.index, INDICES):
            for ahead in HORIZONS:
                series = (data.value[:, column], peel.expected[:, column])
                score(data.names[column], column, *series, peel.year, ahead)
        weights = data.until(peel.year).weights["bottom_trawl"]
        score("at age", trawl, counted, numbers_at_age(fit, peel.expected, weights), peel.year, 1)
    return pd.DataFrame(rows, columns=["series", "ahead", "year", "model", "last", "mean"])


def scaled(errors: pd.DataFrame, against: pd.Series) -> str:
    """A sum of errors over the last value's, with a jackknife standard error over the years."""
    by_year = errors.assign(own=against).groupby("year")[["own", "last"]].sum()
    without = by_year.sum() - by_year
    ratios = without.own / without["last"]
    error = np.sqrt((len(ratios) - 1) * ratios.var(ddof=0))
    return f"{by_year.own.sum() / by_year['last'].sum():.2f} ({error:.2f})"


def pooled(errors: pd.DataFrame, column: str) -> dict[str, str]:
    parts = {
        "at age": errors[errors.series == "at age"],
        "indices": errors[errors.series != "at age"],
    }
    row = {name: scaled(part, part[column]) for name, part in parts.items()}
    if column == "model":
        row |= {f"{n}: less the mean": scaled(p, p.model - p["mean"]) for n, p in parts.items()}
    return row


def by_index(errors: pd.DataFrame, column: str) -> dict[str, str]:
    parts = errors[errors.series != "at age"].groupby(["series", "ahead"], sort=True)
    return {f"{name}, {ahead}": scaled(part, part[column]) for (name, ahead), part in parts}


def tried(model: jb.Model, options: dict[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    """A summary of the fit to all years, and the errors of its hindcasts."""
    fit = jb.fit(model, throw=False, **options)
    peels = hindcast.peel(fit, LAST_FORECAST - FIRST_FORECAST + max(HORIZONS))
    summary = {
        "parameters": fit.z.size,
        "NLL": fit.nll,
        "fits that failed": sum(not one.converged for one in (fit, *peels)),
        "Mohn's rho": hindcast.mohns_rho(fit, peels[:10])["pollock"],
    }
    return summary | against_assessment(fit), errors(fit, peels)


def study(_: Path) -> Tables:
    """Its tables are NOAA's, which the package ships."""
    fits = {}
    made = {}
    for name, model, options in candidates():
        fits[name], made[name] = tried(model, options)

    def table(rows: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("candidate")

    yield "The fits, and NOAA's assessment", table(fits).round(3)
    first = next(iter(made.values()))
    counts = first.groupby(first.series == "at age").size()
    title = f"MASE of {counts[True]} forecasts at age, and of {counts[False]} of the indices"
    for heading, row in ((title, pooled), ("MASE by index and years ahead", by_index)):
        rows = {MEAN: row(first, "mean")} | {name: row(one, "model") for name, one in made.items()}
        yield heading, table(rows)


if __name__ == "__main__":
    run(study)
