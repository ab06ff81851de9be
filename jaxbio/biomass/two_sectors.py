"""The columns that make a biomass model a model of countries, as in Go (2018), essay 1.

The engine's equations never read them: the regimes of trade do. They are declared here, and not
by an engine of their own, because folders that hold them say `engine = "biomass"`.
"""

from jaxbio.core.columns import OPEN_SHARE, POSITIVE, Column
from jaxbio.core.web import Web


def parameter_columns(web: Web) -> tuple[Column, ...]:
    return (
        Column(
            "labour",
            web.species,
            POSITIVE,
            unit="units of effort",
            meaning="two sectors: the labour of the country that fishes this stock",
        ),
        Column(
            "budget_share",
            web.species,
            OPEN_SHARE,
            meaning="two sectors: the share of that country's income that is spent on fish",
        ),
        Column(
            "watching",
            web.species,
            POSITIVE,
            unit="service per animal and unit of labour",
            meaning="two sectors: the productivity of watching this species",
        ),
    )
