from pathlib import Path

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
