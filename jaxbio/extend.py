"""What a new engine, a new kind of observation or a new likelihood is built from."""

from jaxbio.core.columns import (
    MODEL_WIDE,
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    SHARE,
    Column,
    Domain,
    Switch,
    common_columns,
)
from jaxbio.core.model import Output
from jaxbio.core.parameters import Parameters
from jaxbio.core.state import WarmStart
from jaxbio.core.tabular import AGES, FLEETS, EngineTable, TabularModel
from jaxbio.core.web import Web
from jaxbio.inference.likelihoods import Likelihood, LikelihoodTerm, Measurement
from jaxbio.inference.observations import ModelYear, Observation

__all__ = [
    "AGES",
    "FLEETS",
    "MODEL_WIDE",
    "NON_NEGATIVE",
    "POSITIVE",
    "REAL",
    "SHARE",
    "Column",
    "Domain",
    "EngineTable",
    "Likelihood",
    "LikelihoodTerm",
    "Measurement",
    "ModelYear",
    "Observation",
    "Output",
    "Parameters",
    "Switch",
    "TabularModel",
    "WarmStart",
    "Web",
    "common_columns",
]
