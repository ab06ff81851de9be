"""Rules as data: the RULE of a command line, rule files, and the tables of a model folder."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any

from jaxbio import rules
from jaxbio.core.errors import InputError, located, suggestion, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Link, Name
from jaxbio.core.rule import Rule
from jaxbio.rules.base import BuiltIn, OneStock
from jaxbio.rules.field_types import checked_field
from jaxbio.rules.fleets import effort_hockey_stick
from jaxbio.tables.names import canonical_parameter, match_name
from jaxbio.tables.settings import read_toml

FORMAT = 1

KINDS: dict[str, type[Rule]] = {
    re.sub(r"(?<=.)(?=[A-Z])", "-", name.replace("NoFishing", "None")).lower(): getattr(rules, name)
    for name in rules.__all__
}
"""The `kind` of each table: `HockeyStick` is `hockey-stick`."""

_SHORTHANDS: dict[str, Callable[..., Rule]] = {
    "rate": rules.ConstantRate,
    "catch": rules.ConstantCatch,
    "effort": rules.ConstantEffort,
    "escapement": rules.ConstantEscapement,
}
_FAMILIES: dict[str, Callable[[str], Rule]] = {
    **{name: kind for name, kind in KINDS.items() if issubclass(kind, OneStock)},
    "blended-hockey-stick": lambda species: rules.Blended(rules.HockeyStick(species)),
    "spawning-hockey-stick": lambda species: rules.HockeyStick(species, trigger="spawning_biomass"),
    "path": lambda species: rules.Path(f"{species}.catch"),
    **_SHORTHANDS,
}
_DEEPEST = 32


def parse_rules(texts: Sequence[str] | None, model: Model) -> Rule:
    """Several RULEs acting together. None at all means no fishing."""
    parts = [parse_rule(text, model) for text in texts or ()]
    if len(parts) > 1:
        return rules.Combined(parts)
    return parts[0] if parts else rules.NoFishing()


def parse_rule(text: str | os.PathLike[str], model: Model) -> Rule:
    """The rule that a RULE stands for, checked against `model`. A family's numbers stay open.

    A RULE is `none`, a rule of the model's, a rule file, a shorthand (`pollock.rate=0.15`), a
    family (`pollock.hockey-stick`, `cod.effort.path`), or several of these joined by commas.
    """
    text = os.fspath(text).strip()
    parts = re.split(r",\s*(?=[^\d\s])", text)
    if text in model.rules:
        rule = model.rules[text]
    elif text.lower() == "none":
        rule = rules.NoFishing()
    elif os.path.isfile(text):  # noqa: PTH113 (never raises)
        rule = read_rule(text)
    elif len(parts) > 1:
        return parse_rules(parts, model)
    elif text.lower().endswith(".toml") or "/" in text or os.sep in text:
        raise InputError(f"{text}: no such rule file.")
    else:
        with located(f"rule '{text}'"):
            rule = _from_words(text, model)
    with located(f"rule '{text}'"):
        rule.for_model(model)
    return rule


def _from_words(text: str, model: Model) -> Rule:
    name, equals, value = (part.strip() for part in text.partition("="))
    owner, family = Name.parse(name)
    family = re.sub(r"[\s_]+", "-", family.strip().lower())
    if equals and family not in _SHORTHANDS and canonical_parameter(name) in model.parameters:
        return rules.Path(canonical_parameter(name), _number(value))
    if not owner:
        known = ["none", *model.rules]
        raise InputError(
            f"the model has no such rule; {suggestion(name, known)} A rule may also be a file, or "
            f"a shorthand such as {model.species[0]}.rate=0.15."
        )
    control = canonical_parameter(owner)
    if family == "path" and not equals and ("." in control or control in model.parameters):
        return rules.Path(control)
    fleet, followed = Link.parse(control)
    if family == "hockey-stick" and not equals and fleet in model.fleets.names:
        return effort_hockey_stick(model, fleet, followed and match_name(followed, model.species))
    fleets = model.fleets.names if family.endswith("effort") else ()
    species = match_name(owner, model.species + fleets, "fleet or species" if fleets else "species")
    choices = _SHORTHANDS if equals else _FAMILIES
    if family not in choices:
        raise unknown("shorthand" if equals else "family", family, choices)
    return _SHORTHANDS[family](species, _number(value)) if equals else _FAMILIES[family](species)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"'{text}' is not a number.") from None


def read_rule(path: str | os.PathLike[str]) -> Rule:
    """The rule in a rule file."""
    table = read_toml(Path(path), FORMAT)
    table.pop("format", None)
    with located(os.fspath(path)):
        return rule_from_table(table)


def rule_text(rule: Rule) -> str:
    """What a rule file holds."""
    import tomli_w

    table = {"format": FORMAT} | rule_to_table(rule)
    try:
        comment = f"# {' '.join(rule.describe().split())}\n"
    except (TypeError, AttributeError):  # some of its numbers are still open
        comment = ""
    return comment + tomli_w.dumps(table)


def rule_from_table(table: Mapping[str, Any], _depth: int = 0) -> Rule:
    """A built-in rule from its `kind` and its fields. A rule inside it is a table too."""
    if not isinstance(table, Mapping) or not isinstance(table.get("kind"), str):
        raise InputError(f"a rule is a table with a kind; choose from {', '.join(KINDS)}.")
    if _depth > _DEEPEST:
        raise InputError(f"rules are nested more than {_DEEPEST} deep.")
    name = table["kind"]
    if name not in KINDS:
        raise unknown("kind of rule", name, KINDS)
    kind = KINDS[name]
    values = {key: value for key, value in table.items() if key != "kind"}
    known = {field.name: field for field in fields(kind) if field.repr}
    with located(name):
        for key, value in values.items():
            if key not in known:
                raise unknown("field", key, known)
            values[key] = _field(known[key], value, _depth)
        absent = [k for k, field in known.items() if field.default is MISSING and k not in table]
        if absent:
            raise InputError(f"give {' and '.join(absent)}.")
        rule = kind(**values)
        if isinstance(rule, BuiltIn):
            rule.check()
    return rule


def _field(field: Field[Any], value: Any, depth: int) -> Any:
    """A field's value, with any rules in it built."""
    if field.name == "rule":
        return rule_from_table(value, depth + 1)
    value = checked_field(field, value)
    return [rule_from_table(one, depth + 1) for one in value] if field.name == "rules" else value


def rule_to_table(rule: Rule) -> dict[str, Any]:
    """The inverse of `rule_from_table`."""
    kind = next((name for name, cls in KINDS.items() if type(rule) is cls), None)
    if kind is None:
        raise InputError(
            f"{type(rule).__name__} is not a built-in rule, and files hold data only: "
            "keep its class in your own code, and use it from Python."
        )
    values = {field.name: getattr(rule, field.name) for field in fields(rule) if field.repr}
    return {"kind": kind} | {key: _plain(v) for key, v in values.items() if v is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, Rule):
        return rule_to_table(value)
    if isinstance(value, tuple):
        return [_plain(one) for one in value]
    return value.tolist() if hasattr(value, "tolist") else value
