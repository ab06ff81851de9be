import pytest

import jaxbio as jb
from tests.inference.stocks import CATCH, FREE, ricker_path, table
from tests.toys import ricker


@pytest.fixture(scope="session")
def survey():
    return table(ricker_path(), sd=0.05)


@pytest.fixture(scope="session")
def fit(survey):
    return jb.fit(ricker(growth=0.7, capacity=120.0), survey, catch=CATCH, free=FREE)
