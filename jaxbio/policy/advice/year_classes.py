"""What an advice sheet adds for a stock that has ages: its spawners, against B40% and F40%."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from jaxbio.core.names import Name
from jaxbio.display import theme
from jaxbio.display.figures import Drawing, apart
from jaxbio.display.page import Block, Picture, Section, Table
from jaxbio.display.words import number, percent
from jaxbio.inference.age_history import history
from jaxbio.inference.age_plots import history_panels
from jaxbio.policy.advice.result import Advice, band, with_limits

PER_RECRUIT = {
    "spawners_per_recruit": "Spawners per recruit, unfished (kg)",
    "f40": "F40%",
    "f35": "F35%",
    "b100": "B100%",
    "b40": "B40%",
}
"""The headings of `reference_points()`, for a stock that has ages."""

_HEADING = "Spawners per recruit"
_COMPARED = {"spawning_biomass": "b40", "fishing_mortality": "f40"}
_MEANINGS = (
    "F40% and F35% leave each recruit 40% and 35% of the spawning that it would do unfished. They "
    "are instantaneous rates at a selectivity of 1, whereas Fmsy is a catch divided by the whole "
    "biomass. B100% is the female spawning biomass that mean recruitment would give unfished, and "
    "B40% is 0.4 of it."
)
_OUT_OF_REACH = "A rate that is missing does not exist: too many fish spawn before any is caught."


def spawners_section(advice: Advice) -> Section:
    """It is empty for a stock without ages."""
    points = {
        name: float(advice.points.values[f"{advice.species}.{name}"][0])
        for name in PER_RECRUIT
        if f"{advice.species}.{name}" in advice.points.values
    }
    if len(points) < len(PER_RECRUIT):
        return Section(_HEADING, [])
    blocks: list[Block] = [_MEANINGS]
    if np.isnan(points["f35"]):
        blocks.append(_OUT_OF_REACH)
    else:
        blocks.append(f"For the Tier 3 rule's catch, add the option --rule {advice.species}.tier3.")
    return Section(_HEADING, [*_against_history(advice, points), _ahead(advice), *blocks])


def _ahead(advice: Advice) -> Table:
    """The spawners under each option, against each draw's own B40%."""
    spawners = Name(advice.species, "spawning_biomass")
    b40 = advice.points.values[f"{advice.species}.b40"][:, None]
    years = advice.forecast_years[:-1]
    advised = years >= advice.year
    shares = [advice.future(option)[spawners][:, advised] / b40 for option in advice.forecasts]
    table = {
        "Option": list(advice.forecasts),
        f"In {advice.year}": [with_limits(band(share[:, 0])) for share in shares],
        f"In {years[-1]}": [with_limits(band(share[:, -1])) for share in shares],
    }
    caption = "Female spawning biomass over B40%, with 95% limits."
    if len(advice.assessment) > 1:
        table["Worst risk"] = [percent((s[1:] < 0.5).mean(axis=0).max()) for s in shares]
        caption += " Risk is the chance that a year's is below B20%, where Tier 3 stops fishing."
    return Table(table, caption)


def _against_history(advice: Advice, points: dict[str, float]) -> list[Block]:
    """Only a fit to age compositions has a history of its spawners."""
    fit = advice.assessment.history.fit
    found = history(fit)
    if f"{advice.species}.spawning_biomass" not in found:
        return []
    spawners, fishing = (found[f"{advice.species}.{output}"] for output in _COMPARED)
    status = (
        f"In {spawners.years[-1]} the female spawning biomass was "
        f"{number(spawners.estimate[-1] / points['b40'])} times B40%"
    )
    if np.isfinite(points["f40"]):
        status += f", and F was {number(fishing.estimate[-1] / points['f40'])} times F40%"
    panels = [
        partial(_with_line, draw, points.get(_COMPARED.get(name.kind, ""), np.nan))
        for name, draw in zip(map(Name.parse, found), history_panels(fit), strict=True)
        if name.owner == advice.species
    ]
    caption = "Bands are 95%, and the dashed lines are B40% and F40%."
    return [f"{status}.", Picture(apart(panels), caption)]


def _with_line(draw: Drawing, level: float, axes: Axes) -> None:
    draw(axes)
    if np.isfinite(level):
        axes.axhline(level, color=theme.GREY, linestyle="--", linewidth=1)
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.05 * level))
