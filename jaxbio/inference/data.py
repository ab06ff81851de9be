"""Observed series on one grid, and what the model predicts of them.

A series' *predictor* is what is expected of it: as a log if `Data.logged`, and else as it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxbio.core.columns import NON_NEGATIVE, POSITIVE, Column
from jaxbio.core.model import Model, Outputs
from jaxbio.core.parameters import Parameters
from jaxbio.core.state import State
from jaxbio.inference import age_observations as age_observations  # which registers its kinds
from jaxbio.inference.compositions import composition_columns
from jaxbio.inference.likelihoods import LIKELIHOODS, Likelihood
from jaxbio.inference.observations import BySeries, ModelYear, Observation, Source, find_kind, take
from jaxbio.inference.sampling import Sampling, as_known_in, filled, on_grid


@dataclass(frozen=True)
class Observed:
    """One series as the user gave it. A cv is NaN where the error is to be estimated.

    A bin of an age composition has shares for values, and one over the root of the sample size for
    a cv. A series with no points is only reported: the fit gives its history, with a band.
    """

    source: Source
    years: Int[np.ndarray, " points"]
    values: Float[np.ndarray, " points"]
    cv: Float[np.ndarray, " points"]
    timing: Float[np.ndarray, " points"]
    weight_years: Int[np.ndarray, " weighed"] = field(default_factory=lambda: np.zeros(0, int))
    weights: Float[np.ndarray, "weighed ages"] = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def timed(self) -> bool:
        """Whether its points need their year to have been run."""
        return find_kind(self.source.kind).needs_step or bool(self.timing.any())


class Data(eqx.Module):
    """Every series on one grid, with a row for each opening stock of the run.

    A timed series sits one row late, where the year that it belongs to has closed. The columns
    are the `singles`, then the bins of age compositions, and then what is only reported.
    """

    sources: tuple[Source, ...] = eqx.field(static=True)
    kinds: tuple[type[Observation], ...] = eqx.field(static=True)
    likelihoods: tuple[Likelihood, ...] = eqx.field(static=True)
    timed: tuple[bool, ...] = eqx.field(static=True)
    year: Int[np.ndarray, "rows series"]
    value: Float[np.ndarray, "rows series"]
    cv: Float[np.ndarray, "rows series"]
    timing: Float[np.ndarray, "rows series"]
    used: Bool[np.ndarray, "rows series"]
    singles: int = eqx.field(static=True)
    """How many series have points with errors of their own."""
    given_weights: dict[str, Float[np.ndarray, "rows ages"]]
    """NaN in the years that have none."""
    weights: dict[str, Float[np.ndarray, "rows ages"]]

    @classmethod
    def of(cls, series: Sequence[Observed], first_year: int, last_year: int) -> Self:
        series = sorted(series, key=lambda one: (not one.years.size, bool(one.source.ages)))
        timed = tuple(one.timed for one in series)
        year = np.arange(first_year, last_year + 1)[:, None] - np.array(timed, int)
        value, cv, timing = np.full((3, *year.shape), np.nan)
        weights = {}
        for column, one in enumerate(series):
            if one.weight_years.size:
                weights[one.source.name] = on_grid(one.weight_years, one.weights, year[:, column])
            if not one.years.size:
                timing[:, column] = 0.0
                continue
            cells = (one.years - year[0, column], column)
            value[cells] = one.values
            cv[cells] = one.cv
            timing[:, column] = np.median(one.timing)
            timing[cells] = one.timing
        sources = tuple(one.source for one in series)
        kinds = tuple(find_kind(source.kind) for source in sources)
        likelihoods = tuple(LIKELIHOODS[source.likelihood]() for source in sources)
        return cls(
            sources,
            kinds,
            likelihoods,
            timed,
            year,
            value,
            cv,
            timing,
            used=~np.isnan(value),
            singles=sum(1 for one in series if one.years.size and not one.source.ages),
            given_weights=weights,
            weights={name: filled(given) for name, given in weights.items()},
        )

    @property
    def bins(self) -> slice:
        """The columns of the age compositions."""
        return slice(self.singles, self.singles + sum(1 for one in self.sources if one.ages))

    @property
    def compositions(self) -> dict[str, list[int]]:
        """The columns of each survey's or fishery's ages, the youngest first."""
        found: dict[str, list[int]] = {}
        for column, source in enumerate(self.sources):
            if source.ages and source.gear:
                found.setdefault(source.gear.name, []).insert(0, column)
        return found

    @property
    def has_residual(self) -> Bool[np.ndarray, "rows series"]:
        """The points in use but each composition's oldest, since shares add up to one."""
        has = self.used.copy()
        for columns in self.compositions.values():
            oldest_first = np.array(columns[::-1])
            has[:, oldest_first] &= self.used[:, oldest_first].cumsum(axis=1) > 1
        return has

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.timing, self.weights)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources)

    @property
    def years(self) -> Int[np.ndarray, " rows"]:
        """The year that each row opens."""
        return self.year[:, 0] + int(self.timed[0])

    @property
    def on_logs(self) -> Bool[np.ndarray, " series"]:
        """Which series have a likelihood of their logs."""
        return np.array([likelihood.on_logs for likelihood in self.likelihoods])

    @property
    def logged(self) -> Bool[np.ndarray, " series"]:
        """Which series have a predictor that is a log."""
        return self.on_logs | np.array([kind.log_linear for kind in self.kinds])

    def natural(
        self, predictor: Float[np.ndarray, "... series"]
    ) -> Float[np.ndarray, "... series"]:
        """Predictors in the units of the data."""
        return np.where(self.logged, np.exp(np.where(self.logged, predictor, 0.0)), predictor)

    def species(self, model: Model) -> tuple[str, ...]:
        """The species that have a series."""
        named = dict.fromkeys(source.species for source in self.sources)
        return tuple(name for name in named if name in model.species)

    def units(self, model: Model) -> list[str]:
        pairs = zip(self.kinds, self.sources, strict=True)
        return [kind((source,)).unit(model, source) for kind, source in pairs]

    def until(self, year: float) -> Self:
        """These data without the points, or the weights, of the calendar years after one."""
        weights = {
            name: as_known_in(year, self.year[:, self.names.index(name)], given, self.weights[name])
            for name, given in self.given_weights.items()
        }
        return replace(self, used=self.used & (self.year <= year), weights=weights)

    def series(self) -> list[Observed]:
        """The points in use, as they were given."""
        fields = (self.year, self.value, self.cv, self.timing)
        series = []
        for column, source in enumerate(self.sources):
            one = Observed(source, *(part[self.used[:, column], column] for part in fields))
            if source.name in self.given_weights:
                weights = self.given_weights[source.name]
                given = ~np.isnan(weights[:, 0])
                one = replace(one, weight_years=self.year[given, column], weights=weights[given])
            series.append(one)
        return series

    def observation_columns(self) -> list[Column]:
        """The parameters that the kinds of observation declare, and the compositions' errors."""
        kinds = [source.kind for source in self.sources]
        declared = [column for one, _ in self._grouped(kinds) for column in one.columns()]
        return [*declared, *composition_columns(self.sources[self.bins])]

    def columns(self) -> tuple[Column, ...]:
        """All the parameters of the observation process. Kinds may share a column."""
        singles = self.names[: self.singles]
        declared = [
            *self.observation_columns(),
            Column("observation_sd", singles, POSITIVE, default=0.2, meaning="error without a cv"),
            Column("extra_sd", singles, NON_NEGATIVE, default=0.0, meaning="error on top of a cv"),
        ]
        for likelihood in dict.fromkeys(self.likelihoods):
            pairs = zip(self.names, self.likelihoods, strict=True)
            declared += likelihood.columns(tuple(name for name, own in pairs if own == likelihood))
        merged: dict[str, Column] = {}
        for column in declared:
            first = merged.get(column.name, column)
            owners = tuple(dict.fromkeys(first.owners + column.owners))
            merged[column.name] = replace(first, owners=owners)
        return tuple(merged.values())

    def predict(
        self,
        model: Model,
        nuisance: Parameters,
        opening: State,
        outputs: Outputs,
        closing: State,
        sampling: Sampling,
    ) -> BySeries:
        """A row's predictors, from the year that closes as the row opens."""
        return self._predict(ModelYear(model, opening, outputs, closing, *sampling), nuisance)  # pyright: ignore[reportArgumentType]

    def predict_first(self, model: Model, nuisance: Parameters, state: State) -> BySeries:
        """The first row's predictors. No year has closed, so a timed series has none: it gets 0."""
        year = ModelYear(model, state, {}, state, jnp.zeros(len(self.sources)))
        return self._predict(year, nuisance, stepped=False)

    def _predict(self, year: ModelYear, nuisance: Parameters, stepped: bool = True) -> BySeries:
        logged = self.logged
        kinds = [source.kind for source in self.sources]
        parts = []
        order = []
        for observation, columns in self._grouped(
            list(zip(kinds, self.timed, logged, strict=True))
        ):
            predict = observation.log_expected if logged[columns[0]] else observation.expected
            if not self.timed[columns[0]]:
                now = year._replace(
                    opening=year.closing, outputs={}, timing=jnp.zeros(columns.size)
                )
                part = predict(now, nuisance)
            elif stepped:
                part = predict(year._replace(timing=take(year.timing, columns)), nuisance)
            else:
                part = 0.0
            parts.append(jnp.broadcast_to(part, columns.shape))
            order += columns.tolist()
        joined = jnp.concatenate(parts)
        return joined if order == sorted(order) else take(joined, np.argsort(order))

    def _grouped(self, keys: Sequence[object]) -> list[tuple[Observation, np.ndarray]]:
        """One observation for all the series that have the same key, and their columns."""
        groups = []
        for key in dict.fromkeys(keys):
            columns = np.flatnonzero([own == key for own in keys])
            sources = tuple(self.sources[column] for column in columns)
            groups.append((self.kinds[columns[0]](sources), columns))
        return groups
