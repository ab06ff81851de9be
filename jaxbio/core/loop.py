"""The yearly loop that every job shares.

    survey -> rule -> controls and forcing -> model.step -> shocks -> next year's opening stock

`begin` makes the first `Position`, `advance` moves it on a year, and `scan_years` repeats that.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import COLLAPSE, Model, Outputs
from jaxbio.core.names import FISHING, Name
from jaxbio.core.noise import SURVEY, Draws, Shocks, calm, error_factors, next_shocks
from jaxbio.core.packed import MOST_APART, gathered, packed
from jaxbio.core.roots import KEEP_ROOTS
from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.series import Series
from jaxbio.core.state import Population, State
from jaxbio.core.status import Status
from jaxbio.core.tracing import rowwise, select, unstacked

Carry = TypeVar("Carry")

_LONGEST_BLOCK = 256


class Position(eqx.Module):
    """Where a run stands as a year opens: all that is needed to go on from there."""

    year: Int[Array, ""]
    state: State
    shocks: Shocks = eqx.field(converter=packed)
    last_catch: Float[Array, " species"]
    memory: PyTree  # the rule's
    status: Status
    absent: Bool[Array, " species"] | None = None
    """The species that were started at zero or forced to it. They stay at the floor of a collapse
    until they are forced above it. None where no species can be absent."""

    @property
    def population(self) -> Population:
        return self.state.population


class Inputs(eqx.Module):
    """What reaches a year from outside. With a leading axis of years, it is what is scanned."""

    forcing: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    next_forcing: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    draws: Draws = eqx.field(default_factory=dict)


def yearly_inputs(
    years: Int[Array, " years"], forcing: tuple[Series, ...] = (), draws: Draws | None = None
) -> Inputs:
    """Inputs from series of `<species>.catch`, `.effort` or `.population`, or of parameters."""
    now = {name: v for series in forcing for name, v in series.at(years).items()}
    later = {name: v for series in forcing for name, v in series.at(years + 1).items()}
    return Inputs(now, later, draws or {})


def begin(
    model: Model,
    rule: Rule,
    year: Any = 0,
    inputs: Inputs | None = None,
    population: Population | None = None,
    state: State | None = None,
    *,
    chosen: bool = False,
) -> Position:
    """The position in which a run starts. `inputs` are the first year's.

    `state` replaces the model's initial state, and `population` the populations in it. If those
    are `chosen` by the user, a zero among them means that the species is absent.
    """
    inputs = inputs or Inputs()
    state = model.initial_state() if state is None else state
    population = state.population if population is None else population
    population = _forced(model, population, inputs.forcing)
    can_be_absent = chosen or any(f"{name}.population" in inputs.forcing for name in model.species)
    position = Position(
        year=jnp.asarray(year, int),
        state=model.with_population(state, _floored(model, population)),
        shocks=calm(model),
        last_catch=jnp.zeros(len(model.species)),
        memory=None,
        status=Status.fine(model.species),
        absent=population == 0 if can_be_absent else None,
    )
    memory = rule.initial_memory(survey(_as_seen(model, inputs), position, inputs.draws))
    return replace(position, memory=jax.tree.map(_strongly_typed, memory))


def advance(
    model: Model, rule: Rule, position: Position, inputs: Inputs
) -> tuple[Position, Outputs]:
    """One year. After a failure the state stays put, and its outputs mean nothing.

    The outputs are the model's, and the value of any parameter that the rule controls.
    """
    seen = _as_seen(model, inputs)
    advice, memory = rule.advise(survey(seen, position, inputs.draws), position.memory)
    fishing, settings = _decisions(seen, advice, inputs)
    this_year = model.set(settings) if settings else model
    pools = [name for name in position.shocks if name not in model.species]
    if pools:
        levels = {f"{name}.level": jnp.exp(position.shocks[name]) for name in pools}
        this_year = this_year.set({name: this_year.get(name) * v for name, v in levels.items()})
    if position.absent is not None:
        changes = this_year.ecosystem.when_absent(position.absent)
        this_year = this_year.set(changes) if changes else this_year

    state, outputs = this_year.step(position.state, fishing)
    outputs = this_year.fleets.with_landings(fishing, outputs)
    outputs |= {name: settings[name] for name in advice if name in settings}
    unsolved = jnp.asarray(outputs.pop("unsolved", False))

    shocks = next_shocks(this_year, position.shocks, inputs.draws)
    population = state.population
    if len(shocks) > len(pools):
        population = population * gathered(jax.tree.map(jnp.exp, shocks), model.species, 1.0)
    absent = position.absent
    if absent is not None:
        imposed = _forced(model, jnp.full_like(population, jnp.nan), inputs.next_forcing)
        absent = jnp.where(jnp.isnan(imposed), absent, imposed == 0)
        population = jnp.where(absent, 0.0, population)
    population = _forced(model, population, inputs.next_forcing)
    status = position.status.after(position.year, population, unsolved)
    state = model.with_population(state, _floored(model, population))
    state, last_catch, memory = select(
        status.ok,
        (state, outputs["catch"], memory),
        (position.state, position.last_catch, position.memory),
    )
    return Position(position.year + 1, state, shocks, last_catch, memory, status, absent), outputs


def survey(model: Model, position: Position, draws: Draws) -> Survey:
    """What the manager sees of `position`."""
    biomass = model.biomass(position.population)
    per_biomass = {
        name: amount / biomass[model.index(Name.parse(name).owner)]
        for name, amount in model.measures(position.state).items()
    }
    parameters = model.parameters
    if parameters.owners("survey_bias"):
        biomass = biomass * parameters["survey_bias"]
    errors = error_factors(model, "survey_sd", model.species, draws)
    if errors:
        biomass = biomass * gathered(errors, model.species, 1.0)
    return Survey(position.year, biomass, position.last_catch, model.species, per_biomass)


def scan_years(
    year: Callable[[Carry, Any], tuple[Carry, Any]], start: Carry, inputs: PyTree, years: int
) -> tuple[Carry, Any]:
    """`lax.scan` whose gradient keeps only each year's state and roots, and recomputes the rest.

    A long run is recomputed in blocks too, so that memory grows with the square root of its length.
    """
    year, inputs = _packed(year, inputs)
    year = jax.checkpoint(year, prevent_cse=False, policy=KEEP_ROOTS)
    if years <= _LONGEST_BLOCK:
        return lax.scan(year, start, inputs, length=years)
    length = math.isqrt(years)
    blocks = -(-years // length)
    index = jnp.arange(blocks * length).reshape(blocks, length)

    def year_or_rest(carry: Carry, index: Int[Array, ""]) -> tuple[Carry, Any]:
        moved, kept = year(carry, jax.tree.map(lambda x: x.take(index, 0, mode="clip"), inputs))
        return select(index < years, moved, carry), kept

    block = jax.checkpoint(lambda c, index: lax.scan(year_or_rest, c, index), prevent_cse=False)
    final, kept = lax.scan(block, start, index)
    return final, jax.tree.map(lambda x: x.reshape(blocks * length, *x.shape[2:])[:years], kept)


def _packed(year: Callable[..., Any], inputs: PyTree) -> tuple[Callable[..., Any], PyTree]:
    """Scan many yearly series as the columns of one table: each would compile to its own loop."""
    series, rest = eqx.partition(inputs, lambda x: eqx.is_inexact_array(x) and x.ndim == 1)
    columns, structure = jax.tree.flatten(series)
    if len(columns) <= MOST_APART:
        return year, inputs

    def unpacking(carry: Any, row: tuple[Array, PyTree]) -> Any:
        return year(carry, eqx.combine(structure.unflatten(unstacked(row[0])), row[1]))

    return unpacking, (jnp.stack(columns, axis=1), rest)


def check_control(model: Model, name: str, kinds: tuple[str, ...] = FISHING) -> None:
    """Refuse a name that is not one of `kinds` for a species, a fleet's effort or a parameter."""
    owner, kind = Name.parse(name)
    fleets = model.fleets.names
    if kind == "effort" and kind in kinds and fleets:
        if owner not in fleets + model.species:
            raise unknown("fleet or species", owner, fleets + model.species)
    elif kind in kinds:
        model.index(owner)
    elif name in model.parameters or owner not in model.species:
        model.parameters.locate(name)
        if kind in ("start", "benchmark"):
            raise InputError(
                f"{name} is read once, so it cannot change from year to year. "
                f"To impose a population, force {owner}.population."
            )
    else:
        own = (n for n in model.parameters.names(defaults=True) if n.startswith(f"{owner}."))
        raise unknown("control", name, [*(f"{owner}.{kind}" for kind in kinds), *own])


def _decisions(model: Model, advice: Controls, inputs: Inputs) -> tuple[Controls, Controls]:
    """The year's fishing and the year's parameters. Forcing overrides advice where it is given."""
    if not isinstance(advice, Mapping):
        raise InputError("a rule must advise named controls, as in {'cod.catch': tonnes}.")
    for name in advice:
        check_control(model, name)
        if _kind(name) in (*SURVEY, "implementation_sd"):
            raise InputError(f"a rule cannot set {name}, which acts before or on its advice.")
    settings = {n: jnp.asarray(v, float) for n, v in advice.items() if _kind(n) not in FISHING}
    names = [name for name in advice if name not in settings]
    owners = tuple(Name.parse(name).owner for name in names)
    drawn = error_factors(model, "implementation_sd", owners, inputs.draws)
    errors = [drawn.get(owner, 1.0) for owner in owners]
    asked = rowwise(lambda v, e: jnp.where(v < 0, 0.0, v) * e, [advice[n] for n in names], errors)
    fishing = dict(zip(names, asked, strict=True))

    for name, value in inputs.forcing.items():
        if _kind(name) not in (*FISHING, "population"):
            settings[name] = _unless_nan(value, settings.get(name, model.get(name)))
    names = [name for name in inputs.forcing if _kind(name) in FISHING]
    forced = rowwise(
        _unless_nan, [inputs.forcing[n] for n in names], [fishing.get(n, 0.0) for n in names]
    )
    fishing |= zip(names, forced, strict=True)
    names = [name for name in names if _kind(name) == "catch"]
    later = [inputs.next_forcing.get(name, jnp.nan) for name in names]
    later = rowwise(_unless_nan, later, [fishing[name] for name in names])
    fishing |= zip((f"{Name.parse(n).owner}.next_catch" for n in names), later, strict=True)
    settings |= model.fleets.giving_way(inputs.forcing, fishing, settings)
    return fishing, settings


def _kind(control: str) -> str:
    return Name.parse(control).kind


def _as_seen(model: Model, inputs: Inputs) -> Model:
    """`model` with the forcing that acts before its step: on the survey, and on implementation."""
    early = (*SURVEY, "implementation_sd", "tonnes")
    forced = {
        name: _unless_nan(value, model.get(name))
        for name, value in inputs.forcing.items()
        if _kind(name) in early
    }
    return model.set(forced) if forced else model


def _floored(model: Model, population: Population) -> Population:
    floor = COLLAPSE * model.benchmark
    return jnp.where(population > floor, population, floor)


def _forced(model: Model, population: Population, forcing: Mapping[str, Array]) -> Population:
    values = {n: forcing[f"{n}.population"] for n in model.species if f"{n}.population" in forcing}
    return (
        _unless_nan(gathered(values, model.species, jnp.nan), population) if values else population
    )


def _unless_nan(value: Any, otherwise: Any) -> Array:
    return jnp.where(jnp.isnan(value), otherwise, value)


def _strongly_typed(leaf: Any) -> Array:
    """A Python number as an array whose type will not change from one year to the next."""
    return jnp.asarray(leaf, dtype=jnp.asarray(leaf).dtype)
