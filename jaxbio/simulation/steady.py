"""Steady states of any model under any rule, by root finding, with their stability."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Complex, Float

from jaxbio.core.errors import NumericalError
from jaxbio.core.implicit import implicit_root
from jaxbio.core.loop import Inputs, Position, advance, begin
from jaxbio.core.model import COLLAPSED, Model, Outputs, Population
from jaxbio.core.requests import prepared
from jaxbio.core.roots import dense_solver, newton
from jaxbio.core.rule import Rule
from jaxbio.core.tracing import compiled, compiled_in_haste, is_concrete
from jaxbio.simulation.simulate import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Vector = Float[Array, " unknowns"]

SETTLING_YEARS = 500
_REACHED = 0.01  # in log population
_AT_REST = 1e-11


class Steady(eqx.Module):
    """A state that a year leaves unchanged. Its numbers are NaN unless `converged`."""

    population: Population
    outputs: Outputs
    jacobian: Float[Array, "unknowns unknowns"]
    """Of the yearly map, in log populations and then in what the rule remembers."""
    converged: Bool[Array, ""]
    reached: Bool[Array, ""]
    """Whether a run from the model's start is within 1% of this state after 500 years."""
    model: Model

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.species

    @property
    def biomass(self) -> Population:
        return self.population * self.model.parameters["tonnes"]

    @property
    def catch(self) -> Population:
        return self.outputs["catch"]

    @property
    def eigenvalues(self) -> Complex[np.ndarray, " unknowns"]:
        """Largest modulus first. The state is stable if all lie inside the unit circle."""
        jacobian = np.asarray(self.jacobian)
        if not np.isfinite(jacobian).all():
            return np.full(len(self.species), np.nan, complex)
        # What is remembered but never used would only add zeros.
        used = jacobian.any(axis=0) | (np.arange(len(jacobian)) < len(self.species))
        values = np.linalg.eigvals(jacobian[np.ix_(used, used)]).astype(complex)
        return values[np.argsort(-np.abs(values), kind="stable")]

    @property
    def stable(self) -> bool:
        """A centre, which runs circle for ever, is not stable."""
        return bool(self.converged) and bool(np.abs(self.eigenvalues[0]) < 1 - 1e-7)

    @property
    def collapsed(self) -> tuple[str, ...]:
        """The species below 1% of their benchmark."""
        low = np.asarray(self.population) < COLLAPSED * np.asarray(self.model.benchmark)
        return tuple(name for name, gone in zip(self.species, low, strict=True) if gone)

    def diagnose(self) -> tuple[str, ...]:
        """The model's own cautions about this state, such as a failed second-order condition."""
        return self.model.diagnose(self.outputs)

    def explain(self) -> str:
        """What kind of state this is, in words."""
        if not self.converged:
            return (
                "No steady state was found, and a run does not settle: it may cycle, or fail. "
                "Simulate it to see which."
            )
        modulus = f"(largest eigenvalue modulus {np.abs(self.eigenvalues[0]):.3g})"
        if self.collapsed:
            return f"This is a collapse of {', '.join(self.collapsed)}, not a sustained state."
        if not self.stable:
            return f"This steady state is unstable {modulus}: runs cycle around it or leave it."
        if not self.reached:
            return (
                f"This steady state is stable {modulus}, but a run from the model's start "
                f"has not reached it after {SETTLING_YEARS} years."
            )
        return f"This steady state is stable {modulus}, and a run from the start reaches it."

    def to_frame(self) -> "DataFrame":
        """One row for each species."""
        from jaxbio.simulation.frames import steady_frame

        return steady_frame(self)

    def plot(self) -> "Figure":
        """The populations against their benchmark, and the eigenvalues."""
        from jaxbio.simulation.plots import plot_steady

        return plot_steady(self)


def steady(model: Model, *, rule: Rule | None = None, throw: bool = True) -> Steady:
    """The steady state of `model` under `rule`; `jaxbio.steady` documents the arguments."""
    rule, compact = prepared(model, rule), model.compact()
    found = _search(*jax.tree.map(_frozen, (compact, rule)))
    population, outputs = found.population, found.outputs
    if not is_concrete((compact, rule)):
        population, outputs = _differentiable(compact, rule, found)
    result = Steady(population, outputs, found.jacobian, found.converged, found.reached, model)
    if throw and is_concrete(result.converged) and not result.converged:
        raise NumericalError(result.explain(), partial=result)
    return result


def unfished(model: Model) -> Population:
    """The unfished steady populations, against which depletion is measured.

    A model that starts at rest needs no root finder, which saves compiling one.
    """
    if is_concrete(model):
        first, second = np.asarray(simulate(model.compact(), 1, throw=False).population)
        if np.abs(second / first - 1).max() < _AT_REST:
            return jnp.asarray(first)
    return steady(model).population


class _YearlyMap:
    """A year as a map on one vector: log populations, then what is remembered, scaled."""

    def __init__(self, model: Model, rule: Rule, like: Position) -> None:
        self.model, self.rule, self.like = model, rule, like
        self.count = len(model.species)
        self._year = jax.jit(self._advance)  # traced once, however often it is used
        remembered, self._unravel = ravel_pytree(self._remembered(like))
        self._scale = jnp.where(remembered == 0, 1.0, jnp.abs(remembered))

    def _remembered(self, position: Position) -> Any:
        catch = position.last_catch / self.model.biomass(lax.stop_gradient(self.model.benchmark))
        return 1 + catch, eqx.filter(position.memory, eqx.is_inexact_array)

    def pack(self, position: Position) -> Vector:
        remembered, _ = ravel_pytree(self._remembered(position))
        return jnp.concatenate([jnp.log(position.population), remembered / self._scale])

    def __call__(self, x: Vector) -> tuple[Vector, Outputs]:
        return self._year(x)

    def _advance(self, x: Vector) -> tuple[Vector, Outputs]:
        catch, memory = self._unravel(x[self.count :] * self._scale)
        position = replace(
            self.like,
            state=replace(self.like.state, population=jnp.exp(x[: self.count])),
            last_catch=(catch - 1) * self.model.biomass(lax.stop_gradient(self.model.benchmark)),
            memory=eqx.combine(memory, self.like.memory),
        )
        after, outputs = advance(self.model, self.rule, position, Inputs())
        return jnp.where(after.status.ok, self.pack(after), jnp.nan), outputs

    def residual(self, x: Vector) -> Vector:
        after, outputs = self(x)
        change = after - x
        if "imbalance" in outputs:
            return jnp.concatenate([outputs["imbalance"], change[self.count :]])
        return change


class _Found(NamedTuple):
    root: Vector
    like: Position
    population: Population
    outputs: Outputs
    jacobian: Float[Array, "unknowns unknowns"]
    converged: Bool[Array, ""]
    reached: Bool[Array, ""]


@compiled_in_haste
def _search(model: Model, rule: Rule) -> _Found:
    """Try Newton from where a long run ends, from the benchmark, and from the run's mean.

    The first root at which no species has collapsed is taken, or else the first root.
    """

    def year(position: Position, _: None) -> tuple[Position, Position]:
        position, _outputs = advance(model, rule, position, Inputs())
        return position, position

    first = begin(model, rule)
    last, path = lax.scan(year, first, length=SETTLING_YEARS)
    like = replace(last, status=first.status, state=first.state)
    yearly, count = _YearlyMap(model, rule, like), len(model.species)
    packed = jax.vmap(yearly.pack)(path)
    typical = jnp.log(model.benchmark)
    guesses = jnp.stack([packed[-1], packed[0].at[:count].set(typical), packed[:50].mean(axis=0)])
    roots, solved = lax.map(lambda guess: newton(yearly.residual, guess), guesses)
    alive = (roots[:, :count] > typical + np.log(COLLAPSED)).all(axis=1)
    best = jnp.argmax(solved * (1 + alive))
    root, converged = roots[best], solved[best]

    jacobian, outputs = jax.jacfwd(yearly, has_aux=True)(root)
    reached = converged & last.status.ok & (jnp.abs(packed[-1] - root)[:count].max() < _REACHED)
    state = _shown(jnp.exp(root[:count]), outputs, converged)
    return _Found(root, like, *state, jnp.where(converged, jacobian, jnp.nan), converged, reached)


@compiled
def _differentiable(model: Model, rule: Rule, found: _Found) -> tuple[Population, Outputs]:
    """The state that was found, as an implicit function of the model and the rule."""
    yearly = _YearlyMap(model, rule, found.like)
    root = implicit_root(yearly.residual, found.root, dense_solver)
    return _shown(jnp.exp(root[: yearly.count]), yearly(root)[1], found.converged)


def _shown(
    population: Population, outputs: Outputs, converged: Bool[Array, ""]
) -> tuple[Population, Outputs]:
    outputs = {name: value for name, value in outputs.items() if name != "imbalance"}
    return jax.tree.map(lambda x: jnp.where(converged, x, jnp.nan), (population, outputs))


def _frozen(leaf: Any) -> Any:
    return leaf if is_concrete(leaf) else lax.stop_gradient(leaf)
