"""`jaxbio.steady`."""

from jaxbio.core import steady as core
from jaxbio.core.model import Model
from jaxbio.core.rule import Rule


def steady(model: Model, *, rule: Rule | None = None, throw: bool = True) -> core.Steady:
    """Find a steady state by root finding, unstable ones included. It is differentiable.

    A state in which every species survives is preferred to a collapse. The result's `stable`,
    `reached`, `collapsed` and `explain()` say which kind was found.

    Args:
        model: Any model.
        rule: How to fish, with perfect surveys. Unfished by default.
        throw: Whether finding no steady state raises `NumericalError`, or gives NaN.
    """
    return core.steady(model, rule=rule, throw=throw)
