"""An operating model, set up to run any of its replicates under any rule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.errors import InputError, Problems, located
from jaxbio.core.limits import MAX_STORED_VALUES, MAX_YEARS, check_count
from jaxbio.core.loop import Position
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.noise import RANDOM, checked_seed
from jaxbio.core.opening import Opening, trajectory_from
from jaxbio.core.origin import MOST_DRAWS, Origin
from jaxbio.core.requests import (
    Start,
    Yearly,
    checked_origin,
    checked_start,
    first_year_of,
    forcing_series,
)
from jaxbio.core.rule import Rule
from jaxbio.core.series import Series
from jaxbio.core.state import Population
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.simulation.run import Run

_HANDFUL = 16


class OperatingModel(eqx.Module):
    """Replicate `r` is `simulate(seed=seed, replicate=r)`, with parameter draw `r mod n`."""

    model: Model
    start: Opening | Position | Mapping[str, Any]
    first_year: Int[Array, ""]
    forcing: tuple[Series, ...]
    draws: dict[str, Float[Array, " draws"]]
    reference: Float[Array, "#draws species"]
    """The unfished steady populations, against which depletion is measured."""
    seed: Int[Array, ""]
    years: int = eqx.field(static=True)
    noisy: Bool[np.ndarray, ""]  # a leaf, so that turning the noise down to zero does not recompile

    def run(self, rule: Rule, replicate: Int[Array, ""]) -> Run:
        """One replicate. A failure is a total loss: from then on its numbers are zero, not NaN."""
        model = self.model
        if self.draws:
            model = model.set({name: v[replicate % len(v)] for name, v in self.draws.items()})
        timing = (self.first_year, self.years, self.forcing)
        run = Run(*trajectory_from(model, rule, self.start, *timing, self.seed, replicate), model)
        return replace(
            run,
            population=_or_zero(run.population),
            outputs={
                name: _or_zero(v) if name == "catch" else jnp.where(run.status.ok, v, _or_zero(v))
                for name, v in run.outputs.items()
            },
        )

    def laid_out(self, layout: BatchLayout) -> Self:
        """For a handful of runs it is compiling that costs, so the model takes its compact form."""
        return replace(self, model=self.model.compact()) if layout.size <= _HANDFUL else self

    def unfished(self, replicate: Int[Array, ""]) -> Population:
        return self.reference[replicate % len(self.reference) if len(self.reference) > 1 else 0]


def distinct(operating_models: tuple[OperatingModel, ...], replicates: int) -> int:
    """How many of `replicates` can differ: without noise, only one for each draw."""
    if any(one.noisy for one in operating_models):
        return replicates
    sizes = [len(values) for one in operating_models for values in one.draws.values()]
    sizes += [len(one.start) for one in operating_models if isinstance(one.start, Opening)]
    return min(replicates, max(sizes, default=1))


def set_up(
    model: Model,
    years: int,
    seed: int,
    *,
    start: Start = None,
    forcing: Yearly = None,
    draws: Mapping[str, Any] | None = None,
) -> OperatingModel:
    """Check the request, and compile nothing. Its reference is the benchmark, for now.

    If `start` is an `Origin`, `from_origin` is still to make the draws.
    """
    years = check_count("years", years, MAX_YEARS)
    width = 6 * len(model.species) + 2 * len(model.links)
    check_count("the number of values in one run", (years + 1) * width, MAX_STORED_VALUES)
    first_year = first_year_of(model, start, None)
    series = forcing_series(model, forcing, first_year)
    with located("draws"):
        values = _checked_draws(model, draws or {})
    given = model.parameters
    sizes = [np.asarray(given.gather(kind, given.owners(kind))) for kind in RANDOM]
    sizes += [v for name, v in values.items() if Name.parse(name).kind in RANDOM]
    sizes += [np.nan_to_num(v) for n, v in series.values.items() if Name.parse(n).kind in RANDOM]
    return OperatingModel(
        model,
        checked_origin(start).populations
        if isinstance(start, Origin)
        else checked_start(model, start),
        first_year,
        (series,) if series.values else (),
        jax.device_put(values),
        jax.device_put(np.asarray(model.benchmark)[None]),
        jax.device_put(np.int64(checked_seed(seed))),
        years,
        noisy=np.asarray(any(size.any() for size in sizes)),
    )


def from_origin(
    operating_model: OperatingModel, origin: Origin, replicates: int = MOST_DRAWS
) -> tuple[OperatingModel, list[str]]:
    """`operating_model` with a draw of `origin` for each replicate, and notes on the start."""
    given = jax.device_get(operating_model.draws)
    endings = origin.history.draw(min(replicates, MOST_DRAWS), int(operating_model.seed), given)
    origin = checked_origin(origin)
    draws = origin.drawn(endings) | {name: endings.parameters[name] for name in given}
    started = replace(
        operating_model,
        start=jax.device_put(origin.opening(endings)),
        forcing=(*origin.history.forcing, *operating_model.forcing),
        draws=jax.device_put(draws),
    )
    return started, [origin.describe(drawn=True), *endings.notes]


def _or_zero(values: Array) -> Array:
    return jnp.where(jnp.isnan(values), 0.0, values)


def _checked_draws(model: Model, draws: Mapping[str, Any]) -> dict[str, np.ndarray]:
    values = {}
    problems = Problems()
    for name, given in draws.items():
        with problems.gather():
            column, _ = model.parameters.locate(name)
            try:
                numbers = np.asarray(given, dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"{name} holds something that is not a number.") from None
            if numbers.ndim != 1 or not numbers.size:
                raise InputError(f"{name} must be a list of values, one for each draw.")
            for index in (numbers.argmin(), numbers.argmax()):
                column.domain.check(f"{name} in draw {index + 1}", numbers[index])
            values[name] = numbers
    problems.raise_any()
    if len({len(numbers) for numbers in values.values()}) > 1:
        counts = ", ".join(f"{name} has {len(numbers)}" for name, numbers in values.items())
        raise InputError(f"every parameter needs the same number of draws, but {counts}.")
    return values
