"""What a reader of an imported model must be told: in general, and about this one."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Bool

from jaxbio.core.model import About, Model
from jaxbio.display.words import listing, number, percent
from jaxbio.ecopath.balance import Balance
from jaxbio.ecopath.groups import RPATH
from jaxbio.ecopath.source import EcopathSource
from jaxbio.ecosim.derivation import FAST_FLOW
from jaxbio.tables.ecosim_layouts import DATASET, DENSITY

FIXED = "fixed"
ELASTIC = "elastic"
ECOSIM = "ecosim"
DYNAMICS = (FIXED, ELASTIC, ECOSIM)

OTHER_DYNAMICS = (
    "The dynamics are `fixed`: a GEEM whose prey supply does not rise with hunting. There are also "
    "`elastic`, whose indirect effects are about as strong as Ecosim's, and `ecosim` itself: "
    "choose with --dynamics."
)

AS_RPATH = (
    "The dynamics are Ecosim's as NOAA's Rpath runs them, and are tested against Rpath. They have "
    "not been compared with EwE, whose integrator, foraging time and nutrient limit differ."
)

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
_ONLY_FIXED = (
    "Yield peaks at a cliff",
    "Indirect effects are weak",
    "Heavily fished groups overreact",
    "Predators do not switch",
)


def differences(dynamics: str) -> list[str]:
    """How a GEEM's answers differ from Ecosim's."""
    return [
        f"{heading}. {text}"
        for heading, text in DIFFERENCES.items()
        if dynamics == FIXED or (dynamics == ELASTIC and heading not in _ONLY_FIXED)
    ]


def standing(dynamics: str) -> str:
    return AS_RPATH if dynamics == ECOSIM else UNVALIDATED


def about(source: EcopathSource, dynamics: str, found: Sequence[str], *, in_tonnes: bool) -> About:
    assumed = {} if dynamics == ECOSIM else dict(ASSUMED)
    if dynamics == ELASTIC:
        assumed["*.hunting_exponent"] = (
            "chosen: what predators get of a prey rises with the square root of their hunting"
        )
    groups = source.groups
    labels = dict(zip(groups.names, groups.written, strict=True))
    labels |= {DATASET: source.dataset} if source.dataset else {}
    tonnes = "t" if source.unit == DENSITY else f"{source.unit} times km2"
    return About(
        name=source.name,
        title=source.title or "A food web imported from Ecopath",
        source=source.files,
        notes=(standing(dynamics), *differences(dynamics), *found),
        population_unit=source.unit,
        biomass_unit=tonnes if in_tonnes else source.unit,
        effort_unit=About.effort_unit if dynamics == FIXED else "times the benchmark's",
        money_unit=source.money or About.money_unit,
        first_year=source.first_year,
        assumed=tuple(assumed.items()),
        labels=tuple(labels.items()),
    )


class _Findings(list[str]):
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def note(
        self,
        chosen: Bool[np.ndarray, " groups"],
        text: str,
        detail: Callable[[int], str] | None = None,
    ) -> None:
        """Add `text` about the `chosen` groups, if there are any."""
        rows = np.flatnonzero(chosen).tolist()
        named = [f"{self._names[i]} ({detail(i)})" if detail else self._names[i] for i in rows]
        if named:
            self.append(text.format(listing(named, most=12)))


def findings(
    source: EcopathSource, balance: Balance, model: Model, dynamics: str, accumulation: bool
) -> list[str]:
    """Whatever in these tables was changed, left out or is suspect."""
    groups = balance.groups
    trend = groups.accumulation / balance.biomass
    sums = balance.diets.sums
    found = _Findings(groups.names)
    found += source.notes
    if groups.unused:
        found.append(
            f"These columns of the groups are not used: {listing(groups.unused, most=12)}."
        )
    found.note(
        groups.living & (trend != 0),
        "BioAcc is kept, so the benchmark is not at rest for {}."
        if accumulation or dynamics == ECOSIM
        else "These groups were changing (BioAcc), and the model holds them steady: {}.",
        lambda i: f"{percent(trend[i], signed=True)} a year",
    )
    found.note(
        groups.living & (np.abs(groups.ee - balance.ee) > 0.001),
        "Where Biomass, PB and EE are all given, EE is solved afresh. It moved for {}.",
        lambda i: f"{groups.ee[i]:.3f} to {balance.ee[i]:.3f}",
    )
    found.note(
        groups.consumers & (np.abs(sums - 1) > 0.001),
        "These diets do not sum to 1, and are used as they are: {}.",
        lambda i: number(sums[i], 4),
    )
    found.note(
        groups.consumers & (groups.type > 0) & (sums < 0.95) & (groups.program == RPATH),
        "Rpath multiplies a mixotroph's diet by 1 - Type whatever it sums to, and so does this "
        "import. If the diet of {} has been multiplied already, scale it to sum to 1.",
    )
    found.note(
        groups.detritus & (balance.ee > 1 + 1e-9),
        "More is eaten of this detritus than it receives, and the rest comes from outside: {}.",
    )
    idle = groups.fleets & ~np.isin(groups.names, model.fleets.names)
    found.note(idle, "These fleets catch none of the model's species, and are left out: {}.")
    if dynamics == ECOSIM:
        _about_ecosim(found, source, balance, model)
    else:
        _about_geem(found, source, balance, model, dynamics)
    if source.left_out:
        left_out = "; ".join(source.left_out)
        found.append(f"The file holds more that changes EwE's answer, and is left out: {left_out}.")
    return list(found)


def _about_ecosim(found: _Findings, source: EcopathSource, balance: Balance, model: Model) -> None:
    groups = balance.groups
    moved = balance.biomass / source.groups.biomass - 1
    found.note(
        np.abs(moved) > 0.01,
        "A stanza's biomass follows from its leading stanza's. It moved for {}.",
        lambda i: percent(moved[i], signed=True),
    )
    unmarked = [stock.members[-1] for stock in source.stocks if stock.leading is None]
    found.note(
        np.isin(np.arange(len(groups.names)), unmarked),
        "No stanza of their stocks is marked as leading, so the oldest are taken: {}.",
    )
    fast, mortality, biomass = (
        np.asarray(model.parameters[kind]) for kind in ("fast", "other_mortality", "benchmark")
    )
    more = np.array(model.species)[(fast > 0.5) & (mortality * biomass <= FAST_FLOW)]
    found.note(
        np.isin(groups.names, more),
        "Besides those that Rpath's rule makes fast, these turn over too quickly for a monthly "
        "step, and are fast too: {}.",
    )
    if source.vulnerabilities is None:
        found.append("No vulnerabilities were given, so each is 2. They shape every answer.")


def _about_geem(
    found: _Findings, source: EcopathSource, balance: Balance, model: Model, dynamics: str
) -> None:
    groups = balance.groups
    metabolism = np.zeros_like(groups.type)
    metabolism[groups.living] = model.parameters["metabolism"]
    found.note(
        groups.living & (balance.fishing_rate > balance.pb / 2) & (dynamics == FIXED),
        "The catch is over half the production of {}. Expect such a group to overreact to fishing.",
        lambda i: percent(balance.fishing_rate[i] / balance.pb[i]),
    )
    found.note(
        metabolism < 0,
        "Resting metabolism comes out negative for {}, which eats little for what predators take "
        "of it. Biomasses do not depend on it, but its net energy means nothing.",
        lambda i: number(metabolism[i]),
    )
    found.note(
        groups.detritus & (groups.catch > 0),
        "Detritus is not a species, so this catch is left out: {}.",
        lambda i: f"{number(groups.catch[i])} {source.unit}",
    )
    found.note(
        groups.living & (groups.immigration + groups.emigration > 0),
        "A GEEM has no migration, so that of {} enters the balance, and no more.",
    )
    if source.vulnerabilities is not None:
        found.append(
            "Vulnerabilities, foraging time, forcing shapes and changes of effort within a year "
            "are Ecosim's, and a GEEM does not use them."
        )
