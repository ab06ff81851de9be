"""How far rules stand from collapse, and how much of that rests on a calibration's assumptions."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from jaxbio.core.model import Model
from jaxbio.display.page import Block, Section, Table
from jaxbio.display.words import label, listing, number, percent
from jaxbio.policy.evaluation.fishery import targeted_fishery
from jaxbio.policy.evaluation.margins import FARTHEST
from jaxbio.policy.evaluation.result import Evaluation, Score, by_species

NEAR = 1.25
"""A margin below this draws a warning."""

_MOST_STOCKS = 8
_NOTABLE = 0.05


class _Case(NamedTuple):
    """One rule in one model."""

    name: str
    model: Model
    margins: dict[str, float]
    margins_if: dict[tuple[str, float], dict[str, float]]
    catch: dict[str, float]
    tested: tuple[str, ...]
    scaled: tuple[str, ...]
    """The species and fleets whose fishing was multiplied, if there are others that were not."""

    def moves(self, name: str, other: dict[str, float]) -> bool:
        """Whether a stock's margin is notably different among the `other` ones."""
        pair = (margins.get(name, math.inf) for margins in (self.margins, other))
        return not math.isclose(*pair, rel_tol=_NOTABLE)

    def shown(self) -> list[str]:
        """The stocks nearest to collapse, and whichever of the others gives most catch."""
        every = (self.margins, *self.margins_if.values())
        names = sorted(
            {name for margins in every for name in margins},
            key=lambda name: (self.margins.get(name, math.inf), name),
        )
        largest = sorted(names, key=lambda name: -self.catch[name])[:1]
        nearest = [name for name in names if name not in largest][: _MOST_STOCKS - 1]
        return largest + nearest


def collapse_section(evaluation: Evaluation) -> Section:
    """It is empty, and so left out, unless the evaluation has margins."""
    blocks: list[Block] = []
    for case in _cases(evaluation):
        blocks.append(f"Under {case.name}, {_in_words(case)}{_scope(case)}")
        if len(case.shown()) > 1 or (case.shown() and case.margins_if):
            blocks.append(_table(case))
    introduction = (
        "A margin is the multiple of a rule's advice at which a stock that it fishes falls below "
        f"1% of its benchmark within {evaluation.years} years"
        f"{', in half the replicates' if evaluation.replicates > 1 else ''}. At 1 or less, the "
        "rule itself does that. A longer run may find a smaller margin."
    )
    return Section("Distance from collapse", [introduction, *blocks] if blocks else [])


def collapse_warnings(evaluation: Evaluation) -> list[str]:
    """The rules that stand near a collapse, or would if an assumption were otherwise."""
    warnings = []
    for case in _cases(evaluation):
        near = sorted((m, name) for name, m in case.margins.items() if 1 < m < NEAR)
        if near:
            stocks = listing(f"{label(name)} ({percent(m - 1)} more)" for m, name in near)
            warnings.append(f"Under {case.name}, a little more fishing collapses {stocks}.")
        for (assumption, value), margins in case.margins_if.items():
            lost = [n for n, m in margins.items() if m <= 1 < case.margins.get(n, math.inf)]
            if lost:
                warnings.append(
                    f"If {assumption} is {number(value)}, and not the assumed "
                    f"{number(case.model.get(assumption))}, {case.name} collapses "
                    f"{listing(map(label, lost))}."
                )
    return warnings


def _cases(evaluation: Evaluation) -> Iterator[_Case]:
    def values(margins: dict[str, Score]) -> dict[str, float]:
        return {name: score.value for name, score in margins.items()}

    for title, model in evaluation.models.items() if evaluation.has_margins else ():
        for rule, outcome in evaluation.outcomes[title].items():
            scores = values(outcome.scores)
            catch = {name: scores.get(f"{name}.catch", 0.0) for name in model.species}
            if any(catch.values()):
                yield _Case(
                    f"{rule} in {title}" if len(evaluation.models) > 1 else rule,
                    model,
                    values(by_species(outcome.scores, "collapse_margin")),
                    outcome.margins_if,
                    catch,
                    outcome.tested,
                    targeted_fishery([evaluation.rules[rule]], model),
                )


def _scope(case: _Case) -> str:
    if not case.scaled:
        return ""
    return (
        f" Only the fishing of {listing(map(label, case.scaled))} was scaled: the other fisheries "
        "were held as they are, and their margins are not known."
    )


def _in_words(case: _Case) -> str:
    if not case.tested:
        return "the fishery that the rule sets catches nothing, so it has no margin."
    if not case.shown():
        stocks = listing(map(label, case.tested))
        return f"{FARTHEST:g} times the advice does not collapse {stocks}."
    name = case.shown()[0]
    margin = case.margins.get(name, math.inf)
    text = f"the margin of {label(name)} is {_margin(margin)}."
    moves = [
        f"{_margin(margins.get(name, math.inf))} if {assumption} is {number(value)}"
        for (assumption, value), margins in case.margins_if.items()
        if case.moves(name, margins)
    ]
    return f"{text} It is {listing(moves)}." if moves else text


def _table(case: _Case) -> Table:
    names = case.shown()
    assumptions = list(dict.fromkeys(assumption for assumption, _ in case.margins_if))
    telling = {
        assumption
        for (assumption, _), margins in case.margins_if.items()
        if any(case.moves(name, margins) for name in names)
    }
    cases = {"Margin": case.margins} | {
        f"If {assumption} is {number(value)}": margins
        for (assumption, value), margins in case.margins_if.items()
        if assumption in telling
    }
    columns = {"Stock": list(map(label, names))} | {
        heading: [_margin(margins.get(name, math.inf)) for name in names]
        for heading, margins in cases.items()
    }
    assumed = listing(f"{name} is {number(case.model.get(name))}" for name in assumptions)
    caption = [f"The model assumes that {assumed}."] if assumed else []
    idle = [name for name in assumptions if name not in telling]
    if idle:
        caption.append(f"No margin moves by {percent(_NOTABLE)} with {' or '.join(idle)}.")
    others = len(case.margins.keys() - names)
    if others:
        caption.append(f"The {others} other stocks with a margin are in scores.csv.")
    return Table(columns, " ".join(caption))


def _margin(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else f"{FARTHEST:g}+"
