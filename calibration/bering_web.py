"""The 72-group Ecopath model of the Bering Sea, fitted to its trawl survey under three dynamics."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run
from jaxbio.core.names import canonical

FILES = "ecopath/eastern_bering_sea_aclim/EBS_ACLIM_72_{}.csv"
FIRST, LAST_FITTED, LAST = 1982, 2007, 2018
YEARS = range(FIRST, LAST)
LARGEST_CV = 0.15
TABLES = ("base", "diet", "stanzas", "stanza_groups")

_GEEM = (("birth_rate",), "price_share", {"*.birth_rate": 0.2})
_ARENA = (("predator_vulnerability", "prey_vulnerability"), "light.anomaly", {"*_vulnerability": 1})
FREE = {"fixed": _GEEM, "elastic": _GEEM, "ecosim": _ARENA}
"""What else is free: for each surveyed group, and for the whole web; and the priors."""


def study(data: Path) -> Tables:
    tables: dict[str, Any] = {name: read(data, FILES.format(name)) for name in TABLES}
    surveys, catch = (read(data, FILES.format(f"{n}_fitdata")) for n in ("biomass", "catch"))
    catch = catch[catch["Year"] >= FIRST]
    surveys = well_sampled(surveys[surveys["Year"] <= LAST])
    observed = log_densities(surveys)

    facts = {}
    forecasts = {}
    for dynamics in FREE:
        model = jb.import_ecopath(**tables, dynamics=dynamics)
        facts[dynamics], runs = fitted(model, dynamics, observed.iloc[0], surveys, catch)
        forecasts |= runs
    past = observed.loc[:LAST_FITTED]
    forecasts |= {"last survey": past.iloc[-1], "mean survey": past.mean()}
    errors = {name: (observed - one).abs()[observed.columns] for name, one in forecasts.items()}

    yield "The fits", pd.DataFrame.from_dict(facts, orient="index").rename_axis("dynamics")
    yield "Skill", skill(errors)
    held_out = {name: errors[name].loc[LAST_FITTED + 1 :].mean() for name in (*FREE, "last survey")}
    yield "Forecast errors by group", pd.DataFrame(held_out).round(2).rename_axis("group")


def fitted(
    model: jb.Model, dynamics: str, first: pd.Series, surveys: pd.DataFrame, catch: pd.DataFrame
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Facts about one fit; and every year's log biomasses, with the fit and without."""
    by_group, shared, priors = FREE[dynamics]
    own = [f"{name}.{kind}" for name in first.index for kind in ("start", *by_group)]
    fit = jb.fit(
        model.set({f"{name}.start": np.exp(value) for name, value in first.items()}),
        surveys[surveys["Year"] <= LAST_FITTED],
        catch=catch[catch["Year"] < LAST_FITTED],
        free=[*own, shared, "*.extra_sd"],
        priors={"*.start": 0.5, **priors},
        throw=False,
    )
    estimates = fit.estimates
    anomalies = [estimates.estimate.get(f"{year}:light.level.effect", 0.0) for year in YEARS]
    fishing = model.rules.get("fleets", model.rules["benchmark"])
    runs = {
        name: jb.simulate(one, rule=fishing, catch=catch, forcing={"light.level": np.exp(logs)})
        for name, one, logs in (
            (dynamics, fit.model, anomalies),
            (f"{dynamics}, as imported", model, np.zeros(len(YEARS))),
        )
    }
    facts = {
        "parameters": len(estimates),
        "converged": fit.converged,
        "left to their priors": len(fit.named("prior")),
        "NLL": round(fit.nll, 1),
        "price_share": "-",
        "collapses": ", ".join(runs[dynamics].collapses()) or "none",
    }
    if shared == "price_share":
        facts[shared] = f"{estimates.estimate[shared]:.2f}, {estimates.status[shared]}"
    return facts, {
        name: pd.DataFrame(np.log(one.population), np.asarray(one.years), list(one.species))
        for name, one in runs.items()
    }


def log_densities(surveys: pd.DataFrame) -> pd.DataFrame:
    """A row for each year, and a column for each group under its name in the model."""
    density = surveys.assign(density=surveys["Value"] * surveys["Scale"])
    logs = np.log(density.pivot(index="Year", columns="Group", values="density"))
    return pd.DataFrame(logs).rename(columns=canonical)


def well_sampled(surveys: pd.DataFrame) -> pd.DataFrame:
    """The groups that the trawl always finds and measures well, judged on the fitted years."""
    past = surveys[surveys["Year"] <= LAST_FITTED]
    cv = (past["Stdev"] / past["Value"]).groupby(past["Group"]).median()
    found = past.groupby("Group")["Value"].min() > 0
    return surveys[surveys["Group"].map(found & (cv <= LARGEST_CV)).astype(bool)]


def skill(errors: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Mean absolute log errors. The standard error treats the groups as independent."""
    naive, rows = errors["last survey"].loc[LAST_FITTED + 1 :].mean(), {}
    for name, error in errors.items():
        ahead = error.loc[LAST_FITTED + 1 :].mean()
        mase = ahead.mean() / naive.mean()
        rows[name] = {
            "fitted years": error.loc[:LAST_FITTED].mean().mean(),
            "next 3 years": error.loc[LAST_FITTED + 1 : LAST_FITTED + 3].mean().mean(),
            f"all {LAST - LAST_FITTED} years": ahead.mean(),
            "MASE": mase,
            "standard error": (ahead - mase * naive).sem() / naive.mean(),
            "groups better than last survey": f"{(ahead < naive).sum()} of {len(naive)}",
        }
    return pd.DataFrame.from_dict(rows, orient="index").round(2).rename_axis("forecast")


if __name__ == "__main__":
    run(study)
