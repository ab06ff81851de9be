"""Rules that change another rule's advice. They nest, and they wrap a user's own rule too."""

import abc
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from jaxbio.core.columns import POSITIVE, SHARE
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.tracing import rowwise
from jaxbio.rules.base import BuiltIn, Number, figure, number, percent, typical_biomass
from jaxbio.rules.hockey_stick import bends

Amount = Float[Array, ""]


def describe(rule: Rule) -> str:
    return rule.describe()


def is_fishing(control: str) -> bool:
    return Name.parse(control).is_fishing


class Wrapper(BuiltIn):
    """A built-in rule around another."""

    rule: Rule

    def for_model(self, model: Model) -> Self:
        inner = prepared(model, self.rule)
        whole = self if inner is self.rule else replace(self, rule=inner)
        return super(Wrapper, whole).for_model(model)

    def smoothed(self, width: float) -> Self:
        return replace(self, rule=self.rule.smoothed(width), rounding=width)


class _Adjusting(Wrapper):
    """Adjusts each catch or effort that the inner rule advises. Other controls pass through."""

    @abc.abstractmethod
    def adjust(self, advice: Amount, survey: Survey) -> Amount: ...

    def initial_memory(self, survey: Survey) -> PyTree:
        return self.rule.initial_memory(survey)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        advice, memory = self.rule.advise(survey, memory)
        names = list(filter(is_fishing, advice))
        adjusted = rowwise(lambda amount: self.adjust(amount, survey), [advice[n] for n in names])
        return {**advice, **dict(zip(names, adjusted, strict=True))}, memory

    def between_advice(self, survey: Survey, memory: PyTree) -> PyTree:
        return self.rule.between_advice(survey, memory)


class Scaled(_Adjusting):
    """Fish `factor` times as much as `rule` advises: below 1, a precautionary buffer."""

    factor: Number = number()

    def adjust(self, advice: Amount, survey: Survey) -> Amount:
        return self.factor * advice

    def suggested(self, model: Model) -> dict[str, Any]:
        return {"factor": 1.0}

    def describe(self) -> str:
        return f"{self.rule.describe()} Then take {percent(self.factor)} of that."


class Capped(_Adjusting):
    """Never advise more than `cap`."""

    cap: Number = number(tuned=False)

    def adjust(self, advice: Amount, survey: Survey) -> Amount:
        if not self.rounding:
            return jnp.minimum(advice, self.cap)
        return self.cap - self._positive_part(self.cap - advice, self.cap)

    def describe(self) -> str:
        return f"{self.rule.describe()} Never take more than {figure(self.cap)}."


class PredatorCut(_Adjusting):
    """Cut fishing when a predator is low: in full at a survey of `upper`, to none at `lower`."""

    predator: str = eqx.field(static=True)
    lower: Number = number()
    upper: Number = number(POSITIVE, above="lower")

    def adjust(self, advice: Amount, survey: Survey) -> Amount:
        return advice * self._ramp(survey.biomass(self.predator), self.lower, self.upper)

    def named_species(self) -> tuple[str, ...]:
        return (self.predator,)

    def suggested(self, model: Model) -> dict[str, Any]:
        return bends(self, typical_biomass(model, self.predator))

    def describe(self) -> str:
        return (
            f"{self.rule.describe()} Cut that when the surveyed {self.predator} is below "
            f"{figure(self.upper)}, to nothing at {figure(self.lower)}."
        )


class _Steadying(Wrapper):
    """Holds each catch or effort near the last one advised.

    As a run starts that is `first`, or else the last catch of a fit that the run goes on from.
    """

    first: eqx.AbstractVar[Number]

    @abc.abstractmethod
    def steadied(self, advice: Amount, last: Amount) -> Amount: ...

    def initial_memory(self, survey: Survey) -> PyTree:
        memory = self.rule.initial_memory(survey)
        advice, _ = self.rule.advise(survey, memory)
        last = {n: self._before(n, v, survey) for n, v in advice.items() if is_fishing(n)}
        return memory, {name: jnp.asarray(value, float) for name, value in last.items()}

    def _before(self, control: str, advice: Amount, survey: Survey) -> Amount:
        if self.first is not None:
            return self.first
        species, kind = Name.parse(control)
        if kind != "catch":
            return advice
        return jnp.where(survey.last_catch(species) > 0, survey.last_catch(species), advice)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        inner, last = memory
        advice, inner = self.rule.advise(survey, inner)
        last = {name: self.steadied(advice[name], value) for name, value in last.items()}
        return advice | last, (inner, last)

    def between_advice(self, survey: Survey, memory: PyTree) -> PyTree:
        inner, last = memory
        return self.rule.between_advice(survey, inner), last


class Blended(_Steadying):
    """Advise `weight` of last year's advice, and the rest of what `rule` says now."""

    weight: Number = number(SHARE)
    first: Number = number(tuned=False, optional=True)

    def steadied(self, advice: Amount, last: Amount) -> Amount:
        return self.weight * last + (1 - self.weight) * advice

    def suggested(self, model: Model) -> dict[str, Any]:
        return {"weight": 0.4}

    def describe(self) -> str:
        return (
            f"{self.rule.describe()} Then blend {percent(1 - self.weight)} of that with "
            f"{percent(self.weight)} of last year's advice."
        )


class LimitedChange(_Steadying):
    """Move the advice by at most the share `change` a year. A closed fishery reopens freely."""

    change: Number = number(tuned=False)
    first: Number = number(tuned=False, optional=True)

    def steadied(self, advice: Amount, last: Amount) -> Amount:
        low = last * (1 - self.change)
        high = last * (1 + self.change)
        if self.rounding:
            rise = self._positive_part(advice - low, last) - self._positive_part(
                advice - high, last
            )
            return jnp.where(last > 0, low + rise, advice)
        return jnp.where(last > 0, jnp.clip(advice, low, high), advice)

    def describe(self) -> str:
        return f"{self.rule.describe()} Never change by more than {percent(self.change)} a year."
