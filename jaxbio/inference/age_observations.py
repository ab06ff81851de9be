"""What surveys and fisheries are expected to see of a stock that has ages.

a survey at time t sees    N v exp(-t Z)        v is its selectivity
its index is               q sum of that times its weights
a composition is           that, or the catch at age, pooled into bins and divided by its sum
"""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from jaxbio.ages.stock import AgedStock
from jaxbio.core.cohorts import ByAge, mean_share_alive
from jaxbio.core.columns import POSITIVE, Column
from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.names import at_age
from jaxbio.core.parameters import Parameters
from jaxbio.inference.observations import BySeries, Gear, Index, ModelYear, Observation, Source


def aged_species(model: Model) -> dict[str, int]:
    """How many ages each species has that has any."""
    labels = model.describe_outputs().get("numbers_at_age")
    if labels is None:
        return {}
    return {name: len(ages) for name, ages in model.parameters.columns["maturity"].ages_of.items()}


class SelectiveIndex(Index):
    """An index of the biomass that a survey's gear selects."""

    name = "selective_index"
    needs_step = True

    def log_expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        biomass = [
            _surveyed(year, parameters, source, column)
            @ year.weights.get(source.name, year.model.get(f"{source.species}.body_weight"))
            for column, source in enumerate(self.sources)
        ]
        return jnp.log(parameters.gather("q", self.names) * jnp.stack(biomass))

    def positions(self, model: Model) -> np.ndarray:
        _check_gears(self.sources)
        return super().positions(model)


class SurveyAges(Observation):
    """The share by number of each bin of ages, in a survey."""

    name = "survey_ages"

    def numbers(self, year: ModelYear, parameters: Parameters, column: int) -> ByAge:
        """What is sampled, for the composition that has a bin in this column."""
        return _surveyed(year, parameters, self.sources[column], column)

    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        shares = []
        for gear in dict.fromkeys(source.gear for source in self.sources):
            columns = [index for index, one in enumerate(self.sources) if one.gear == gear]
            numbers = self.numbers(year, parameters, columns[0])
            ages = np.arange(1, len(numbers) + 1)
            pooling = np.array([np.isin(ages, self.sources[one].ages) for one in columns], float)
            shares.append(pooling @ numbers / numbers.sum())
        return jnp.concatenate(shares)

    def columns(self) -> tuple[Column, ...]:
        ages = {gear.name: gear.free_ages for gear in map(_gear, self.sources) if gear.free_ages}
        meaning = "share of an age that the survey sees, divided by that of the fully selected"
        return (Column.by_age("selectivity", ages, POSITIVE, 0.5, "", meaning),) if ages else ()

    def positions(self, model: Model) -> np.ndarray:
        _check_gears(self.sources)
        return super().positions(model)

    def unit(self, model: Model, source: Source) -> str:
        return "share by number"


class CatchAges(SurveyAges):
    """The same, in the catch of a species' own fleet or of a named one."""

    name = "catch_ages"

    def numbers(self, year: ModelYear, parameters: Parameters, column: int) -> ByAge:
        source = self.sources[column]
        stock = AgedStock(year.model, source.species)
        numbers, mortality = _numbers_and_mortality(year, source.species)
        return numbers * mean_share_alive(mortality) * stock.selectivity(_gear(source).fleet)

    def columns(self) -> tuple[Column, ...]:
        """None: a fishery's selectivity is the model's."""
        return ()


class WeighedSpawners(Observation):
    """Female spawning biomass, at each year's own weights."""

    name = "weighed_spawners"

    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        spawners = []
        for source in self.sources:
            get = AgedStock(year.model, source.species).get
            numbers, mortality = _numbers_and_mortality(year, source.species)
            females = get("female_share") * numbers * jnp.exp(-get("spawning_time") * mortality)
            spawners.append(females @ (get("maturity") * year.weights[source.name]))
        return jnp.stack(spawners)

    def unit(self, model: Model, source: Source) -> str:
        return model.about.biomass_unit


def _numbers_and_mortality(year: ModelYear, species: str) -> tuple[ByAge, ByAge]:
    labels = year.model.describe_outputs()["numbers_at_age"].labels or ()
    first = labels.index(at_age(species, 1))
    ages = slice(first, first + aged_species(year.model)[species])
    return year.outputs["numbers_at_age"][ages], year.outputs["total_mortality"][ages]


def _surveyed(year: ModelYear, parameters: Parameters, source: Source, column: int) -> ByAge:
    numbers, mortality = _numbers_and_mortality(year, source.species)
    present = numbers * jnp.exp(-year.timing[column] * mortality)
    gear = _gear(source)
    if not gear.free_ages:
        return present
    free = parameters.get(f"{gear.name}.selectivity")
    younger = jnp.full(gear.free_ages[0] - 1, free[0])
    older = jnp.ones(len(numbers) - gear.free_ages[-1])
    return present * jnp.concatenate([younger, free, older])


def _gear(source: Source) -> Gear:
    assert source.gear is not None
    return source.gear


def _check_gears(sources: Sequence[Source]) -> None:
    for source in sources:
        if source.gear is None:
            raise InputError(
                f"{source.kind} is not a kind to write in a table. Give {source.name} a column "
                "called age, or give the fit its compositions as `ages`."
            )
