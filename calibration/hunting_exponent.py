"""What real series say of the hunting exponent: the Bering Sea's surveys, and hare and lynx."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run
from calibration.hare_lynx import fit_pelts
from jaxbio.core.names import canonical
from jaxbio.core.web import Web
from jaxbio.geem.model import Geem

EXPONENT = "exponent"
LIMITS = (0.01, 0.95)
BERING = "ecopath/eastern_bering_sea_aclim/EBS_ACLIM_72_{}.csv"
FIRST, LAST_FITTED, LAST = 1982, 2007, 2018
LARGEST_CV = 0.15

Fitter = Callable[[float | None], jb.Fit]
"""A fit with the exponent held at a value, or free."""


class OneExponent(jb.Model):
    """A GEEM with the same hunting exponent on every link to a prey."""

    inner: Geem

    def step(self, state: jb.State, controls: Any) -> Any:
        links = self.inner.web.prey_links
        exponents = jnp.full(len(links), self.get(EXPONENT))
        parameters = self.inner.parameters.put("hunting_exponent", links, exponents)
        return replace(self.inner, parameters=parameters).step(state, controls)


def fitter(web: jb.Model, data: Any, free: list[str], **options: Any) -> Fitter:
    def fit(held: float | None) -> jb.Fit:
        model = OneExponent.create({EXPONENT: 0.5 if held is None else held}, inner=web)
        if held is None:
            bounds = {EXPONENT: LIMITS}
            return jb.fit(
                model, data, free=[*free, EXPONENT], bounds=bounds, throw=False, **options
            )
        return jb.fit(model, data, free=free, throw=False, **options)

    return fit


def profile(
    fit: Fitter, values: tuple[float, ...], describe: Callable[[jb.Fit], dict[str, Any]]
) -> pd.DataFrame:
    """A row for each value at which the exponent is held, and then one in which it is free."""
    rows = {}
    for held in (*values, None):
        result = fit(held)
        name = f"held at {held:g}" if held is not None else _estimate(result)
        rows[name] = {"objective": result.objective, "converged": result.converged}
        rows[name] |= describe(result)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("exponent")
    table["objective"] -= table["objective"].min()
    return table.round(2).rename(columns={"objective": "objective, above the best"})


def _estimate(fit: jb.Fit) -> str:
    row = fit.estimates.loc[EXPONENT]
    limits = f"{row['lower']:.2f} to {row['upper']:.2f}"
    return f"free: {row['estimate']:.2f} ({limits if np.isfinite(row['lower']) else row['status']})"


def bering(data: Path) -> pd.DataFrame:
    names = ("base", "diet", "biomass_fitdata", "catch_fitdata")
    base, diet, surveys, catch = (read(data, BERING.format(name)) for name in names)
    web = jb.calibrate(jb.import_ecopath(base, diet), {"price_share": 0.5, "evasion": 0.0})
    catch = catch[catch["Year"] >= FIRST]
    past = surveys[surveys["Year"] <= LAST_FITTED]
    cv = (past["Stdev"] / past["Value"]).groupby(past["Group"]).median()
    good = (past.groupby("Group")["Value"].min() > 0) & (cv <= LARGEST_CV)
    surveys = surveys[surveys["Group"].isin(good.index[good]) & (surveys["Year"] <= LAST)]
    density = surveys.assign(density=surveys["Value"] * surveys["Scale"])
    observed = pd.DataFrame(np.log(density.pivot(index="Year", columns="Group", values="density")))
    observed = observed.rename(columns=canonical)
    held_out = observed.loc[LAST_FITTED + 1 :]
    naive = (held_out - observed.loc[LAST_FITTED]).abs().mean().mean()

    def skill(fit: jb.Fit) -> dict[str, Any]:
        run = jb.simulate(fit.model, catch=catch)
        logs = pd.DataFrame(np.log(run.population), np.asarray(run.years), list(run.species))
        errors = (observed - logs).abs()[observed.columns]
        return {
            "error, fitted years": errors.loc[:LAST_FITTED].mean().mean(),
            "MASE, held-out years": errors.loc[LAST_FITTED + 1 :].mean().mean() / naive,
        }

    fit = fitter(
        web.set({f"{name}.start": np.exp(value) for name, value in observed.iloc[0].items()}),
        surveys[surveys["Year"] <= LAST_FITTED],
        [
            *(f"{name}.{kind}" for name in observed for kind in ("start", "birth_rate")),
            "*.extra_sd",
        ],
        catch=catch[catch["Year"] < LAST_FITTED],
        priors={"*.start": 0.5, "*.birth_rate": 0.2},
    )
    return profile(fit, (0.0, 0.5), skill)


def hare_and_lynx_web() -> Geem:
    """An invented benchmark at the series' means, from which the fit starts.

    It is in thousands of pelts. The rates are those of a Lotka-Volterra cycle of nine years.
    """
    web = Web(("hare", "lynx"), ("hare:browse", "lynx:hare"), (("browse", "separate"),))
    inputs = {
        "calibration": "mass-balance",
        "update": "production",
        "price_share": 0.5,
        "evasion": 0.0,
        "hare.population": 35.0,
        "hare.energy": 1.0,
        "hare:browse.intake": 20.0,
        "hare:browse.energy": 1.0,
        "lynx.population": 20.0,
        "lynx.other_mortality": 2.0,
        "lynx:hare.intake": 2.0,
    }
    return Geem.build(web, Geem.declare_inputs(web).set(inputs))


def hare_and_lynx(data: Path) -> pd.DataFrame:
    pelts = read(data, "hudson_bay_hare_lynx.csv")
    pelts = pelts.rename(columns=lambda name: name.removesuffix("_thousands"))
    first = {f"{name}.start": pelts[name][0] for name in ("hare", "lynx")}
    free = [*first, "*.birth_rate", "lynx.other_mortality", "lynx:hare.predation", "*.supply"]

    def errors(fit: jb.Fit) -> dict[str, Any]:
        sd = fit.estimates["estimate"]
        return {"AIC": fit.aic} | {f"{n} sd": sd[f"{n}.observation_sd"] for n in ("hare", "lynx")}

    fit = fitter(hare_and_lynx_web().set(first).compact(), pelts, free, restarts=5)
    table = profile(fit, (0.0, 0.25, 0.5, 0.75, 0.9), errors)
    classic = fit_pelts(data)
    table.loc["Lotka-Volterra"] = pd.Series(errors(classic) | {"converged": classic.converged})
    return table.round(2)


def study(data: Path) -> Tables:
    yield "Hare and lynx", hare_and_lynx(data)
    yield "The Bering Sea", bering(data)


if __name__ == "__main__":
    run(study)
