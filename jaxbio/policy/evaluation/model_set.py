"""What an evaluation and a search have in common: operating models, and limits on species."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_REPLICATES, check_count
from jaxbio.core.model import Model
from jaxbio.core.origin import MOST_DRAWS, Origin
from jaxbio.core.requests import prepared
from jaxbio.core.rule import Rule
from jaxbio.ensemble.batch import chunk_size
from jaxbio.ensemble.operating_model import OperatingModel, distinct, from_origin
from jaxbio.ensemble.reference import with_reference
from jaxbio.ensemble.tally import POOLED
from jaxbio.policy.evaluation.msy import msy_rule
from jaxbio.policy.evaluation.objectives import Measure
from jaxbio.policy.evaluation.replicate import ExtraScores, measure_names, measured
from jaxbio.policy.evaluation.rule_set import passive, rule_sets
from jaxbio.policy.evaluation.score_job import ScoreJob
from jaxbio.rules.advice import controls


@dataclass(frozen=True)
class ModelSet:
    """The operating models, and the limits that their species should stay above."""

    operating_models: dict[str, OperatingModel]
    keep: dict[str, float]
    notes: tuple[str, ...] = ()
    origins: dict[str, Origin] = field(default_factory=dict)
    """The fits that operating models go on from, until `with_unfished` has drawn from them."""

    @classmethod
    def of(
        cls,
        operating_models: Mapping[str, OperatingModel],
        keep: Mapping[str, Any] | None,
        origins: Mapping[str, Origin] | None = None,
    ) -> Self:
        if not operating_models:
            raise InputError("give at least one model.")
        if POOLED in operating_models and len(operating_models) > 1:
            raise InputError(f"'{POOLED}' names the mean over the models: rename that model.")
        with located("keep"):
            limits = _limits([one.model for one in operating_models.values()], keep or {})
        return cls(dict(operating_models), limits, origins=dict(origins or {}))

    @property
    def first(self) -> OperatingModel:
        return next(iter(self.operating_models.values()))

    @property
    def models(self) -> list[Model]:
        return [one.model for one in self.operating_models.values()]

    def distinct(self, replicates: int) -> int:
        replicates = check_count("replicates", replicates, MAX_REPLICATES)
        if self.origins:
            return replicates
        return distinct(tuple(self.operating_models.values()), replicates)

    def prepared(self, rule: Rule) -> Rule:
        """`rule`, fit to run in every model. Any open number is chosen from the first."""
        for model in self.models:
            rule = prepared(model, rule)
            controls(rule, model)
        return rule

    def check(self, measure: Measure, rule: Rule) -> None:
        """Refuse a score that some model cannot give, before anything is compiled."""
        for one in self.operating_models.values():
            one = replace(one, model=one.model.compact())
            jax.eval_shape(lambda one=one: measured(measure, one.run(rule, jnp.zeros((), int))))

    def with_unfished(self, replicates: int = MOST_DRAWS) -> Self:
        """With the draws of any fit and each unfished steady state: the first things to compile."""
        found = {}
        for name, one in self.operating_models.items():
            said = []
            if name in self.origins:
                one, said = from_origin(one, self.origins[name], replicates)
            one, more = with_reference(one)
            found[name] = (one, [*said, *more])
        of_all = set.intersection(*(set(notes) for _, notes in found.values()))
        notes = dict.fromkeys(
            note if note in of_all else f"{name}: {note}"
            for name, (_, notes) in found.items()
            for note in notes
        )
        return type(self)({name: one for name, (one, _) in found.items()}, self.keep, tuple(notes))

    def job(
        self, rules: list[Rule], measures: Mapping[str, Measure], replicates: int, chunk: int | None
    ) -> ScoreJob:
        operating_models = tuple(self.operating_models.values())
        if chunk is None:
            chunk = min(chunk_size(replicates, one.model, one.years) for one in operating_models)
        extras = ExtraScores(tuple(self.keep), dict(measures))
        limits = np.array([*self.keep.values()])
        extra = msy_rule(rules, self.first.model) if passive(self.models) else None
        seated = rule_sets([*rules, extra] if extra else rules, self.models)
        scored = seated[: len(rules)]
        rest = seated[len(rules) :]
        return ScoreJob(operating_models, scored, extras, limits, chunk, rest[0] if rest else None)


def _limits(models: list[Model], keep: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(keep, Mapping):
        raise InputError(f"give shares by species, as in {{'sea_lion': 0.8}}, not {keep!r}.")
    limits = {}
    for pattern, share in keep.items():
        try:
            value = float(share)
        except (TypeError, ValueError):
            raise InputError(f"{share!r} is not a number.") from None
        POSITIVE.check(f"the share of {pattern}", value)
        shared = [n for n in models[0].species if all(n in model.species for model in models)]
        for name in [n for n in shared if fnmatchcase(n, str(pattern))] or [pattern]:
            for model in models:
                if name not in model.species and name not in measure_names(model):
                    model.index(name)
            limits[name] = max(value, limits.get(name, 0.0))
    return limits
