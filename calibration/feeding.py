"""Do feeding data identify respiration and predation, where surveys alone do not?"""

from pathlib import Path

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run

DATASETS = 20
YEARS = 30
SURVEYED = ("zooplankton", "pollock", "sea_lion", "otter", "killer_whale")
SURVEY_ERROR = 0.1
FEEDING_ERROR = 0.15
EVERY = 3  # years between studies of feeding
MULTIPLES = {
    "pollock.respiration": 1.1,
    "pollock:zooplankton.predation": 1.05,
    "sea_lion.respiration": 0.9,
    "sea_lion:pollock.predation": 1.15,
    "killer_whale.respiration": 1.1,
    "killer_whale:sea_lion.predation": 0.9,
}
"""The truth over the published values, which are where every search starts."""


def true_series(truth: jb.Model, catch: dict[str, dict[int, float]]) -> pd.DataFrame:
    """Everything that could be observed, without error, as a user's table has it."""
    path = jb.simulate(truth, catch=catch)
    years = np.asarray(path.years)
    stocks = pd.DataFrame(np.asarray(path.population), years, list(truth.species))
    intake = pd.DataFrame(np.asarray(path.outputs["intake"]), years[:-1], list(truth.links))[
        ::EVERY
    ]
    whales = intake[["killer_whale:sea_lion", "killer_whale:otter"]]
    series = {(name, "absolute"): stocks[name] for name in SURVEYED}
    series |= {
        (link, "intake"): intake[link] for link in ("pollock:zooplankton", "sea_lion:pollock")
    }
    kills = whales["killer_whale:sea_lion"] / float(truth.get("sea_lion.weight"))
    series["killer_whale:sea_lion", "kill_rate"] = kills
    series["killer_whale:otter", "diet_share"] = whales["killer_whale:otter"] / whales.sum(axis=1)
    return pd.concat(series, names=["species", "kind", "year"]).rename("value").reset_index()


def study(data: Path) -> Tables:
    landings = 1e3 * read(data, "ebs_pollock.csv").set_index("year").catch_kt.iloc[:YEARS]
    catch = {"pollock": landings.to_dict()}
    model = jb.load("alaska")
    true = pd.Series({name: float(model.get(name)) * by for name, by in MULTIPLES.items()})
    exact = true_series(model.set(true.to_dict()), catch)
    sd = np.where(exact["kind"] == "absolute", SURVEY_ERROR, FEEDING_ERROR)
    errors = np.exp(sd * np.random.default_rng(0).normal(size=(DATASETS, len(exact))))
    datasets = [
        exact.assign(value=exact["value"] * one, cv=np.expm1(sd**2) ** 0.5) for one in errors
    ]

    trials = {
        "Surveys alone": ["absolute"],
        "Surveys, intakes, kill rates and diet shares": list(exact["kind"].unique()),
    }
    for title, kinds in trials.items():
        chosen = [one[one["kind"].isin(kinds)] for one in datasets]
        fits = jb.fit_many(model, chosen, catch=catch, free=[*MULTIPLES], throw=False)
        found = pd.DataFrame([fit.settings_at(fit.z) for fit in fits])
        misses = pd.DataFrame(np.log(found / true)).abs()
        first = fits[0].estimates
        table = {
            "median miss": [f"{np.expm1(miss):.0%}" for miss in misses.median()],
            "worst miss, as a factor": np.exp(misses.max()),
            "unidentified or on a bound": [
                sum(name not in fit.named("estimated") for fit in fits) for name in true.index
            ],
            "first set: lower": first["lower"] / true,
            "upper": first["upper"] / true,
        }
        converged = sum(fit.converged for fit in fits)
        frame = pd.DataFrame(table, true.index).rename_axis("parameter").round(2)
        yield f"{title}: {converged} of {DATASETS} converged", frame


if __name__ == "__main__":
    run(study)
