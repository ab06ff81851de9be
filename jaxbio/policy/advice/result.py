"""What `advise` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.origin import Values
from jaxbio.display.notebook import Tabulated
from jaxbio.display.words import MISSING, number
from jaxbio.inference.age_history import history
from jaxbio.policy.advice.assessment import Assessment
from jaxbio.policy.advice.limits import Limit
from jaxbio.policy.advice.options import Outlook
from jaxbio.policy.advice.reference_points import ReferencePoints
from jaxbio.policy.advice.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Columns = dict[str, list[Any]]
Paths = Float[np.ndarray, "rows years"]

_LIMITS = ("estimate", "lower", "upper")


def band(values: Float[np.ndarray, "rows *rest"]) -> Float[np.ndarray, "3 *rest"]:
    """The estimate, and the 95% limits of the draws; NaN if there are none."""
    if len(values) == 1:
        return np.concatenate([values, np.full((2, *values.shape[1:]), np.nan)])
    return np.concatenate([values[:1], np.percentile(values[1:], [2.5, 97.5], axis=0)])


def with_limits(limits: Any) -> str:
    """An estimate and its limits, in words."""
    estimate, lower, upper = map(number, limits)
    return estimate if MISSING in (lower, upper) else f"{estimate} ({lower} to {upper})"


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Tabulated):
    """A stock's reference points, its status, and what each catch option would bring.

    The four data frames are the four files of `jaxbio advise`. Each `estimate` is at the fit's
    estimates, with no new shocks, and `lower` and `upper` hold 95% of the draws. Fishing mortality
    `f` is the year's catch divided by its opening biomass.
    """

    DIMENSIONS = ("option", "year", "species", "quantity")

    assessment: Assessment
    points: ReferencePoints
    forecasts: dict[str, Outlook]
    limits: dict[str, Limit]
    judgement: Verdict
    year: int
    """The year that is advised on."""
    setting: tuple[str, ...]
    """What the advice assumes, in sentences."""
    notes: tuple[str, ...]

    @property
    def species(self) -> str:
        """The stock that is advised on."""
        return self.assessment.species

    @property
    def model(self) -> Model:
        """The one that the forecasts run: the fitted model, under any scenario."""
        return self.assessment.model

    @property
    def verdict(self) -> str:
        """Whether the fit behind this advice passed its checks, in a sentence."""
        return str(self.judgement)

    @property
    def reference_points(self) -> "DataFrame":
        """By species and name: `msy`, `bmsy`, `fmsy`, `unfished`, and any of the model's own."""
        return _frame(self.tables["reference_points.csv"])

    @property
    def status(self) -> "DataFrame":
        """By year, species and quantity: `biomass`, `b_bmsy`, `f_fmsy` and more."""
        return _frame(self.tables["status.csv"])

    @property
    def options(self) -> "DataFrame":
        """By option and species: the catch, the biomass that follows, its change, and the risk."""
        return _frame(self.tables["advice.csv"])

    @property
    def forecast(self) -> "DataFrame":
        """By option, year, species and quantity: those of `status`, and `risk`."""
        return _frame(self.tables["forecast.csv"])

    def to_frame(self) -> "DataFrame":
        """The `forecast`."""
        return self.forecast

    def plot(self, kind: str = "kobe") -> "Figure":
        """One of `kobe`, `status`, `forecast` and `risk`."""
        from jaxbio.display.figures import together
        from jaxbio.policy.advice.plots import PLOTS

        if kind not in PLOTS:
            raise unknown("plot", kind, PLOTS)
        drawings = PLOTS[kind](self)
        if not drawings:
            raise InputError(f"{self.species} has no MSY, and so no Kobe plot: plot its 'status'.")
        return together(drawings)

    @cached_property
    def tables(self) -> dict[str, Columns]:
        """The four files by name, each as columns."""
        points = [(*Name.parse(name), *band(v).tolist()) for name, v in self.points.values.items()]
        status = self._rows(self.assessment.years, self.past)
        for name, path in history(self.assessment.history.fit).items():
            rows = zip(*(part.tolist() for part in path), strict=True)
            status += [(year, *Name.parse(name), *limits) for year, *limits in rows]
        status.sort(key=lambda row: row[0])
        forecast = [
            (option, *row)
            for option in self.forecasts
            for row in self._rows(self.forecast_years, self.future(option), option)
        ]
        choices = ("option", "species", "year", "catch", "biomass_after", "change", "risk")
        return {
            "reference_points.csv": _columns(("species", "name", *_LIMITS), points),
            "status.csv": _columns(("year", "species", "quantity", *_LIMITS), status),
            "advice.csv": _columns((*choices, "limit", "lower", "upper"), list(self._choices())),
            "forecast.csv": _columns(("option", "year", "species", "quantity", *_LIMITS), forecast),
        }

    @cached_property
    def past(self) -> dict[Name, Paths]:
        """The numbers behind `status`. Row 0 is at the estimates, and the others are draws."""
        biomass = self.assessment.biomass
        catch = np.broadcast_to(self.assessment.history.catch, biomass[:, :-1].shape)
        return self._quantities(biomass, catch)

    def future(self, option: str) -> dict[Name, Paths]:
        """`past`, for a forecast. A draw that fails numerically counts as a total loss."""
        one = self.forecasts[option]
        measured = {Name.parse(name): _or_lost(path) for name, path in one.measured.items()}
        return self._quantities(_or_lost(one.biomass), _or_lost(one.catch)) | measured

    @property
    def forecast_years(self) -> Int[np.ndarray, " years"]:
        """The years whose opening stocks are forecast, from the one that follows the last catch."""
        return self.assessment.years[-1] + np.arange(self.forecasts["none"].biomass.shape[1])

    def risk(self, option: str, species: str) -> Float[np.ndarray, " years"]:
        """The chance that the opening stock is below its limit; NaN if there are no draws."""
        biomass = self.forecasts[option].biomass[1:, :, self.model.index(species)]
        limit = self.limits[species].biomass[1:, None]
        if not len(biomass) or np.isnan(limit).any():
            return np.full(biomass.shape[1], np.nan)
        return (np.nan_to_num(biomass) < limit).mean(axis=0)

    def _quantities(self, biomass: np.ndarray, catch: np.ndarray) -> dict[Name, Paths]:
        found = {}
        for species in self.limits:
            stock = biomass[..., self.model.index(species)]
            own: Values = {"biomass": stock}
            if species in self.assessment.fished or catch[0, :, self.model.index(species)].any():
                own["catch"] = catch[..., self.model.index(species)]
                own["f"] = own["catch"] / np.maximum(stock[:, :-1], np.finfo(float).tiny)
            ratios = {"b_unfished": "unfished", "b_bmsy": "bmsy", "f_fmsy": "fmsy"}
            for quantity, name in ratios.items():
                point = self.points.values.get(f"{species}.{name}")
                above = own.get("f" if name == "fmsy" else "biomass")
                if point is not None and above is not None:
                    own[quantity] = above / point[:, None]
            found |= {Name(species, quantity): values for quantity, values in own.items()}
        return found

    def _rows(
        self, years: np.ndarray, quantities: dict[Name, Paths], option: str | None = None
    ) -> list[tuple[Any, ...]]:
        bands = {name: band(values) for name, values in quantities.items()}
        for species in self.limits if option else ():
            bands[Name(species, "risk")] = band(self.risk(option or "", species)[None])
        rows = [
            (year, *name, *limits)
            for name, values in bands.items()
            for year, limits in zip(years.tolist(), values.T.tolist(), strict=False)
        ]
        return sorted(rows, key=lambda row: row[0])

    def _choices(self) -> Iterator[tuple[Any, ...]]:
        now = self.year - int(self.assessment.years[-1])
        for option, one in self.forecasts.items():
            for species, limit in self.limits.items():
                biomass = _or_lost(one.biomass[..., self.model.index(species)])
                after, lower, upper = band(biomass[:, now + 1]).tolist()
                catch = float(one.catch[0, now, self.model.index(species)])
                change = float(after / biomass[0, now] - 1)
                risk = float(self.risk(option, species)[now + 1])
                outcome = (catch, after, change, risk, float(limit.biomass[0]), lower, upper)
                yield (option, species, self.year, *outcome)

    def __repr__(self) -> str:
        table = self._own_options().to_string(index=False, float_format=number)
        return "\n".join([self.verdict, table, *self.setting, *self.notes])

    def _repr_html_(self) -> str:
        """The catch options, under the fit's verdict."""
        table = self._own_options().to_html(index=False, border=0, float_format=number)
        below = " ".join([*self.setting, *self.notes])
        return f"<p><b>{escape(self.verdict)}</b></p>{table}<p>{escape(below)}</p>"

    def _own_options(self) -> "DataFrame":
        options = self.options
        return options.loc[options.species == self.species]


def _or_lost(values: np.ndarray) -> np.ndarray:
    """Zero for a draw that failed. The estimates' row keeps its NaN."""
    return np.concatenate([values[:1], np.nan_to_num(values[1:])])


def _columns(headings: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Columns:
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))


def _frame(columns: Columns) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(columns)
