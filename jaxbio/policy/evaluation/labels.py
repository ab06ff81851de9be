"""What a report calls the rules, the fishery that they are about, and the scores."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePath

from jaxbio.core.names import Name
from jaxbio.display.spelling import spelling
from jaxbio.display.words import label, listing
from jaxbio.policy.evaluation.fishery import TARGETED, score_of
from jaxbio.policy.evaluation.result import Evaluation

SHARES = {
    "catch_change": "Yearly change",
    "closures": "Years closed",
    "risk": "Risk, worst year",
    "risk_ever": "Risk, ever",
    "collapse": "Collapse",
    "failed": "Failed",
}
"""The headings of the scores that are shares."""

_LONGEST = 28  # characters in a rule's label


def rule_labels(names: Collection[str]) -> dict[str, str]:
    """A short label for each rule: its name, or what tells it from the rest, or its number."""
    shared = set.intersection(*(set(name.split(",")) for name in names))

    def shorter(name: str) -> list[str]:
        if name.endswith(".toml") or os.sep in name:
            path = PurePath(name)
            return [path.name, str(PurePath(path.parent.name, path.name))]
        parts = name.split(",")
        return [",".join(part for part in parts if part not in shared), ",".join(parts[1:])]

    options = {name: [name, *shorter(name)] for name in names}
    labels = {}
    for number, name in enumerate(names, 1):
        taken = {one for other in names if other != name for one in options[other]}
        free = [name, *(one for one in options[name] if one not in taken)]
        first, _, rest = name.partition(",")
        if first in names and rest in free:  # a variation on another rule
            free.insert(0, rest)
        fitting = (one for one in free if 0 < len(one) <= _LONGEST)
        numbered = f"rule {number}"
        labels[name] = next(fitting, name if numbered in taken else numbered)
    return labels


def relabelled(evaluation: Evaluation) -> Evaluation:
    """`evaluation`, with its rules under their short labels."""
    labels = rule_labels(evaluation.rules)
    outcomes = {
        model: {labels[name]: outcome for name, outcome in by_rule.items()}
        for model, by_rule in evaluation.outcomes.items()
    }
    rules = {labels[name]: rule for name, rule in evaluation.rules.items()}
    return replace(evaluation, rules=rules, outcomes=outcomes)


def spoken(evaluation: Evaluation, name: str) -> str:
    """A species, a fleet or a measure such as `cod.spawning_biomass`, in the user's spelling."""
    typed = spelling(evaluation.model.about.labels)
    return " ".join(typed(label(part)) for part in Name.parse(name) if part)


def model_names(evaluation: Evaluation) -> str:
    """The operating models, for a title."""
    return listing(evaluation.models) if len(evaluation.models) > 1 else evaluation.model.about.name


def worst_risk(evaluation: Evaluation, rule: str) -> tuple[float, str]:
    """A rule's risk in the model where it is highest, and that model: a mean would hide it."""
    risks = {one: evaluation.outcome(rule, one).scores["risk"].value for one in evaluation.models}
    model = max(risks, key=risks.__getitem__)
    return risks[model], model


def fishery_name(evaluation: Evaluation) -> str:
    """The targeted fishery in a few words, or nothing if all the fishing is meant."""
    return listing((spoken(evaluation, name) for name in evaluation.fishery), most=3)


def headline(evaluation: Evaluation) -> str:
    """The score by which rules are first compared."""
    for name in ("welfare", score_of(evaluation.fishery, "landings")):
        if all(name in evaluation[rule] for rule in evaluation.rules):
            return name
    return score_of(evaluation.fishery, "catch")


def heading(evaluation: Evaluation, name: str) -> str:
    """A score's name and unit. Beside a targeted fishery, it says whose score it is."""
    about = evaluation.model.about
    owner, kind = Name.parse(name)
    units = dict.fromkeys(("catch", "landings", "discards"), about.biomass_unit)
    units |= {"profit": about.money_unit, "effort": about.effort_unit}
    text = SHARES.get(kind) or label(kind).capitalize()
    if owner == TARGETED:
        text += f", {fishery_name(evaluation)}"
    elif owner and owner not in evaluation.model.fleets.names:
        text += f", {spoken(evaluation, owner)}"
    elif not owner and evaluation.fishery and kind in units:
        text += ", all fisheries"
    return f"{text} ({units[kind]})" if kind in units else text
