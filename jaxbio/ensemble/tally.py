"""Means and their errors, gathered chunk by chunk in constant memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

Arrays = dict[str, np.ndarray]

_PARTS = ("mean", "squares", "kept")


@dataclass(frozen=True)
class Tally:
    """Of `count` replicates: means, sums of squares about them, and values kept one by one."""

    count: int = 0
    mean: Arrays = field(default_factory=dict)
    squares: Arrays = field(default_factory=dict)
    kept: Arrays = field(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, np.ndarray], kept: Mapping[str, np.ndarray]) -> Self:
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

    def standard_error(self, name: str) -> np.ndarray:
        """Of a mean. One replicate gives NaN."""
        return np.sqrt(self.squares[name] / (self.count * (self.count - 1) or np.nan))

    def to_arrays(self) -> Arrays:
        parts = {f"{part} {n}": v for part in _PARTS for n, v in getattr(self, part).items()}
        return {"count": np.asarray(self.count)} | parts

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        parts = [
            {n.partition(" ")[2]: v for n, v in arrays.items() if n.startswith(f"{part} ")}
            for part in _PARTS
        ]
        return cls(int(arrays["count"]), *parts)
