"""Rpath's pedigree table: for each group, the share by which each of its inputs may be off."""

import logging
from typing import Any

import numpy as np

from jaxbio.core.columns import Domain
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.limits import check_count
from jaxbio.core.names import Link, canonical
from jaxbio.core.noise import checked_seed
from jaxbio.core.tabular import TabularModel
from jaxbio.display.words import listing
from jaxbio.ecopath.groups import checked_numbers
from jaxbio.ecopath.naming import spelt_out
from jaxbio.ecosim.pedigree import balanced_draws
from jaxbio.tables.reader import raise_problems, read_table

MAX_DRAWS = 100_000

_KINDS = {"biomass": "base_biomass", "b": "base_biomass", "pb": "pb", "qb": "qb"}
_RANGE = Domain("from 0 to 1", 0.0, 1.0, closed=True)


def pedigree_draws(
    model: TabularModel, pedigree: Any, draws: int = 200, *, seed: Any = 0
) -> dict[str, np.ndarray]:
    """Balanced draws of an Ecosim model's Ecopath inputs, for the `draws` of `evaluate`.

    Args:
        model: A model that was imported with `ecosim` dynamics.
        pedigree: Rpath's pedigree table, as a file or a data frame: `Group`, `Biomass`, `PB`, `QB`,
            `Diet`, and a column for each fleet. An input is uniform within that share of its value.
        draws: How many to make.
        seed: A whole number or a JAX key.

    Returns:
        The values of each input, by name. Each draw is a Markov chain that redraws one group at a
        time and keeps what balances, since on a large web almost no joint draw does.
    """
    if "base_biomass" not in model.parameters.columns:
        raise InputError("only a model with ecosim dynamics can draw its inputs from a pedigree.")
    draws = check_count("draws", draws, MAX_DRAWS)
    return balanced_draws(model, _ranges(model, pedigree), draws, checked_seed(seed))


def _ranges(model: TabularModel, source: Any) -> dict[str, float]:
    table = read_table(source, ("group", "biomass", "pb", "qb", "diet"))
    label = table.position("group")
    problems: list[str] = []
    cells = {
        column: np.nan_to_num(checked_numbers(table, column, _RANGE, problems))
        for column in range(label + 1, len(table.headers))
    }
    raise_problems(problems)
    others = [one for one in cells if table.columns[one] not in (*_KINDS, "diet")]
    fleets = {one: table.columns[one] for one in others if table.columns[one] in model.fleets.names}
    if not fleets and len(others) == len(model.fleets.names):  # people name them as they like
        fleets = dict(zip(others, model.fleets.names, strict=True))
    unused = [table.headers[one] for one in others if one not in fleets]
    if unused:
        message = "%s: these columns name no input and no fleet, and are not used: %s."
        logging.getLogger("jaxbio").warning(message, table.source, listing(unused, most=8))

    given = model.inputs.to_dict()
    not_groups = {
        canonical(typed) for name, typed in model.about.labels if name not in model.species
    }
    ranges = {}
    for row, written in enumerate(table.text(label)):
        group = spelt_out(written) if spelt_out(written) in model.species else canonical(written)
        if group not in model.species and group not in not_groups:
            raise unknown("group", written, model.species, table.where(row))
        for column, values in cells.items():
            header = table.columns[column]
            if column in fleets:
                names = [f"{fleets[column]}:{group}.{kind}" for kind in ("landings", "discards")]
            elif header == "diet":
                names = [f"{link}.diet" for link in model.links if Link.parse(link).eater == group]
            else:
                names = [f"{group}.{_KINDS.get(header)}"]
            ranges |= {name: values[row] for name in names if given.get(name) and values[row]}
    if not ranges:
        raise InputError(f"{table.source}: it gives none of the model's inputs a range above 0.")
    return ranges
