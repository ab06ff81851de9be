"""What real series say of the hunting exponent: the Bering Sea's surveys, and hare and lynx."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxbio as jb
from calibration.bering_web import FILES, FIRST, LAST, LAST_FITTED, log_densities, well_sampled
from calibration.frame import Tables, read, run
from calibration.hare_lynx import fit_pelts
from jaxbio.core.web import Web
from jaxbio.geem.model import Geem

EXPONENT = "exponent"
LIMITS = (0.01, 0.95)
FASTEST = 10.0  # births or deaths a year, for each hare or lynx


class OneExponent(jb.Model):
    """A GEEM with the same hunting exponent on every link to a prey."""

    inner: Geem

    def step(self, state: jb.State, controls: Any) -> Any:
        links = self.inner.web.prey_links
        exponents = jnp.full(len(links), self.get(EXPONENT))
        parameters = self.inner.parameters.put("hunting_exponent", links, exponents)
        return replace(self.inner, parameters=parameters).step(state, controls)


def profile(
    web: jb.Model, data: Any, values: tuple[float, ...], free: list[str], **options: Any
) -> dict[str, jb.Fit]:
    """A fit with the exponent held at each of `values`, and one that frees it from the best."""
    model = OneExponent.create({EXPONENT: 0.5}, inner=web)
    fits = {
        f"held at {value:g}": jb.fit(
            model.set({EXPONENT: value}), data, free=free, throw=False, **options
        )
        for value in values
    }
    best = min(fits.values(), key=lambda fit: fit.objective)
    start = best.model.set({EXPONENT: np.clip(best.model.get(EXPONENT), *LIMITS)})
    options["bounds"] = options.get("bounds", {}) | {EXPONENT: LIMITS}
    freed = jb.fit(start, data, free=[*free, EXPONENT], throw=False, **options)
    row = freed.estimates.loc[EXPONENT]
    limits = f"{row['lower']:.2f} to {row['upper']:.2f}"
    limits = limits if np.isfinite(row["lower"]) else row["status"]
    return fits | {f"free: {row['estimate']:.2f} ({limits})": freed}


def compared(fits: dict[str, jb.Fit], describe: Callable[[jb.Fit], dict[str, Any]]) -> pd.DataFrame:
    """The objective is the negative log of the likelihood, and of any priors."""
    least = min(fit.objective for fit in fits.values())
    rows = {
        name: {"objective, above the best": fit.objective - least, "converged": fit.converged}
        | describe(fit)
        for name, fit in fits.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("exponent").round(2)


def bering(data: Path) -> pd.DataFrame:
    names = ("base", "diet", "biomass_fitdata", "catch_fitdata")
    base, diet, surveys, catch = (read(data, FILES.format(name)) for name in names)
    web = jb.import_ecopath(base, diet, dynamics="elastic")
    catch = catch[catch["Year"] >= FIRST]
    surveys = well_sampled(surveys[surveys["Year"] <= LAST])
    observed = log_densities(surveys)
    held_out = observed.loc[LAST_FITTED + 1 :]
    naive = (held_out - observed.loc[LAST_FITTED]).abs().mean().mean()

    def skill(fit: jb.Fit) -> dict[str, Any]:
        run = jb.simulate(fit.model, catch=catch, rule=web.rules["benchmark"])
        logs = pd.DataFrame(np.log(run.population), np.asarray(run.years), list(run.species))
        errors = (observed - logs).abs()[observed.columns]
        return {
            "error, fitted years": errors.loc[:LAST_FITTED].mean().mean(),
            "MASE, held-out years": errors.loc[LAST_FITTED + 1 :].mean().mean() / naive,
        }

    starts = {f"{name}.start": np.exp(value) for name, value in observed.iloc[0].items()}
    births = [f"{name}.birth_rate" for name in observed]
    fits = profile(
        web.set(starts),
        surveys[surveys["Year"] <= LAST_FITTED],
        (0.0, 0.5),
        [*starts, *births, "*.extra_sd"],
        catch=catch[catch["Year"] < LAST_FITTED],
        priors={name: (value, 0.5) for name, value in starts.items()}
        | {name: (float(web.get(name)), 0.2) for name in births},
    )
    return compared(fits, skill)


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
    rates = ["hare.birth_rate", "lynx.birth_rate", "lynx.other_mortality"]
    fits = profile(
        hare_and_lynx_web().set(first).compact(),
        pelts,
        (0.0, 0.25, 0.5, 0.75, 0.9),
        [*first, *rates, "lynx:hare.predation", "hare:browse.supply"],
        bounds=dict.fromkeys(rates, (None, FASTEST)),
        restarts=5,
    )

    def errors(fit: jb.Fit) -> dict[str, Any]:
        found = fit.estimates["estimate"]
        sds = {f"{name} sd": found[f"{name}.observation_sd"] for name in ("hare", "lynx")}
        return {"AIC": fit.aic, **sds, "lynx births": found.get("lynx.birth_rate", np.nan)}

    return compared(fits | {"Lotka-Volterra": fit_pelts(data)}, errors)


def study(data: Path) -> Tables:
    yield "Hare and lynx", hare_and_lynx(data)
    yield "The Bering Sea", bering(data)


if __name__ == "__main__":
    run(study)
