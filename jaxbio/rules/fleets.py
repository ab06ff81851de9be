"""Rules for a web whose fishing is by named fleets."""

from collections.abc import Collection

import equinox as eqx
import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.rule import NoFishing, Rule
from jaxbio.rules.background import Background, ConstantEfforts, ConstantRates
from jaxbio.rules.base import names
from jaxbio.rules.constant import ConstantEffort
from jaxbio.rules.wrappers import PredatorCut


class FleetRates(ConstantRates):
    """The fixed shares that some fleets catch at an effort of 1.

    It becomes those efforts beside a rule for one of the fleets, and in a model whose own benchmark
    is those efforts.
    """

    fleets: tuple[str, ...] = eqx.field(static=True, default=(), converter=names)

    def as_efforts(self) -> ConstantEfforts:
        return ConstantEfforts(self.fleets, np.ones(len(self.fleets)))

    def for_model(self, model: Model) -> Background:  # pyright: ignore[reportIncompatibleMethodOverride]
        own = model.rules.get("benchmark")
        by_effort = isinstance(own, ConstantEfforts) and own.fleets == self.fleets
        return self.as_efforts().for_model(model) if by_effort else super().for_model(model)

    def giving_way(self, owners: Collection[str], model: Model) -> Background | None:  # pyright: ignore[reportIncompatibleMethodOverride]
        if any(fleet in owners for fleet in self.fleets):
            return self.as_efforts().giving_way(owners, model)
        return super().giving_way(owners, model)


def benchmark_fishing(model: Model) -> Rule:
    """The fisheries of an imported web as they stand, by effort if it has fleets; or none."""
    rule = model.rules.get("benchmark", NoFishing())
    if isinstance(rule, FleetRates):
        return rule.as_efforts()
    return rule if rule.is_background else NoFishing()


def effort_hockey_stick(model: Model, fleet: str, species: str = "") -> PredatorCut:
    """A fleet's effort, cut when a survey of `species` is low: by default, of its largest catch."""
    if fleet not in model.fleets.names:
        raise InputError(f"{fleet} is not one of the model's named fleets.")
    stocks = np.asarray(model.biomass(model.benchmark))

    def catch(name: str) -> float:
        return float(model.get(f"{fleet}:{name}.catchability")) * stocks[model.index(name)]

    return PredatorCut(
        ConstantEffort(fleet), species or max(model.fleets.taken_by(fleet), key=catch)
    )
