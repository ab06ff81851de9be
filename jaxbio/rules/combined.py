"""Several rules acting together, perhaps against a background of a web's other fisheries."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
from jaxtyping import PyTree

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.names import FISHING, Name
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Controls, NoFishing, Rule, Survey
from jaxbio.rules.advice import fishers
from jaxbio.rules.base import BuiltIn


def _several(rules: Any) -> tuple[Rule, ...]:
    """A part with a background of its own is taken apart, so that it gives way to all the rest."""
    if not isinstance(rules, list | tuple) or not all(isinstance(r, Rule | None) for r in rules):
        raise InputError("Combined takes a list of rules, as in Combined([one, another]).")
    rules = [NoFishing() if rule is None else rule for rule in rules]
    return tuple(part for rule in rules for part in (rule.rules if layers(rule)[0] else [rule]))


class Combined(BuiltIn):
    """Several rules acting together, each with controls of its own."""

    rules: tuple[Rule, ...] = eqx.field(converter=_several)

    def initial_memory(self, survey: Survey) -> PyTree:
        return tuple(rule.initial_memory(survey) for rule in self.rules)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        foreground = {}
        background = {}
        memories = []
        for rule, remembered in zip(self.rules, memory, strict=True):
            advice, remembered = rule.advise(survey, remembered)
            layer = background if rule.is_background else foreground
            shared = sorted(layer.keys() & advice.keys())
            if shared:
                raise InputError(f"two rules both set {shared[0]}: keep one of them.")
            layer |= advice
            memories.append(remembered)
        owners = [name.owner for name in map(Name.parse, foreground) if name.is_fishing]
        taken = {str(Name(owner, kind)) for owner in owners for kind in FISHING}
        return {n: v for n, v in background.items() if n not in taken} | foreground, tuple(memories)

    def between_advice(self, survey: Survey, memory: PyTree) -> PyTree:
        parts = zip(self.rules, memory, strict=True)
        return tuple(rule.between_advice(survey, remembered) for rule, remembered in parts)

    def for_model(self, model: Model) -> Self:
        rules: list[Any] = [prepared(model, rule) for rule in self.rules]
        if model.fleets.names:
            owners = {n for rule in rules if not rule.is_background for n in fishers(rule, model)}
            left = [one.giving_way(owners, model) if one.is_background else one for one in rules]
            rules = [rule for rule in left if rule is not None]
        same = len(rules) == len(self.rules) and all(
            new is old for new, old in zip(rules, self.rules, strict=True)
        )
        return self if same else replace(self, rules=rules)

    def constants(self) -> dict[str, Any]:
        parts = [rule.constants() for rule in self.rules if isinstance(rule, BuiltIn)]
        return {name: value for part in parts for name, value in part.items()}

    def smoothed(self, width: float) -> Self:
        return replace(self, rules=[rule.smoothed(width) for rule in self.rules])

    def describe(self) -> str:
        background, foreground = layers(self)
        if not background:
            return " ".join(rule.describe() for rule in self.rules)
        rest = " ".join(rule.describe() for rule in background)
        return f"{foreground.describe()} Otherwise, {rest[0].lower()}{rest[1:]}"


def layers(rule: Rule) -> tuple[list[Rule], Rule]:
    """The background that `rule` combines with other rules, and those others."""
    parts = rule.rules if isinstance(rule, Combined) else ()
    background = [one for one in parts if one.is_background]
    others = [one for one in parts if not one.is_background]
    if not (background and others):
        return [], rule
    return background, Combined(others) if len(others) > 1 else others[0]


def in_foreground(change: Callable[[Rule], Rule], rule: Rule) -> Rule:
    """`change(rule)`, with any background left as it is."""
    background, foreground = layers(rule)
    return Combined([*background, change(foreground)]) if background else change(rule)
