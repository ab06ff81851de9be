"""Do 95% intervals hold the truth? 200 data sets simulated from `alaska`, fitted in one batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from jaxtyping import ArrayLike

import jaxbio as jb
from calibration.frame import Tables, read, run

DATASETS = 200
YEARS = 30
OBSERVED = ("zooplankton", "pollock", "sea_lion", "killer_whale")
ERROR = 0.05
MULTIPLES = {
    "pollock.respiration": 1.1,
    "sea_lion.respiration": 0.9,
    "sea_lion:pollock.predation": 1.15,
}
"""The truth over the published values, which are where every search starts."""
FOURTH = {"pollock:zooplankton.predation": 1.05}
SHOCKS = {"pollock.noise_sd": 0.08, "pollock.noise_autocorrelation": 0.3}
TRIALS = {
    "No process error": (MULTIPLES, False, ()),
    "No process error, and a fourth parameter": (MULTIPLES | FOURTH, False, ()),
    "Process error, ignored by the fit": (MULTIPLES, True, ()),
    "Process error, estimated": (MULTIPLES, True, ("pollock",)),
}
"""What is free, whether the truth has shocks, and the species to which the fit gives them."""

Catch = Mapping[str, Mapping[int, float]]


def simulate_surveys(truth: jb.Model, catch: Catch, shocked: bool) -> list[pd.DataFrame]:
    """Yearly absolute counts of four species, with a lognormal error of known size."""

    def path(replicate: ArrayLike) -> jax.Array:
        seed = 0 if shocked else None
        return jb.simulate(truth.compact(), catch=catch, seed=seed, replicate=replicate).population

    stocks = np.asarray(jax.vmap(path)(np.arange(DATASETS)))[..., list(map(truth.index, OBSERVED))]
    counts = stocks * np.exp(np.random.default_rng(0).normal(0, ERROR, stocks.shape))
    years = min(catch["pollock"]) + np.arange(YEARS + 1)
    labels = pd.MultiIndex.from_product([years, OBSERVED], names=["year", "species"])
    cv = np.sqrt(np.expm1(ERROR**2))
    return [pd.DataFrame({"value": one.ravel(), "cv": cv}, labels).reset_index() for one in counts]


def held(intervals: pd.DataFrame, true: float) -> str:
    """How often. A fit that gives no interval counts as a miss."""
    return f"{((intervals.lower < true) & (true < intervals.upper)).mean():.1%}"


def coverage(fits: Sequence[jb.Fit], truth: jb.Model) -> pd.DataFrame:
    estimates = pd.concat([fit.estimates for fit in fits])
    unprofiled = pd.concat([replace(fit, known_profiles={}).estimates for fit in fits])
    rows = []
    for name, found in estimates.groupby("name", sort=False):
        true = float(truth.get(str(name)))
        rows.append(
            {
                "parameter": name,
                "coverage": held(found, true),
                "by the Hessian alone": held(unprofiled.loc[[name]], true),
                "profiled": sum(name in fit.uncertainty.profiled for fit in fits),
                "no interval": found.lower.isna().sum(),
                "median error": f"{found.estimate.median() / true - 1:+.1%}",
                "median width": f"{(found.upper - found.lower).median() / true:.1%}",
            }
        )
    return pd.DataFrame(rows)


def study(data: Path) -> Tables:
    landings = 1e3 * read(data, "ebs_pollock.csv").set_index("year").catch_kt.iloc[:YEARS]
    catch = {"pollock": landings.to_dict()}
    model = jb.load("alaska")
    for title, (multiples, shocked, noise) in TRIALS.items():
        truth = model.set({name: model.get(name) * by for name, by in multiples.items()} | SHOCKS)
        surveys = simulate_surveys(truth, catch, shocked)
        fits = jb.fit_many(model, surveys, catch=catch, free=[*multiples], noise=noise, throw=False)
        converged = sum(fit.converged for fit in fits)
        yield f"{title}: {converged} of {DATASETS} converged", coverage(fits, truth)


if __name__ == "__main__":
    run(study)
