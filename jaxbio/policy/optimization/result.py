"""What `optimize` and `frontier` return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jaxbio.core.rule import Rule
from jaxbio.display.notebook import Tabulated
from jaxbio.policy.evaluation.objectives import Objective
from jaxbio.policy.evaluation.result import Evaluation, Score

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

OPTIMISED = "optimised"


@dataclass(frozen=True, repr=False)
class Optimum(Tabulated):
    """The best rule that was found, with its exact scores on fresh draws."""

    DIMENSIONS = Evaluation.DIMENSIONS

    rule: Rule
    scores: Evaluation
    """Of the rule, as `optimised`; then of the best simple rule, and of any others asked for."""
    objective: Objective
    risk: float
    max_change: float | None
    unmet: tuple[str, ...]
    """Each limit that the rule does not meet, in words, with the nearest that can be met."""
    nearest: dict[str, float]
    """For the limits that cannot be met: the share of a species, or `max_change`, that can."""
    simple: str | None
    """The name of the best simple rule in `scores`, unless the rule is itself that simple."""
    converged: bool
    exploded: bool
    """Whether gradients exploded, so that the search went on without them."""
    steps: int
    notes: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.unmet

    @property
    def score(self) -> Score:
        """The objective, on fresh draws."""
        return self.scores[OPTIMISED][self.objective.name]

    def to_frame(self) -> "DataFrame":
        """One row for each rule and metric."""
        return self.scores.to_frame()

    def plot(self) -> "Figure":
        """A picture of the rule."""
        from jaxbio.policy.optimization.plots import plot_rules

        return plot_rules(self.scores)

    def __repr__(self) -> str:
        return "\n".join([self.rule.describe(), *self.unmet, *self.notes, repr(self.scores)])


@dataclass(frozen=True, repr=False)
class Frontier(Tabulated):
    """The best that a kind of rule can do at each level of protection for one species."""

    DIMENSIONS = ("share",)

    species: str
    shares: tuple[float, ...]
    optima: tuple[Optimum, ...]

    def columns(self) -> dict[str, list[Any]]:
        """The table of `to_frame`, without pandas."""
        risks = [one.scores[OPTIMISED][f"{self.species}.risk"] for one in self.optima]
        return {
            "share": list(self.shares),
            "value": [one.score.value for one in self.optima],
            "standard_error": [one.score.standard_error for one in self.optima],
            "risk": [risk.value for risk in risks],
            "risk_standard_error": [risk.standard_error for risk in risks],
            "feasible": [one.feasible for one in self.optima],
        }

    def to_frame(self) -> "DataFrame":
        """One row for each share: the objective, and the worst year's risk of falling below it."""
        from pandas import DataFrame

        return DataFrame(self.columns())

    def plot(self) -> "Figure":
        """The objective against the share that is kept."""
        from jaxbio.policy.optimization.plots import plot_frontier

        return plot_frontier(self)

    def __repr__(self) -> str:
        lines = (
            f"  {self.species} > {share:.3g}: "
            + (f"{one.objective.name} {one.score.value:.4g}" if one.feasible else "not met")
            for share, one in zip(self.shares, self.optima, strict=True)
        )
        return "\n".join(["Frontier", *lines])
