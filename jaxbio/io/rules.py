"""Rules as data: the tables of a rule file or a model folder."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from jaxbio.core.rule import Rule
from jaxbio.policy.rules.constant import ConstantRate
from jaxbio.policy.rules.quota import Quota

_KINDS = {"constant-rate": ConstantRate, "quota": Quota}


def rule_from_table(table: Mapping[str, Any]) -> Rule:
    return _KINDS[table["kind"]](**{key: v for key, v in table.items() if key != "kind"})


def rule_to_table(rule: Rule) -> dict[str, Any]:
    kind = next(name for name, cls in _KINDS.items() if type(rule) is cls)
    values = {field.name: getattr(rule, field.name) for field in fields(rule)}
    return {"kind": kind} | {k: v if isinstance(v, str) else float(v) for k, v in values.items()}
