"""What `evaluate` returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Rule
from jaxbio.display.notebook import Tabulated
from jaxbio.policy.evaluation.fishery import TARGETED

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from jaxbio.policy.evaluation.msy import Msy


class Score(NamedTuple):
    """A value, and its Monte Carlo error."""

    value: float
    standard_error: float


def by_species(scores: Mapping[str, Score], kind: str) -> dict[str, Score]:
    """Each species' score of one kind, such as `depletion`."""
    named = {Name.parse(name): score for name, score in scores.items()}
    return {name.owner: score for name, score in named.items() if name.owner and name.kind == kind}


def overall(scores: Mapping[str, Score]) -> dict[str, Score]:
    """The scores that are not by species or fleet: the targeted fishery's, and then the whole's."""
    owners = {name: Name.parse(name).owner for name in scores}
    return {n: scores[n] for owner in (TARGETED, "") for n in scores if owners[n] == owner}


@dataclass(frozen=True)
class Sample:
    """The paths of the first few hundred replicates. After a numerical failure they are zero."""

    species: tuple[str, ...]
    years: Int[np.ndarray, " years+1"]
    population: Float[np.ndarray, "replicates years+1 species"]
    biomass: Float[np.ndarray, "replicates years+1 species"]
    depletion: Float[np.ndarray, "replicates years+1 species"]
    catch: Float[np.ndarray, "replicates years species"]
    measures: dict[str, Float[np.ndarray, "replicates years"]] = field(default_factory=dict)
    """Any such as `cod.spawning_biomass`, as shares of the unfished."""


@dataclass(frozen=True)
class Outcome:
    """How one rule did in one operating model, or on average over them."""

    scores: dict[str, Score]
    differences: dict[str, Score]
    """From the first rule, replicate by replicate, so that shared shocks cancel."""
    yearly_risk: dict[str, Float[np.ndarray, " years"]]
    sample: Sample | None = None
    failure: str = ""
    """The first numerical failure, in words."""
    tested: tuple[str, ...] = ()
    """The stocks whose margins to collapse were looked for."""
    margins_if: dict[tuple[str, float], dict[str, float]] = field(default_factory=dict)
    """The margins to collapse if an assumption of the calibration had another value."""


@dataclass(frozen=True, repr=False)
class Evaluation(Tabulated):
    """Rules scored on the same replicates. `evaluation["paper"]["catch"]` is a `Score`."""

    DIMENSIONS = ("model", "rule", "metric")

    models: dict[str, Model]
    rules: dict[str, Rule]
    outcomes: dict[str, dict[str, Outcome]]
    """By model, then by rule. With several models the first is `all`, their mean."""
    fished: tuple[str, ...]
    keep: dict[str, float]
    years: int
    replicates: int
    seed: int
    targets: tuple[str, ...]
    """The fished species that are not in the background, from the largest catch down."""
    yields: Mapping[str, Callable[[], "Msy | None"]]
    has_margins: bool = False
    notes: tuple[str, ...] = ()
    fishery: tuple[str, ...] = ()
    """The species and fleets that the `targeted` scores are of, if others are in the background."""

    @property
    def model(self) -> Model:
        """The first operating model."""
        return next(iter(self.models.values()))

    def outcome(self, rule: str | None = None, model: str | None = None) -> Outcome:
        """By default, of the first rule, and over all the models."""
        model = next(iter(self.outcomes)) if model is None else model
        rule = next(iter(self.rules)) if rule is None else rule
        if model not in self.outcomes:
            raise unknown("model", model, self.outcomes)
        if rule not in self.rules:
            raise unknown("rule", rule, self.rules)
        return self.outcomes[model][rule]

    def __getitem__(self, rule: str) -> dict[str, Score]:
        return self.outcome(rule).scores

    def sample(self, rule: str | None = None, model: str | None = None) -> Sample:
        """By default, of the first rule in the first model."""
        sample = self.outcome(rule, next(iter(self.models)) if model is None else model).sample
        if sample is None:
            raise InputError(f"paths belong to one model: choose from {', '.join(self.models)}.")
        return sample

    def msy(self, model: str | None = None) -> "Msy | None":
        """The main stock's maximum sustainable yield, if it has one, found when first asked for.

        Other fisheries keep the mean rates that they have under the rule that catches most.
        """
        model = next(iter(self.models)) if model is None else model
        if model not in self.models:
            raise unknown("model", model, self.models)
        return self.yields[model]()

    def riskiest(self) -> list[str]:
        """The protected species, from the one that is most at risk under any rule."""

        def danger(name: str) -> tuple[float, float]:
            risk = max(self[rule][f"{name}.risk"].value for rule in self.rules)
            lowest = min(self[rule][f"{name}.lowest_depletion"].value for rule in self.rules)
            return -risk, lowest / self.keep[name]

        return sorted(self.keep, key=danger)

    def columns(self) -> dict[str, list[str | float]]:
        """The table of `to_frame`, without pandas."""
        rows = [
            (rule, metric, *score, model)
            for model, outcomes in self.outcomes.items()
            for rule, outcome in outcomes.items()
            for metric, score in outcome.scores.items()
        ]
        names = ["rule", "metric", "value", "standard_error"]
        if len(self.models) > 1:
            names.append("model")
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=False))

    def to_frame(self) -> "DataFrame":
        """One row for each rule and metric, and for each model if there are several."""
        from pandas import DataFrame

        return DataFrame(self.columns())

    def plot(self, kind: str = "fans", *, model: str | None = None) -> "Figure":
        """One of `fans`, `replicates`, `kobe`, `trade-off`, `risk` and `depletion`."""
        from jaxbio.policy.evaluation.plots import plot_evaluation

        return plot_evaluation(self, kind, model)

    def __repr__(self) -> str:
        size = f"{self.replicates:,} replicates of {self.years} years"
        lines = [f"Evaluation of {size} from year {self.sample().years[0]}"]
        for rule in self.rules:
            scores = (f"{name} {score.value:.4g}" for name, score in overall(self[rule]).items())
            lines.append(f"  {rule}: {', '.join(scores)}")
        return "\n".join([*lines, *self.notes])
