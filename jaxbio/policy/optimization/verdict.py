"""A search's result, scored exactly on fresh draws, with any limit that it does not meet."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jaxbio.core.rule import Rule
from jaxbio.policy.evaluation.fishery import score_of
from jaxbio.policy.evaluation.monte_carlo import score_rules
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.optimization.lagrangian import Candidate, best
from jaxbio.policy.optimization.merit import UNIT
from jaxbio.policy.optimization.request import TuningOptions
from jaxbio.policy.optimization.result import OPTIMISED, Optimum
from jaxbio.policy.optimization.rule_search import RuleSearch


def scored(
    search: RuleSearch,
    request: TuningOptions,
    found: list[Candidate | None],
    keep: dict[str, float],
    others: Mapping[str, Rule],
    margins: bool,
) -> Optimum:
    if not any(found):  # this raises, and says why
        start = {"the starting rule": search.problem.rule.start}
        score_rules(search.model_set, start, search.sizes.gradients, search.runner)
    winner = best(found)
    rule = search.problem.rule_at(winner.point, False)
    scores = score_rules(
        replace(search.model_set, keep=keep),
        {OPTIMISED: rule, **others},
        search.sizes.fresh,
        search.runner,
        objectives=(search.objective,),
        about=OPTIMISED,
        margins=margins,
        throw=False,
    )
    nearest, unmet = _shortfalls(search, request, winner, scores)
    notes = []
    if winner.no_gradient:
        notes.append(
            "The search found no gradient, here or farther off, so this rule is not known to be "
            "the best. Its numbers may have no effect, or act only through jumps."
        )
    elif winner.on_plateau:
        notes.append(
            "The rule does not bind: small changes to its numbers change nothing. The search "
            "found where they begin to matter, and nothing better there."
        )
    elif not winner.converged:
        notes.append("The search used all its steps, so more of them may find a better rule.")
    if winner.exploded:
        notes.append(
            "Gradients exploded or were not finite, as happens in a chaotic model, so the search "
            "used the average over nearby rules instead. The score of any one run is then "
            "sensitive to its exact start."
        )
    return Optimum(
        rule,
        scores,
        search.objective,
        float(request.risk),
        request.max_change,
        tuple(unmet),
        nearest,
        None,
        winner.converged,
        winner.exploded,
        search.calls,
        tuple(notes),
    )


def beside(optimum: Optimum, simple: str) -> Optimum:
    """`optimum`, with the name of its simple rule, and a note if that does better."""
    gap, error = optimum.scores.outcome(simple).differences[optimum.objective.name]
    note = (
        f"The {simple} does better. It is not held to a limit on yearly change, and may be of a "
        "shape that this kind of rule cannot take; or else more restarts may help."
    )
    behind = optimum.feasible and gap > 3 * error + 1e-9 * abs(optimum.score.value)
    return replace(
        optimum, simple=simple, notes=(note, *optimum.notes) if behind else optimum.notes
    )


def _shortfalls(
    search: RuleSearch, request: TuningOptions, winner: Candidate, scores: Evaluation
) -> tuple[dict[str, float], list[str]]:
    """The limits that the search could not meet, and any that fresh draws then show broken."""
    risk = float(request.risk)
    most = request.max_change
    sizes = search.sizes
    attained = attained_by(search, winner)
    nearest = {}
    unmet = []
    fresh = [scores.outcome(OPTIMISED, model).scores for model in scores.models]
    error = math.sqrt((risk * (1 - risk) + 1 / sizes.checks) * (1 / sizes.checks + 1 / sizes.fresh))
    for name, share in scores.keep.items():
        worst = max(one[f"{name}.risk"].value for one in fresh)
        limit = f"{name} above {share:g} of its unfished level"
        limit += f" at a risk of {risk:g}" if scores.replicates > 1 else ""
        if attained[name] < share and worst > risk:
            nearest[name] = floored(attained[name])
            other = f" at that risk, or {share:g} at a risk of {worst:.3g}"
            unmet.append(
                f"It is infeasible to keep {limit} with this kind of rule. The nearest that can "
                f"be met is {nearest[name]:g}{other if scores.replicates > 1 else ''}."
                + _low_start(scores, name)
            )
        elif worst > risk + (4 * error if search.noisy else 0.0):
            unmet.append(
                f"The rule kept {limit} on the search's draws, but on fresh ones its risk is "
                f"{worst:.3g}: use more replicates."
            )
    change, spread = max(one[score_of(scores.fishery, "catch_change")] for one in fresh)
    if most and not unmet and change > most + (0 if attained["max_change"] > most else 6 * spread):
        nearest["max_change"] = -floored(-change)
        unmet.append(
            f"It is infeasible to hold the yearly change in catch to {most:g} with this kind of "
            f"rule. The nearest that can be met is {nearest['max_change']:g}."
        )
    return nearest, unmet


def _low_start(scores: Evaluation, name: str) -> str:
    """A stock that is fished down already, as in an imported web, cannot be high in every year."""
    starts = {}
    for model in scores.models:
        sample = scores.sample(OPTIMISED, model)
        if name in sample.measures:
            starts[model] = np.median(sample.measures[name][:, 0])
        else:
            starts[model] = np.median(sample.depletion[:, 0, sample.species.index(name)])
    model = min(starts, key=starts.__getitem__)
    if starts[model] >= scores.keep[name]:
        return ""
    where = f" in {model}" if len(starts) > 1 else ""
    return f" It starts at {starts[model]:.3g}{where}, and a limit holds from the first year."


def attained_by(search: RuleSearch, candidate: Candidate) -> dict[str, float]:
    """The lowest floor of each protected species, and the largest yearly change."""
    goal = candidate.goal
    standing = candidate.attained
    short = goal.excess(standing)[: standing.floors.size].reshape(standing.floors.shape) * UNIT
    floors = goal.limits - short.max(axis=(0, 2))
    attained = dict(zip(search.model_set.keep, floors.tolist(), strict=True))
    return attained | {"max_change": float(standing.change.max())}


def floored(share: float) -> float:
    return math.floor(1000 * share + 1e-9) / 1000
