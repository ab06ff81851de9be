"""The rule that a search starts from, and the simple rule that its result must stand beside."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Rule
from jaxbio.rules.advice import controls
from jaxbio.rules.background import ConstantEfforts
from jaxbio.rules.base import BuiltIn, ranges
from jaxbio.rules.combined import Combined, layers
from jaxbio.rules.constant import ConstantEffort, ConstantRate
from jaxbio.rules.path import Path
from jaxbio.rules.wrappers import Blended, Scaled


def with_free_paths(rule: Rule, model: Model, years: int) -> Rule:
    """`rule`, with a value for each year in any `Path` whose values were left open."""

    def opened(node: Any) -> Any:
        return node.yearly(model, years) if _is_path(node) and node.values is None else node

    return jax.tree.map(opened, rule, is_leaf=_is_path)


def tunable(rule: Rule) -> Rule:
    """`rule`; or if it is only a background, each fleet's effort, or a factor on fixed shares."""
    if isinstance(rule, ConstantEfforts) and not rule.closed:
        return Combined(list(map(ConstantEffort, rule.fleets, rule.efforts)))
    return Scaled(rule) if rule.is_background else rule


def steadied(rule: Rule) -> Rule:
    """`rule`, blended with last year's advice if it follows every survey and cannot help it."""
    if isinstance(rule, Combined):
        return Combined([steadied(one) for one in rule.rules])
    return Blended(rule) if isinstance(rule, BuiltIn) and rule.follows_surveys else rule


def simple_rule(rule: Rule, model: Model) -> tuple[str, Rule | None]:
    """One number, left open, for each control of `rule`; and what to call that.

    Fixed shares of a whole web are that simple already, and so is a factor on them.
    """
    background, rule = layers(rule)
    names = controls(rule, model)
    if not names or any(map(_is_background, jax.tree.leaves(rule, _is_background))):
        return "", None
    paths = {p.control: p for p in jax.tree.leaves(rule, is_leaf=_is_path) if _is_path(p)}
    parts: list[Rule] = []
    for name in names:
        owner, kind = Name.parse(name)
        if kind in ("catch", "effort"):
            parts.append(ConstantRate(owner) if kind == "catch" else ConstantEffort(owner))
        elif name in paths:
            parts.append(replace(paths[name], values=np.mean(paths[name].values)))
        else:
            parts.append(Path(name))
    kinds = {Name.parse(name).kind.replace("catch", "rate") for name in names}
    label = f"best constant {kinds.pop() if len(kinds) == 1 else 'controls'}"
    parts = [*background, *parts]
    return label, parts[0] if len(parts) == 1 else Combined(parts)


def from_constants(rule: Rule, simple: Any) -> Rule | None:
    """`rule`, with its paths level at the constants of `simple`; None if it has no such path."""
    constants = simple.constants()

    def levelled(node: Any) -> Any:
        if not (_is_path(node) and node.control in constants):
            return node
        level = np.clip(constants[node.control], node.lower, node.upper)
        return replace(node, values=np.full(np.shape(node.values), level))

    paths = filter(_is_path, jax.tree.leaves(rule, _is_path))
    if not any(path.control in constants for path in paths):
        return None
    return jax.tree.map(levelled, rule, is_leaf=_is_path)


def gentler(rule: Rule) -> Rule | None:
    """`rule`, fishing half as hard; None if it has no number that says how hard.

    A search that starts far beyond a limit may close the fishery by its trigger, and stay there.
    """

    def halved(node: Any) -> Any:
        halves = {name: getattr(node, name) / 2 for name in _intensities(node)}
        return replace(node, **halves) if halves else node

    if not any(map(_has_intensity, jax.tree.leaves(rule, _has_intensity))):
        return None
    return jax.tree.map(halved, rule, is_leaf=_has_intensity)


def _intensities(node: Any) -> list[str]:
    numbers = ranges(type(node)) if isinstance(node, BuiltIn) else {}
    return [name for name, limits in numbers.items() if limits.intensity]


def _has_intensity(node: Any) -> bool:
    return bool(_intensities(node))


def _is_background(node: Any) -> bool:
    return isinstance(node, Rule) and node.is_background


def _is_path(node: Any) -> bool:
    return isinstance(node, Path)
