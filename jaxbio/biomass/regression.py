"""The regressions of Go (2018): a yearly model's coefficients, from counts without error.

Errors in the counts bias these estimates. `jaxbio.fit` allows for them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxbio.biomass.model import Biomass
from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.names import Link, Name

__all__ = ["least_squares", "regress", "seemingly_unrelated"]

Vector = Float[np.ndarray, " coefficients"]
Equation = tuple[Float[np.ndarray, " rows"], Float[np.ndarray, "rows coefficients"]]
"""A response and its regressors."""

_MOST_ROUNDS = 1000


class Estimates(NamedTuple):
    coefficients: Vector
    standard_errors: Vector


def least_squares(response: ArrayLike, regressors: ArrayLike) -> Estimates:
    """Ordinary least squares, with errors that are robust to unequal variances (HC1).

    Args:
        response: One value for each observation.
        regressors: A row for each observation, and a column for each term. No constant is added.

    Returns:
        The coefficients and their standard errors, in units of the response per unit of the term.
    """
    response = np.asarray(response, float)
    regressors = np.asarray(regressors, float)
    rows, count = regressors.shape
    size = np.linalg.norm(regressors, axis=0)
    if rows <= count or not size.all() or np.linalg.matrix_rank(regressors / size) < count:
        raise InputError(
            f"{rows} observations cannot tell {count} coefficients apart: "
            "give more years, in which the stocks vary."
        )
    influence = np.linalg.pinv(regressors / size) / size[:, None]
    coefficients = influence @ response
    residuals = response - regressors @ coefficients
    return Estimates(coefficients, np.sqrt(influence**2 @ residuals**2 * rows / (rows - count)))


def seemingly_unrelated(equations: Sequence[Equation], *, iterate: bool = False) -> Estimates:
    """Zellner's estimator: one step of feasible least squares, or steps until it settles.

    Args:
        equations: Each is a `(response, regressors)` as for `least_squares`, on the same rows.
        iterate: Whether to repeat the generalised step until the coefficients stop moving.

    Returns:
        The coefficients of all the equations in order, and their standard errors.
    """
    from scipy.linalg import block_diag

    responses = np.stack([response for response, _ in equations])
    count, rows = responses.shape
    design = np.asarray(block_diag(*(x for _, x in equations))).reshape(count, rows, -1)
    coefficients = np.concatenate([least_squares(*one).coefficients for one in equations])
    for _ in range(_MOST_ROUNDS):
        residuals = responses - design @ coefficients
        try:
            whiten = np.linalg.inv(np.linalg.cholesky(residuals @ residuals.T / rows))
        except np.linalg.LinAlgError:
            raise InputError("the equations' residuals are collinear: give more years.") from None
        whitened = np.tensordot(whiten, design, 1).reshape(count * rows, -1)
        size = np.linalg.norm(whitened, axis=0)
        influence = np.linalg.pinv(whitened / size) / size[:, None]
        previous = coefficients
        coefficients = influence @ (whiten @ responses).ravel()
        errors = np.linalg.norm(influence, axis=1)
        if not iterate or (np.abs(coefficients - previous) <= 1e-8 * errors).all():
            return Estimates(coefficients, errors)
    raise NumericalError(f"The iterated regression has not settled in {_MOST_ROUNDS} rounds.")


def regress(
    model: Biomass, population: ArrayLike, catch: ArrayLike = 0.0, *, iterate: bool = False
) -> tuple[Biomass, dict[str, tuple[float, float]]]:
    """Regress each stock's yearly change on the terms of its growth, all equations together.

    Args:
        model: Its tables say which terms there are.
        population: Opening stocks in population units: a row for each year, and a column for
            each species.
        catch: Biomass caught, in the same layout but for the last year.
        iterate: Whether to repeat the generalised step until it settles.

    Returns:
        The model in yearly steps with the estimates; and by parameter, the coefficient of its
        term with its standard error. That of a `capacity` or a `support` is `growth_rate`
        divided by it.
    """
    stocks = np.asarray(population, float)
    species = model.species
    if stocks.ndim != 2 or stocks.shape[1] != len(species) or not (stocks > 0).all():
        raise InputError(f"give a positive stock of each of {', '.join(species)} for every year.")
    taken = np.asarray(catch, float)
    if taken.shape not in ((), stocks[1:].shape) or not (taken >= 0).all():
        raise InputError("give a catch of every species for every year but the last.")
    changes = np.diff(stocks, axis=0) + taken / np.asarray(model.parameters["tonnes"])
    opening = dict(zip(species, stocks[:-1].T, strict=True))
    terms = [_terms(model, name, opening) for name in species]
    equations = [(y, np.column_stack([*x.values()])) for y, x in zip(changes.T, terms, strict=True)]
    found = np.column_stack(seemingly_unrelated(equations, iterate=iterate)).tolist()
    table = dict(zip((name for own in terms for name in own), map(tuple, found), strict=True))

    values = {name: coefficient for name, (coefficient, _) in table.items()}
    wrong = [name for name, v in values.items() if v < 0 and "growth_rate" not in name]
    if wrong:
        raise NumericalError(
            f"The regression gives {', '.join(wrong)} the wrong sign: drop it, or use jaxbio.fit.",
            partial=table,
        )
    for name in values:
        if name.endswith((".capacity", ".support")):
            owner = Link.parse(Name.parse(name).owner).eater
            values[name] = abs(values[f"{owner}.growth_rate"]) / values[name]
    return model.set(values | {"time": "yearly"}), table


def _terms(model: Biomass, name: str, stocks: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The regressors of one stock's growth, signed so that their coefficients are positive."""
    own = stocks[name]
    given = model.parameters.given
    terms = {f"{name}.growth_rate": own, f"{name}.capacity": -(own**2)}
    for other, stock in stocks.items():
        terms[f"{other}:{name}.predation"] = terms[f"{other}:{name}.competition"] = -own * stock
        terms[f"{name}:{other}.gain"] = own * stock
        terms[f"{name}:{other}.support"] = -(own**2) / stock
    terms = {parameter: term for parameter, term in terms.items() if given(parameter)}
    if sum(parameter.endswith((".capacity", ".support")) for parameter in terms) > 1:
        raise InputError(f"the capacity of {name} is a sum, which is not linear: use jaxbio.fit.")
    return terms
