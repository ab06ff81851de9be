"""`jaxbio.load`, `jaxbio.save` and `jaxbio.calibrate`."""

import os
from collections.abc import Mapping
from typing import Any

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.tabular import TabularModel
from jaxbio.folders.models import read_model, write_model


def load(source: str | os.PathLike[str], *, engine: type[Model] | None = None) -> Any:
    """Open a bundled model by name, or a model folder.

    Args:
        source: The name or the folder. Add `:PRESET`, or `:ONE,OTHER`, for other sets of inputs.
        engine: The class that runs it. By default, the one that the folder names: jaxbio's own,
            an installed package's, or any subclass of `Model` that has been imported.

    Raises:
        InputError: Listing every problem in the folder, by file, row and column.
    """
    return read_model(source, engine)


def save(model: Model, folder: str | os.PathLike[str]) -> None:
    """Write a model as a folder of tables, whole or not at all. `load` opens it again.

    Raises:
        InputError: If that would replace or remove a file that you wrote or edited.
    """
    write_model(model, folder)


def calibrate(model: Model, changes: Mapping[str, Any] | None = None) -> TabularModel:
    """Derive a model's parameters from its benchmark again, with some inputs changed.

    `model.set` changes one parameter and nothing else. This changes what was observed or given,
    such as `pollock.population`, `sea_lion:pollock.intake` or `pollock.metabolism`, and derives
    respiration, predation and the starting state afresh. It is differentiable in `changes`.

    Raises:
        InputError: If no parameters explain the benchmark. Under a JAX transformation, the
            model's starting populations are NaN instead.
    """
    if not isinstance(model, TabularModel):
        raise InputError(f"a {type(model).__name__} has no benchmark to calibrate from.")
    return model.calibrate(changes or {})
