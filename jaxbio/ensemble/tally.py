"""Means and their errors, gathered chunk by chunk in constant memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

Arrays = dict[str, np.ndarray]

POOLED = "all"
"""In place of a model's position: the mean over the models."""

_PARTS = ("mean", "squares", "kept")


class ScoreKey(NamedTuple):
    """One tallied quantity. `model` and `rule` are positions."""

    model: int | str
    rule: int
    metric: str
    difference: bool = False  # from the first rule, replicate by replicate

    def __str__(self) -> str:
        """Its name in a checkpoint file."""
        return f"{self.model}/{self.rule}/{'+' if self.difference else ''}{self.metric}"

    @staticmethod
    def from_checkpoint(text: str) -> "ScoreKey":
        model, rule, metric = text.split("/", 2)
        position = model if model == POOLED else int(model)
        return ScoreKey(position, int(rule), metric.removeprefix("+"), metric.startswith("+"))


Tallied = dict[ScoreKey, np.ndarray]


@dataclass(frozen=True)
class Tally:
    """Of `count` replicates: means, sums of squares about them, and values kept one by one."""

    count: int = 0
    mean: Tallied = field(default_factory=dict)
    squares: Tallied = field(default_factory=dict)
    kept: Tallied = field(default_factory=dict)

    @classmethod
    def of(cls, values: Tallied, kept: Tallied) -> Self:
        """From arrays whose first axis is replicates."""
        mean = {}
        squares = {}
        count = 0
        for name, value in values.items():
            count = len(value)
            mean[name] = np.mean(value, axis=0)
            with np.errstate(invalid="ignore"):  # a score that is not finite stays so
                deviation = value - mean[name]
            squares[name] = np.einsum("i...,i...->...", deviation, deviation)
        return cls(count, mean, squares, dict(kept))

    def __add__(self, other: Self) -> Self:
        """Both sets of replicates, by the pairwise update of Chan, Golub and LeVeque."""
        if not self.count:
            return other
        count = self.count + other.count
        share = other.count / (self.count + other.count)
        mean = {}
        squares = {}
        kept = self.kept | other.kept
        with np.errstate(invalid="ignore"):
            for name, old in self.mean.items():
                gap = other.mean[name] - old
                mean[name] = old + share * gap
                between = self.count * share * gap**2
                squares[name] = self.squares[name] + other.squares[name] + between
        for name in self.kept.keys() & other.kept.keys():
            kept[name] = np.concatenate([self.kept[name], other.kept[name]])
        return type(self)(count, mean, squares, kept)

    def standard_error(self, name: ScoreKey) -> np.ndarray:
        """Of a mean. One replicate gives NaN."""
        return np.sqrt(self.squares[name] / (self.count * (self.count - 1) or np.nan))

    def to_arrays(self) -> Arrays:
        parts = {f"{part} {n}": v for part in _PARTS for n, v in getattr(self, part).items()}
        return {"count": np.asarray(self.count)} | parts

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        parts: dict[str, Tallied] = {part: {} for part in _PARTS}
        for name, value in arrays.items():
            if name != "count":
                part, key = name.split(" ", 1)
                parts[part][ScoreKey.from_checkpoint(key)] = value
        return cls(int(arrays["count"]), **parts)
