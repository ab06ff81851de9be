"""A steady state under an economic regime."""

from typing import TYPE_CHECKING, ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.model import Model, Outputs
from jaxbio.core.state import Population
from jaxbio.display.notebook import Tabulated
from jaxbio.economy.regimes.fishery import collapsed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Regime(eqx.Module, Tabulated):
    """Stocks, catches and money, by species. A value that does not apply is NaN."""

    DIMENSIONS: ClassVar = ("species",)

    name: str = eqx.field(static=True)
    fisheries: tuple[str, ...] = eqx.field(static=True)
    """The species that may be fished."""
    model: Model
    population: Population
    catch: Population
    """Biomass a year."""
    rate: Population
    """The catch divided by the stock. For a stock that is fished out, a rate that keeps it so."""
    effort: Population
    rent: Population
    """Revenue from the landings less the cost of effort, each year."""
    present_value: Float[Array, ""]
    """Of the total rent, for ever. It leaves out the way to this state."""
    shadow_price: Population
    """What a unit of biomass left in the sea adds to the regime's objective."""
    landing_fee: Population
    """The share of the price that a fee must take for open access to settle here."""
    effort_fee: Population
    """The same, as a share of the cost of effort. A negative fee is a subsidy."""
    jacobian: Float[Array, "state state"]
    """Of the yearly change in the scaled stocks and then the memory, with the rates held."""
    converged: Bool[Array, ""]
    outputs: Outputs = eqx.field(default_factory=dict, kw_only=True)
    """An economy's outputs in this state, such as `welfare`, if the regime was found with one."""
    found_limits: tuple[tuple[str, str], ...] | None = eqx.field(
        static=True, default=None, kw_only=True, repr=False
    )
    """The `limits`, if the search that found this state met them."""

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.species

    @property
    def biomass(self) -> Population:
        return self.population * self.model.parameters["tonnes"]

    @property
    def fished(self) -> tuple[str, ...]:
        return tuple(self.species[i] for i in np.flatnonzero(np.asarray(self.catch) > 0))

    @property
    def collapsed(self) -> tuple[str, ...]:
        """The species below 1% of their benchmark."""
        return collapsed(self.model, self.population)

    @property
    def stable(self) -> bool:
        """Whether a small disturbance dies away if the fishing rates are held."""
        if not self.converged:
            return False
        values = np.linalg.eigvals(np.asarray(self.jacobian))
        continuous = self.model.continuous and len(values) == len(self.species)
        growth = np.real(values) if continuous else np.abs(1 + values) - 1
        return bool(growth.max() < -1e-9)

    @property
    def limits(self) -> dict[str, str]:
        """The species fished at a `bound`, where no more can be caught, or at a `cliff`."""
        from jaxbio.economy.regimes.limits import limits_of

        return limits_of(self)

    def to_frame(self) -> "DataFrame":
        """One row for each species."""
        import pandas as pd

        from jaxbio.economy.regimes.report import regime_table

        return pd.DataFrame(regime_table(self))

    def plot(self) -> "Figure":
        """The phase plane or, for a model without one, the curve of sustainable yields."""
        from jaxbio.economy.regimes.plots import plot_regime

        return plot_regime(self)
