"""The catch options, and the forecast under each.

In the advice year an option is a catch, worked out from the estimates and taken from every draw:
its risk is that of setting that catch. In later years each draw follows the option's rule.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.core.noise import SURVEY
from jaxbio.core.origin import Values
from jaxbio.core.rule import Rule
from jaxbio.core.series import Series
from jaxbio.policy.advice.assessment import Assessment, tonnes
from jaxbio.policy.advice.projection import ERRORS, Means, Projector, Rates, Runs, without_errors
from jaxbio.policy.evaluation.replicate import measure_names
from jaxbio.rules import Combined, ConstantRates
from jaxbio.rules.advice import controls
from jaxbio.rules.combined import layers

TRIGGER = 0.5
"""The share of Bmsy below which ICES's rule lowers the fishing mortality."""

PERCENTILE = 35

MEANINGS = {
    "none": "No catch of the stock.",
    "same_catch": "The last year's catch, every year.",
    "same_f": "The last year's fishing mortality.",
    "fmsy": "The fishing mortality that gives the maximum sustainable yield.",
    "ices": (
        f"Fmsy, cut in proportion below {TRIGGER:g} Bmsy; and then the {PERCENTILE}th percentile "
        "of the catch that this gives, in place of its median."
    ),
}


class Outlook(NamedTuple):
    """From the fit's last year on. After a numerical failure a run's numbers are NaN."""

    meaning: str
    biomass: Float[np.ndarray, "rows years+1 species"]
    catch: Float[np.ndarray, "rows years species"]
    measured: dict[str, Float[np.ndarray, "rows years"]]
    """Any other amounts that the model has, such as `cod.spawning_biomass`."""

    def then(self, year: Means) -> "Outlook":
        """With one more year."""
        measured = zip(self.measured.items(), year.measured.T, strict=True)
        return self._replace(
            biomass=np.hstack([self.biomass, year.closing[:, None]]),
            catch=np.hstack([self.catch, year.catch[:, None]]),
            measured={name: np.column_stack([path, new]) for (name, path), new in measured},
        )


def no_quota(assessment: Assessment, years: int) -> Series:
    return _quota(assessment, np.full(years + 1, np.nan))


def _quota(assessment: Assessment, catches: np.ndarray) -> Series:
    name = f"{assessment.species}.catch"
    return Series(assessment.opening.year, {name: catches})  # pyright: ignore[reportArgumentType]


@dataclass(frozen=True)
class Forecaster:
    """Where every option starts: after any interim year, as the advice year opens."""

    assessment: Assessment
    projector: Projector
    years: int
    runs: Runs
    so_far: Outlook

    @classmethod
    def of(
        cls, assessment: Assessment, projector: Projector, years: int, interim: float | None
    ) -> "Forecaster":
        runs = projector.open(assessment.parameters, assessment.opening, len(assessment))
        runs = runs._replace(parameters=without_errors(runs.parameters, ERRORS, rows=0))
        weights = tonnes(projector.model, runs.parameters, len(assessment))
        opening = weights * np.asarray(runs.position.population)
        measured = dict.fromkeys(measure_names(projector.model), opening[:, :0])
        so_far = Outlook("", opening[:, None], opening[:, None][:, :0], measured)
        first = cls(assessment, projector, years, runs, so_far)
        if interim is None:
            return first
        quota = _quota(assessment, np.full(years + 1, interim))
        after, so_far = first._run(first._knowing, first._rates(0.0), quota, years=1)
        return cls(assessment, projector, years, runs._replace(position=after.position), so_far)

    def standard(self, points: Values) -> dict[str, Outlook]:
        """Those of `MEANINGS` that the reference points allow."""
        assessment = self.assessment
        stock = assessment.species
        biomass = self.so_far.biomass[:, -1, assessment.index]
        last_rate = assessment.mortality[:, -1, assessment.index]
        last_catch = assessment.history.last_catch[assessment.index]
        found = {
            "none": self._follow(self._rates(0.0), now=0.0),
            "same_catch": self._follow(self._rates(0.0), now=last_catch, later=last_catch),
            "same_f": self._follow(self._rates(last_rate), now=last_rate[0] * biomass[0]),
        }
        if f"{stock}.fmsy" in points:
            fmsy = points[f"{stock}.fmsy"]
            found["fmsy"] = self._follow(self._rates(fmsy), now=fmsy[0] * biomass[0])
            trigger = TRIGGER * points[f"{stock}.bmsy"]
            catch = fmsy * biomass * np.minimum(biomass / trigger, 1.0)
            if np.isfinite(catch[1:]).any():
                lower, median = np.nanpercentile(catch[1:], [PERCENTILE, 50])
                rates = self._rates(fmsy * lower / median, trigger)
                found["ices"] = self._follow(rates, now=catch[0] * lower / median)
        return {name: one._replace(meaning=MEANINGS[name]) for name, one in found.items()}

    def under(self, rules: Mapping[str, Rule]) -> dict[str, Outlook]:
        """The user's rules. Whatever they leave alone keeps its recent fishing mortality."""
        return {name: self._under(rule) for name, rule in rules.items()}

    def _under(self, rule: Rule) -> Outlook:
        assessment = self.assessment
        background = ConstantRates(assessment.fished, assessment.recent_rates[0])
        has_its_own = rule.is_background or layers(rule)[0]
        whole = rule if has_its_own else Combined([background, rule]).for_model(assessment.model)
        runs = self.projector.remembering(self.runs, whole)
        quota = None
        if f"{assessment.species}.catch" in controls(whole, assessment.model):
            _, means = self.projector.advance(runs, whole, 1, no_quota(assessment, self.years))
            quota = self._quotas(means.catch[0, assessment.index], later=np.nan)
        return self._run(runs, whole, quota, self.years)[1]._replace(meaning=rule.describe())

    def _follow(self, rule: Rates, now: float, later: float = np.nan) -> Outlook:
        return self._run(self._knowing, rule, self._quotas(now, later), self.years)[1]

    def _quotas(self, now: float, later: float) -> Series:
        catches = np.full(self.years + 1, later)
        catches[self.so_far.catch.shape[1]] = now
        return _quota(self.assessment, catches)

    @property
    def _knowing(self) -> Runs:
        """The runs for an option that is a fishing mortality, which no survey's error touches."""
        return self.runs._replace(parameters=without_errors(self.runs.parameters, SURVEY))

    def _rates(self, rate: float | np.ndarray, trigger: float | np.ndarray = 0.0) -> Rates:
        rates = self.assessment.recent_rates.copy()
        rates[:, 0] = rate
        return Rates(self.assessment.fished, rates, np.broadcast_to(trigger, len(rates)))

    def _run(
        self, runs: Runs, rule: Rule, quota: Series | None, years: int
    ) -> tuple[Runs, Outlook]:
        forecast = self.so_far
        for _ in range(years):
            runs, means = self.projector.advance(runs, rule, 1, quota)
            forecast = forecast.then(means)
        return runs, forecast
