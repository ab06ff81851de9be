"""An Ecopath model as it was read, from any kind of file, before any dynamics are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.ecopath.diets import Diets
from jaxbio.ecopath.groups import Groups
from jaxbio.ecopath.stanzas import StanzaStock
from jaxbio.tables.ecosim_layouts import DENSITY


class Shape(NamedTuple):
    """A scenario's monthly values of one effort or forcing, for a row of the groups."""

    row: int
    kind: str
    values: Float[np.ndarray, "years months"]


@dataclass(frozen=True)
class EcopathSource:
    name: str
    files: str
    groups: Groups
    diets: Diets
    stocks: Sequence[StanzaStock] = ()
    prices: Float[np.ndarray, "groups fleets"] | None = None
    cost_shares: Float[np.ndarray, " fleets"] | None = None
    """What a fleet's effort of 1 costs, as a share of what it lands."""
    vulnerabilities: Float[np.ndarray, "prey predators"] | None = None
    """0 where none is given. A producer's own cell is that of its link to light."""
    by_group: dict[str, Float[np.ndarray, " groups"]] = field(default_factory=dict)
    """Other parameters of the arena, NaN where none is given."""
    shapes: Sequence[Shape] = ()
    title: str = ""
    unit: str = DENSITY
    money: str = ""
    first_year: int = 0
    dataset: str = ""
    series: str = ""
    """The data set of time series, as the text of a CSV file."""
    notes: Sequence[str] = ()
    left_out: Sequence[str] = ()
    """What else the file holds that would change EwE's answer."""
