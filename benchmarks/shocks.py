"""The 72-group Bering Sea model fitted to 17 series, with shocks on five groups and with none.

    JAXBIO_DATA=DATA python -m benchmarks.shocks

The set-up is that of `calibration/bering_web.py`. Each time is the processor's, for a whole `fit`
and its intervals. Nothing compiled is read from disk, and the fit with shocks goes first, so that
it bears whatever the two share.
"""

import logging
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np

import jaxbio as jb
from benchmarks.timing import machine
from calibration import bering_web
from calibration.frame import read
from jaxbio.core.names import canonical

SHOCKED = ("w_pollock_adu", "p_cod_adu", "arrowtooth_adu", "yf_sole", "opilio")


def fitter(data: Path) -> Callable[..., jb.Fit]:
    """`jb.fit` with every argument but `noise`."""
    base, diet, surveys, catch = (
        read(data, bering_web.FILES.format(name))
        for name in ("base", "diet", "biomass_fitdata", "catch_fitdata")
    )
    surveys = bering_web.well_sampled(surveys[surveys["Year"] <= bering_web.LAST_FITTED])
    first = surveys[surveys["Year"] == bering_web.FIRST]
    groups = [canonical(group) for group in first["Group"]]
    starts = np.asarray(first["Value"] * first["Scale"]).tolist()
    model = jb.import_ecopath(base, diet)
    own = [f"{name}.{kind}" for name in groups for kind in ("start", "birth_rate")]
    return partial(
        jb.fit,
        model.set({f"{name}.start": value for name, value in zip(groups, starts, strict=True)}),
        surveys,
        catch=catch[catch["Year"].between(bering_web.FIRST, bering_web.LAST_FITTED - 1)],
        free=[*own, "price_share", "*.extra_sd"],
        priors={"*.start": 0.5, "*.birth_rate": 0.2},
        throw=False,
    )


def timed(fit_with: Callable[..., jb.Fit], noise: tuple[str, ...]) -> float:
    started = time.process_time()
    fit = fit_with(noise=noise)
    limited = fit.estimates["lower"].count()
    seconds = time.process_time() - started
    print(
        f"  {len(noise)} groups shocked {seconds:7.1f} s: converged {fit.converged}, "
        f"NLL {fit.nll:.2f}, intervals for {limited} of {fit.z.size} parameters",
        flush=True,
    )
    return seconds


def main(data: Path) -> None:
    logging.getLogger("jaxbio").setLevel(logging.ERROR)
    jax.config.update("jax_enable_compilation_cache", False)
    fit_with = fitter(data)
    print(machine())
    for label in ("With compiling", "Compiled already"):
        print(label)
        ratio = timed(fit_with, SHOCKED) / timed(fit_with, ())
        print(f"  The shocks take {ratio:.1f} times as long.", flush=True)


if __name__ == "__main__":
    if "JAXBIO_DATA" in os.environ:
        main(Path(os.environ["JAXBIO_DATA"]))
    else:
        print("Skipped: set JAXBIO_DATA to the folder of real series.")
