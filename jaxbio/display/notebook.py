"""What every result that is a table can do: show itself in a notebook, and become an xarray."""

from typing import TYPE_CHECKING, Any, ClassVar

from jaxbio.core.errors import InputError

if TYPE_CHECKING:
    from xarray import Dataset

_MOST_ROWS = 40


class Tabulated:
    """A base for results that have a `to_frame`."""

    DIMENSIONS: ClassVar[tuple[str, ...]] = ()
    """The columns of that table which together tell its rows apart."""

    if TYPE_CHECKING:

        def to_frame(self) -> Any: ...

    def to_xarray(self) -> "Dataset":
        """The table of `to_frame`, with its labels as dimensions and its units as attributes."""
        frame = self.to_frame()
        units = {name: frame.pop(f"{name}_unit") for name in frame if f"{name}_unit" in frame}
        dimensions = [name for name in self.DIMENSIONS if name in frame]
        if not dimensions:
            return frame.to_xarray()
        order = {name: frame[name].unique().tolist() for name in dimensions}
        dataset = frame.set_index(dimensions).to_xarray().reindex(order)
        for name, column in units.items():
            dataset[name].attrs["units"] = column.iloc[0]
        return dataset

    def _repr_html_(self) -> str | None:
        try:
            return self.to_frame().to_html(index=False, max_rows=_MOST_ROWS, border=0)
        except InputError:  # a batch has no table, and a notebook then shows its repr
            return None
