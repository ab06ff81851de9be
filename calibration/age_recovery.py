"""Simulated ages, fitted: are recruits, selectivity and F recovered, with honest intervals?"""

from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, run
from jaxbio.core.loop import begin
from jaxbio.inference.age_history import history

DATASETS = 100
YEARS = np.arange(30)
AGES = np.arange(1, 9)
MORTALITY = np.interp(YEARS, [0, 15, 29], [0.1, 0.6, 0.25])
STOCK = {
    "cod.unfished_recruits": 1e5,
    "cod.natural_mortality": [0.5, *[0.25] * 7],
    "cod.body_weight": [0.1, 0.4, 0.9, 1.6, 2.4, 3.2, 4.0, 5.0],
    "cod.maturity": [0, 0, 0.2, 0.6, 0.9, 1, 1, 1],
    "cod.selectivity": [0.03, 0.2, 0.5, 0.8, 1, 1, 1, 1],
    "cod.catchability": 1.0,
    "cod_recruits.noise_sd": 0.6,
}
SURVEY = np.array([0.2, 0.5, 0.8, 0.9, 1, 1, 1, 1])
INDEX_CV = 0.2
AGE_SD = 0.25
AGE_CORRELATION = 0.4


def simulated(model: jb.Model, seed: int) -> tuple[dict, pd.DataFrame, pd.DataFrame]:
    """A run's outputs, and the index and compositions that were sampled from it."""
    rng = np.random.default_rng(seed)
    first = model.scattered(model.initial_state(), jax.numpy.array(rng.normal(size=AGES.size)))
    start = begin(model, jb.rules.NoFishing(), state=first)
    forcing = {"cod.effort": MORTALITY}
    run = jb.simulate(model, YEARS.size, start=start, forcing=forcing, seed=seed)
    out = jax.tree.map(np.asarray, run.outputs)
    seen = out["numbers_at_age"] * SURVEY * np.exp(-out["total_mortality"] / 2)
    error = rng.normal(0, np.sqrt(np.log1p(INDEX_CV**2)), YEARS.size)
    index = pd.DataFrame({"year": YEARS, "value": seen @ STOCK["cod.body_weight"] * np.exp(error)})
    covariance = AGE_SD**2 * AGE_CORRELATION ** np.abs(np.subtract.outer(AGES, AGES))
    compositions = pd.concat(
        pd.DataFrame(
            numbers * np.exp(rng.multivariate_normal(0 * AGES, covariance, YEARS.size)),
            columns=[f"age_{age}" for age in AGES],
        ).assign(series=series, year=YEARS)
        for series, numbers in {"trawl": seen, "fishery": out["catch_at_age"]}.items()
    )
    return out, index.assign(species="cod", series="trawl", kind="index", cv=INDEX_CV), compositions


def recovered(model: jb.Model, seed: int) -> list[dict]:
    """Each quantity's true value, estimate and limits, in one data set."""
    truth, index, compositions = simulated(model, seed)
    fit = jb.fit(
        model.set({"cod.unfished_recruits": 1.5e5, "cod.selectivity": [*[0.5] * 4, *[1] * 4]}),
        index,
        catch={"cod": truth["catch"][:, 0]},
        ages=compositions,
        noise="cod_recruits",
        free="cod.unfished_recruits",
        fixed={"*.sampling_variance": 1e-6, "*.noise_autocorrelation": 0.0},
        throw=False,
    )
    fit = replace(fit, known_profiles={})
    found = [
        (name.removeprefix("cod."), *values)
        for name, one in history(fit).items()
        for values in zip(truth[name.removeprefix("cod.")][:, 0], *one[1:], strict=True)
    ]
    estimates = fit.intervals()
    gears = {"cod": ("fishery", STOCK["cod.selectivity"]), "trawl": ("survey", SURVEY)}
    found += [
        (f"{gear} selectivity", true[age - 1], *estimates[f"{owner}@{age}.selectivity"][:3])
        for owner, (gear, true) in gears.items()
        for age in range(1, 5)
    ]
    names = ("quantity", "true", "estimate", "lower", "upper")
    return [dict(zip(names, row, strict=True), seed=seed, converged=fit.converged) for row in found]


def study(_: Path) -> Tables:
    model = jb.CatchAtAge.create(STOCK)
    rows = pd.DataFrame([row for seed in range(DATASETS) for row in recovered(model, seed)])
    rows["covered"] = (rows.lower <= rows.true) & (rows.true <= rows.upper)
    rows["error"] = np.log(rows.estimate / rows.true)
    by_set = rows.groupby(["quantity", "seed"]).covered.mean().groupby("quantity")
    errors = rows.groupby("quantity").error
    table = pd.DataFrame(
        {
            "coverage": by_set.mean(),
            "its standard error": by_set.sem(),
            "mean log error": errors.mean(),
            "sd of log error": errors.std(),
        }
    )
    converged = rows.groupby("seed").converged.first().sum()
    yield f"{DATASETS} data sets, of which {converged} converged", table.round(3)


if __name__ == "__main__":
    run(study)
