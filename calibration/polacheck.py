"""Surplus production models of the three stocks of Polacheck, Hilborn and Punt (1993)."""

from pathlib import Path
from typing import Any

import pandas as pd

import jaxbio as jb
from calibration.frame import Tables, read, run
from jaxbio.policy.advice.result import Advice

REFERENCE = {"albacore": (0.3197, 243.4), "hake": (0.3701, 2822.9), "lobster": (0.0494, 142.4)}
"""The r and K of a separate fit of the same model to the same data."""

SPICT = {"estimate": 22.58, "lower": 17.07, "upper": 29.88}
"""The albacore's MSY in the SPiCT handbook."""

SPICT_ADVICE = {
    "albacore": {"MSY": 22.6, "B/Bmsy": 0.93, "F/Fmsy": 1.20, "ICES's catch": 19.3},
    "hake": {"MSY": 265.0, "B/Bmsy": 1.22, "F/Fmsy": 0.65, "ICES's catch": 279.0},
}
"""SPiCT 1.3.9 with its default priors. Its status is at the end of the last year."""

FREE = ["stock.growth_rate", "stock.capacity"]
SHOCKS = {"noise": "stock", "fixed": {"stock.noise_autocorrelation": 0}}


def fit_stock(data: Path, stock: str, **options: Any) -> jb.Fit:
    """Yearly steps from an unfished stock, in kt. Every search starts from one rule of thumb."""
    table = read(data, "polacheck_1993.csv").query("stock == @stock").set_index("year")
    catch = table.catch / (1000 if stock == "lobster" else 1)
    start = {"stock.growth_rate": 0.3, "stock.capacity": 15 * catch.max(), "time": "yearly"}
    cpue = pd.DataFrame(
        {"value": table.cpue, "species": "stock", "series": "cpue", "kind": "index"}
    )
    return jb.fit(
        jb.Biomass.create(start),
        cpue.reset_index(),
        catch={"stock": catch.to_dict()},
        free=FREE,
        bounds={"stock.growth_rate": (0.001, 2)},
        **options,
    )


def msy(fit: jb.Fit) -> dict[str, float]:
    """`r K / 4`, with its 95% limits."""
    derived = fit.derive(lambda model: model.get(FREE[0]) * model.get(FREE[1]) / 4)
    return {key: derived[key].item() for key in SPICT}


def advise_stock(data: Path, stock: str, replicates: int = 1000, **options: Any) -> Advice:
    """What `jaxbio fit surplus-production` and `jaxbio advise` give."""
    table = read(data, "polacheck_1993.csv").query("stock == @stock")
    index = table[["year", "cpue"]]
    fit = jb.fit("surplus-production", index, catch=table[["year", "catch"]], **options)
    return jb.advise(fit, years=1, replicates=replicates)


def figures(advice: Advice) -> pd.DataFrame:
    """Those that SPiCT's are set beside, with their 95% limits."""
    status = advice.status.groupby("quantity").last()
    catches = advice.options.set_index("option").catch
    rows = {
        "MSY": advice.reference_points.set_index("name").loc["msy"],
        "B/Bmsy": status.loc["b_bmsy"],
        "F/Fmsy": status.loc["f_fmsy"],
        "ICES's catch": pd.Series({"estimate": catches.get("ices", float("nan"))}),
        "Catch at Fmsy": pd.Series({"estimate": catches["fmsy"]}),
    }
    return pd.DataFrame(rows).T.loc[:, list(SPICT)].astype(float).rename_axis("figure")


def beside_spict(data: Path) -> Tables:
    for stock, theirs in SPICT_ADVICE.items():
        table = figures(advise_stock(data, stock)).assign(SPiCT=pd.Series(theirs))
        table["gap, %"] = (100 * (table.estimate / table.SPiCT - 1)).round(1)
        yield f"The {stock}, beside SPiCT", table
    variants = {
        **{f"shape fixed at {shape}": {"fixed": {"shape": shape}} for shape in (0.6, 0.8, 2.0)},
        "no default priors": {"default_priors": False, "throw": False},
    }
    for stock in SPICT_ADVICE:
        for name, options in variants.items():
            yield f"The {stock}, with {name}", figures(advise_stock(data, stock, **options))


def study(data: Path) -> Tables:
    yield from beside_spict(data)
    fits = {stock: fit_stock(data, stock) for stock in REFERENCE}
    rows = [
        {"stock": stock, "parameter": symbol, **fit.estimates.loc[name], "reference": reference}
        for stock, fit in fits.items()
        for symbol, name, reference in zip("rK", FREE, REFERENCE[stock], strict=True)
    ]
    table = pd.DataFrame(rows).drop(columns="status")
    gap = (table.estimate / table.reference - 1).map("{:+.2%}".format)
    yield "Observation error only", table.assign(difference=gap)

    checks = {stock: fit.check() for stock, fit in fits.items()}
    rows = [
        {
            "stock": stock,
            "Mohn's rho": round(check.mohns_rho["stock"], 2),
            "MASE": round(check.skill["cpue"].mase, 2),
            "MASE of the past mean": round(check.skill["cpue"].mean_mase, 2),
            "verdict": check.verdict,
        }
        for stock, check in checks.items()
    ]
    yield "The checks", pd.DataFrame(rows)

    prior = {"stock.noise_sd": (0.05, 0.5)}
    albacore = {
        "observation error only": fits["albacore"],
        "state space": fit_stock(data, "albacore", **SHOCKS),
        "state space, with a prior": fit_stock(data, "albacore", **SHOCKS, priors=prior),
    }
    rows = [
        {"fit": name, **msy(fit), "process sd": float(fit.model.get("stock.noise_sd"))}
        for name, fit in albacore.items()
    ]
    yield "The albacore's MSY, in kt", pd.DataFrame([*rows, {"fit": "SPiCT", **SPICT}])


if __name__ == "__main__":
    run(study)
