"""The demo's steps: fit the real stock, and test three rules from where the fit ends."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from jaxbio.core.progress import Progress
from jaxbio.demo import pollock
from jaxbio.folders.load import load
from jaxbio.inference.fit import fit
from jaxbio.inference.result import Fit
from jaxbio.policy.optimization.optimize import optimize
from jaxbio.policy.optimization.result import Optimum
from jaxbio.rules.tier3 import Tier3

TIER_3 = "tier 3"
PUBLISHED = "published"
UNFISHED = "no fishing"
FIXED = "fixed supply"
ELASTIC = "elastic supply"

KEEP = {"sea_lion": 0.7}
CAP = 1.5e6
"""In tonnes. The real catch has not passed it since 1991."""
YEARS = 20
REPLICATES = 100

_HINDCASTS = 20


class Story(NamedTuple):
    """What the demo computed."""

    fit: Fit
    skill: Mapping[str, Mapping[str, Any]]
    """The rows of `Fit.hindcast`, by series."""
    best: Optimum


def run(seed: int, progress: Progress) -> Story:
    progress("Calibrating the food web")
    fitted = fit(
        load("alaska:ages"),
        pollock.DATA / pollock.SURVEYS,
        catch=pd.DataFrame(pollock.catch()),
        progress=progress,
        **pollock.fit_options(),
    )
    skill = fitted.hindcast(_HINDCASTS, refit=0, progress=progress)
    tier_3 = Tier3("pollock", cap=CAP)
    best = optimize(
        {FIXED: fitted.model, ELASTIC: pollock.with_elastic_supply(fitted.model)},
        tier_3,
        keep=KEEP,
        years=YEARS,
        replicates=REPLICATES,
        seed=seed,
        start=fitted,
        compare={TIER_3: tier_3, PUBLISHED: "published", UNFISHED: "none"},
        throw=False,
        progress=progress,
    )
    return Story(fitted, {str(name): row.to_dict() for name, row in skill.iterrows()}, best)
