"""An invasion or a removal, as a table and in words."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxbio.display.words import label, listing, number, percent
from jaxbio.simulation.steady import Steady

if TYPE_CHECKING:
    from jaxbio.geem.invasion import WebChange

_NOTABLE = 0.0005  # the smallest change that shows as a percentage


def comparison(change: "WebChange") -> dict[str, Any]:
    """Steady populations: 0 for a species that is absent, and NaN where there is no such state."""
    species = list(dict.fromkeys(change.before.species + change.after.species))
    before, after = (_populations(state, species) for state in (change.before, change.after))
    present = np.isin(species, change.before.species) & ~np.isin(species, change.before.collapsed)
    unit = change.model.about.population_unit
    return {
        "species": species,
        "before": before,
        "after": after,
        "change": after / np.where(present, before, np.nan) - 1,
        "before_unit": unit,
        "after_unit": unit,
    }


def explain(change: "WebChange") -> str:
    name = label(change.species)
    after = change.after
    if change.growth is None:
        sentences = [f"The web loses {name}."]
        starved = set(change.before.species) - {*after.species, change.species}
        if starved:
            sentences.append(f"That leaves no food for {listing(map(label, sorted(starved)))}.")
    else:
        sentences = [_from_rarity(name, change.growth)]
        if not (change.before.reached and change.before.stable):
            sentences.append("The natives do not come to rest, so other years would differ.")
    if not change.run.status.ok:
        sentences.append(f"The run that follows fails. {change.run.status.explain()}")
    if not after.converged:
        return " ".join([*sentences, after.explain()])
    if after.collapsed:
        sentences.append(f"These do not last: {listing(map(label, after.collapsed))}.")
    where = "The web settles" if after.reached else "The web has a steady state"
    sentences.append(f"{where} with {listing(_levels(change))}.")
    if not after.reached:
        sentences.append(after.explain() if not after.collapsed else "A run does not go there.")
    return " ".join(sentences)


def _from_rarity(name: str, growth: float) -> str:
    if not np.isfinite(growth):
        return f"The growth of {name} from rarity could not be computed."
    if growth <= 0:
        return (
            f"The invader, {name}, cannot grow from rarity: it falls by {percent(-growth)} in its "
            "first year."
        )
    pace = f"by {percent(growth)}" if growth < 2 else f"{number(1 + growth)}-fold"
    return f"The invader, {name}, can grow from rarity: {pace} in its first year."


def _levels(change: "WebChange") -> list[str]:
    """The invader's level, and the three largest changes among the others."""
    table = comparison(change)
    after = change.after
    lasting = [name for name in after.species if name not in after.collapsed]
    phrases = []
    if change.species in lasting:
        share = table["after"][-1] / float(change.model.benchmark[-1])
        phrases.append(f"{label(change.species)} at {percent(share)} of the population given")
    if not change.before.converged:
        return [*phrases, "no steady state from before to compare with"]
    changes = dict(zip(table["species"], table["change"], strict=True))
    moved = [name for name in lasting if abs(changes[name]) >= _NOTABLE]
    moved.sort(key=lambda name: -abs(np.log1p(changes[name])))
    others = [
        f"{label(name)} {'up' if changes[name] > 0 else 'down'} {percent(abs(changes[name]))}"
        for name in moved[:3]
    ]
    return phrases + (others or ["the others as they were"])


def _populations(state: Steady, species: list[str]) -> np.ndarray:
    found = dict(zip(state.species, np.asarray(state.population), strict=True))
    return np.array([found.get(name, 0.0) for name in species])
