"""What a fit of an imported food web needs: its benchmark fishing, and a production anomaly."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Rule
from jaxbio.display.words import listing
from jaxbio.inference.options import FitOptions
from jaxbio.rules.advice import fished_species
from jaxbio.rules.fleets import benchmark_fishing

ANOMALY = "anomaly"
ANOMALY_SD = 0.1


def background_of(model: Model, forced: Iterable[str]) -> Rule:
    """What fishes where the `forced` series do not, with a note on what that leaves to it."""
    rule = benchmark_fishing(model)
    owners = {name.owner for name in map(Name.parse, forced) if name.is_fishing}
    if rule.is_background:
        fleets = model.fleets
        steady = {one for fleet in set(fleets.names) - owners for one in fleets.taken_by(fleet)}
        fished = fished_species(rule, model)
        kept = [n for n in fished if n not in owners and (n in steady or not fleets.names)]
        if kept:
            logging.getLogger("jaxbio").warning(
                "With no series of catch, these keep their benchmark fishing: %s.",
                listing(kept, most=8),
            )
    return rule


def with_anomalies(
    model: Model, options: FitOptions, years: np.ndarray
) -> tuple[FitOptions, dict[str, np.ndarray]]:
    """Each free `<pool>.anomaly` as an effect on the log of the pool's level in each year.

    The effects are `<year>:<pool>.level.effect`. A prior given as one number is their sd about 0.
    """
    asked = [name for name in options.free if Name.parse(name).kind == ANOMALY]
    asked = [name for name in asked if name not in model.parameters]
    priors: dict[str, Any] = {k: v for k, v in options.priors.items() if k not in asked}
    effects = {}
    for name in asked:
        pool = Name.parse(name).owner
        pools = model.parameters.columns["level"].owners
        if pool not in pools:
            raise unknown("pool", pool, pools, f"free: {name}")
        sd = options.priors.get(name, ANOMALY_SD)
        if not isinstance(sd, int | float):
            raise InputError(f"priors: give {name} one number, the sd of its log in a year.")
        priors.setdefault(f"*:{pool}.level.effect", {"mean": 0.0, "sd": sd})
        effects |= {f"{year}:{pool}.level.effect": 1.0 * (years == year) for year in years[:-1]}
    free = [name for name in options.free if name not in asked]
    return replace(options, free=free, priors=priors), effects
