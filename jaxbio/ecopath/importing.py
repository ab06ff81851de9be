"""`jaxbio.import_ecopath`."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError
from jaxbio.core.names import canonical
from jaxbio.core.tabular import TabularModel
from jaxbio.ecopath.balance import Balance, balance
from jaxbio.ecopath.caveats import findings
from jaxbio.ecopath.conversion import convert
from jaxbio.ecopath.diets import read_diets
from jaxbio.ecopath.groups import read_groups
from jaxbio.ecopath.stanzas import fill_stanzas


class Imported(NamedTuple):
    model: TabularModel
    balance: Balance
    findings: list[str]


def import_ecopath(
    base: Any,
    diet: Any,
    *,
    stanzas: Any = None,
    stanza_groups: Any = None,
    area: float | None = None,
    accumulation: bool = False,
) -> TabularModel:
    """Balance an Ecopath model, and turn it into a GEEM that rests at that balance.

    The conversion is jaxbio's own, and is not validated: `model.about` lists what it assumes and
    how its answers differ from Ecosim's. The fishing rates are `model.rules["benchmark"]`.

    Args:
        base: Rpath's table of groups, as a file or a data frame.
        diet: Its diet table, with prey in rows.
        stanzas: Rpath's table of stanzas, needed only if `base` leaves their cells blank.
        stanza_groups: Its table of stanza groups, which goes with `stanzas`.
        area: The area in km2, to have biomass and catch in tonnes. Populations stay in t/km2.
        accumulation: Whether groups with a `BioAcc` start out changing at that rate. By default
            they are held steady.

    Raises:
        InputError: For a faulty table, by row and column; or for a model that is not balanced,
            with every group at fault and its ecotrophic efficiency.
    """
    result = imported(base, diet, stanzas, stanza_groups, area, accumulation)
    for finding in result.findings:
        logging.getLogger("jaxbio").warning("%s", finding)
    return result.model


def imported(
    base: Any,
    diet: Any,
    stanzas: Any = None,
    stanza_groups: Any = None,
    area: float | None = None,
    accumulation: bool = False,
    changes: Mapping[str, Any] | None = None,
) -> Imported:
    """`import_ecopath`, with all that its report needs."""
    if (stanzas is None) != (stanza_groups is None):
        raise InputError("give both the stanzas and the stanza groups, or neither.")
    if area is not None:
        POSITIVE.check("the area", area)
    groups = read_groups(base)
    diets = read_diets(diet, groups)
    if stanzas is not None:
        groups = fill_stanzas(groups, stanzas, stanza_groups)
    balanced = balance(groups, diets)
    files = [Path(one).name for one in (base, diet) if isinstance(one, str | os.PathLike)]
    name = canonical(Path(files[0]).stem) if files else "ecopath"
    model = convert(balanced, name, area=area, accumulation=accumulation, changes=changes)
    found = findings(balanced, model, accumulation)
    about = replace(model.about, source=" and ".join(files), notes=(*model.about.notes, *found))
    return Imported(replace(model, about=about), balanced, found)
