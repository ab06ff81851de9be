"""The searches for which an economy's welfare has no maximum."""

import math
from typing import Any

import jax
import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Rule
from jaxbio.economy.general.model import Economy
from jaxbio.rules.path import Path

_SUGGESTED_TAX = 0.3


def check_bounded(model: Model, rule: Rule, objective: Any) -> None:
    """Refuse to maximise welfare with a rule that is free to end all pollution.

    Utility has the factor `pollution ** -pollution_aversion`, which then grows without limit.
    """
    if objective != "welfare" or not isinstance(model, Economy):
        return
    parameters = model.parameters
    if model.get("background_pollution") > 0 or not np.any(parameters["pollution_aversion"]):
        return
    paths = [one for one in jax.tree.leaves(rule, _is_path) if _is_path(one)]
    closing = [path for path in paths if _may_close(path)]
    polluters = {name for name in model.accounts.sectors if model.get(f"{name}.emissions") > 0}
    loose = [path.control for path in closing if Name.parse(path.control).owner in polluters]
    if polluters and polluters == {Name.parse(control).owner for control in loose}:
        control = loose[0]
        bound = (
            "lower = 0.01" if Name.parse(control).kind == "quota" else f"upper = {_SUGGESTED_TAX}"
        )
        raise InputError(
            f"welfare has no maximum: {control} is free to close {', '.join(sorted(polluters))}, "
            "and utility grows without limit as pollution nears zero. Bound it, with "
            f"{bound} in its rule (in Python, Path('{control}', {bound.replace(' ', '')})); "
            "or set background_pollution above 0."
        )


def _is_path(node: Any) -> bool:
    return isinstance(node, Path)


def _may_close(path: Path) -> bool:
    """Whether the path is bounded only by its control's own range, on the side that closes."""
    kind = Name.parse(path.control).kind
    if kind == "quota":
        return path.lower is None or path.lower <= 0
    closes_at = {"output_tax": 1.0, "input_tax": math.inf}.get(kind)
    return closes_at is not None and (path.upper is None or path.upper >= closes_at)
