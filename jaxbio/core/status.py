"""Whether a run could be computed and, if not, where it first failed."""

import functools
from collections.abc import Sequence
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

_CAUSES = (
    "",
    "No equilibrium was found in year {year}{species}. Try a smaller disturbance or catch.",
    "The update made the population{species} negative in year {year}. "
    "A yearly step overshoots when lifespans are very short or growth is very fast.",
    "The population{species} could not be computed in year {year}. "
    "Check that its parameters, and the rule's advice, make sense that far from the benchmark.",
)
_UNSOLVED = 1
_NEGATIVE = 2
_UNDEFINED = 3


class Status(eqx.Module):
    """The first numerical failure of a run, or none. A collapse is an outcome, not a failure."""

    code: Int[Array, "*batch"]
    year: Int[Array, "*batch"]
    culprit: Int[Array, "*batch"]  # the index of a species, or -1
    species: Sequence[str] = eqx.field(static=True)

    @classmethod
    def fine(cls, species: Sequence[str]) -> Self:
        zero = jnp.zeros((), int)
        return cls(zero, zero, zero - 1, species)

    @property
    def ok(self) -> Bool[Array, "*batch"]:
        return self.code == 0

    def after(
        self,
        year: Int[Array, ""],
        population: Float[Array, " species"],
        unsolved: Bool[Array, "..."],
    ) -> Self:
        """The status once a year has ended in `population`. The first failure is kept."""
        codes = jnp.where(population < 0, _NEGATIVE, jnp.where(population < np.inf, 0, _UNDEFINED))
        culprit = jnp.argmax(jnp.where(unsolved.any(), unsolved, codes > 0))
        if unsolved.ndim == 0:
            culprit = jnp.where(unsolved, -1, culprit)
        # In a batch, a few strided loads are quicker than a reduction over a short axis.
        worst = (
            functools.reduce(jnp.maximum, jnp.unstack(codes)) if codes.size <= 16 else codes.max()
        )
        new = (jnp.where(unsolved.any(), _UNSOLVED, worst), year, culprit)
        old = (self.code, self.year, self.culprit)
        code, year, culprit = (jnp.where(self.ok, a, b) for a, b in zip(new, old, strict=True))
        return type(self)(code, year, culprit, self.species)

    def explain(self) -> str:
        """What went wrong, in words. For a batch: how many failed, and the first of them."""
        code, year, culprit = (np.ravel(part) for part in (self.code, self.year, self.culprit))
        if not code.any():
            return "No numerical failure."
        first = np.flatnonzero(code)[0]
        word = "for" if code[first] == _UNSOLVED else "of"
        species = f" {word} {self.species[int(culprit[first])]}" if culprit[first] >= 0 else ""
        cause = _CAUSES[int(code[first])].format(year=year[first], species=species)
        if np.ndim(self.code) == 0:
            return cause
        return f"{np.count_nonzero(code)} of {code.size} runs failed. The first: {cause}"
