"""Names as people type them, matched to the names in a model."""

import re
from collections.abc import Collection

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.names import canonical, own_name


def canonical_parameter(name: str) -> str:
    """`Sea lion : Pollock.Predation` is `sea_lion:pollock.predation`. A `*` is kept."""
    parts = re.split(r"([.:*])", name)
    return "".join(part if part in ".:*" else own_name(part) for part in parts)


def match_name(name: str, known: Collection[str], kind: str = "species", where: str = "") -> str:
    """The one of `known` that `name` spells, whatever its case, spaces and punctuation."""
    for spelling in (name, own_name(name)):
        if spelling in known:
            return spelling
    found = [one for one in known if canonical(one) == canonical(name)]
    if len(found) > 1:
        prefix = f"{where}: " if where else ""
        raise InputError(f"{prefix}'{name}' could be {' or '.join(found)}: spell it exactly.")
    if not found:
        raise unknown(kind, name, known, where)
    return found[0]
