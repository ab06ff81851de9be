"""The fit of eastern Bering Sea pollock: NOAA's tables, and the choices that go with them."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxbio.core.model import Model
from jaxbio.folders.models import BUNDLED, read_model_settings
from jaxbio.folders.presets import combined
from jaxbio.inference.age_history import reported
from jaxbio.inference.options_file import read_fit_settings
from jaxbio.inference.result import Fit
from jaxbio.inference.states import fitted_values

DATA = Path(__file__).parents[1] / "data"
SURVEYS = "pollock_surveys.csv"
CATCH = "pollock_catch.csv"
SETTINGS = "pollock_fit.toml"
INPUTS = (SURVEYS, CATCH, SETTINGS, "pollock_compositions.csv", "pollock_weights.csv")
"""All that the fit reads."""
ASSESSED = {
    "pollock.spawning_biomass": "female_ssb_kt",
    "pollock.recruits": "recruits_age1_millions",
}
"""The assessment's column for each of the fit's histories, in units 1,000 times as large."""


class Agreement(NamedTuple):
    """Of the logs of one of the fit's histories with the assessment's."""

    correlation: float
    ratio: float
    """The geometric mean of the fit's over the assessment's."""
    sd: float


def assessment() -> dict[str, np.ndarray]:
    """NOAA's 2024 assessment, by year: its spawning biomass and recruits."""
    with (DATA / "pollock_assessment.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def fit_options() -> dict[str, Any]:
    """The arguments of `jaxbio.fit`, besides the model."""
    return read_fit_settings(DATA / SETTINGS)[0] | {"data": DATA / SURVEYS, "catch": DATA / CATCH}


def agreement(fit: Fit) -> dict[str, Agreement]:
    """For each of `ASSESSED`, over the fitted years."""
    assessed = assessment()
    columns = reported(fit.problem.data)
    fitted = fitted_values(fit)[1:]
    in_both = np.isin(assessed["year"], fit.problem.years[:-1])
    found = {}
    for name, theirs in ASSESSED.items():
        logs = np.log([fitted[:, columns[name]] / 1000, assessed[theirs][in_both]])
        gap = logs[0] - logs[1]
        found[name] = Agreement(np.corrcoef(logs)[0, 1], np.exp(gap.mean()), gap.std())
    return found


def with_elastic_supply(model: Model) -> Model:
    """`model` with the exponents of the preset `elastic`, and all else as it is."""
    preset = combined(read_model_settings(BUNDLED / "alaska"), "elastic")
    about = replace(model.about, name=f"{model.about.name},elastic")
    return replace(model.set(preset.values), about=about)
