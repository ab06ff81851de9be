"""The ways of integrating the states out, by name, and the choice among them."""

from dataclasses import replace

import numpy as np

from jaxbio.core.errors import InputError, unknown
from jaxbio.inference.effects import effects_shape
from jaxbio.inference.exact import ExactRun
from jaxbio.inference.integration import Integration
from jaxbio.inference.kalman import Kalman
from jaxbio.inference.laplace import Laplace, state_size
from jaxbio.inference.problem import FitProblem

METHODS: dict[str, type[Integration]] = {"kalman": Kalman, "laplace": Laplace}
"""For a run with anything random in it."""

_LARGEST_FILTERED = 40
_EFFECTS_PER_STATE = 15  # with more, Laplace's algebra costs as much as the filter's derivatives


def with_integration(problem: FitProblem, name: str) -> FitProblem:
    """`problem` with one of `METHODS`; or, for `auto`, with the one that suits its size."""
    if name != "auto" and name not in METHODS:
        raise unknown("method", name, ["auto", *METHODS], "integration")
    if problem.draws:
        integration = METHODS[_suited(problem) if name == "auto" else name]()
    elif name == "auto":
        integration = ExactRun()
    else:
        raise InputError(
            f"integration: {name} has no effect on a run with nothing random in it. "
            "Name the species that have process error in noise."
        )
    return replace(problem, integration=integration, anchor=integration.blank_anchor(problem))


def method_name(integration: Integration) -> str:
    """What `with_integration` takes, to give this method."""
    return next((name for name, kind in METHODS.items() if type(integration) is kind), "auto")


def _suited(problem: FitProblem) -> str:
    if problem.data.compositions:  # only the filter leaves the first ages uncertain
        return "kalman"
    size = state_size(problem)
    few_effects = np.prod(effects_shape(problem)) <= _EFFECTS_PER_STATE * size
    return "laplace" if size > _LARGEST_FILTERED and few_effects else "kalman"
