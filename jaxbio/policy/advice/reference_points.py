"""Reference points for any model: where it comes to rest, unfished and at each fishing mortality.

They are found at the estimates and a step to either side in each unknown. A draw's then follow
from the slopes of their logs (the delta method). A model that has formulas for its own gives
them through `reference_points`, and those are worked out for every draw.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxbio.core.model import COLLAPSED, Model
from jaxbio.core.names import Name
from jaxbio.core.noise import NOISE
from jaxbio.core.origin import Values
from jaxbio.core.series import Series
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.display.words import label, listing
from jaxbio.policy.advice.assessment import Assessment
from jaxbio.policy.advice.projection import ERRORS, Means, Projector, Rates, Runs, without_errors

OF_MSY = ("msy", "bmsy", "fmsy")

_STEP = 0.1
_LOG_RATES = np.log([0.001, 2.0])
_LADDER = 8  # rates in a round of the search, which narrows it to 2/9
_ROUNDS = 6
_BLOCK = 50  # years
_MOST_BLOCKS = 10
_SETTLED = 1e-5
_UNSETTLED = 0.01
_BEYOND_ANY_FORCING = np.int64(10**7)


class ReferencePoints(NamedTuple):
    values: Values
    """By `<species>.<name>`. Every species has `unfished`, and the stock may have the MSY's."""
    notes: tuple[str, ...]
    searched: bool
    """Whether they were found by running the model, and not from its own formulas."""


def reference_points(
    assessment: Assessment, projector: Projector, quota: Series
) -> ReferencePoints:
    """`quota` is one that never applies, so that the forecasts' compiled code serves here too."""
    model = assessment.model.ecosystem
    drawn = {name: v for name, v in assessment.parameters.items() if name in model.parameters}
    own = jax.device_get(_own_points(model.compact(), drawn, np.arange(len(assessment))))
    needed = [f"{assessment.species}.{name}" for name in OF_MSY]
    needed += [f"{name}.unfished" for name in model.species]
    if all(name in own for name in needed):
        return ReferencePoints({name: own[name] for name in needed} | own, (), searched=False)
    if model is not assessment.model:
        projector = Projector.of(model, (), projector.seed, runs=1)
    found, notes = _Search(assessment, projector, quota, tuple(drawn)).for_every_draw()
    return ReferencePoints(found | own, notes, searched=True)


@compiled_in_haste
def _own_points(model: Model, drawn: Values, rows: np.ndarray) -> dict[str, Any]:
    return jax.vmap(lambda values, _: model.set(values).reference_points())(drawn, rows)


class _Search:
    """The equilibria of one model at a few settings of its parameters."""

    def __init__(
        self, assessment: Assessment, projector: Projector, quota: Series, drawn: tuple[str, ...]
    ) -> None:
        self.assessment = assessment
        self.projector = projector
        self.quota = quota
        fit = assessment.history.fit
        unknowns = fit.problem.unknowns
        acting = [name for name in drawn if Name.parse(name).kind not in (*NOISE, "start")]
        self.moved = np.isin(unknowns.names, acting) & (np.ptp(assessment.z, axis=0) > 0)
        steps = np.diag(_STEP * unknowns.unit(fit.z))[self.moved]
        self.z = np.vstack([fit.z, fit.z + steps, fit.z - steps])
        values = assessment.history.own(self.z)
        self.parameters = {name: values[name] for name in drawn}

    def for_every_draw(self) -> tuple[Values, tuple[str, ...]]:
        model = self.projector.model
        stock = self.assessment.species
        rest, unfished, change = self._unfished()
        benchmark = np.asarray(model.biomass(model.benchmark))
        gone = ~(unfished[0] > COLLAPSED * benchmark)
        unfished = np.where(gone, benchmark, unfished)
        best = self._best_yield(rest)
        found = {} if best is None else {f"{stock}.{name}": v for name, v in best.items()}
        found |= {f"{name}.unfished": v for name, v in zip(model.species, unfished.T, strict=True)}

        def those(chosen: np.ndarray) -> str:
            return listing(map(label, np.array(model.species)[chosen]))

        notes = []
        if gone.any():
            notes.append(f"Even unfished, {those(gone)} would not last: the benchmark stands in.")
        if (~gone & (change > _UNSETTLED)).any():
            notes.append(
                f"Unfished, {those(~gone & (change > _UNSETTLED))} did not come to rest in "
                f"{_BLOCK * _MOST_BLOCKS} years: reference points are means of the last {_BLOCK}."
            )
        if best is None:
            notes.append(
                f"In this model {label(stock)} has no maximum sustainable yield, so the options "
                "that need one are left out."
            )
        return {name: self._by_slopes(values) for name, values in found.items()}, tuple(notes)

    def _by_slopes(self, values: Float[np.ndarray, " settings"]) -> Float[np.ndarray, " rows"]:
        with np.errstate(divide="ignore", invalid="ignore"):
            up, down = np.split(np.log(values[1:]), 2)
        z_up, z_down = np.split(self.z[1:, self.moved], 2)
        slopes = (up - down) / np.diag(z_up - z_down)
        errors = (self.assessment.z[1:] - self.z[0])[:, self.moved]
        return values[0] * np.append(1.0, np.exp(errors @ slopes))

    def _unfished(self) -> tuple[Runs, np.ndarray, np.ndarray]:
        """The runs at rest, their biomass, and how much the estimates' was still changing."""
        count = len(self.z)
        start = replace(
            self.assessment.opening,
            year=_BEYOND_ANY_FORCING,
            state=np.zeros((1, 0)),
            log_populations={},
            populations={},
            shocks={},
        )
        runs = self.projector.open(self.parameters, start, count)
        runs = runs._replace(parameters=without_errors(runs.parameters, ERRORS))
        runs, means, change = self._settle(runs, np.zeros((count, len(self.assessment.fished))))
        return runs, means.opening, change[0]

    def _best_yield(self, rest: Runs) -> Values | None:
        """By ladders of rates that close in on the best. None if there is no best."""
        count = len(self.z)
        index = self.assessment.index
        runs = jax.tree.map(lambda x: x.repeat(_LADDER, axis=0), rest)
        rates = np.tile(self.assessment.recent_rates[0], (count * _LADDER, 1))
        low, high = np.tile(_LOG_RATES, (count, 1)).T
        settings = np.arange(count)
        rounds = []
        for _ in range(_ROUNDS):
            ladder = np.linspace(low, high, _LADDER + 2, axis=1)
            rates[:, 0] = np.exp(ladder[:, 1:-1]).ravel()
            means = self._settle(runs, rates)[1]
            catch = np.nan_to_num(means.catch[:, index]).reshape(count, _LADDER)
            best = catch.argmax(axis=1)
            low = ladder[settings, best]
            high = ladder[settings, best + 2]
            biomass = means.opening[:, index].reshape(count, _LADDER)
            rounds.append((catch, catch[settings, best], biomass[settings, best]))
        _, msy, bmsy = rounds[-1]
        hardest = rounds[0][0][0, -1]
        sustained = bmsy[0] > COLLAPSED * rest.position.population[0, index] * self._tonnes
        if not (sustained and hardest < 0.999 * msy[0] and high[0] < _LOG_RATES[1]):
            return None
        return {"msy": msy, "bmsy": bmsy, "fmsy": msy / bmsy}

    @property
    def _tonnes(self) -> float:
        return float(self.projector.model.get(f"{self.assessment.species}.tonnes"))

    def _settle(self, runs: Runs, rates: np.ndarray) -> tuple[Runs, Means, np.ndarray]:
        model = self.projector.model
        rule = Rates(self.assessment.fished, rates, np.zeros(len(rates)))
        floor = COLLAPSED * np.asarray(model.biomass(model.benchmark))
        runs, means = self.projector.advance(runs, rule, _BLOCK, self.quota)
        change = np.zeros_like(means.opening)
        for _ in range(_MOST_BLOCKS - 1):
            before = means.opening
            runs, means = self.projector.advance(runs, rule, _BLOCK, self.quota)
            change = np.abs(means.opening - before) / np.maximum(before, floor)
            if not (change > _SETTLED).any():
                break
        return runs, means, change
