"""Stocks with ages, for tests."""

from pathlib import Path

import pandas as pd

import jaxbio as jb

DATA = Path(jb.__file__).parent / "data"
STORED = Path(__file__).parents[1] / "stored" / "2"

COD = {
    "cod.unfished_recruits": 1000.0,
    "cod.natural_mortality": [0.5, 0.3, 0.3, 0.3, 0.3],
    "cod.body_weight": [0.1, 0.5, 1.2, 2.0, 3.0],
    "cod.maturity": [0, 0.1, 0.6, 1, 1],
    "cod.selectivity": [0.05, 0.3, 0.7, 1, 1],
    "cod.catchability": 1.0,
}


def cod(**changes):
    return jb.CatchAtAge.create(COD | changes)


def assessed_pollock():
    """The stock that NOAA's 2024 assessment projects, in kt and millions."""
    at_age = pd.read_csv(DATA / "pollock_at_age.csv")
    history = pd.read_csv(DATA / "pollock_assessment.csv", index_col="year")
    return jb.CatchAtAge.create(
        {
            "pollock.unfished_recruits": history.recruits_age1_millions.loc[1978:2023].mean(),
            "pollock.natural_mortality": list(at_age.natural_mortality),
            "pollock.maturity": list(at_age.maturity),
            "pollock.body_weight": list(at_age.projection_spawning_weight),
            "pollock.catch_weight": list(at_age.projection_fishery_weight),
            "pollock.selectivity": list(at_age.projection_selectivity),
            "pollock.spawning_time": 0.25,
        }
    )
