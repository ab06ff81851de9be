"""Every published number and claim of Flaaten's thesis, and of Go's first two essays."""

import pytest

from tests.papers.verdicts import assert_reproduces


@pytest.mark.parametrize(
    ("part", "agrees", "erratum", "not_reproducible"),
    [
        ("flaaten_1988.barents_biology", 175, 3, 2),
        ("flaaten_1988.barents_economics", 215, 30, 0),
        ("flaaten_1988.predator_prey", 14, 1, 0),
        ("flaaten_1988.competitors", 8, 2, 0),
        ("go_2018.salmon_whales", 58, 11, 1),
        ("go_2018.whale_trade", 8, 3, 1),
    ],
)
def test_reproduces(part, agrees, erratum, not_reproducible):
    assert_reproduces(part, agrees=agrees, erratum=erratum, not_reproducible=not_reproducible)
