import os
from pathlib import Path

import pytest

import jaxbio as jb


@pytest.fixture(scope="session")
def alaska():
    return jb.load("alaska")


@pytest.fixture(scope="session")
def data():
    """The folder of real series, which the project does not ship."""
    folder = os.environ.get("JAXBIO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real series: set JAXBIO_DATA to their folder")
    return Path(folder)
