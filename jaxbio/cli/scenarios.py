"""`--scenario`, for the commands that run a model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from jaxbio.cli import options
from jaxbio.core.errors import located

if TYPE_CHECKING:
    from jaxbio.policy.scenario import Scenario

ScenarioName = Annotated[
    str | None,
    typer.Option(
        "--scenario",
        metavar="FILE",
        help="One of the model's scenarios, a scenario file, or an economy's folder to join.",
    ),
]


def load_scenario(model: str, changes: Sequence[str] | None, source: str | None) -> "Scenario":
    """MODEL under `--scenario`, then the changes of `--set`. Without one, the model as it is."""
    from jaxbio.policy.scenario import Scenario, scenario

    if source is None:
        return Scenario(options.load_model(model, changes))
    values = options.assignments("--set", changes)
    loaded = scenario(model, source)
    with located("--set"):
        return loaded.set(values)
