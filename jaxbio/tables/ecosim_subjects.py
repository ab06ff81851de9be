"""What each of a file's time series is of, in a model; and the units that this calls for."""

import logging
from collections.abc import Collection, Iterable

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.tabular import TabularModel
from jaxbio.display.words import listing
from jaxbio.tables.ecosim_layouts import DATASET, DENSITY, EFFORT, SeriesFile, TimeSeries
from jaxbio.tables.input_table import raise_problems
from jaxbio.tables.names import match_name


def say(file: SeriesFile, text: str, items: Iterable[str] | None = None) -> None:
    """Log `text`; if it is about `items`, only where there are some."""
    if items is not None:
        items = list(items)
        if not items:
            return
        text = text.format(listing(items, most=8))
    logging.getLogger("jaxbio").warning("%s: %s", file.source, text)


def subjects(
    file: SeriesFile, kinds: Collection[str], model: Model
) -> list[tuple[str, TimeSeries]]:
    """The series of these `kinds`, each with its species or fleet.

    One that is of something else, such as detritus in a GEEM, is left out with a note.
    """
    chosen = []
    problems = []
    strangers = []
    for one in (one for one in file.series if one.kind in kinds):
        try:
            chosen.append((_subject(one, model), one))
            problems += one.faults
        except _NotModelled as error:
            strangers += error.problems
        except InputError as error:
            problems += error.problems
    raise_problems(problems if chosen else problems + strangers)
    for problem in strangers:
        logging.getLogger("jaxbio").warning("%s It is left out.", problem)
    if file.is_ecosim and chosen and not pool_codes(model):
        say(file, "pool codes are taken to count the model's species in their order.")
    if not all(_has_density(model, name) for name, _ in chosen):
        say(file, f"the model has no area, so {DENSITY} is read as {model.about.biomass_unit}.")
    return chosen


class _NotModelled(InputError):
    """A series that its own program accepts, of something that this model does not have."""


def _subject(series: TimeSeries, model: Model) -> str:
    if isinstance(series.group, str):
        typed = {text: name for name, text in model.about.labels if name in model.species}
        try:
            return typed.get(series.group) or match_name(
                series.group, model.species, where=series.where
            )
        except InputError as error:
            raise _NotModelled(*error.problems) from None
    pools = model.web.pool_kind if isinstance(model, TabularModel) else {}
    if series.kind == EFFORT:
        # An import labels all of Ecopath's fleets in their order, even one that catches nothing.
        others = [n for n, _ in model.about.labels if n not in (*model.species, *pools, DATASET)]
        fleet = dict(enumerate(others or model.fleets.names, start=1)).get(series.group)
        if fleet is None or fleet not in model.fleets.names:
            raise _NotModelled(f"{series.where}: the model has no fleet number {series.group}.")
        return fleet
    codes = pool_codes(model) or dict(enumerate(model.species, start=1))
    if series.group in codes:
        return codes[series.group]
    if 0 < series.group <= len(model.species) + len(pools):
        raise _NotModelled(f"{series.where}: pool {series.group} is not a species of this model.")
    raise InputError(
        f"{series.where}: none of the model's {len(model.species)} species has the pool code "
        f"{series.group}. Is this file for another model?"
    )


def species_column(model: Model, kind: str) -> dict[str, float]:
    """A column of the model's species table, if it has one."""
    if not isinstance(model, TabularModel) or kind not in model.inputs.columns:
        return {}
    owners = model.inputs.owners(kind)
    return dict(zip(owners, np.asarray(model.inputs.gather(kind, owners)).tolist(), strict=True))


def pool_codes(model: Model) -> dict[int, str]:
    """The species by their numbers in Ecopath, if the model's tables give them."""
    codes: dict[int, str] = {}
    for name, code in species_column(model, "pool_code").items():
        other = codes.setdefault(round(code), name)
        if other != name:
            raise InputError(f"{other} and {name} both have the pool_code {code:g}: change one.")
    return codes


def sizes(model: Model, species: str) -> tuple[float, float]:
    """The population and the biomass that are 1 t/km2, or 1 of an import's own unit."""
    tonnes = float(np.asarray(model.parameters["tonnes"])[model.index(species)])
    area = species_column(model, "area").get(species)
    if model.about.population_unit == DENSITY or (area is None and pool_codes(model)):
        return 1.0, tonnes
    return (area or 1.0) / tonnes, area or 1.0


def _has_density(model: Model, species: str) -> bool:
    units = (model.about.population_unit, model.about.biomass_unit)
    return DENSITY in units or species in species_column(model, "area") or bool(pool_codes(model))
