"""The sole owner of Finnoff and Tschirhart's "Merging economics and ecology", errors included.

The paper's appendix drops the growth rate from a term of `F'`. Its Table 3 needs the opposite
sign on `g` as well. `sectors` has the notation, and the right equation.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array

from jaxbio.core.columns import Column, Domain
from jaxbio.core.parameters import Parameters

_APPENDIX = 1.0
_TABLE_3 = 2.0


def column(users: tuple[str, ...]) -> Column:
    return Column(
        "slips",
        users,
        Domain("0, 1 or 2", lower=0.0, upper=_TABLE_3, closed=True),
        default=0.0,
        meaning="published errors that a sole owner repeats: 1 for the appendix, 2 for Table 3",
    )


def restraint(
    parameters: Parameters, sectors: tuple[str, ...]
) -> Callable[[Array, Array, Array], tuple[Array, Array]] | None:
    """What stands in for `sectors.sole_owners_restraint`, if the paper's errors are asked for."""
    switched_on = "as_published" in parameters and parameters.get("as_published")
    if not (switched_on or parameters.owners("slips")):
        return None
    errors = parameters.gather("slips", sectors)
    if switched_on:
        errors = jnp.maximum(errors, _APPENDIX)

    def as_printed(rate: Array, filled: Array, g: Array) -> tuple[Array, Array]:
        slope = rate - 2 * filled * jnp.where(errors >= _APPENDIX, 1.0, rate)
        return jnp.where(errors >= _TABLE_3, -g, g), slope - g

    return as_printed
