"""A fit as tables. They are plain columns until a data frame is asked for."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxbio.core.names import Name, split_age
from jaxbio.inference.age_history import history
from jaxbio.inference.hindcast import Skill
from jaxbio.inference.states import States, fitted_values
from jaxbio.inference.uncertainty import Estimate

if TYPE_CHECKING:
    from pandas import DataFrame

    from jaxbio.inference.check import Check
    from jaxbio.inference.posterior import Posterior
    from jaxbio.inference.result import Fit

Columns = dict[str, Any]


def frame(columns: Columns) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)


def as_html(notes: Iterable[str], columns: Columns) -> str:
    """For a notebook: a table is never shown without what should be said of it."""
    paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return paragraphs + frame(columns).to_html(index=False, border=0)


def estimate_columns(estimates: Mapping[str, Estimate]) -> Columns:
    """`name, estimate, lower, upper, status`."""
    return {"name": list(estimates)} | _transposed(list(estimates.values()), Estimate._fields)


def _single_columns(fit: Fit) -> Columns:
    data = fit.problem.data
    columns, rows = np.nonzero(data.used[:, : data.singles].T)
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


def composition_columns(fit: Fit) -> Columns:
    """One row for each series, year and bin. A composition's oldest bin has no residual."""
    data = fit.problem.data
    cells = [
        (name, row, column)
        for name, columns in data.compositions.items()
        for row in range(len(data.year))
        for column in columns
        if data.used[row, column]
    ]
    names, rows, columns = map(list, zip(*cells, strict=True))
    residual = np.where(data.has_residual, fit.track.residual, np.nan)
    return {
        "year": data.year[rows, columns],
        "species": [data.sources[column].species for column in columns],
        "series": names,
        "age": [split_age(data.names[column])[1] for column in columns],
        "value": data.value[rows, columns],
        "fitted": fitted_values(fit)[rows, columns],
        "residual": residual[rows, columns],
    }


def point_columns(fit: Fit) -> Columns:
    """One row for each observation, series by series. Compositions add a column of ages."""
    points = _single_columns(fit)
    if not fit.problem.data.compositions:
        return points
    bins = composition_columns(fit)
    points["age"] = [np.nan] * len(points["year"])
    bins["unit"] = ["share by number"] * len(bins["year"])
    return {name: [*values, *bins[name]] for name, values in points.items()}


def age_files(fit: Fit) -> dict[str, Columns]:
    """`history.csv`, for a fit to compositions: spawners, recruits and fishing mortality."""
    rows = [
        (year, *Name.parse(name), *values, fit.model.describe_outputs()[Name.parse(name).kind].unit)
        for name, one in history(fit).items()
        for year, *values in zip(*one, strict=True)
    ]
    names = ("year", "species", "quantity", "estimate", "lower", "upper", "unit")
    return {"history.csv": _transposed(rows, names)} if rows else {}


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
        "tail_size": posterior.tail_size,
    }


def _transposed(rows: Any, names: tuple[str, ...]) -> Columns:
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}
