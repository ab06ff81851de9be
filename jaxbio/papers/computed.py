"""What an experiment hands back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from jaxbio.display.panels import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Sequence[Panel] | Callable[[], "Figure"]
"""A figure, which is drawn only if a report is written."""


@dataclass(frozen=True)
class Slip:
    """A result computed twice: correctly, and with the paper's error of method repeated.

    The second must match the paper, which shows that the error explains the difference.
    """

    correct: Any
    as_published: Any


@dataclass(frozen=True)
class Computed:
    """`values` has a key for each entry of the part's TOML file, and `figures` one per caption.

    A value is a number or a truth value, an array in the shape of the published figures, a mapping
    from their row labels to such rows, or a `Slip` of any of these.
    """

    values: Mapping[str, Any]
    figures: Mapping[str, Drawing] = field(default_factory=dict)

    @classmethod
    def joined(cls, pieces: Iterable["Computed"]) -> Self:
        """The values and figures of several experiments."""
        pieces = list(pieces)
        return cls(
            {key: value for piece in pieces for key, value in piece.values.items()},
            {key: figure for piece in pieces for key, figure in piece.figures.items()},
        )
