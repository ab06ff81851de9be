"""Rules that change when another rule hears and speaks: late surveys, and occasional advice."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from jaxbio.core.limits import check_count
from jaxbio.core.rule import Controls, Survey
from jaxbio.core.tracing import select
from jaxbio.rules.wrappers import Wrapper, describe

_LONGEST = 1000


class Lagged(Wrapper):
    """Show `rule` the survey of `years` ago. Until there is one, it sees the run's first."""

    years: int = eqx.field(static=True, default=1)

    def initial_memory(self, survey: Survey) -> PyTree:
        return self.rule.initial_memory(survey), jnp.tile(_biomass(survey), (self.years, 1))

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        inner, queue = memory
        queue = jnp.concatenate([queue, _biomass(survey)[None]])
        advice, inner = self.rule.advise(eqx.tree_at(_biomass, survey, queue[0]), inner)
        return advice, (inner, queue[1:])

    def check(self) -> None:
        check_count("years", self.years, _LONGEST, least=0)

    def describe(self) -> str:
        return f"{describe(self.rule)} Surveys arrive {self.years} year(s) late."


class Periodic(Wrapper):
    """Ask `rule` as a run starts and then every so many `years`, and hold its advice between."""

    years: int = eqx.field(static=True, default=2)

    def initial_memory(self, survey: Survey) -> PyTree:
        return survey.year, self._asked(survey, self.rule.initial_memory(survey), remember=False)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        first_year, held = memory
        due = (survey.year - first_year) % self.years == 0
        held = select(due, self._asked(survey, held[1], remember=True), held)
        return held[0], (first_year, held)

    def check(self) -> None:
        check_count("years", self.years, _LONGEST)

    def describe(self) -> str:
        return f"{describe(self.rule)} Advice is renewed every {self.years} years."

    def _asked(self, survey: Survey, memory: PyTree, remember: bool) -> tuple[Controls, PyTree]:
        advice, after = self.rule.advise(survey, memory)
        advice = {name: jnp.asarray(value, float) for name, value in advice.items()}
        return advice, after if remember else memory


def _biomass(survey: Survey) -> Float[Array, " species"]:
    return survey._biomass
