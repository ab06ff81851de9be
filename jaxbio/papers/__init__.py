"""The published experiments, recomputed through the public API and compared with the papers.

Each paper is a subpackage. In it, each `NAME.toml` holds published figures and errata for one
model (see `published`), and `NAME.py` has a function `reproduce() -> Computed` that recomputes
them. They are found by their names, and a model may have several such parts.
"""

from jaxbio.display.panels import Panel
from jaxbio.papers.computed import Computed, Slip

__all__ = ["Computed", "Panel", "Slip"]
