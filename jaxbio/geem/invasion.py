"""`jaxbio.invade` and `jaxbio.remove`: what a web does when a species comes or goes."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.model import Model
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Rule
from jaxbio.core.tracing import is_concrete
from jaxbio.display.notebook import Tabulated
from jaxbio.geem.membership import RARE, fishing_on, with_species, without_species
from jaxbio.geem.model import Geem
from jaxbio.simulation.run import Run
from jaxbio.simulation.simulate import simulate
from jaxbio.simulation.steady import Steady, steady

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class WebChange(Tabulated):
    """A web before and after a species came or went. Printing it gives the finding."""

    DIMENSIONS: ClassVar = ("species",)

    species: str
    """The invader, or the species that was removed."""
    model: Geem
    """The changed web, to use like any other model. Saved, its tables hold every parameter."""
    before: Steady
    """The steady state of the web as it was."""
    run: Run
    """The years that follow the change."""
    after: Steady
    """The steady state of the changed web. `after.reached` says whether the run goes there."""
    growth: float | None = None
    """The invader's relative growth in its first year from rarity. None for a removal."""

    @property
    def can_invade(self) -> bool:
        """Whether `growth` is positive."""
        return self.growth is not None and self.growth > 0

    def explain(self) -> str:
        """Whether an invader can grow from rarity, and what the web settles to, in words."""
        from jaxbio.geem.invasion_report import explain

        return explain(self)

    def to_frame(self) -> "DataFrame":
        """One row for each species: its steady population before and after, and the change."""
        import pandas as pd

        from jaxbio.geem.invasion_report import comparison

        return pd.DataFrame(comparison(self))

    def plot(self) -> "Figure":
        """Each species through the years that follow the change."""
        return self.run.plot()

    def __repr__(self) -> str:
        return self.explain()

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.explain())}</p>{super()._repr_html_()}"


def invade(
    model: Model,
    name: str,
    values: Mapping[str, Any],
    links: Mapping[str, Mapping[str, Any]],
    *,
    rule: Rule | None = None,
    years: int = 100,
) -> WebChange:
    """Add a species to a web whose others keep their parameters, and see what follows.

        pike = jb.invade(lake, "pike", {"population": 3, ...}, {"pike:perch": {"intake": 9}})

    Only the invader is calibrated: its numbers are those at which it would rest among natives at
    their benchmark. `model.add_species` instead calibrates them all, as if they had always lived
    together. In an elastic web, a new link to a prey takes the natives' median `hunting_exponent`
    unless it is given its own.

    Args:
        model: A GEEM.
        name: The invader's name.
        values: Its row of the species table, in that table's units. It starts at a thousandth of
            its `population`, unless it has a `start`. A native that was not eaten before needs its
            energy and weight too, by full name: `{"perch.energy": 1100}`.
        links: Its rows of the links table, by `eater:food`: what it eats, and what eats it. With
            each `intake`, give either an `energy_price` or the invader's `metabolism`. A web
            imported from Ecopath needs neither.
        rule: How the web is fished, before and after. By default it is not.
        years: How long to run it after the invasion.
    """
    model = _checked(model, "invade", years)
    invaded = with_species(model, name, values, links)
    prepared(invaded, rule)
    before = steady(model, rule=fishing_on(rule, model), throw=False)
    started = _started(invaded, before)
    run = simulate(started, years, rule=rule, throw=False)
    from_rarity = run
    if "start" in values:
        rare = started.set({f"{name}.start": RARE * invaded.get(f"{name}.benchmark")})
        from_rarity = simulate(rare, years, rule=rule, throw=False)
    first, second = np.asarray(from_rarity.population)[:2, -1]
    after = steady(started, rule=rule, throw=False)
    return WebChange(name, invaded, before, run, after, float(second / first - 1))


def remove(model: Model, name: str, *, rule: Rule | None = None, years: int = 100) -> WebChange:
    """Take a species from a web whose others keep their parameters, and see what follows.

    Its prey no longer pay for it, and a species that is left with nothing to eat goes too.
    `model.remove_species` instead calibrates the others again, as if it had never been there.

    Args:
        model: A GEEM.
        name: The species to remove.
        rule: How the web is fished, before and after. By default it is not.
        years: How long to run it after the removal.
    """
    model = _checked(model, "remove", years)
    reduced = without_species(model, name)
    prepared(model, rule)
    left = prepared(reduced, fishing_on(rule, reduced))
    before = steady(model, rule=rule, throw=False)
    started = _started(reduced, before)
    run = simulate(started, years, rule=left, throw=False)
    return WebChange(name, reduced, before, run, steady(started, rule=left, throw=False))


def _checked(model: Model, call: str, years: int) -> Geem:
    if not isinstance(model, Geem):
        raise InputError(
            f"{call} needs a GEEM, such as alaska:elastic, not a {type(model).__name__}."
        )
    if not is_concrete(model):
        raise InputError(f"{call} cannot run inside jit, grad or vmap: transform its `model`.")
    check_count("years", years, MAX_YEARS)
    return model


def _started(changed: Geem, before: Steady) -> Geem:
    """The changed web, starting where the natives had settled, if they do."""
    if not (before.reached and before.stable):
        return changed
    settled = zip(before.species, np.asarray(before.population), strict=True)
    return changed.set({f"{name}.start": n for name, n in settled if name in changed.species})
