"""`alaska` on Bering Sea surveys of pollock, plankton and sea lions: can it outdo the mean?"""

from pathlib import Path
from typing import ClassVar, Self

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run
from jaxbio.core.tabular import TabularModel
from jaxbio.geem.model import Geem

HINDCASTS = 20
PLANKTON = {
    "Chloro": "phytoplankton",
    "Krill": "zooplankton",
    "Copepod": "zooplankton",
    "Other_zoop": "zooplankton",
}
LIFESPANS = [f"{name}.lifespan" for name in ("phytoplankton", "zooplankton", "pollock", "sea_lion")]
EXPONENTS = ["pollock.respiration_exponent", "zooplankton.supply_exponent"]
PRIORS = dict.fromkeys(LIFESPANS, 0.7) | dict.fromkeys(EXPONENTS, 0.2)

CANDIDATES = {
    "as published": ([], []),
    "pollock shocks": (["pollock"], []),
    "pollock shocks, lifespans": (["pollock"], LIFESPANS),
    "pollock shocks, exponents": (["pollock"], EXPONENTS),
    "sunlight shocks, lifespans": (["sun"], LIFESPANS),
    "plankton and pollock shocks, lifespans": (["phytoplankton", "pollock"], LIFESPANS),
}
"""What gets shocks, and what is free. They were fixed before any was scored."""


class Recalibrated(Geem):
    """A web that is calibrated again when an exponent is set, so that it stays at rest."""

    ASSUMPTIONS: ClassVar = (*Geem.ASSUMPTIONS, *EXPONENTS)

    @classmethod
    def of(cls, model: TabularModel) -> Self:
        """`model`, with its natural state as the benchmark."""
        intake = np.asarray(jb.simulate(model.compact(), 1).outputs["intake"])[0]
        inputs = cls.declare_inputs(model.web).adopt(model.inputs, skip=["pollock.catch"])
        inputs = inputs.put("population", model.species, model.benchmark)
        return cls.build(model.web, inputs.put("intake", model.links, intake))


def observations(data: Path) -> pd.DataFrame:
    """Eight indices. Only the pollock surveys have cvs."""
    pollock = read(data, "ebs_pollock_surveys.csv").query("survey != 'japanese_cpue'")
    plankton = read(data, "ebs_foodweb_indices.csv").query("taxon in @PLANKTON")
    sea_lions = read(data, "steller_sea_lion_eastern_aleutians.csv")
    parts = [
        pollock.assign(species="pollock", series=pollock.survey),
        plankton.assign(species=plankton.taxon.map(PLANKTON), series=plankton.taxon),
        sea_lions.assign(species="sea_lion", series="sea_lions", value=sea_lions.nonpups),
    ]
    return pd.concat(parts)[["year", "species", "series", "value", "cv"]].assign(kind="index")


def fit_web(series: pd.DataFrame, catch: pd.DataFrame, noise: list[str], free: list[str]) -> jb.Fit:
    model = jb.load("alaska")
    return jb.fit(
        Recalibrated.of(model) if set(free) & set(EXPONENTS) else model,
        series,
        catch=catch,
        noise=noise,
        free=[*free, "bottom_trawl.extra_sd"],
        priors={name: PRIORS[name] for name in free},
        throw=False,
    )


def fit_schaefer(series: pd.DataFrame, catch: pd.DataFrame) -> jb.Fit:
    """Pollock alone, unfished in 1964, with shocks and with priors as wide as the lifespans'."""
    start = {"pollock.growth_rate": 0.6, "pollock.capacity": 12e6}
    return jb.fit(
        jb.Biomass.create(start | {"time": "yearly"}),
        series.query("species == 'pollock'"),
        catch=catch,
        noise="pollock",
        free=[*start, "bottom_trawl.extra_sd"],
        priors=dict.fromkeys(start, 0.7),
        throw=False,
    )


def study(data: Path) -> Tables:
    series = observations(data)
    catch = read(data, "ebs_pollock.csv")[["year", "catch_kt"]].assign(species="pollock")
    fits = {name: fit_web(series, catch, *choice) for name, choice in CANDIDATES.items()}
    rows = {
        name: {"parameters": len(fit.estimates), "NLL": fit.nll, "AIC": fit.aic}
        | {"converged": fit.converged}
        for name, fit in fits.items()
    }
    likelihoods = pd.DataFrame.from_dict(rows, orient="index").rename_axis("candidate")
    yield "The fit to all eight series", likelihoods.round(1)

    fits["Schaefer, pollock shocks"] = fit_schaefer(series, catch)
    estimates = pd.concat({n: fit.estimates for n, fit in fits.items()}, names=["candidate"])
    of_series = estimates.index.get_level_values("name").str.contains(r"\.q$|observation|extra")
    yield "Estimates", estimates[~of_series]

    scores = {name: fit.hindcast(HINDCASTS) for name, fit in fits.items()}
    skill = pd.concat(scores, names=["candidate"])
    trawl = skill.xs("bottom_trawl", level="series").drop(columns="last_value")
    yield "Forecasts of the bottom trawl survey, a year ahead", pd.DataFrame(trawl).round(2)
    every = skill.pivot_table("mase", "candidate", "series", sort=False)
    every.loc["mean of past values"] = skill.mean_of_past["as published"]
    yield "MASE for every series", every.round(2)


if __name__ == "__main__":
    run(study)
