"""Names that differ only in a sign, such as `cod <=35 cm` and `cod >35 cm`."""

import re

from jaxbio.core.names import canonical

_SIGNS = {
    "<=": "le",
    ">=": "ge",
    "\N{LESS-THAN OR EQUAL TO}": "le",
    "\N{GREATER-THAN OR EQUAL TO}": "ge",
    "<": "lt",
    ">": "gt",
    "=": "eq",
    "+": "plus",
    "-": "minus",
    "%": "percent",
    "*": "star",
}
_SIGN = re.compile(r"<=|>=|[\u2264\u2265<>=+%*]|-(?!\w)")


def spelt_out(written: str) -> str:
    """`canonical`, with each sign as a word that a shell and a rule can hold: `cod_le_35_cm`."""
    return canonical(_SIGN.sub(lambda sign: f" {_SIGNS[sign[0]]} ", written))
