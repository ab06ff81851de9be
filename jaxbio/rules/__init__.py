"""The built-in harvest control rules. A number that is left out is chosen to suit the model."""

from jaxbio.core.rule import NoFishing
from jaxbio.rules.background import ConstantEfforts, ConstantRates
from jaxbio.rules.combined import Combined
from jaxbio.rules.constant import (
    ConstantCatch,
    ConstantEffort,
    ConstantEscapement,
    ConstantRate,
)
from jaxbio.rules.fleets import FleetRates
from jaxbio.rules.hockey_stick import HockeyStick
from jaxbio.rules.network import Network
from jaxbio.rules.path import Path
from jaxbio.rules.quota import Quota
from jaxbio.rules.tier3 import Tier3
from jaxbio.rules.timing import Lagged, Periodic
from jaxbio.rules.wrappers import (
    Blended,
    Capped,
    LimitedChange,
    PredatorCut,
    Scaled,
)

__all__ = [
    "Blended",
    "Capped",
    "Combined",
    "ConstantCatch",
    "ConstantEffort",
    "ConstantEfforts",
    "ConstantEscapement",
    "ConstantRate",
    "ConstantRates",
    "FleetRates",
    "HockeyStick",
    "Lagged",
    "LimitedChange",
    "Network",
    "NoFishing",
    "Path",
    "Periodic",
    "PredatorCut",
    "Quota",
    "Scaled",
    "Tier3",
]
