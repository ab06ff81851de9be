"""A fit as something to go on from: draws of its parameters, each with the state that it implies.

A draw of the unknowns is run through the data again, which gives the mean and the covariance of
the last state at those values, and the state is drawn from them. So a productive stock is paired
with the stock size that a productive stock would have reached.
"""

from __future__ import annotations

import weakref
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import NumericalError
from jaxbio.core.names import Name
from jaxbio.core.origin import MOST_DRAWS, Endings, History, Origin, Values
from jaxbio.core.rule import NoFishing
from jaxbio.core.series import Series
from jaxbio.core.trajectory import trajectory
from jaxbio.inference.findings import FAIL
from jaxbio.inference.forecast_replays import Replay, Replayer

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

_CANDIDATES = 5 * MOST_DRAWS
_PATIENCE = 100  # so many failures, and no success, show that no draw will do


@dataclass
class _Stream:
    """One seed's candidates, replayed as far as has been needed."""

    candidates: Float[np.ndarray, "candidates unknowns"]
    obstacle: str
    """Why the parameters cannot be drawn, if they cannot."""
    replays: list[Replay] = field(default_factory=list)


_KEPT: weakref.WeakKeyDictionary[Fit, tuple[Replayer, dict[int, _Stream]]] = (
    weakref.WeakKeyDictionary()
)
"""What has been worked out for each fit that is still in use."""


def origin_of(fit: Fit) -> Origin:
    return Origin(FitHistory(fit), fit.model)


class FitHistory(History):
    """The history that a fit has estimated."""

    def __init__(self, fit: Fit) -> None:
        problem = fit.problem
        if fit not in _KEPT:
            _KEPT[fit] = (Replayer(fit), {})
        self._replay, self._streams = _KEPT[fit]
        self.fit = fit
        self.model = fit.model
        self.year = int(problem.years[-1])
        self.estimates = {name: float(v[0]) for name, v in self.own(fit.z[None]).items()}
        self.forcing = tuple(filter(len, map(self._still_to_come, problem.forcing)))
        self.last_catch = self.catch[-1]

    @property
    def estimated(self) -> Replay:
        return self._replay.estimated

    @cached_property
    def catch(self) -> Float[np.ndarray, "years species"]:
        """The recorded catches; where a rule, efforts or an economy set them, the fitted ones."""
        problem = self.fit.problem
        model = self.model
        years = problem.years[:-1].tolist()
        known = {name: v for series in problem.forcing for name, v in series.known().items()}
        efforts = any(Name.parse(name).kind == "effort" for name in known)
        if model.ecosystem is model and isinstance(problem.background, NoFishing) and not efforts:
            recorded = [known.get(f"{name}.catch", {}) for name in model.species]
            return np.array([[one.get(year, 0.0) for one in recorded] for year in years])
        stocks = zip(model.species, np.exp(self.estimated.log_population).T, strict=True)
        fitted = Series.of({f"{name}.population": path for name, path in stocks}, years[0])
        forcing = (*problem.forcing, fitted)
        _, _, outputs, _ = trajectory(
            model, problem.background, {}, fitted.first_year, len(years), forcing
        )
        return np.asarray(outputs["catch"])

    def best(self) -> Endings:
        return self.endings([self.estimated], self._cautions())

    def draw(self, count: int, seed: int, given: Values | None = None) -> Endings:
        if not given:
            return self.endings(*self.replays(count, seed))
        replays, notes = self.replays_at(given, seed)
        endings = self.endings(list(replays.values()), notes)
        kept = {name: values[list(replays)] for name, values in given.items()}
        return endings._replace(parameters=endings.parameters | kept)

    def replays_at(self, given: Values, seed: int) -> tuple[dict[int, Replay], tuple[str, ...]]:
        """By row, those of the `given` draws that could have supplied the catches; and notes."""
        rows = len(next(iter(given.values())))
        normal = self._stream(seed).candidates[np.arange(rows) % _CANDIDATES]
        replays = enumerate(self._replay(self._given(normal, given)))
        kept = {row: one.drawn((seed, row)) for row, one in replays if one.possible}
        if not kept:
            raise NumericalError("None of the given draws could have supplied the catch history.")
        return kept, self._notes(len(kept), rows)

    def replays(self, count: int, seed: int) -> tuple[list[Replay], tuple[str, ...]]:
        """Up to `count` draws that could have supplied the catches, and notes on them."""
        stream = self._stream(seed)
        kept = []
        tried = 0
        while len(kept) < count and tried < (_CANDIDATES if kept else _PATIENCE):
            if tried == len(stream.replays):
                wanted = count - len(kept) if kept else 1
                more = enumerate(self._replay(stream.candidates[tried:][:wanted]), start=tried)
                stream.replays += [one.drawn((seed, row)) for row, one in more]
            if stream.replays[tried].possible:
                kept.append(stream.replays[tried])
            tried += 1
        if not kept:
            stream.obstacle = "No draw of the fit could have supplied the catch history."
            return [self.estimated], (*self._cautions(), _without_draws(stream.obstacle))
        caveats = [_without_draws(stream.obstacle)] if stream.obstacle else []
        return kept, (*self._notes(len(kept), tried), *caveats)

    def why_no_draws(self, seed: int) -> str:
        """Why `replays` holds the parameters at their estimates; empty if it draws them."""
        self.replays(1, seed)
        return self._stream(seed).obstacle

    def endings(self, replays: list[Replay], notes: tuple[str, ...] = ()) -> Endings:
        noise = self.fit.problem.noise
        last = np.array([one.last for one in replays])
        state, shocks = np.split(last, [last.shape[1] - len(noise)], axis=1)
        parameters = self.own(np.array([one.z for one in replays]))
        return Endings(parameters, state, dict(zip(noise, shocks.T, strict=True)), notes)

    def own(self, z: Float[np.ndarray, "draws unknowns"]) -> Values:
        """The model's parameters among the unknowns."""
        problem = self.fit.problem
        return problem.split(problem.unknowns.scale.natural(z).T)[0]

    def _stream(self, seed: int) -> _Stream:
        streams = self._streams
        if seed not in streams:
            try:
                streams[seed] = _Stream(self.fit.uncertainty.draw(_CANDIDATES, seed), "")
            except NumericalError as error:
                same = np.tile(self.fit.z, (_CANDIDATES, 1))
                streams[seed] = _Stream(same, str(error))
        return streams[seed]

    def _given(self, z: np.ndarray, given: Values) -> Float[np.ndarray, "draws unknowns"]:
        """`z` with the given values, and the other unknowns moved as their correlations imply."""
        unknowns = self.fit.problem.unknowns
        chosen = np.isin(unknowns.names, list(given))
        natural = zip(unknowns.names, unknowns.scale.natural(z).T, strict=True)
        wanted = unknowns.scale.working(np.array([given.get(n, v) for n, v in natural]).T)
        axes = self.fit.uncertainty.axes
        moved = z + (wanted - z)[:, chosen] @ (axes @ np.linalg.pinv(axes[chosen])).T
        return np.where(chosen, wanted, np.clip(moved, unknowns.lower, unknowns.upper))

    def _still_to_come(self, series: Series) -> Series:
        later = {
            name: series.values[name]
            for name, known in series.known().items()
            if not Name.parse(name).is_fishing and max(known, default=-np.inf) >= self.year
        }
        return Series(series.first_year, later)

    def _notes(self, kept: int, tried: int) -> tuple[str, ...]:
        notes = list(self._cautions())
        if self._replay.linear:
            notes.append(
                "With so many unknowns, each draw's state is a linear approximation, and is not "
                "tested against the catch history."
            )
        if kept < tried:
            notes.append(
                f"{tried - kept:,} of {tried:,} draws of the fit could not have supplied the catch "
                "history, and are not used."
            )
        return tuple(notes)

    def _cautions(self) -> tuple[str, ...]:
        cautions = []
        if not self.fit.converged:
            cautions.append("The fit did not converge, so where it ends is not to be relied on.")
        elif any(finding.outcome == FAIL for finding in self.fit.findings):
            cautions.append(self.fit.verdict)
        if self.fit.problem.covariates:
            cautions.append(
                f"From {self.year} on, covariates stay at their means, and anomalies at zero."
            )
        return tuple(cautions)


def _without_draws(cause: str) -> str:
    return f"{cause} The parameters stay at their estimates, so every risk is understated."
