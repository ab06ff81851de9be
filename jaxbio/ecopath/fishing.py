"""An imported model's fleets and its rules, which are the same under any dynamics."""

from collections.abc import Iterator

import numpy as np

from jaxbio import rules
from jaxbio.core.names import at_age
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Rule
from jaxbio.ecopath.balance import Balance
from jaxbio.ecopath.source import EcopathSource, Shape


class Fisheries:
    """Each pair of a fleet and a species that it catches, fleet by fleet."""

    def __init__(self, balance: Balance, species: np.ndarray) -> None:
        groups = balance.groups
        self._balance = balance
        self._species = species
        caught = (groups.landings + groups.discards) * species[:, None]
        self._fleet, self._group = np.nonzero(caught.T)
        self._all = groups.named(groups.fleets)
        self.fleets = tuple(dict.fromkeys(self._all[fleet] for fleet in self._fleet))
        pairs = zip(self._fleet, self._group, strict=True)
        self.names = tuple(f"{self._all[fleet]}:{groups.names[group]}" for fleet, group in pairs)
        self.landings = groups.landings[self._group, self._fleet]
        self.discards = groups.discards[self._group, self._fleet]

    @property
    def catchability(self) -> np.ndarray:
        return (self.landings + self.discards) / self._balance.biomass[self._group]

    def with_common(self, inputs: Parameters, source: EcopathSource, area: float) -> Parameters:
        """`inputs` with prices and costs, and what a species' own fleet needs.

        That fleet has a catchability of 1, so that its effort is a fishing mortality.
        """
        groups = self._balance.groups
        names = tuple(groups.named(self._species))
        inputs = inputs.put("catchability", names, np.ones(len(names)))
        discarded = self._species & (groups.discards.sum(axis=1) > 0)
        shares = groups.discards.sum(axis=1)[discarded] / groups.catch[discarded]
        inputs = inputs.put("discard_share", tuple(groups.named(discarded)), shares)
        if source.prices is None:
            return inputs
        prices = source.prices[self._group, self._fleet]
        inputs = inputs.put("price", self.names, prices)
        if source.cost_shares is None:
            return inputs
        revenue = np.bincount(self._fleet, prices * self.landings * area, len(self._all))
        costs = np.maximum(source.cost_shares * revenue, 0.0)
        return inputs.put("effort_cost", self.fleets, costs[np.unique(self._fleet)])

    def rules(self, source: EcopathSource, blank: Parameters, *, by_rates: bool) -> dict[str, Rule]:
        """The benchmark, and the scenario if it changes anything that the model has."""
        efforts = rules.ConstantEfforts(self.fleets, np.ones(len(self.fleets)))
        found: dict[str, Rule] = {"benchmark": efforts if self.fleets else rules.NoFishing()}
        if by_rates and self.fleets:
            groups = self._balance.groups
            fished = self._species & (groups.catch > 0)
            rates = self._balance.fishing_rate[fished]
            found["benchmark"] = rules.FleetRates(groups.named(fished), rates, self.fleets)
            found["fleets"] = efforts
        paths = [
            path
            for shape in source.shapes
            for path in _paths(source.groups.names[shape.row], shape)
            if path.control in blank or path.control.removesuffix(".effort") in self.fleets
        ]
        if paths:
            found["scenario"] = rules.Combined([efforts, *paths] if self.fleets else paths)
        return found


def _paths(owner: str, shape: Shape) -> Iterator[rules.Path]:
    """The yearly means, and each month over its year's mean. The last year's values go on."""
    january = shape.values[:, :1]
    yearly = january + (shape.values - january).mean(axis=1, keepdims=True)  # exact, if level
    monthly = np.divide(shape.values, yearly, out=np.ones_like(shape.values), where=yearly > 0)
    series = {f"{owner}.{shape.kind}": yearly[:, 0]}
    if np.ptp(shape.values, axis=1).any():
        for month, values in enumerate(monthly.T, start=1):
            series[f"{at_age(owner, month)}.monthly_{shape.kind}"] = values
    for control, values in series.items():
        if (values != 1).any():
            changing = np.flatnonzero(values != values[-1]).max(initial=-1) + 2
            yield rules.Path(control, values[:changing], otherwise=values[-1])
