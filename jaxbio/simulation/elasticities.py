"""`jaxbio.elasticities`."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.core.rule import Rule
from jaxbio.simulation.steady import steady

if TYPE_CHECKING:
    from pandas import DataFrame


def elasticities(
    model: Model,
    parameters: str | Sequence[str],
    of: Callable[[Model], Any] | None = None,
    *,
    rule: Rule | None = None,
) -> "DataFrame":
    """The percentage change in each outcome for 1% more of each parameter, by exact derivatives.

    Args:
        model: Any model.
        parameters: Names, or patterns such as `*.respiration`.
        of: A function of a model that gives a number, one number for each species, or a
            dictionary of numbers. By default, the steady populations.
        rule: How those steady populations are fished.

    Returns:
        A row for each outcome and a column for each parameter. An outcome of zero has no
        elasticity: its row is NaN.
    """
    import pandas as pd

    check_model(model)
    if of is not None and rule is not None:
        raise InputError("give `rule` only for the default outcome: use it inside `of` instead.")
    outcome = of or (lambda model: steady(model, rule=rule).population)
    patterns = [parameters] if isinstance(parameters, str) else parameters
    names = list(dict.fromkeys(n for one in patterns for n in model.parameters.match(one)))
    if not names:
        raise InputError("name at least one parameter, as in ['*.respiration'].")
    labels: list[str] = []

    def scaled(factors: Float[Array, " parameters"]) -> Float[Array, " outcomes"]:
        changes = {n: model.get(n) * factor for n, factor in zip(names, factors, strict=True)}
        values = _labelled(outcome(model.compact().set(changes)), model)
        labels[:] = values
        return jnp.array(list(values.values()), dtype=float)

    def along(direction: Float[Array, " parameters"]) -> tuple[Array, Array]:
        return jax.jvp(scaled, (jnp.ones(len(names)),), (direction,))

    value, slope = map(np.asarray, jax.vmap(along, out_axes=(None, 1))(jnp.eye(len(names))))
    lost = [label for label, v in zip(labels, value, strict=True) if not np.isfinite(v)]
    if lost:
        raise NumericalError(f"{lost[0]} could not be computed, so it has no elasticities.")
    table = slope / np.where(value == 0, np.nan, value)[:, None]
    return pd.DataFrame(table, pd.Index(labels, name="outcome"), pd.Index(names, name="parameter"))


def _labelled(outcome: Any, model: Model) -> dict[str, Any]:
    if isinstance(outcome, Mapping):
        if all(np.ndim(value) == 0 for value in outcome.values()):
            return dict(outcome)
    elif np.shape(outcome) == ():
        return {"outcome": outcome}
    elif np.shape(outcome) == (len(model.species),):
        return dict(zip(model.species, outcome, strict=True))
    raise InputError("`of` must give a number, one for each species, or a dictionary of numbers.")
