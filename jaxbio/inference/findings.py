"""What each of the check's figures means: pass, warn or fail, and why, in a sentence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxbio.core.names import Name
from jaxbio.core.noise import NOISE
from jaxbio.inference.estimate import SAME_OPTIMUM
from jaxbio.inference.hindcast import Peel, Skill
from jaxbio.inference.particles import ParticleCheck
from jaxbio.inference.residuals import FEWEST_POINTS, ResidualTests
from jaxbio.inference.uncertainty import PRIOR

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

PASS = "pass"
WARN = "warn"
FAIL = "fail"
SKIPPED = "skipped"

_RHO_RANGE = (-0.15, 0.2)
_SHORT_LIVED_RHO_RANGE = (-0.22, 0.3)  # both from Hurtado-Ferro et al. (2015)


class Finding(NamedTuple):
    test: str
    outcome: str
    detail: str


def verdict(findings: Sequence[Finding]) -> str:
    failed, warned = (
        ", ".join(one.test for one in findings if one.outcome == outcome)
        for outcome in (FAIL, WARN)
    )
    if failed:
        return f"This fit should not be relied on: it fails on {failed}."
    if warned:
        return f"This fit passes the essential checks, with warnings on {warned}."
    return "This fit passes every check that was run."


def at_a_glance(fit: Fit) -> list[Finding]:
    """The findings that need no more than the estimates and their intervals."""
    found = [_convergence(fit), _identification(fit), _bounds(fit), _catch(fit), _priors(fit)]
    found.append(_intervals(fit))
    if fit.cautions:
        found.append(Finding("the model's run", WARN, " ".join(fit.cautions)))
    return [finding for finding in found if finding is not None]


def _convergence(fit: Fit) -> Finding:
    if fit.converged:
        return Finding("convergence", PASS, "No nearby values fit better.")
    return Finding("convergence", FAIL, "The search stopped short of an optimum.")


def _identification(fit: Fit) -> Finding:
    advice = [fit.uncertainty.advice()] if fit.uncertainty.advice() else []
    if fit.uncertainty.stopped:
        stopped = ", ".join(fit.uncertainty.stopped)
        advice.append(f"Only bounds, not the data, settle {stopped}.")
    if advice:
        return Finding("identifiability", FAIL, " ".join(advice))
    return Finding("identifiability", PASS, "The data or a prior confine every parameter.")


def _bounds(fit: Fit) -> Finding:
    if fit.uncertainty.stopped:
        stopped = ", ".join(fit.uncertainty.stopped)
        detail = (
            f"On a bound: {stopped}. The other intervals take these as known. "
            "Widen the bounds, or fix the parameters."
        )
        return Finding("bounds", FAIL, detail)
    if fit.uncertainty.vanished:
        detail = (
            f"Estimated as zero, and so without an interval: {', '.join(fit.uncertainty.vanished)}."
        )
        return Finding("bounds", WARN, detail)
    return Finding("bounds", PASS, "No parameter is on a bound.")


def _intervals(fit: Fit) -> Finding | None:
    """The profile of an error's size is skewed wherever points are few, which is no concern."""
    if not fit.uncertainty.can_profile:
        detail = "They are the Hessian's, untested: profile any parameter that matters."
        return Finding("intervals", SKIPPED, detail)
    profiled = fit.uncertainty.profiled
    if not profiled:
        return None
    detail = f"The Hessian misleads on {', '.join(profiled)}: the limits are the profile's instead."
    if all(name in fit.problem.nuisance or Name.parse(name).kind in NOISE for name in profiled):
        return Finding("intervals", PASS, detail)
    advice = "Draws, bands and derived intervals still rest on it: sample the posterior for those."
    return Finding("intervals", WARN, f"{detail} {advice}")


def _catch(fit: Fit) -> Finding | None:
    rows, columns = np.nonzero(fit.track.capped)
    if not rows.size:
        return None
    species = fit.problem.model.species[columns[0]]
    year = fit.problem.years[rows[0]]
    detail = (
        f"The fitted stock of {species} cannot supply the recorded catch, first in {year}. "
        "Check the units of the catch, or start from a larger stock."
    )
    return Finding("the catch", FAIL, detail)


def _priors(fit: Fit) -> Finding | None:
    names = fit.named(PRIOR)
    if names:
        detail = f"The data leave {', '.join(names)} near the prior, or as wide as a factor of 50."
        return Finding("priors", WARN, detail)
    return None


def restarts(rises: Sequence[float]) -> Finding:
    if not rises:
        return Finding("restarts", SKIPPED, "None were asked for.")
    if min(rises) < -SAME_OPTIMUM:
        detail = f"A restart did better, by {-min(rises):.3g} in log likelihood: fit with restarts."
        return Finding("restarts", FAIL, detail)
    agreed = sum(rise < SAME_OPTIMUM for rise in rises)
    detail = f"{agreed} of {len(rises)} reached the same optimum, and none a better one."
    return Finding("restarts", PASS if 2 * agreed >= len(rises) else WARN, detail)


def residuals(tests: Mapping[str, ResidualTests]) -> Finding:
    """Each test is at 5% over their number, so that a right model warns one time in 20."""
    if not tests:
        return Finding("residuals", SKIPPED, f"No series has {FEWEST_POINTS} points with errors.")
    level = 0.05 / (len(tests) * len(ResidualTests._fields))
    failures = {
        series: [name for name, p in result._asdict().items() if p < level]
        for series, result in tests.items()
    }
    failed = [f"{series} ({', '.join(names)})" for series, names in failures.items() if names]
    if failed:
        return Finding("residuals", WARN, f"Tests fail for {'; '.join(failed)}.")
    return Finding("residuals", PASS, "No sign of bias, wrong spread, autocorrelation or outliers.")


def retrospective(
    rho: Mapping[str, float], peels: Sequence[Peel], short_lived: Sequence[str] = ()
) -> Finding:
    if not peels:
        return Finding("retrospective bias", SKIPPED, "No years were peeled.")
    lost = sum(not peel.converged for peel in peels)
    values = ", ".join(f"{value:+.2f} for {species}" for species, value in rho.items())
    detail = [f"Mohn's rho over {len(peels) - lost} peels is {values}."] if rho else []
    ranges = {name: _SHORT_LIVED_RHO_RANGE if name in short_lived else _RHO_RANGE for name in rho}
    biased = {(low, high) for name, (low, high) in ranges.items() if not low <= rho[name] <= high}
    for low, high in sorted(biased):
        detail.append(f"Outside {low} to {high}, new data keep revising the stock one way.")
    if lost:
        detail.append(f"{lost} of the peels did not converge.")
    return Finding("retrospective bias", WARN if biased or lost else PASS, " ".join(detail))


def hindcast(skill: Mapping[str, Skill]) -> Finding:
    if not skill:
        return Finding("forecast skill", SKIPPED, "There was no change to forecast.")
    scores = "; ".join(
        f"{name} {one.mase:.2f} ({one.mean_mase:.2f})" for name, one in skill.items()
    )
    detail = f"MASE, where the last value scores 1 (and the mean of past values): {scores}."
    beaten = [name for name, one in skill.items() if not one.beats_baselines]
    if beaten:
        return Finding(
            "forecast skill", WARN, f"A baseline does as well on {', '.join(beaten)}. {detail}"
        )
    return Finding("forecast skill", PASS, detail)


def particles(result: ParticleCheck) -> Finding:
    if not result.conclusive:
        detail = "Too few particles follow the data to check the fast filter: use more."
        return Finding("the filter", SKIPPED, detail)
    detail = (
        f"The negative log likelihood is {result.kalman:.2f} by the fast filter, and "
        f"{result.particles:.2f} (standard error {result.standard_error:.2f}) by particles on the "
        "exact model."
    )
    if result.agrees:
        return Finding("the filter", PASS, detail)
    return Finding("the filter", WARN, f"{detail} They disagree: the estimates are approximate.")
