"""The demo's steps: fit the real stock, and test three rules from where the fit ends."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from jaxbio.core.model import Model
from jaxbio.core.progress import Progress
from jaxbio.core.rule import Rule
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

KEEP = {"sea_lion": 0.6}
MAX_CHANGE = 0.3
CAP = 1.5e6
"""In tonnes. The real catch has not passed it since 1991."""
YEARS = 20
REPLICATES = 128

_HINDCASTS = 20

Skill = Mapping[str, Mapping[Any, Any]]
"""The rows of `Fit.hindcast`, by series."""


class Story(NamedTuple):
    """What the demo computed."""

    fit: Fit
    skill: Skill
    best: Optimum


def run(seed: int, progress: Progress) -> Story:
    fitting = _within("Step 1 of 3, the fit", progress)
    fitting("Calibrating the food web")
    fitted = fit(load("alaska:ages"), progress=fitting, **pollock.fit_options())
    with ThreadPoolExecutor(1) as spare_core:  # most of the search is compiling, on one core
        skill = spare_core.submit(_examined, fitted)
        best = _tuned(fitted, seed, _within("Step 2 of 3, the rules", progress))
    progress("Step 3 of 3, the report")
    return Story(fitted, skill.result(), best)


def first_guess(model: Model) -> Rule:
    """Tier 3 at half of F40%. From F40%, far beyond the limit, the search ends at a poorer rule."""
    return Tier3("pollock", model.reference_points()["pollock.f40"] / 2, cap=CAP).for_model(model)


def _examined(fitted: Fit) -> Skill:
    """The skill of the fit's forecasts. It also works out the bands, which the fit keeps."""
    _ = fitted.bands
    skill = fitted.hindcast(_HINDCASTS, refit=0)
    return {str(name): row.to_dict() for name, row in skill.iterrows()}


def _tuned(fitted: Fit, seed: int, progress: Progress) -> Optimum:
    model = fitted.model.compact()  # so few replicates take less time to run than to compile
    tier_3 = Tier3("pollock", cap=CAP)
    return optimize(
        {FIXED: model, ELASTIC: pollock.with_elastic_supply(model)},
        first_guess(model),
        keep=KEEP,
        max_change=MAX_CHANGE,
        years=YEARS,
        replicates=REPLICATES,
        seed=seed,
        start=fitted,
        compare={TIER_3: tier_3, PUBLISHED: "published", UNFISHED: "none"},
        throw=False,
        progress=progress,
    )


def _within(step: str, progress: Progress) -> Progress:
    def show(task: str, done: int = 0, total: int | None = None) -> None:
        progress(f"{step}. {task}", done, total)

    return show
