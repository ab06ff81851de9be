"""What a reader of an Ecosim run must be told."""

import numpy as np
from jaxtyping import Bool

from jaxbio.core.model import Outputs
from jaxbio.core.parameters import Parameters
from jaxbio.ecosim.columns import RK4
from jaxbio.ecosim.derivation import balanced
from jaxbio.ecosim.months import mean_vulnerability
from jaxbio.ecosim.structure import Structure

_HIGH_VULNERABILITY = 8.0
_MOST_NAMED = 6


def cautions(
    groups: Structure, parameters: Parameters, outputs: Outputs, years: np.ndarray | None = None
) -> tuple[str, ...]:
    """About a run's `outputs`, which have a leading axis of `years`; or about one year's."""
    instability, refused = (np.atleast_2d(outputs[key]) for key in ("instability", "refused_catch"))
    found = []

    def note(where: Bool[np.ndarray, "years species"], text: str) -> None:
        chosen = np.flatnonzero(where.any(axis=0))
        named = [groups.web.species[i] for i in chosen]
        if years is not None and len(where) > 1:
            first = np.asarray(years)[where.argmax(axis=0)[chosen]]
            named = [
                f"{name} (from year {year})"
                for year, name in sorted(zip(first, named, strict=True))
            ]
        if named:
            more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
            found.append(text.format(", ".join(named[:_MOST_NAMED]) + more))

    if parameters.get("integrator") == RK4:
        note(
            instability > 1,
            "The integrator rk4 left its stable range for {}, so this run is wrong. Such a group "
            "turns over within days: use adams-bashforth, and set the group's `fast` to 1.",
        )
    else:
        note(
            instability > 1,
            "The Adams-Bashforth integrator left its stable range for {}, so this run may be wrong "
            "although it has no gaps. Run it again with --set integrator=rk4.",
        )
        vulnerable = np.asarray(mean_vulnerability(groups, parameters)) > _HIGH_VULNERABILITY
        note(
            (vulnerable & (np.asarray(parameters["fast"]) > 0.5))[None],
            "Vulnerabilities are high for the fast groups {}. Adams-Bashforth damps the cycles "
            "that this can cause: check the run with --set integrator=rk4.",
        )
    note(
        refused > 0,
        "The catch asked of {} was cut: a forced catch takes at most a group's biomass and its net "
        "growth in a year. Fleets' efforts have no such limit.",
    )
    living = groups.mask(groups.living)
    if (np.asarray(parameters["other_mortality"])[living] == 0).any():
        note(
            (living & (balanced(groups, parameters).ee > 1.001))[None],
            "The model is not balanced: EE is above 1 for {}. Such a group has no other mortality, "
            "and starts out falling.",
        )
    return tuple(found)
