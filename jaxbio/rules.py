"""The built-in harvest rules."""

from jaxbio.core.rule import NoFishing
from jaxbio.policy.rules.constant import ConstantCatch, ConstantEffort, ConstantRate
from jaxbio.policy.rules.quota import Quota

__all__ = ["ConstantCatch", "ConstantEffort", "ConstantRate", "NoFishing", "Quota"]
