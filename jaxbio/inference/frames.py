"""A fit as tables. They are plain columns until a data frame is asked for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxbio.inference.hindcast import Skill
from jaxbio.inference.states import States, fitted_values
from jaxbio.inference.uncertainty import Estimate

if TYPE_CHECKING:
    from pandas import DataFrame

    from jaxbio.inference.check import Check
    from jaxbio.inference.posterior import Posterior
    from jaxbio.inference.profile import Profile
    from jaxbio.inference.result import Fit

Columns = dict[str, Any]


def frame(columns: Columns) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)


def estimate_columns(estimates: Mapping[str, Estimate]) -> Columns:
    """`name, estimate, lower, upper, status`."""
    return {"name": list(estimates)} | _transposed(list(estimates.values()), Estimate._fields)


def point_columns(fit: Fit) -> Columns:
    """One row for each observation, series by series."""
    data = fit.problem.data
    columns, rows = np.nonzero(data.used.T)
    sources = [data.sources[column] for column in columns]
    units = data.units(fit.problem.model)
    return {
        "year": data.year[rows, columns],
        "species": [source.species for source in sources],
        "series": [source.name for source in sources],
        "value": data.value[rows, columns],
        "fitted": fitted_values(fit)[rows, columns],
        "residual": np.asarray(fit.track.residual)[rows, columns],
        "unit": [units[column] for column in columns],
    }


def state_columns(fit: Fit, states: States) -> Columns:
    """One row for each year and species."""
    model = fit.model
    middle, lower, upper = states.population
    tonnes = np.asarray(model.parameters["tonnes"])
    count = middle.size
    populations = {"population": middle, "lower": lower, "upper": upper}
    biomasses = {"biomass": middle, "biomass_lower": lower, "biomass_upper": upper}
    return (
        {"year": np.repeat(states.years, len(model.species))}
        | {"species": list(model.species) * len(states.years)}
        | {name: values.ravel() for name, values in populations.items()}
        | {name: (values * tonnes).ravel() for name, values in biomasses.items()}
        | {"population_unit": [model.about.population_unit] * count}
        | {"biomass_unit": [model.about.biomass_unit] * count}
    )


def check_columns(check: "Check") -> Columns:
    return _transposed(check.findings, ("test", "outcome", "detail"))


def skill_columns(skill: Mapping[str, Skill]) -> Columns:
    skills = skill.values()
    return {
        "series": list(skill),
        "forecasts": [one.forecasts for one in skills],
        "mase": [one.mase for one in skills],
        "standard_error": [one.standard_error for one in skills],
        "last_value": [1.0] * len(skills),
        "mean_of_past": [one.mean_mase for one in skills],
        "difference_error": [one.difference_error for one in skills],
    }


def residual_columns(check: "Check") -> Columns:
    tests = ("bias", "spread", "autocorrelation", "normality")
    return {"series": list(check.residuals)} | _transposed(list(check.residuals.values()), tests)


def posterior_columns(posterior: "Posterior") -> Columns:
    pooled = np.array([values.ravel() for values in posterior.samples.values()])
    median, lower, upper = np.quantile(pooled, [0.5, 0.025, 0.975], axis=1)
    return {
        "name": list(posterior.samples),
        "estimate": median,
        "lower": lower,
        "upper": upper,
        "r_hat": posterior.r_hat,
        "effective_size": posterior.effective_size,
    }


def check_frame(check: "Check") -> "DataFrame":
    return frame(check_columns(check))


def posterior_frame(posterior: "Posterior") -> "DataFrame":
    return frame(posterior_columns(posterior))


def profile_frame(profile: "Profile") -> "DataFrame":
    return frame({"value": profile.values, "rise": profile.rise})


def _transposed(rows: Any, names: tuple[str, ...]) -> Columns:
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}
