"""`jaxbio.impacts`: who affects whom in the long run.

Pressure on a species is a little more mortality, `m` a year, as if from a fishery on it alone. A
steady state `z` of the yearly map `G` then solves `z = G(z) - B m`, where `B` is how the state
moves with the log populations. By the implicit function theorem, `dz/dm = -(1 - G')^-1 B`.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.model import Model
from jaxbio.core.rule import Rule
from jaxbio.core.state import State
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.display.notebook import Tabulated
from jaxbio.simulation.steady import Steady, steady

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

Matrix = Float[np.ndarray, "pressed responding"]

_WORST_CONDITION = 1e12


@dataclass(frozen=True)
class Impacts(Tabulated):
    """Each species' long-run response to pressure on each. Rows are pressed, and columns respond.

    Ecopath's users know it as mixed trophic impacts. Those are of more of a group, and so have the
    opposite sign; and they come from the diets alone, where these come from the dynamics. A species
    that has collapsed has NaN in its row and its column.
    """

    DIMENSIONS: ClassVar = ("pressed", "responding")

    species: tuple[str, ...]
    matrix: Matrix
    """The percentage change in a steady population, for 1% more of the pressed one dying a year."""
    stable: bool
    """Whether the state is stable. If not, runs do not go where it moves to."""

    @property
    def relative(self) -> Matrix:
        """The percentage change, for as much pressure as moves the pressed species by 1%."""
        own = np.abs(np.diag(self.matrix))
        return self.matrix / np.where(own > 0, own, np.nan)[:, None]

    def to_frame(self, *, relative: bool = False) -> "DataFrame":
        """`matrix`, or `relative`, with the species' names."""
        import pandas as pd

        rows, columns = (pd.Index(self.species, name=name) for name in self.DIMENSIONS)
        return pd.DataFrame(self.relative if relative else self.matrix, rows, columns)

    def to_xarray(self) -> "Dataset":
        """`matrix` as `response`, and `relative`, as in the `impacts.csv` of `jaxbio steady`."""
        import xarray

        both = {"response": self.to_frame(), "relative": self.to_frame(relative=True)}
        return xarray.Dataset(both)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(float_format="{:.3g}".format, border=0)

    def plot(self) -> "Figure":
        """`relative`, as a heat map."""
        from jaxbio.simulation.impact_plots import plot_impacts

        return plot_impacts(self)


def impacts(model: Model | Steady, *, rule: Rule | None = None) -> Impacts:
    """How every species' steady population responds to more mortality of each, exactly.

    Args:
        model: Any model, or a steady state that `jaxbio.steady` found under a rule.
        rule: How the model is fished. The rule goes on acting as the stocks move.

    Raises:
        NumericalError: If there is no steady state, or it does not move smoothly with pressure.
    """
    if isinstance(model, Steady) and rule is not None:
        raise InputError("a steady state already has its rule: give `rule` only with a model.")
    if not is_concrete((model, rule)):
        raise InputError("impacts cannot run inside jit, grad or vmap: transform `steady`.")
    state = model if isinstance(model, Steady) else steady(model, rule=rule)
    if not state.converged:
        raise NumericalError(state.explain())
    count = len(state.species)
    jacobian = np.asarray(state.jacobian)
    slack = np.eye(len(jacobian)) - jacobian
    pressure = np.eye(len(jacobian), count)
    if state.state.memory is not None:
        moved = np.asarray(_moved_by_populations(state.model, state.state))
        pressure[: len(moved)] = moved / np.asarray(state.scale)[: len(moved), None]

    gone = np.flatnonzero(np.isin(state.species, state.collapsed))
    held = ~slack.any(axis=1) & (np.arange(len(slack)) >= count)  # such as a rule's constant
    held[gone] = True
    free = np.flatnonzero(~held)
    slack = slack[np.ix_(free, free)]
    if free.size and not (np.isfinite(slack).all() and np.linalg.cond(slack) < _WORST_CONDITION):
        raise NumericalError(
            "This steady state does not move smoothly with pressure, so it has no impacts: it is "
            "one of a line of such states, or at the edge of a collapse."
        )
    response = np.full_like(pressure, np.nan)
    response[free] = -np.linalg.solve(slack, pressure[free])
    response[:, gone] = np.nan
    return Impacts(state.species, response[:count].T + 0.0, state.stable)


@compiled_in_haste
def _moved_by_populations(model: Model, state: State) -> Float[Array, "state species"]:
    """`B`. Whatever a model remembers may follow its populations, as numbers at age do."""

    def vector(logs: Array) -> Array:
        return model.to_vector(model.with_population(state, state.population * jnp.exp(logs)))

    return jax.jacfwd(vector)(jnp.zeros_like(state.population))
