"""Steady states of any model under any rule, by root finding, with their stability."""

from typing import TYPE_CHECKING, Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Complex, Float

from jaxbio.core import equilibrium
from jaxbio.core.equilibrium import SETTLING_YEARS
from jaxbio.core.errors import NumericalError
from jaxbio.core.fleets import landings
from jaxbio.core.model import COLLAPSED, Model, Outputs
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Rule
from jaxbio.core.state import Population, State
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.display.notebook import Tabulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Steady(eqx.Module, Tabulated):
    """A state that a year leaves unchanged. Its numbers are NaN unless `converged`."""

    DIMENSIONS: ClassVar = ("species",)

    state: State
    """The populations, and whatever else the model remembers."""
    outputs: Outputs
    jacobian: Float[Array, "unknowns unknowns"]
    """Of the yearly map, in the model's state and then in what the rule remembers."""
    converged: Bool[Array, ""]
    reached: Bool[Array, ""]
    """Whether a run from the model's start is within 1% of this state after 500 years."""
    model: Model
    scale: Float[Array, " unknowns"] | None = None
    """What each unknown of `jacobian` was divided by, to be of order one."""

    @property
    def population(self) -> Population:
        return self.state.population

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
    def landings(self) -> Population:
        return landings(self.outputs)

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
    rule = prepared(model, rule)
    compact = model.compact()
    found = equilibrium.search(*jax.tree.map(_frozen, (compact, rule)))
    if not is_concrete((compact, rule)):
        found = equilibrium.differentiable(compact, rule, found)
    state, outputs, jacobian = _shown(found)
    result = Steady(state, outputs, jacobian, found.converged, found.reached, model, found.scale)
    if throw and is_concrete(result.converged) and not result.converged:
        raise NumericalError(result.explain(), partial=result)
    return result


@compiled_in_haste
def _shown(found: equilibrium.Equilibrium) -> tuple[State, Outputs, Array]:
    """The numbers that were found, or NaN if the search did not converge."""

    def or_nan(values: Array) -> Array:
        return jnp.where(found.converged, values, jnp.nan)

    outputs = {name: value for name, value in found.outputs.items() if name != "imbalance"}
    state = jax.tree.map(lambda x: or_nan(x) if eqx.is_inexact_array(x) else x, found.state)
    return state, jax.tree.map(or_nan, outputs), or_nan(found.jacobian)


def _frozen(leaf: Any) -> Any:
    return leaf if is_concrete(leaf) else lax.stop_gradient(leaf)
