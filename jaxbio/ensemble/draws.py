"""Parameter draws, from a table with one column for each parameter and one row for each draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, located
from jaxbio.core.model import Model
from jaxbio.display.words import listing
from jaxbio.tables.names import canonical_parameter
from jaxbio.tables.reader import read_table, tell

_COUNTERS = ("", "draw", "chain", "index")


def read_draws(source: Any, model: Model) -> Mapping[str, Any] | None:
    """`{parameter: values}` from a file or a data frame. A mapping is passed on as it is."""
    if isinstance(source, Mapping | None):
        return source
    table = read_table(source, quiet=True)
    draws = {}
    for position, header in enumerate(table.headers):
        if table.columns[position] in _COUNTERS:
            continue
        name = header if header in model.parameters else canonical_parameter(header)
        if name not in model.parameters and not table.has_numbers(position):
            continue
        with located(table.source):
            column, _ = model.parameters.locate(name)
            if name in draws:
                raise InputError(f"two columns are named '{name}': keep one.")
        draws[name] = values = table.numbers(position)
        for row in (values.argmin(), values.argmax()) if len(values) else ():
            with located(table.where(int(row), position)):
                if np.isnan(values[row]):
                    raise InputError("every draw needs a value.")
                column.domain.check(name, values[row])
    if not (draws and len(table)):
        raise InputError(
            f"{table.source}: give a column for each parameter, and a row for each draw."
        )
    tell(table, "parameter draws", [f"{len(table):,} draws of {listing(draws)}"])
    return draws
