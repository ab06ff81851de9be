"""How the unobserved states are integrated out of the likelihood: the part that a fit chooses."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.model import Outputs
from jaxbio.core.status import Status

if TYPE_CHECKING:
    from jaxbio.inference.problem import FitProblem, FitTrial


Weights = Float[np.ndarray, "rows state"] | None


class Track(NamedTuple):
    """A pass through the data. Each figure is a forecast, from the points that came before it."""

    state: Float[Array, "rows state"]
    """The model's `to_vector`, then the shocks, then each series' predictor."""
    predictor: Float[Array, "rows series"]
    variance: Float[Array, "rows series"]
    """Of each point's relative error."""
    log_density: Float[Array, "rows series"]
    residual: Float[Array, "rows series"]
    capped: Bool[Array, "rows species"]
    """Where the stock could not supply the year's catch."""
    status: Status
    kept: Any = ()
    """Whatever the method needs in order to smooth."""


class Smoothed(NamedTuple):
    """`Track.state` given all the data, at known parameters."""

    mean: Float[np.ndarray, "rows state"]
    variance: Float[np.ndarray, "rows state"]
    last_covariance: Float[np.ndarray, "state state"]
    variance_of_sum: float = 0.0
    """Of all the states times the `weights` that `smooth` was given, if any."""


@dataclass(frozen=True)
class Integration(abc.ABC):
    """A way to get the likelihood of the data from a model whose states are not observed."""

    title: ClassVar[str]
    """What a report calls a method that integrates anything."""
    most_forward: ClassVar[int]
    """Up to so many unknowns, forward mode compiles in half the time and runs no slower."""

    def blank_anchor(self, problem: "FitProblem") -> Any:
        """The problem's `anchor` before any run is made, if this method has one."""
        return None

    @abc.abstractmethod
    def follow(self, problem: "FitProblem", trial: "FitTrial") -> Track:
        """One pass through the data. It is traced and differentiated."""

    @abc.abstractmethod
    def smooth(self, problem: "FitProblem", track: Track, weights: Weights = None) -> Smoothed:
        """The states given all the data, from a pass that has been computed."""

    def smooth_each(self, problem: "FitProblem", tracks: Sequence[Track]) -> list[Smoothed]:
        """`smooth` of many passes, which a method may do side by side."""
        return [self.smooth(problem, track) for track in tracks]


def capped(outputs: Outputs) -> Bool[Array, "... species"]:
    return outputs["catch"] < 0.99 * outputs["requested_catch"]
