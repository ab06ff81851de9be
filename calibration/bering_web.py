"""The 72-group Ecopath model of the Bering Sea, imported and fitted to its own trawl survey."""

from pathlib import Path

import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run
from jaxbio.core.names import canonical

FILES = "ecopath/eastern_bering_sea_aclim/EBS_ACLIM_72_{}.csv"
FIRST, LAST_FITTED, LAST = 1982, 2007, 2018
LARGEST_CV = 0.15


def study(data: Path) -> Tables:
    base, diet, surveys, catch = (
        read(data, FILES.format(name))
        for name in ("base", "diet", "biomass_fitdata", "catch_fitdata")
    )
    model, catch = jb.import_ecopath(base, diet), catch[catch["Year"] >= FIRST]
    surveys = well_sampled(surveys[surveys["Year"] <= LAST])
    density = surveys.assign(density=surveys["Value"] * surveys["Scale"])
    observed = np.log(density.pivot(index="Year", columns="Group", values="density"))
    observed = pd.DataFrame(observed).rename(columns=canonical)

    own = [f"{name}.{kind}" for name in observed for kind in ("start", "birth_rate")]
    fit = jb.fit(
        model.set({f"{name}.start": np.exp(value) for name, value in observed.iloc[0].items()}),
        surveys[surveys["Year"] <= LAST_FITTED],
        catch=catch[catch["Year"] < LAST_FITTED],
        free=[*own, "price_share", "*.extra_sd"],
        priors={"*.start": 0.5, "*.birth_rate": 0.2},
        throw=False,
    )
    runs = {
        name: jb.simulate(one, catch=catch)
        for name, one in {"fitted": fit.model, "as imported": model}.items()
    }
    past = observed.loc[:LAST_FITTED]
    forecasts = {
        name: pd.DataFrame(np.log(one.population), np.asarray(one.years), list(one.species))
        for name, one in runs.items()
    } | {"last survey": past.iloc[-1], "mean survey": past.mean()}
    errors = {name: (observed - one).abs()[observed.columns] for name, one in forecasts.items()}

    yield "The fit", summary(fit, {name: one.collapses() for name, one in runs.items()})
    yield "Skill", skill(errors)
    held_out = pd.DataFrame(
        {name: one.loc[LAST_FITTED + 1 :].mean() for name, one in errors.items()}
    )
    held_out["MASE"] = held_out["fitted"] / held_out["last survey"]
    yield "Forecast errors by group", held_out.sort_values("MASE").round(2).rename_axis("group")


def well_sampled(surveys: pd.DataFrame) -> pd.DataFrame:
    """The groups that the trawl always finds and measures well, judged on the fitted years."""
    past = surveys[surveys["Year"] <= LAST_FITTED]
    cv = (past["Stdev"] / past["Value"]).groupby(past["Group"]).median()
    found = past.groupby("Group")["Value"].min() > 0
    return surveys[surveys["Group"].map(found & (cv <= LARGEST_CV)).astype(bool)]


def summary(fit: jb.Fit, collapses: dict[str, dict[str, int]]) -> pd.DataFrame:
    share = fit.estimates.loc["price_share"]
    facts = {
        "parameters": len(fit.estimates),
        "converged": fit.converged,
        "price_share": f"{share['estimate']:.2f}, {share['status']}",
    }
    for name, years in collapses.items():
        facts[f"collapses, {name}"] = ", ".join(f"{n} ({y})" for n, y in years.items()) or "none"
    return pd.DataFrame({"value": facts}).rename_axis("item")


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
