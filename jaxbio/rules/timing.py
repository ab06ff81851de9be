"""Rules that change when another rule hears and speaks: late surveys, and occasional advice.

Both count calendar years however they are nested, because a rule that is not asked for advice is
still shown the year's survey, through `between_advice`.
"""

from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.rule import Controls, Survey
from jaxbio.core.tracing import select
from jaxbio.display.words import counted
from jaxbio.rules.wrappers import Wrapper

_LONGEST = 1000


class Lagged(Wrapper):
    """Show `rule` the survey of `years` ago. Until there is one, it sees the run's first."""

    years: int = eqx.field(static=True, default=1)

    def initial_memory(self, survey: Survey) -> PyTree:
        queue = jax.tree.map(lambda now: jnp.repeat(now[None], self.years, 0), _stocks(survey))
        return self.rule.initial_memory(survey), queue

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        inner, queue = memory
        late, queue = _arriving(survey, queue)
        advice, inner = self.rule.advise(late, inner)
        return advice, (inner, queue)

    def between_advice(self, survey: Survey, memory: PyTree) -> PyTree:
        inner, queue = memory
        late, queue = _arriving(survey, queue)
        return self.rule.between_advice(late, inner), queue

    def check(self) -> None:
        check_count("years", self.years, _LONGEST, least=0)

    def describe(self) -> str:
        return f"{self.rule.describe()} Surveys arrive {counted(self.years, 'year')} late."


def _interval_or_list(years: Any) -> Any:
    if isinstance(years, str) or not np.iterable(years):
        return years
    return tuple(sorted(check_count("a year", one, MAX_YEARS, least=-MAX_YEARS) for one in years))


class Periodic(Wrapper):
    """Ask `rule` as a run starts and then only in some years, and hold its advice between.

    Attributes:
        years: The number of years from one advice to the next, or a list of calendar years.
    """

    years: int | tuple[int, ...] = eqx.field(static=True, default=2, converter=_interval_or_list)

    def initial_memory(self, survey: Survey) -> PyTree:
        inner = self.rule.initial_memory(survey)
        advice, _ = self._asked(survey, inner)
        return survey.year, (advice, inner)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        first_year, (held, inner) = memory
        if isinstance(self.years, tuple):
            due = (survey.year == first_year) | (survey.year == np.array(self.years)).any()
        else:
            due = (survey.year - first_year) % self.years == 0
        waiting = (held, self.rule.between_advice(survey, inner))
        advice, inner = select(due, self._asked(survey, inner), waiting)
        return advice, (first_year, (advice, inner))

    def between_advice(self, survey: Survey, memory: PyTree) -> PyTree:
        return self.advise(survey, memory)[1]  # it keeps to its own calendar

    def check(self) -> None:
        if not isinstance(self.years, tuple):
            check_count("years", self.years, _LONGEST)
        elif not self.years or len(set(self.years)) < len(self.years):
            raise InputError("years must list at least one year, and each only once.")

    def describe(self) -> str:
        if isinstance(self.years, tuple):
            when = f"in {', '.join(map(str, self.years))}"
        else:
            when = f"every {self.years} years"
        return f"{self.rule.describe()} Advice is renewed {when}."

    def _asked(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        advice, memory = self.rule.advise(survey, memory)
        return {name: jnp.asarray(value, float) for name, value in advice.items()}, memory


def _stocks(survey: Survey) -> Survey:
    """The part of a survey that can be late. The date and last year's catch never are."""
    return replace(survey, year=None, _last_catch=None)


def _arriving(survey: Survey, queue: Survey) -> tuple[Survey, Survey]:
    """The survey that arrives this year, and those that are still on their way."""
    queue = jax.tree.map(lambda old, now: jnp.concatenate([old, now[None]]), queue, _stocks(survey))
    oldest = jax.tree.map(lambda years: years[0], queue)
    return eqx.combine(oldest, survey), jax.tree.map(lambda years: years[1:], queue)
