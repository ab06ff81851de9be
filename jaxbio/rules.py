"""The built-in harvest rules. A number that is left out is chosen to suit the model."""

from jaxbio.core.rule import NoFishing
from jaxbio.policy.rules.constant import (
    ConstantCatch,
    ConstantEffort,
    ConstantEscapement,
    ConstantRate,
    ConstantRates,
)
from jaxbio.policy.rules.hockey_stick import HockeyStick
from jaxbio.policy.rules.network import Network
from jaxbio.policy.rules.path import Path
from jaxbio.policy.rules.quota import Quota
from jaxbio.policy.rules.timing import Lagged, Periodic
from jaxbio.policy.rules.wrappers import (
    Blended,
    Capped,
    Combined,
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
    "ConstantEscapement",
    "ConstantRate",
    "ConstantRates",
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
]
