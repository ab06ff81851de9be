"""Many runs side by side, each with its own parameters, moved on any number of years at a time.

The forecasts and the search for reference points all share one compiled function.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, PyTree

from jaxbio.core.loop import Inputs, Position, advance, survey, yearly_inputs
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.noise import RANDOM, draw, with_noise
from jaxbio.core.opening import Opening
from jaxbio.core.origin import Values
from jaxbio.core.rule import Controls, NoFishing, Rule, Survey
from jaxbio.core.series import Series
from jaxbio.core.tracing import compiled_in_haste, compiled_lightly
from jaxbio.policy.evaluation.replicate import measure_names

Whole = Int[ArrayLike, ""]
Sums = tuple[Array, Array, Array]

ERRORS = (*RANDOM, "survey_bias")

_NARROWEST = 64  # runs in one call
_POPULATIONS_AT_ONCE = 1024  # a model of few species has more runs in a call


class Rates(Rule):
    """Catch a share of each species. The first's share falls in a line to zero below `trigger`."""

    species: tuple[str, ...] = eqx.field(static=True)
    rates: Float[Any, "*runs fished"]
    trigger: Float[Any, "*runs"]

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        biomass = survey.biomasses(self.species)
        cut = biomass[0] / jnp.maximum(biomass[0], self.trigger)
        catches = jnp.unstack((self.rates * biomass).at[0].multiply(cut))
        return {f"{n}.catch": catch for n, catch in zip(self.species, catches, strict=True)}, memory


class Runs(NamedTuple):
    """Every array has a leading axis of runs."""

    parameters: Values
    replicate: Int[np.ndarray, " runs"]
    position: Position


class Means(NamedTuple):
    """Over the years that were run. They are NaN for a run that failed."""

    opening: Float[np.ndarray, "runs species"]
    catch: Float[np.ndarray, "runs species"]
    closing: Float[np.ndarray, "runs species"]
    """The biomass after the last of those years."""
    measured: Float[np.ndarray, "runs measures"]
    """The model's other amounts, such as a spawning biomass, in the order of `measure_names`."""


@dataclass(frozen=True)
class Projector:
    """A model, with the forcing and the seed that all its runs share."""

    model: Model
    forcing: tuple[Series, ...]
    seed: int
    width: int
    """How many runs one call holds, so that it compiles once for any number."""

    @classmethod
    def of(cls, model: Model, forcing: tuple[Series, ...], seed: int, runs: int) -> "Projector":
        """`runs` is how many a forecast will have."""
        forced = (name for series in forcing for name in series.values)
        widest = min(runs, _POPULATIONS_AT_ONCE // len(model.species) ** 2)
        width = _NARROWEST * max(1, math.ceil(widest / _NARROWEST))
        return cls(with_noise(model, forced).compact(), forcing, seed, width)

    def errors(self, count: int) -> Values:
        """The model's own sizes of noise and error, for `count` runs."""
        given = self.model.parameters
        names = [f"{owner}.{kind}" for kind in ERRORS for owner in given.owners(kind)]
        return {name: np.full(count, float(given.get(name))) for name in names}

    def open(self, parameters: Values, opening: Opening, count: int) -> Runs:
        """Run `r` starts from row `r` of `opening`. Its parameters are the model's unless given."""
        parameters = self.errors(count) | parameters
        replicate = np.arange(count)
        position = self._in_batches(
            lambda *some: _open(self.model, opening, *some), parameters, replicate
        )
        return Runs(parameters, replicate, position)

    def remembering(self, runs: Runs, rule: Rule) -> Runs:
        """`runs` as `rule` takes over."""
        seed = np.int64(self.seed)
        position = self._in_batches(lambda some: _remembering(self.model, rule, seed, some), runs)
        return runs._replace(position=position)

    def advance(
        self, runs: Runs, rule: Rule, years: int, quota: Series | None
    ) -> tuple[Runs, Means]:
        """`Rates` has numbers for each run, and any other rule is shared. `quota` overrides it."""
        own = rule if isinstance(rule, Rates) else None
        shared = None if own else rule
        forcing = self.forcing if quota is None else (*self.forcing, quota)
        setting = (self.model, shared, forcing, np.int64(self.seed), np.int64(years))
        position, means = self._in_batches(lambda *some: _advance(*setting, *some), runs, own)
        return runs._replace(position=position), means

    def _in_batches(self, function: Callable[..., PyTree], *arguments: PyTree) -> Any:
        count = len(jax.tree.leaves(arguments)[0])
        batches = np.resize(np.arange(count), (math.ceil(count / self.width), self.width))
        found = [function(*jax.tree.map(itemgetter(rows), arguments)) for rows in batches]
        return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *found)


@compiled_in_haste
def _open(model: Model, opening: Opening, parameters: Values, replicate: Array) -> Position:
    def one(parameters: Values, replicate: Array) -> Position:
        return opening.position(model.set(parameters), NoFishing(), Inputs(), replicate)

    return jax.vmap(one)(parameters, replicate)


@compiled_in_haste
def _remembering(model: Model, rule: Rule, seed: Whole, runs: Runs) -> Position:
    def one(run: Runs) -> Position:
        own = model.set(run.parameters)
        seen = survey(own, run.position, _inputs(own, (), seed, run).draws)
        return replace(run.position, memory=rule.initial_memory(seen))

    return jax.vmap(one)(runs)


@compiled_lightly
def _advance(
    model: Model,
    shared: Rule | None,
    forcing: tuple[Series, ...],
    seed: Whole,
    years: Whole,
    runs: Runs,
    own: Rates | None,
) -> tuple[Position, Means]:
    measures = list(map(Name.parse, measure_names(model)))

    def one(run: Runs, rates: Any) -> tuple[Position, Means]:
        mine = model.set(run.parameters)

        def year(_: Array, carry: tuple[Position, Sums]) -> tuple[Position, Sums]:
            position, sums = carry
            inputs = _inputs(mine, forcing, seed, run._replace(position=position))
            after, outputs = advance(mine, shared or rates, position, inputs)
            measured = jnp.array([outputs[kind][model.index(owner)] for owner, kind in measures])
            amounts = (mine.biomass(position.population), outputs["catch"], measured)
            return after, jax.tree.map(jnp.add, sums, amounts)

        nothing = jnp.zeros(len(model.species))
        start = (run.position, (nothing, nothing, jnp.zeros(len(measures))))
        last, sums = lax.fori_loop(0, years, year, start)
        opening, catch, measured = (total / jnp.asarray(years, float) for total in sums)
        means = Means(opening, catch, mine.biomass(last.population), measured)  # pyright: ignore[reportArgumentType]
        return last, jax.tree.map(lambda x: jnp.where(last.status.ok, x, jnp.nan), means)

    return jax.vmap(one)(runs, own)


def _inputs(model: Model, forcing: tuple[Series, ...], seed: Whole, run: Runs) -> Inputs:
    year = run.position.year[None]
    inputs = yearly_inputs(year, forcing, draw(model, seed, run.replicate, year))
    return jax.tree.map(lambda x: x[0], inputs)


def without_errors(parameters: Values, kinds: tuple[str, ...], rows: Any = slice(None)) -> Values:
    """`parameters` with these kinds of noise or bias taken out of some rows."""
    changed = dict(parameters)
    for name, values in parameters.items():
        kind = Name.parse(name).kind
        if kind in kinds:
            changed[name] = values.copy()
            changed[name][rows] = 1.0 if kind == "survey_bias" else 0.0
    return changed
