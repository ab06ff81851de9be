"""Essay 1's regressions of whales on salmon imports, (2.28) and (2.29): its Table 2.5.

The essay prints none of the four series, so `table_2_5` is for a reader who has them.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from jaxbio.biomass.regression import least_squares
from jaxbio.core.errors import InputError

SPECIFICATIONS = (("ratio",), ("imports",), ("ratio", "domestic"), ("imports", "domestic"))
"""The regressors of each pair of columns, for Southern and then for Northern Residents."""


class ImportRegression(NamedTuple):
    """One column of the table. A term is the change in a series, or in it a year before."""

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    observations: int
    r_squared: float


def table_2_5(
    southern: ArrayLike, northern: ArrayLike, imports: ArrayLike, domestic: ArrayLike
) -> list[ImportRegression]:
    """The table's eight columns, each with a quadratic trend and robust errors.

    Args:
        southern: The count of Southern Resident killer whales in each of some consecutive years.
        northern: That of Northern Residents.
        imports: The farmed Chinook that the United States imported from Canada, in tonnes.
        domestic: The Chinook that were landed in the United States, in tonnes.
    """
    given = [np.asarray(one, float) for one in (southern, northern, imports, domestic)]
    if len({one.shape for one in given}) > 1 or given[0].ndim != 1 or np.isnan(given).any():
        raise InputError("give all four series for the same years, with none missing.")
    series = {"ratio": given[2] / given[3], "imports": given[2], "domestic": given[3]}
    return [
        _column(whales, {name: series[name] for name in names})
        for names in SPECIFICATIONS
        for whales in given[:2]
    ]


def _column(whales: np.ndarray, series: dict[str, np.ndarray]) -> ImportRegression:
    change = np.diff(whales)[1:]
    terms = {}
    for name, values in series.items():
        terms[name] = np.diff(values)[1:]
        terms[f"lagged {name}"] = np.diff(values)[:-1]
    regressors = np.column_stack([*terms.values(), np.vander(np.arange(len(change)), 3)])
    fit = least_squares(change, regressors)
    unexplained = np.var(change - regressors @ fit.coefficients) / np.var(change)
    return ImportRegression(
        coefficients=dict(zip(terms, fit.coefficients.tolist(), strict=False)),
        standard_errors=dict(zip(terms, fit.standard_errors.tolist(), strict=False)),
        observations=len(change),
        r_squared=float(1 - unexplained),
    )
