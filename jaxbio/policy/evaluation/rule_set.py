"""Several rules behind one compiled function, since it is the model that is slow to compile."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, PyTree

from jaxbio.core.model import Model
from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.tracing import stacked, unstacked
from jaxbio.policy.evaluation.fishery import asked_about
from jaxbio.rules.advice import controls, fished_species
from jaxbio.rules.combined import in_foreground, layers
from jaxbio.rules.wrappers import Scaled, is_fishing


class RuleSet(Rule):
    """Of `rules`, the one that is `chosen` acts. Any of `controls` that it leaves out is zero."""

    rules: tuple[Rule, ...]
    chosen: Int[ArrayLike, ""]
    controls: tuple[str, ...] = eqx.field(static=True)

    @property
    def acting(self) -> Rule:
        return self.rules[np.asarray(self.chosen).item()]

    def with_acting(self, rule: Rule) -> Self:
        """With `rule` in the chosen seat."""
        seats = (rule if seat == self.chosen else old for seat, old in enumerate(self.rules))
        return replace(self, rules=tuple(seats))

    def initial_memory(self, survey: Survey) -> PyTree:
        return tuple(rule.initial_memory(survey) for rule in self.rules)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        def ask(seat: int) -> tuple[Float[Array, " controls"], PyTree]:
            advice, remembered = self.rules[seat].advise(survey, memory[seat])
            values = stacked([advice.get(name, 0.0) for name in self.controls])
            return values, (*memory[:seat], remembered, *memory[seat + 1 :])

        seats = [functools.partial(ask, seat) for seat in range(len(self.rules))]
        values, memory = lax.switch(self.chosen, seats) if len(seats) > 1 else ask(0)
        return dict(zip(self.controls, unstacked(values), strict=True)), memory

    def scaled(self, factor: Float[ArrayLike, ""]) -> Self:
        """Each rule fishing `factor` times as much, but for any fisheries in its background."""
        scale = functools.partial(Scaled, factor=factor)
        return replace(self, rules=tuple(in_foreground(scale, rule) for rule in self.rules))


def rule_sets(rules: Sequence[Rule], models: Sequence[Model]) -> tuple[RuleSet, ...]:
    """Each of `rules` in a rule set, such that as many as can be differ only in their numbers.

    Rules of one kind share a seat. Rules that set different parameters cannot share a rule set; nor
    can those with different fisheries in an economy, which fishes by itself where it is not told.
    """
    merged = is_fishing if passive(models) else lambda _: False
    sets = [controls(rule, models[0]) for rule in rules]
    groups = [frozenset(n for n in names if not merged(n)) for names in sets]

    def rule_set(rule: Rule, group: frozenset[str]) -> RuleSet:
        members = [i for i, other in enumerate(groups) if other == group]
        seats = {kind(rules[i]): rules[i] for i in members} | {kind(rule): rule}
        names = tuple(sorted({name for i in members for name in sets[i]}))
        return RuleSet(tuple(seats.values()), np.int64([*seats].index(kind(rule))), names)

    return tuple(map(rule_set, rules, groups))


def passive(models: Sequence[Model]) -> bool:
    """Whether nothing is caught in `models` but what a rule asks for."""
    return all(model.ecosystem is model for model in models)


def target_species(rule: Rule, model: Model) -> tuple[str, ...]:
    """The species that `rule` fishes, but for those of its background."""
    return fished_species(layers(rule)[1], model)


def aimed_at(rules: Sequence[Rule], model: Model) -> tuple[str, ...]:
    """The species that `rules` are about: not those that only a background fishes."""
    for chosen in (asked_about(rules), rules):
        names = [name for rule in chosen for name in fished_species(rule, model)]
        if names:
            return tuple(dict.fromkeys(names))
    return ()


def kind(rule: Rule) -> Any:
    """All that is not a number about `rule`. Rules of one kind compile to the same code."""
    leaves, structure = jax.tree.flatten(rule)
    return structure, tuple(
        np.shape(leaf) if isinstance(leaf, float) or eqx.is_array(leaf) else leaf for leaf in leaves
    )
