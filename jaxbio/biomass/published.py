"""What `as_published` needs of a biomass model: its switches, and Flaaten's (1988) integrator.

The other departures that these switches choose are in `economy.regimes.published`.
"""

from jaxbio.biomass.year import Scheme, euler
from jaxbio.core.columns import MODEL_WIDE, SHARE, Column, Switch
from jaxbio.core.parameters import Parameters
from jaxbio.core.web import Web

SWITCHES = (
    Switch("as_published", False, meaning="repeat the paper's own computation, errors included"),
    Switch(
        "published_integrator",
        "accurate",
        choices=("accurate", "euler"),
        meaning="as published: euler takes 20 steps a year, and interpolates a catch history",
    ),
    Switch(
        "published_optimum",
        "golden-rule",
        choices=("golden-rule", "corner", "constant-effort"),
        meaning="as published: how the discounted optimum is found",
    ),
)


def parameter_columns(web: Web) -> tuple[Column, ...]:
    return (
        Column(
            "published_weight",
            MODEL_WIDE,
            SHARE,
            default=0.5,
            meaning="as published: the first country's weight in the world price",
        ),
        Column(
            "published_slip",
            web.links,
            SHARE,
            default=0.0,
            meaning="as published: 1 if the golden rule scales this predation by r_eater / r_food",
        ),
    )


def scheme(parameters: Parameters) -> Scheme | None:
    """The thesis's way through a year of continuous time, if it is asked for."""
    if parameters.get("as_published") and parameters.get("published_integrator") == "euler":
        return Scheme(euler, steps=20, interpolates_catch=True)
    return None
