"""What a reader of an imported model must be told: in general, and about this one."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool

from jaxbio.core.model import Model
from jaxbio.display.words import listing, number, percent
from jaxbio.ecopath.balance import Balance

UNVALIDATED = (
    "The conversion from Ecopath is jaxbio's own. It is not a published method, it is not "
    "validated, and its answers are not Ecosim's."
)

ASSUMED = {
    "price_share": "chosen: the benchmark price of each food, as a share of the most that its "
    "eater would pay. With food to spare, a group eats about 1 / (1 - price_share) times its "
    "benchmark, so this sets the fishing rate at which a stock collapses",
    "evasion": "chosen: the energy that prey spend on escape, for each unit that is eaten",
    "producer_efficiency": "chosen: production over the light taken. It matters only when a "
    "producer has light to spare",
    "*.energy": "chosen: Ecopath counts mass, so every food holds the same energy",
    "*.supply_exponent": "chosen: what a group offers its predators rises with the square root of "
    "what it eats",
    "*.respiration_exponent": "chosen: the cost of feeding rises with the square of each intake",
    "max_take": "chosen: a catch may take all of the stock and of its year's births",
}

DIFFERENCES = {
    "Yield peaks at a cliff": "A fished stock holds up until its members can eat no more, and a "
    "little more fishing then removes it, where Ecosim declines gradually. The assumed price_share "
    "places that edge, and an optimiser will stand on it without noise and a limit on biomass.",
    "Indirect effects are weak": "Other groups mostly move the same way as in Ecosim, but a fifth "
    "to three fifths as far, and some move the other way. This understates what fishing costs "
    "predators.",
    "Heavily fished groups overreact": "One whose catch is most of its production grows many times "
    "over when fishing stops, and can die out when fishing doubles.",
    "Predators do not switch": "Each food has its own appetite, so no prey makes up for the loss "
    "of another.",
    "Age stanzas are separate species": "Adults do not spawn the juveniles, and juveniles do not "
    "become adults.",
    "Detritus and imports are fixed": "Their eaters do not feel a change in discards, or in what "
    "dies uneaten.",
    "Fast groups are slowed": "The step is a year, so plankton take years over what Ecosim does in "
    "weeks.",
}


def findings(balance: Balance, model: Model, accumulation: bool) -> list[str]:
    """Whatever in these tables was changed, left out or is suspect."""
    groups = balance.groups
    names = balance.groups.names
    trend = groups.accumulation / balance.biomass
    sums = balance.diets.sums
    metabolism = np.zeros_like(trend)
    metabolism[groups.living] = model.parameters["metabolism"]
    found: list[str] = []

    def note(chosen: Bool[np.ndarray, " groups"], text: str, detail: Callable[[int], str]) -> None:
        named = [f"{names[i]} ({detail(int(i))})" for i in np.flatnonzero(chosen)]
        if named:
            found.append(text.format(listing(named, most=12)))

    note(
        groups.living & (trend != 0),
        "BioAcc is kept, so the benchmark is not at rest for {}."
        if accumulation
        else "These groups were changing (BioAcc), and the model holds them steady: {}.",
        lambda i: f"{percent(trend[i], signed=True)} a year",
    )
    note(
        groups.living & (np.abs(groups.ee - balance.ee) > 0.001),
        "Where Biomass, PB and EE are all given, EE is solved afresh. It moved for {}.",
        lambda i: f"{groups.ee[i]:.3f} to {balance.ee[i]:.3f}",
    )
    note(
        groups.consumers & (np.abs(sums - 1) > 0.001),
        "These diets do not sum to 1, and are used as they are: {}.",
        lambda i: number(sums[i], 4),
    )
    note(
        groups.living & (balance.fishing_rate > balance.pb / 2),
        "The catch is over half the production of {}. Expect such a group to overreact to fishing.",
        lambda i: percent(balance.fishing_rate[i] / balance.pb[i]),
    )
    note(
        metabolism < 0,
        "Resting metabolism comes out negative for {}, which eats little for what predators take "
        "of it. Biomasses do not depend on it, but its net energy means nothing.",
        lambda i: number(metabolism[i]),
    )
    note(
        groups.detritus & (groups.catch > 0),
        "Detritus is not a species, so this catch is left out: {}.",
        lambda i: f"{number(groups.catch[i])} t/km2",
    )
    return found
