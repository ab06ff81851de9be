"""Every published number and claim of Flaaten's thesis, and of Go's first two essays."""

import numpy as np
import pytest

from jaxbio.papers.go_2018.imports import table_2_5
from tests.papers.verdicts import assert_reproduces


@pytest.mark.parametrize(
    ("part", "agrees", "erratum", "not_reproducible"),
    [
        ("flaaten_1988.barents_biology", 175, 3, 0),
        ("flaaten_1988.barents_economics", 215, 30, 0),
        ("flaaten_1988.fit_criterion", 295, 1, 1),
        ("flaaten_1988.predator_prey", 19, 1, 0),
        ("flaaten_1988.competitors", 8, 2, 0),
        ("go_2018.salmon_whales", 58, 12, 1),
        ("go_2018.whale_trade", 9, 3, 33),
    ],
)
def test_reproduces(part, agrees, erratum, not_reproducible):
    assert_reproduces(part, agrees=agrees, erratum=erratum, not_reproducible=not_reproducible)


def test_the_import_regressions_recover_a_known_effect():
    imports, domestic, northern = np.random.default_rng(0).uniform(1e3, 9e3, (3, 24))
    years = np.arange(24)
    southern = 80 + 0.001 * np.roll(imports, 1) + 0.002 * years**3
    column = table_2_5(southern, northern, imports, domestic)[2]
    assert column.coefficients == pytest.approx({"imports": 0, "lagged imports": 0.001})
    assert (column.observations, column.r_squared) == (22, pytest.approx(1))
