"""Going on from a fitted history: the year in which it ends, and how it may have ended.

The core knows no fit. It knows a `History`, which a fit hands over through its method `origin`.
"""

import abc
import math
import os
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.core import eval_context
from jaxtyping import Float

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.noise import NOISE
from jaxbio.core.opening import Opening
from jaxbio.core.series import Series
from jaxbio.core.tracing import is_concrete

MOST_DRAWS = 1000
"""Replicate `r` goes on from draw `r` modulo this number. Each costs a pass through the data."""

Values = dict[str, Float[np.ndarray, " draws"]]

_SAVED_FIT = "fit.json"


class Endings(NamedTuple):
    """Ways in which a history may have ended. A row holds parameters and the state they led to."""

    parameters: Values
    state: Float[np.ndarray, "draws state"]
    """As the model's `to_vector` gives it."""
    shocks: Values
    notes: tuple[str, ...] = ()
    """What a reader should know of how they were drawn."""


class History(abc.ABC):
    """Something to go on from."""

    model: Model
    year: int
    """The year whose opening stock follows the last catch."""
    estimates: dict[str, float]
    last_catch: Float[np.ndarray, " species"]
    forcing: tuple[Series, ...]
    """Whatever was known for `year` and later, other than the fishing."""

    @abc.abstractmethod
    def best(self) -> Endings:
        """The one ending at the estimates."""

    @abc.abstractmethod
    def draw(self, count: int, seed: int, given: Values | None = None) -> Endings:
        """Up to `count` plausible endings, or one for each row of parameters that is `given`.

        The first rows do not depend on `count`.
        """


@dataclass(frozen=True)
class Origin:
    """A history, the model that goes on from it, and any populations that are set by hand."""

    history: History
    model: Model
    populations: Mapping[str, Any] = field(default_factory=dict)

    def origin(self) -> "Origin":
        return self

    def opening(self, endings: Endings) -> Opening:
        """`endings` in the terms of `model`, which need not be the model that was fitted."""
        fitted = self.history.model
        model = self.model
        state = endings.state[:, : self._shared_size()]
        shared = [name for name in fitted.species if name in model.species]
        by_name = {} if state.size else {n: endings.state[:, fitted.index(n)] for n in shared}
        caught = dict(zip(fitted.species, self.history.last_catch, strict=True))
        return Opening(
            year=np.int64(self.history.year),
            state=state,
            log_populations=by_name,
            populations=dict(self.populations),
            shocks=endings.shocks,
            last_catch=np.array([caught.get(name, 0.0) for name in model.species]),
        )

    def drawn(self, endings: Endings) -> Values:
        """The parameters of `endings` that `model` has, but for those that it has changed."""
        held = self._changed()
        return {
            name: values
            for name, values in endings.parameters.items()
            if name in self.model.parameters and name not in held
        }

    def describe(self, *, drawn: bool) -> str:
        """Where and when the runs start, whether from draws or from the estimates."""
        year = self.history.year
        if drawn:
            text = (
                f"Runs start in {year}, where the fit ends, each from its own draw of the "
                "parameters and of the opening stocks."
            )
        else:
            text = f"The run starts in {year}, where the fit ends, from the estimated stocks."
        if self.populations:
            text += f" The opening stock of {', '.join(self.populations)} is the one given."
        if not self._shared_size():
            text += " The model is not the one that was fitted: only the populations carry over."
        if drawn and self._changed():
            text += f" Held as the model has it, and not drawn: {', '.join(self._changed())}."
        return text

    def _changed(self) -> list[str]:
        """The estimated parameters to which `model` gives another value."""
        given = self.model.parameters

        def kept(name: str, estimate: float) -> bool:
            with jax.ensure_compile_time_eval():
                value = given.get(name) if given.given(name) else np.nan
            return is_concrete(value) and math.isclose(value, estimate, rel_tol=1e-7)

        estimates = self.history.estimates.items()
        return [name for name, value in estimates if name in given and not kept(name, value)]

    def _shared_size(self) -> int:
        """How much of the state vector means the same in both models."""
        both = (self.history.model, self.model)
        if both[0].species != both[1].species:
            return 0
        if len({_state_size(model.ecosystem) for model in both}) > 1:
            return 0
        return min(map(_state_size, both))


def origin_of(source: Any) -> Origin | None:
    """The origin of a fit, or of the folder that one was saved to. Anything else has none."""
    if isinstance(source, str | os.PathLike):
        if not is_saved_fit(source):
            return None
        # Reading a fit belongs to a package above this one, so its class is found by name.
        source = pkgutil.resolve_name("jaxbio.inference.result:Fit").load(source)
    if isinstance(source, Model) or not hasattr(source, "origin"):
        return None
    with eval_context():  # a fit is never traced, even if the run that goes on from it is
        return source.origin()


def is_saved_fit(folder: str | os.PathLike[str]) -> bool:
    return os.path.isfile(Path(folder, _SAVED_FIT))  # noqa: PTH113 (never raises)


def model_and_start(model: Any, start: Any) -> tuple[Any, Any]:
    """What a caller gave as `model` and `start`, with a fit in either place as an `Origin`."""
    own = origin_of(model)
    model = own.model if own else model
    other = origin_of(start)
    if other and isinstance(model, Model):
        _check_comparable(other.history.model, model)
        return model, replace(other, model=model)
    if own and isinstance(start, Mapping | None):
        return model, replace(own, populations={**own.populations, **(start or {})})
    return model, start


def with_estimates(model: Model, fit: Any) -> Model:
    """Another model with a fit's estimates and errors, as far as it has those parameters."""
    history = fit.origin().history
    fitted = history.model.parameters
    errors = [f"{owner}.{kind}" for kind in NOISE for owner in fitted.owners(kind)]
    values = {name: fitted.get(name) for name in errors} | history.estimates
    return model.set({name: v for name, v in values.items() if name in model.parameters})


def _check_comparable(fitted: Model, model: Model) -> None:
    if not set(fitted.species) & set(model.species):
        raise InputError(
            f"{model.about.name} has none of the fit's species ({', '.join(fitted.species)}), so "
            "it cannot go on from that fit."
        )
    if fitted.about.population_unit != model.about.population_unit:
        raise InputError(
            f"{model.about.name} counts populations in {model.about.population_unit}, and the fit "
            f"in {fitted.about.population_unit}, so it cannot go on from that fit."
        )


def _state_size(model: Model) -> int:
    return jax.eval_shape(lambda: model.to_vector(model.initial_state())).size
