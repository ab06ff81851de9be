"""How far a rule stands from collapse: by what factor its fishing would have to grow."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxbio.core.errors import InputError
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.policy.evaluation.result import Score
from jaxbio.policy.evaluation.rule_set import RuleSet
from jaxbio.policy.evaluation.score_job import ScoreJob, score_chunk

FARTHEST = 16.0
"""No collapse is looked for beyond this multiple of a rule's advice."""

_LADDER = np.concatenate([[0.0], np.geomspace(1 / 4, FARTHEST, 19)])
_AS_ADVISED = int(np.searchsorted(_LADDER, 1 - 1e-9))
_HALVINGS = 5
_REPLICATES = 25
_LARGE_WEB = 100  # links
_REPLICATES_OF_A_LARGE_WEB = 7

Collapses = Callable[[Int[np.ndarray, " runs"], Float[np.ndarray, " runs"]], np.ndarray]
"""Whether each stock collapses, in runs of these replicates at these multiples of the advice."""


def collapse_margins(
    job: ScoreJob,
    operating_model: OperatingModel,
    rule: RuleSet,
    species: tuple[str, ...],
    replicates: int,
    *,
    errors: bool = True,
) -> dict[str, Score]:
    """For each of `species`, the least multiple of the advice at which it collapses.

    The score is the median over replicates. Its error, if `errors` are wanted, is half the gap
    between the ranks one sd either side. A species that stands at `FARTHEST` is left out.
    """
    model = operating_model.model
    most = _REPLICATES_OF_A_LARGE_WEB if len(model.links) > _LARGE_WEB else _REPLICATES
    count = min(replicates, most)
    index = [model.index(name) for name in species]

    def collapses(replicate: np.ndarray, factor: np.ndarray) -> Bool[np.ndarray, "runs species"]:
        found = []
        for first in range(0, len(factor), job.chunk):
            runs = (one[first : first + job.chunk] for one in (replicate, factor))
            scores, _ = score_chunk(operating_model, rule, job.extras, job.chunk, *runs)
            found.append(scores["*.collapse"][:, index])
        return np.concatenate(found)

    reach = max(1, round(math.sqrt(count) / 2)) if errors else 0
    ranks = np.clip(count // 2 + np.array([-reach, 0, reach]), 0, count - 1)
    layout = BatchLayout.of(job.chunk, model)
    at_once = max(1, layout.devices * layout.block // count)
    below, median, above = ranked_margins(collapses, count, ranks, at_once)
    spread = (np.minimum(above, FARTHEST) - np.minimum(below, FARTHEST)) / 2
    if not errors or (count == 1 and operating_model.noisy):
        spread = np.full(len(species), math.nan)
    scores = map(Score, median.tolist(), spread.tolist())
    return {n: score for n, score in zip(species, scores, strict=True) if score.value <= FARTHEST}


def ranked_margins(
    collapses: Collapses, count: int, ranks: Int[np.ndarray, " ranks"], at_once: int
) -> Float[np.ndarray, "ranks species"]:
    """The margins at some `ranks` among `count` replicates; infinite where a stock stands.

    Each replicate climbs a ladder of multiples, `at_once` rungs in a call, and then bisects. No
    run is made that could not change a margin at one of those ranks.
    """
    first = _first_rungs(collapses, count, ranks.max(), at_once)
    low = _LADDER[np.maximum(first - 1, 0)]
    high = np.append(_LADDER, math.inf)[first]
    for _ in range(_HALVINGS):
        ranked = np.sort(high, axis=0)[ranks]
        matters = (high == ranked[:, None]).any(axis=0) & np.isfinite(ranked[len(ranks) // 2])
        pairs = np.nonzero(matters & (low < high) & np.isfinite(high))
        replicate, stock = pairs
        if not len(stock):
            break
        middle = (low[pairs] + high[pairs]) / 2
        runs, which = np.unique(np.stack([replicate, middle]), axis=1, return_inverse=True)
        fell = collapses(runs[0].astype(int), runs[1])[which.ravel(), stock]
        low[pairs] = np.where(fell, low[pairs], middle)
        high[pairs] = np.where(fell, middle, high[pairs])
    return np.sort(high, axis=0)[ranks]


def _first_rungs(
    collapses: Collapses, count: int, rank: int, at_once: int
) -> Int[np.ndarray, "replicates species"]:
    """The first rung at which each stock falls, for all replicates up to `rank`; else the top."""
    top = len(_LADDER)

    def first_among(replicates: np.ndarray, rungs: np.ndarray) -> np.ndarray:
        fallen = collapses(replicates.repeat(len(rungs)), np.tile(_LADDER[rungs], len(replicates)))
        fallen = fallen.reshape(len(replicates), len(rungs), -1)
        return np.where(fallen, rungs[:, None], top).min(axis=1)

    rungs = np.arange(_AS_ADVISED, top)
    first = first_among(np.arange(count), rungs[:at_once])
    for start in range(at_once, len(rungs), at_once):
        open_stocks = (first < top).sum(axis=0) <= rank
        standing = np.flatnonzero(((first == top) & open_stocks).any(axis=1))
        if len(standing):
            higher = first_among(standing, rungs[start : start + at_once])
            first[standing] = np.minimum(first[standing], higher)
    # A stock that falls only when fishing is eased, as its predators recover, is not at the edge.
    lost = np.flatnonzero((first == _AS_ADVISED).any(axis=1))
    if len(lost):
        eased = np.minimum(first_among(lost, np.arange(_AS_ADVISED)), _AS_ADVISED)
        first[lost] = np.where(first[lost] == _AS_ADVISED, eased, first[lost])
    return first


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
