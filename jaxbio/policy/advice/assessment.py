"""What a fit says of the past, for the estimates and for each draw.

Throughout this package, row 0 of an array is at the estimates, and the other rows are draws.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.model import Model
from jaxbio.core.opening import Opening
from jaxbio.core.origin import Origin, Values
from jaxbio.inference.forecast import FitHistory

RECENT_YEARS = 3
"""The other fisheries keep the mean fishing mortality of so many last years."""


@dataclass(frozen=True)
class Assessment:
    """A fitted history, and the stock that is advised on."""

    history: FitHistory
    model: Model
    """The one that goes on: the fitted model, under any scenario."""
    species: str
    z: Float[np.ndarray, "rows unknowns"]
    parameters: Values
    opening: Opening
    biomass: Float[np.ndarray, "rows years species"]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, history: FitHistory, origin: Origin, species: str, draws: int | Values, seed: int
    ) -> "Assessment":
        """`draws` are given, or so many of the fit's own. Without any there is only row 0."""
        if not isinstance(draws, int):
            by_row, notes = history.replays_at(draws, seed)
            drawn = list(by_row.values())
        elif reason := history.why_no_draws(seed):
            drawn = []
            notes = (*history.best().notes, f"{reason} So no interval or risk is given.")
        else:
            drawn, notes = history.replays(draws, seed)
        replays = [history.estimated, *drawn]
        endings = history.endings(replays)
        populations = np.exp([one.log_population for one in replays])
        return cls(
            history,
            origin.model,
            species,
            z=np.array([one.z for one in replays]),
            parameters=origin.drawn(endings),
            opening=origin.opening(endings),
            biomass=populations * tonnes(history.model, endings.parameters, len(replays))[:, None],
            notes=notes,
        )

    def __len__(self) -> int:
        return len(self.z)

    @property
    def years(self) -> Int[np.ndarray, " years"]:
        return self.history.fit.problem.years

    @property
    def index(self) -> int:
        return self.model.index(self.species)

    @cached_property
    def mortality(self) -> Float[np.ndarray, "rows years-1 species"]:
        """F: each year's catch divided by its opening biomass."""
        return self.history.catch / self.biomass[:, :-1]

    @cached_property
    def fished(self) -> tuple[str, ...]:
        """The stock, and then any other species that has been caught of late."""
        caught = self.history.catch[-RECENT_YEARS:].any(axis=0)
        others = np.array(self.model.species)[caught].tolist()
        return tuple(dict.fromkeys([self.species, *others]))

    @cached_property
    def recent_rates(self) -> Float[np.ndarray, "rows fished"]:
        columns = [self.model.index(name) for name in self.fished]
        return self.mortality[:, -RECENT_YEARS:, columns].mean(axis=1)


def tonnes(model: Model, drawn: Values, rows: int) -> Float[np.ndarray, "rows species"]:
    """The biomass of a unit of each population, which a fit may have estimated."""
    names = [f"{species}.tonnes" for species in model.species]
    values = {name: model.get(name) for name in names} | drawn
    return np.transpose([np.broadcast_to(values[name], rows) for name in names])
