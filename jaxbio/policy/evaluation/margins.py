"""How far a rule stands from collapse: by what factor its fishing would have to grow."""

import math
from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from jaxbio.core.errors import InputError
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.policy.evaluation.result import Margins, Score
from jaxbio.policy.evaluation.rule_set import RuleSet
from jaxbio.policy.evaluation.score_job import ScoreJob, score_chunk

FARTHEST = 16.0
"""No collapse is looked for beyond this multiple of a rule's advice."""

_LADDER = np.concatenate([[0.0], np.geomspace(1 / 4, FARTHEST, 19)])
_HALVINGS = 5
_REPLICATES = 25
_LARGE_WEB = 100  # links, past which padding a chunk costs more than compiling a smaller one


def collapse_margins(
    job: ScoreJob,
    operating_model: OperatingModel,
    rule: RuleSet,
    species: tuple[str, ...],
    replicates: int,
) -> Margins:
    """For each of `species`, the least multiple of all the advice at which it collapses.

    Each replicate climbs a ladder of multiples and then bisects; the score is their median. A
    species that stands at `FARTHEST` is left out.
    """
    count = min(replicates, _REPLICATES)
    index = [operating_model.model.index(n) for n in species]
    chunk = job.chunk
    if len(operating_model.model.links) > _LARGE_WEB:
        count = min(count, 7)
        chunk = min(chunk, 8)

    def collapses(replicate: np.ndarray, factor: np.ndarray) -> Bool[np.ndarray, "runs species"]:
        found = []
        for first in range(0, len(factor), chunk):
            runs = (one[first : first + chunk] for one in (replicate, factor))
            scores, _ = score_chunk(operating_model, rule, job.extras, chunk, *runs)
            found.append(scores["*.collapse"][:, index])
        return np.concatenate(found)

    rungs = len(_LADDER)
    fallen = collapses(np.arange(count).repeat(rungs), np.tile(_LADDER, count))
    fallen = fallen.reshape(count, rungs, len(species))
    # A stock that falls only when fishing is eased, as its predators recover, is not at the edge.
    one = int(np.searchsorted(_LADDER, 1 - 1e-9))
    fallen[:, :one] &= fallen[:, one : one + 1]
    replicate, column = np.nonzero(fallen.any(axis=1))
    rung = fallen.argmax(axis=1)[replicate, column]
    low = _LADDER[np.maximum(rung - 1, 0)]
    high = _LADDER[rung]
    for _ in range(_HALVINGS if len(rung) else 0):
        middle = (low + high) / 2
        runs, which = np.unique(np.stack([replicate, middle]), axis=1, return_inverse=True)
        fell = collapses(runs[0].astype(int), runs[1])[which.ravel(), column]
        low = np.where(fell, low, middle)
        high = np.where(fell, middle, high)
    margins = np.full((count, len(species)), math.inf)
    margins[replicate, column] = high
    exact = count == 1 and not operating_model.noisy
    medians = {
        name: _median(values, exact) for name, values in zip(species, margins.T, strict=True)
    }
    return {name: score for name, score in medians.items() if math.isfinite(score.value)}


def under_other_assumptions(
    operating_model: OperatingModel,
) -> dict[tuple[str, float], OperatingModel]:
    """The operating model with each assumption of its calibration a quarter lower, and higher."""
    model = operating_model.model
    found = {}
    for name in getattr(model, "ASSUMPTIONS", ()):
        if name in model.parameters and model.parameters.given(name):
            for value in (factor * float(model.get(name)) for factor in (0.75, 1.25)):
                try:
                    found[name, value] = replace(operating_model, model=model.set({name: value}))
                except InputError:  # outside its range
                    continue
    return found


def _median(values: Float[np.ndarray, " replicates"], exact: bool) -> Score:
    """The middle value. Its error is half the gap between the ranks that lie one sd either side."""
    ordered = np.sort(values)
    middle = len(values) // 2
    if len(values) == 1:
        return Score(float(ordered[0]), 0.0 if exact else math.nan)
    reach = max(1, round(math.sqrt(len(values)) / 2))
    low, high = np.minimum(ordered, FARTHEST).take([middle - reach, middle + reach], mode="clip")
    return Score(float(ordered[middle]), float(high - low) / 2)
