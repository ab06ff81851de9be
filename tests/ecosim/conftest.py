from pathlib import Path

import numpy as np
import pytest

import jaxbio as jb

TINY = {
    name: Path(__file__).parent / "tiny" / f"{name}.csv"
    for name in ("base", "diet", "stanzas", "stanza_groups")
}


@pytest.fixture(scope="session")
def tiny():
    """Seven groups, with two stanzas of cod, a mixotroph, imports, detritus and two fleets."""
    return jb.import_ecopath(**TINY, dynamics="ecosim")


_FORCED = {
    "effort": "trawl seine",
    "level": "light import",
    "forced_f": "cod_adult",
    "forced_catch": "herring",
    "availability": "herring",
    "search": "seal algae cod_adult",
    "mortality": "herring cod_juv",
    "respiration": "herring",
    "migration": "herring cod_adult",
    "recruitment": "cod_adult",
    "forced_biomass": "herring cod_juv",
}


def tiny_run(model, forcing):
    """Twenty fished years. Every test's forcing is in the run, idle, so that it compiles once."""
    idle = {
        f"{owner}.{kind}": 1.0 if kind == "effort" else np.nan
        for kind, owners in _FORCED.items()
        for owner in owners.split()
    }
    series = {name: np.full(20, values) for name, values in (idle | forcing).items()}
    return jb.simulate(model, 20, forcing=series)
