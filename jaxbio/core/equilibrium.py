"""States that a year leaves unchanged: under any rule, and unfished."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float

from jaxbio.core.implicit import implicit_root
from jaxbio.core.loop import Inputs, Position, advance, begin
from jaxbio.core.model import COLLAPSED, Model, Outputs
from jaxbio.core.roots import dense_solver, newton
from jaxbio.core.rule import NoFishing, Rule
from jaxbio.core.state import State
from jaxbio.core.tracing import compiled, compiled_in_haste
from jaxbio.core.wrapping import inner_models

Vector = Float[Array, " unknowns"]
Mask = Bool[Array, " unknowns"]

SETTLING_YEARS = 500
_REACHED = 0.01  # in log population
_AT_REST = 1e-11  # the largest yearly change of a run that has come to rest
_LONGEST_RUN = 2000
_WARM_UP_YEARS = 30


class YearlyMap:
    """A year as a map on one vector: the model's state, then what the rule knows and remembers.

    `like` gives all that is not dynamic. What follows the log populations is divided by its size
    in `like` or in `sized`, so that every unknown is of order one.
    """

    def __init__(
        self, model: Model, rule: Rule, like: Position, sized: State | None = None
    ) -> None:
        self.model = model
        self.rule = rule
        self.like = like
        self.count = len(model.species)
        self._year = jax.jit(self._advance)  # traced once, however often it is used
        states = [model.to_vector(state) for state in (like.state, sized or like.state)]
        self.state_size = states[0].size
        state_scale = jnp.abs(jnp.stack(states)).max(axis=0, initial=1.0).at[: self.count].set(1.0)
        remembered, self._unravel = ravel_pytree(self._remembered(like))
        rule_scale = jnp.where(remembered == 0, 1.0, jnp.abs(remembered))
        self.scale = lax.stop_gradient(jnp.concatenate([state_scale, rule_scale]))

    def pack(self, position: Position) -> Vector:
        remembered, _ = ravel_pytree(self._remembered(position))
        return jnp.concatenate([self.model.to_vector(position.state), remembered]) / self.scale

    def unpack(self, x: Vector) -> Position:
        x = x * self.scale
        catch, memory = self._unravel(x[self.state_size :])
        return replace(
            self.like,
            state=self.model.from_vector(x[: self.state_size], self.like.state),
            last_catch=(catch - 1) * self._typical_biomass,
            memory=eqx.combine(memory, self.like.memory),
        )

    def __call__(self, x: Vector) -> tuple[Vector, Outputs]:
        return self._year(x)

    def residual(self, x: Vector, idle: Mask | None = None) -> Vector:
        """Zero at rest. An `idle` unknown is held where it is in `like`."""
        after, outputs = self(x)
        change = after - x
        # A wrapper passes on the imbalance of equations that it has changed.
        if "imbalance" in outputs and not inner_models(self.model):
            change = jnp.concatenate([outputs["imbalance"], change[self.count :]])
        if idle is None:
            return change
        return jnp.where(idle, lax.stop_gradient(self.pack(self.like)) - x, change)

    def idle(self, points: Float[Array, "points unknowns"]) -> Mask | None:
        """What the model remembers that reaches no population, such as a running total of catch.

        It need never come to rest. None stands for a model that remembers nothing.
        """
        if self.state_size == self.count:
            return None
        jacobians = lax.map(jax.jacfwd(lambda x: self(x)[0]), lax.stop_gradient(points))
        moves = (jnp.nan_to_num(lax.stop_gradient(jacobians)) != 0).any(axis=0)
        place = jnp.arange(len(moves))

        def widen(carry: tuple[Mask, Array]) -> tuple[Mask, Array]:
            matters, _ = carry
            wider = matters | (moves & matters[:, None]).any(axis=0)
            return wider, (wider != matters).any()

        first = (place < self.count, jnp.array(True))
        matters, _ = lax.while_loop(lambda carry: carry[1], widen, first)
        return ~matters & (place < self.state_size)

    @property
    def _typical_biomass(self) -> Array:
        return self.model.biomass(lax.stop_gradient(self.model.benchmark))

    def _remembered(self, position: Position) -> Any:
        catch = position.last_catch / self._typical_biomass
        return 1 + catch, eqx.filter(position.memory, eqx.is_inexact_array)

    def _advance(self, x: Vector) -> tuple[Vector, Outputs]:
        after, outputs = advance(self.model, self.rule, self.unpack(x), Inputs())
        return jnp.where(after.status.ok, self.pack(after), jnp.nan), outputs


class Equilibrium(NamedTuple):
    """What `search` found. Its numbers mean nothing unless it `converged`."""

    state: State
    outputs: Outputs
    jacobian: Float[Array, "unknowns unknowns"]
    converged: Bool[Array, ""]
    reached: Bool[Array, ""]
    """Whether a run from the model's start ends within 1% of it."""
    root: Vector
    like: Position
    sized: State
    idle: Mask | None
    scale: Vector
    """What each unknown of the Jacobian was divided by."""


@compiled_in_haste
def search(model: Model, rule: Rule) -> Equilibrium:
    """Try Newton from where a long run ends, from the benchmark, and from the run's mean.

    The first root at which no species has collapsed is taken, or else the first root.
    """

    def year(position: Position, _: None) -> tuple[Position, Position]:
        position, _outputs = advance(model, rule, position, Inputs())
        return position, position

    first = begin(model, rule)
    last, path = lax.scan(year, first, length=SETTLING_YEARS)
    like = replace(last, status=first.status, state=first.state)
    yearly = YearlyMap(model, rule, like, sized=last.state)
    count = yearly.count
    packed = jax.vmap(yearly.pack)(path)
    typical = jnp.log(model.benchmark)
    guesses = jnp.stack([packed[-1], packed[0].at[:count].set(typical), packed[:50].mean(axis=0)])
    idle = yearly.idle(guesses)
    roots, solved = lax.map(lambda x: newton(lambda x: yearly.residual(x, idle), x), guesses)
    alive = (roots[:, :count] > typical[None] + np.log(COLLAPSED)).all(axis=1)
    best = jnp.argmax(jnp.where(solved, jnp.where(alive, 2, 1), 0))
    root = roots[best]
    jacobian, outputs = jax.jacfwd(yearly, has_aux=True)(root)
    near = jnp.abs(packed[-1] - root)[:count].max() < _REACHED
    return Equilibrium(
        state=yearly.unpack(root).state,
        outputs=outputs,
        jacobian=jacobian if idle is None else jnp.where(idle, 0.0, jacobian),
        converged=solved[best],
        reached=solved[best] & last.status.ok & near,
        root=root,
        like=like,
        sized=last.state,
        idle=idle,
        scale=yearly.scale,
    )


@compiled
def differentiable(model: Model, rule: Rule, found: Equilibrium) -> Equilibrium:
    """What was found, with its state and outputs as implicit functions of the model and rule."""
    yearly = YearlyMap(model, rule, found.like, found.sized)
    root = implicit_root(lambda x: yearly.residual(x, found.idle), found.root, dense_solver)
    return found._replace(state=yearly.unpack(root).state, outputs=yearly(root)[1])


def unfished(
    model: Model, method: Literal["run", "nearest", "search"]
) -> tuple[State, Bool[Array, ""]]:
    """The unfished steady state, and whether it was found.

    Args:
        model: Any model.
        method: `run` waits for a run to come to rest, which compiles soonest but finds only a
            stable state. `nearest` is Newton's method from the benchmark, and is differentiable.
            `search` is the thorough search that `steady` makes.
    """
    rule = NoFishing()
    if method == "search":
        found = search(model, rule)
        return found.state, found.converged
    if method == "run":
        return _run_to_rest(model, rule)
    like = begin(model, rule, population=model.benchmark)
    yearly = YearlyMap(model, rule, like)
    guess = lax.stop_gradient(yearly.pack(like))
    if yearly.state_size > yearly.count:  # its first memory may be far from any state at rest
        settled = lax.fori_loop(
            0, _WARM_UP_YEARS, lambda _, x: lax.stop_gradient(yearly(x)[0]), guess
        )
        guess = jnp.where(jnp.isfinite(settled).all(), settled, guess)
    idle = yearly.idle(guess[None])
    size = yearly.state_size

    def whole(state: Vector) -> Vector:
        return jnp.concatenate([state, guess[size:]])

    root, solved = newton(lambda state: yearly.residual(whole(state), idle)[:size], guess[:size])
    return yearly.unpack(whole(root)).state, solved


def _run_to_rest(model: Model, rule: Rule) -> tuple[State, Bool[Array, ""]]:
    def year(carry: tuple[Position, Array]) -> tuple[Position, Array]:
        before, _ = carry
        after, _ = advance(model, rule, before, Inputs())
        old = model.to_vector(before.state)
        change = jnp.abs(model.to_vector(after.state) - old)
        scale = jnp.maximum(jnp.abs(old), 1.0).at[: len(model.species)].set(1.0)
        return after, (change < _AT_REST * scale).all()

    def moving(carry: tuple[Position, Array]) -> Bool[Array, ""]:
        position, rests = carry
        return ~rests & (position.year < _LONGEST_RUN)

    last, rests = lax.while_loop(moving, year, (begin(model, rule), jnp.array(False)))
    return last.state, rests & last.status.ok
