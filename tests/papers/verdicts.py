"""What the tests of every part of a paper share."""

from functools import cache

from jaxbio.papers.parts import find_part


@cache
def computed(name):
    return find_part(name).compute()


def assert_reproduces(name, *, agrees, erratum=0, not_reproducible=0):
    """No row differs, and none has slipped from one verdict to another."""
    rows = find_part(name).compare(computed(name))
    assert not [row for row in rows if row.verdict == "differs"]
    verdicts = [row.verdict for row in rows]
    counts = [verdicts.count(verdict) for verdict in ("agrees", "erratum", "not reproducible")]
    assert counts == [agrees, erratum, not_reproducible]
