"""Everything that a reviewer would ask of a fit, in one call, with a verdict."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxbio.core.errors import unknown
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.progress import Progress, silent
from jaxbio.display.notebook import Tabulated
from jaxbio.inference import findings, hindcast
from jaxbio.inference.anchoring import settle
from jaxbio.inference.estimate import MAX_RESTARTS, SAME_OPTIMUM, restart
from jaxbio.inference.findings import FAIL, Finding
from jaxbio.inference.frames import as_html, check_columns, frame
from jaxbio.inference.hindcast import Forecast, Peel, Skill
from jaxbio.inference.options import Names, listed_names
from jaxbio.inference.particles import ParticleCheck, particle_check
from jaxbio.inference.profile import RISE, unbounded
from jaxbio.inference.residuals import ResidualTests, residual_tests
from jaxbio.inference.uncertainty import BOUND, ESTIMATED, UNIDENTIFIED
from jaxbio.search.lbfgs import Minimum

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from jaxbio.inference.result import Fit


_MAX_PARTICLES = 1_000_000


class Effort(NamedTuple):
    """How hard to check. A zero leaves that test out."""

    restarts: int = 6
    peels: int = 5
    hindcasts: int = 10
    particles: int = 2000
    seed: int = 0
    short_lived: bool | Names = False

    def validate(self) -> None:
        limits = (MAX_RESTARTS, MAX_YEARS, MAX_YEARS, _MAX_PARTICLES)
        for name, value, most in zip(self._fields, self, limits, strict=False):
            check_count(name, value, most, least=0)

    def short_lived_among(self, species: tuple[str, ...]) -> tuple[str, ...]:
        if isinstance(self.short_lived, bool):
            return species if self.short_lived else ()
        names = listed_names("short_lived", self.short_lived)
        for name in names:
            if name not in species:
                raise unknown("species", name, species, "short_lived")
        return names


@dataclass(frozen=True, eq=False, repr=False)
class Check(Tabulated):
    """The findings on a fit, and the figures behind them."""

    DIMENSIONS = ("test",)

    fit: Fit
    """The fit, with these findings, and the status of any parameter found unidentified."""
    findings: tuple[Finding, ...]
    restarts: tuple[float, ...]
    """How far above the fit's objective each restart ended."""
    residuals: dict[str, ResidualTests]
    peels: tuple[Peel, ...]
    mohns_rho: dict[str, float]
    forecasts: tuple[Forecast, ...]
    skill: dict[str, Skill]
    particles: ParticleCheck | None

    @property
    def on_bound(self) -> tuple[str, ...]:
        return self.fit.named(BOUND)

    @property
    def unidentified(self) -> tuple[str, ...]:
        """The parameters that the data leave open, or that only a bound holds in place."""
        return self.fit.named(UNIDENTIFIED) + self.fit.uncertainty.stopped

    @property
    def ok(self) -> bool:
        """Whether nothing failed. There may still be warnings."""
        return all(finding.outcome != FAIL for finding in self.findings)

    @property
    def verdict(self) -> str:
        return findings.verdict(self.findings)

    def to_frame(self) -> "DataFrame":
        """One row for each finding."""
        return frame(check_columns(self))

    def plot(self) -> "Figure":
        """Residuals and hindcasts for each series, and peels for its species."""
        from jaxbio.inference.plots import plot_check

        return plot_check(self)

    def _repr_html_(self) -> str:
        return as_html([self.verdict], check_columns(self))

    def __repr__(self) -> str:
        lines = (f"{one.outcome:>7}  {one.test}: {one.detail}" for one in self.findings)
        return "\n".join([self.verdict, *lines])


def check(fit: Fit, effort: Effort, progress: Progress = silent) -> Check:
    effort.validate()
    short_lived = effort.short_lived_among(fit.problem.model.species)
    minima = restart(fit.problem, fit.z, effort.restarts, effort.seed, progress)
    # Far from its anchor, Laplace's objective is rough: what seems better there must prove it.
    better = fit.objective - SAME_OPTIMUM
    minima = [settle(fit.problem, m)[1] if m.point.value < better else m for m in minima]
    rivals = _rivals(fit, minima)
    unsure = tuple(name for name in fit.named(ESTIMATED) if name not in rivals)
    doubted = rivals + unbounded(fit, unsure, progress)
    fit = replace(fit, doubted=doubted, known_profiles=fit.uncertainty.profiled)
    restarts = tuple(minimum.point.value - fit.objective for minimum in minima)

    refits = hindcast.peel(fit, max(effort.peels, effort.hindcasts), progress)
    peels = refits[: effort.peels]
    rho = hindcast.mohns_rho(fit, refits[: effort.peels])
    forecasts = hindcast.forecasts(fit, refits[: effort.hindcasts])
    skill = hindcast.skill(forecasts)
    residuals = residual_tests(fit)
    particles = None
    found = [
        *findings.at_a_glance(fit),
        findings.restarts(restarts),
        findings.residuals(residuals),
        findings.retrospective(rho, peels, short_lived),
        findings.hindcast(skill),
    ]
    if fit.problem.draws and effort.particles:
        progress("Running a particle filter on the exact model")
        particles = particle_check(fit, effort.particles, effort.seed)
        found.append(findings.particles(particles))
    return Check(
        replace(fit, findings=tuple(found)),
        tuple(found),
        restarts,
        residuals,
        tuple(peels),
        rho,
        tuple(forecasts),
        skill,
        particles,
    )


def _rivals(fit: Fit, minima: list[Minimum]) -> tuple[str, ...]:
    """The unknowns that lie far outside their interval at another optimum that fits as well."""
    unknowns = fit.problem.unknowns
    far = np.zeros(fit.z.size, bool)
    for point, _ in minima:
        if abs(point.value - fit.objective) < RISE:
            far |= np.abs(point.z - fit.z) > 4 * fit.uncertainty.sd + 0.1 * unknowns.unit(fit.z)
    estimated = np.array(fit.uncertainty.statuses) == ESTIMATED
    return tuple(np.array(unknowns.names)[far & estimated].tolist())
