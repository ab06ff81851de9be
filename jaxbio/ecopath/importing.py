"""`jaxbio.import_ecopath` and `jaxbio.import_ewe`."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError, located, unknown
from jaxbio.core.names import canonical
from jaxbio.core.tabular import TabularModel
from jaxbio.ecopath import caveats
from jaxbio.ecopath.balance import Balance, balance
from jaxbio.ecopath.caveats import DYNAMICS, ECOSIM, ELASTIC, FIXED
from jaxbio.ecopath.conversion import geem_inputs
from jaxbio.ecopath.diets import read_diets
from jaxbio.ecopath.ewe_grids import read_base, with_grids
from jaxbio.ecopath.ewe_model import read_ewe
from jaxbio.ecopath.fishing import Fisheries
from jaxbio.ecopath.groups import EWE
from jaxbio.ecopath.source import EcopathSource
from jaxbio.ecopath.stanzas import read_stocks, with_stanzas
from jaxbio.ecopath.to_ecosim import ecosim_inputs
from jaxbio.ecosim.model import Ecosim
from jaxbio.folders.models import calibrated
from jaxbio.geem.model import Geem


class Imported(NamedTuple):
    model: TabularModel
    balance: Balance
    findings: list[str]
    source: EcopathSource
    dynamics: str


def import_ecopath(
    base: Any,
    diet: Any,
    *,
    stanzas: Any = None,
    stanza_groups: Any = None,
    area: float | None = None,
    accumulation: bool = False,
    dynamics: str | None = None,
    grids: Mapping[str, Any] | None = None,
) -> TabularModel:
    """Balance an Ecopath model, and give it dynamics.

    Its fishing is `model.rules["benchmark"]`, in which each fleet has an effort of 1.
    `model.about` lists what the import assumed, and anything suspect in the tables.

    Args:
        base: Rpath's table of groups, or EwE's grid of basic inputs, as a file or a data frame.
        diet: The diet table, with prey in rows.
        stanzas: Rpath's table of stanzas.
        stanza_groups: Its table of stanza groups, which goes with `stanzas`.
        area: The area in km2, to have biomass and catch in tonnes. Populations stay in t/km2.
        accumulation: Whether a GEEM's groups with a `BioAcc` start out changing at that rate, as
            Ecosim's always do. By default they are held steady.
        dynamics: `ecosim`, or a GEEM of our own recipe: `elastic` or `fixed`. The default is
            `fixed` for Rpath's tables, and `ecosim` for EwE's grids.
        grids: More of EwE's grids, by kind: `landings`, `discards`, `prices`, `fates` and
            `vulnerabilities`.

    Raises:
        InputError: For a faulty table, by row and column; or for a model that is not balanced,
            with every group at fault and its ecotrophic efficiency.
    """
    source = read_tables(base, diet, stanzas, stanza_groups, grids)
    return _logged(converted(source, dynamics, area, accumulation))


def import_ewe(
    file: str | os.PathLike[str],
    *,
    dynamics: str = ECOSIM,
    scenario: str | None = None,
    dataset: str | None = None,
    area: float | None = None,
    accumulation: bool = False,
) -> TabularModel:
    """Open one of EwE's own files: `.eiixml`, `.ewemdb` or `.eweaccdb`.

    The scenario's efforts and forcing, if it has any, are `model.rules["scenario"]`. For the time
    series, give the same file to `fit`. What was left out is logged, and is in `model.about`.

    Args:
        file: The file. `kelp_sound.eiixml` is a made-up one that comes with jaxbio.
        dynamics: `ecosim`, `elastic` or `fixed`.
        scenario: The name of an Ecosim scenario. By default, the first.
        dataset: The name of the data set of time series that `fit` is to read. By default, the
            first.
        area: The area in km2, to have biomass and catch in tonnes. Populations stay in t/km2.
        accumulation: As for `import_ecopath`.

    Raises:
        InputError: For a file that is cut off or is not EwE's, or a model that is not balanced.
    """
    return _logged(converted(read_ewe(file, scenario, dataset), dynamics, area, accumulation))


def read_tables(
    base: Any,
    diet: Any,
    stanzas: Any = None,
    stanza_groups: Any = None,
    grids: Mapping[str, Any] | None = None,
) -> EcopathSource:
    if (stanzas is None) != (stanza_groups is None):
        raise InputError("give both the stanzas and the stanza groups, or neither.")
    groups, notes = read_base(base, grids or {})
    diets = read_diets(diet, groups)
    stocks = () if stanzas is None else read_stocks(groups, stanzas, stanza_groups)
    files = [Path(one).name for one in (base, diet) if isinstance(one, str | os.PathLike)]
    name = canonical(Path(files[0]).stem) if files else "ecopath"
    source = EcopathSource(name, " and ".join(files), groups, diets, stocks, notes=notes)
    return with_grids(source, grids or {})


def converted(
    source: EcopathSource,
    dynamics: str | None = None,
    area: float | None = None,
    accumulation: bool = False,
    changes: Mapping[str, Any] | None = None,
) -> Imported:
    """The model, with all that its report needs. `changes` are to its inputs."""
    chosen = dynamics or (ECOSIM if source.groups.program == EWE else FIXED)
    if chosen not in DYNAMICS:
        raise unknown("dynamics", chosen, DYNAMICS)
    if area is not None:
        POSITIVE.check("the area", area)
    groups = with_stanzas(source.groups, source.stocks, afresh=chosen == ECOSIM)
    balanced = balance(groups, source.diets)
    species = ~groups.fleets if chosen == ECOSIM else groups.living
    fisheries = Fisheries(balanced, species)
    if chosen == ECOSIM:
        engine = Ecosim
        web, inputs = ecosim_inputs(source, balanced, fisheries)
    else:
        engine = Geem
        web, inputs = geem_inputs(
            balanced,
            fisheries,
            area=area or 1.0,
            accumulation=accumulation,
            elastic=chosen == ELASTIC,
        )
    inputs = fisheries.with_common(inputs, source, area or 1.0)
    inputs = inputs.put("pool_code", web.species, np.flatnonzero(species) + 1.0)
    if area:
        inputs = inputs.put("tonnes", web.species, np.full(len(web.species), area))
    with located("--set"):
        inputs = inputs.set(changes or {})
        faults = engine.problems(web, inputs) if changes else {}
        if faults:
            raise InputError(*faults.values())
    with located(groups.table.source):
        parameters = calibrated(engine, web, inputs)
    rules = fisheries.rules(source, parameters, by_rates=chosen == FIXED)
    model = engine(web.species, parameters, web, inputs, rules=rules)
    found = caveats.findings(source, balanced, model, chosen, accumulation)
    about = caveats.about(source, chosen, found, in_tonnes=bool(area))
    if dynamics is None and chosen == FIXED:
        found.append(caveats.OTHER_DYNAMICS)
    return Imported(replace(model, about=about), balanced, found, source, chosen)


def _logged(imported: Imported) -> TabularModel:
    for finding in imported.findings:
        logging.getLogger("jaxbio").warning("%s", finding)
    return imported.model
