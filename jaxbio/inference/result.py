"""`jaxbio.Fit`: what `jaxbio.fit` returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import located
from jaxbio.core.model import Model
from jaxbio.core.noise import checked_seed
from jaxbio.core.progress import Progress, silent
from jaxbio.display.notebook import Tabulated
from jaxbio.folders.annexes import joined_if_named
from jaxbio.folders.models import read_model
from jaxbio.inference import age_history, hindcast, posterior, states
from jaxbio.inference import files as fits
from jaxbio.inference import frames as fit_frames
from jaxbio.inference.cautions import cautions
from jaxbio.inference.check import Check, Effort, check
from jaxbio.inference.derived import derive
from jaxbio.inference.findings import FAIL, WARN, Finding, at_a_glance, verdict
from jaxbio.inference.integration import Track
from jaxbio.inference.objective import evaluate
from jaxbio.inference.observations import Stock
from jaxbio.inference.options import Names
from jaxbio.inference.posterior import Posterior
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.profile import Profile, profile
from jaxbio.inference.uncertainty import Estimate, Limits, Uncertainty
from jaxbio.search.tasks import Matrix, Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from jaxbio.core.origin import Origin


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabulated):
    """A model fitted to data.

    `model` is the fitted model, ready to simulate or manage, and `draws` carries its uncertainty
    along. `estimates`, `nll`, `aic` and `converged` describe the optimum, and `check` judges it.
    """

    DIMENSIONS = ("series", "year", "age")

    problem: FitProblem
    z: Vector
    """The estimates, on their working scales."""
    objective: float
    """The negative log of the likelihood times the prior."""
    hessian: Matrix
    converged: bool
    doubted: tuple[str, ...] = ()
    """The unknowns that refits have shown to be unidentified, whatever the curvature says."""
    findings: tuple[Finding, ...] = ()
    """Those of the check that this fit came from, as `check().fit`; none if it was not checked."""
    known_profiles: Limits | None = None
    """Where the Hessian misleads, if that has been worked out before."""

    @cached_property
    def uncertainty(self) -> Uncertainty:
        optimum = (self.problem, self.z, self.hessian, self.converged)
        return Uncertainty(*optimum, self.doubted, self.known_profiles)

    @property
    def verdict(self) -> str:
        """The check's verdict, which is saved with the fit."""
        return verdict(self.findings) if self.findings else "This fit has not been checked."

    def intervals(self) -> dict[str, Estimate]:
        """`estimates`, without a data frame."""
        return self.uncertainty.intervals()

    def named(self, status: str) -> tuple[str, ...]:
        """The free parameters that have a status, such as `prior`."""
        return self.uncertainty.named(status)

    @cached_property
    def track(self) -> Track:
        return evaluate(self.problem, self.z)[1]

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """What the model says of the fitted run, such as that its time step is too long."""
        return cautions(self)

    @property
    def nll(self) -> float:
        """The negative log likelihood, without priors. Log errors are of the log of the data."""
        return -float(self.track.log_density.sum())

    @property
    def aic(self) -> float:
        return 2 * (self.nll + self.z.size)

    @cached_property
    def model(self) -> Model:
        """The exact model at the estimates, surveyed with the error of its longest series."""
        data = self.problem.data
        errors = {}
        for column in np.argsort(data.used.sum(axis=0), kind="stable"):
            if issubclass(data.kinds[column], Stock):
                variance = self.track.variance[data.used[:, column], column].mean()
                species = data.sources[column].species
                errors[f"{species}.survey_sd"] = np.sqrt(variance)
                errors[f"{species}.survey_median"] = 1.0 if data.on_logs[column] else 0.0
        model = self.problem.model.set(self.settings_at(self.z) | errors)
        return model.set(age_history.mean_recruitment(self, model))

    def settings_at(self, z: Vector) -> dict[str, float]:
        """The model's parameters that `z` decides."""
        own, _ = self.problem.split(self.problem.unknowns.scale.natural(z).tolist())
        if self.problem.unfished:
            species = self.problem.model.species
            start = np.exp(evaluate(self.problem, z)[1].state[0, : len(species)]).tolist()
            own |= {f"{name}.start": v for name, v in zip(species, start, strict=True)}
        return own

    def settings_of(self, z: Float[np.ndarray, "n unknowns"]) -> dict[str, Float[np.ndarray, " n"]]:
        """`settings_at` for many vectors."""
        if not self.problem.unfished:
            return self.problem.split(self.problem.unknowns.scale.natural(z).T)[0]
        rows = [self.settings_at(one) for one in z]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def draws(self, n: int = 1000, seed: int | Array = 0) -> dict[str, Float[np.ndarray, " n"]]:
        """Plausible values of the model's free parameters, for `evaluate` and `optimize`.

        They are normal on the working scale, with the fit's correlations, and within its bounds.
        """
        return self.settings_of(self.uncertainty.draw(n, checked_seed(seed)))

    def origin(self) -> "Origin":
        """Where the fitted history ends: what `simulate`, `evaluate` and `optimize` go on from."""
        from jaxbio.inference.forecast import origin_of

        return origin_of(self)

    @property
    def estimates(self) -> "DataFrame":
        """By name: `estimate`, and 95% `lower` and `upper` limits, in natural units; and `status`.

        The status is `estimated`; `prior`, if the data narrow that by under a third; `bound`, and
        then the other limits take it as known; or `unidentified`, if its interval spans a factor of
        50, or the check can move it by a factor of 7 and still fit.

        Limits are the Hessian's, unless the profile likelihood puts either over 15% nearer or
        farther. One that the profile never reaches is the end of the parameter's range. They are
        NaN if the data give none, as with under two points for each parameter that has no prior.
        """
        return fit_frames.frame(
            fit_frames.estimate_columns(self.uncertainty.intervals())
        ).set_index("name")

    @cached_property
    def bands(self) -> states.States:
        """The arrays behind `states` and `plot`."""
        return states.states(self)

    def states(self) -> "DataFrame":
        """Opening stocks given all the data, with 95% bands, to the end of the catch."""
        return fit_frames.frame(fit_frames.state_columns(self, self.bands))

    def to_frame(self) -> "DataFrame":
        """Each observation, with its fitted value and its one-step-ahead residual."""
        return fit_frames.frame(fit_frames.point_columns(self))

    def plot(self) -> "Figure":
        """Each series against the fitted stock."""
        from jaxbio.inference.plots import plot_fit

        return plot_fit(self, self.bands)

    def derive(self, quantity: Callable[..., Any]) -> "DataFrame":
        """Estimates and 95% limits of what a function gives: a number, or named numbers.

        Args:
            quantity: A function of the model; or of the model and the fitted opening populations,
                which are a data frame with a row for each year and a column for each species.
        """
        columns = fit_frames.estimate_columns(derive(self, quantity))
        return fit_frames.frame(columns).set_index("name")

    def profile(self, name: str, *, progress: Progress = silent) -> Profile:
        """One free parameter's likelihood profile, and the 95% limits that it gives."""
        return profile(self, name, progress)

    def hindcast(
        self, years: int = 10, *, refit: int = 1, progress: Progress = silent
    ) -> "DataFrame":
        """Forecast each of the last `years` from a fit to the years before it; score each series.

        `mase` is the mean absolute error over that of repeating the last value, and `mean_of_past`
        is the same for the mean of past values. `difference_error` is the standard error of the
        gap between those two.

        The parameters are estimated again every `refit` years. With 0 they stay those of the whole
        fit, which flatters the model, since they have seen the points that are forecast.
        """
        made = hindcast.forecasts(self, hindcast.peel(self, years, progress, refit))
        return fit_frames.frame(fit_frames.skill_columns(hindcast.skill(made))).set_index("series")

    def check(
        self,
        *,
        restarts: int = 6,
        peels: int = 5,
        hindcasts: int = 10,
        particles: int = 2000,
        short_lived: bool | Names = False,
        seed: int | Array = 0,
        progress: Progress = silent,
    ) -> Check:
        """Test the fit as a reviewer would. Print the result, or read its `verdict` and `ok`.

        Residuals are one step ahead, and are tested for bias, spread, autocorrelation (Ljung-Box)
        and normality (Shapiro-Wilk), at 5% in all. The particle filter runs on the exact model, and
        warns of a gap in log likelihood of over 1 plus two standard errors. The result's `fit` is
        this fit with its findings, which are saved with it.

        Args:
            restarts: How many searches to make, from starts some 30% away.
            peels: How many last calendar years to drop in turn, for Mohn's rho.
            hindcasts: How many last years to forecast, each from a fit to the years before it.
            particles: The size of the particle filter that checks a fit with noise.
            short_lived: The species, or True for all, whose Mohn's rho may lie within -0.22 to
                0.3. The others' range is -0.15 to 0.2.
            seed: Seeds the restarts and the particles: a whole number, or a JAX key.
            progress: Called as the work goes on.
        """
        effort = Effort(restarts, peels, hindcasts, particles, checked_seed(seed), short_lived)
        return check(self, effort, progress)

    def sample(
        self,
        samples: int = 500,
        *,
        warmup: int = 300,
        chains: int = 4,
        seed: int | Array = 0,
        progress: Progress = silent,
    ) -> Posterior:
        """Sample the posterior by NUTS, `samples` times in each chain. Needs the `bayes` extra.

        A parameter without a prior is uniform within its bounds: in its log if it is positive, but
        in its value if it is an sd, a share or a correlation.
        """
        return posterior.sample(self, samples, warmup, chains, checked_seed(seed), progress)

    @staticmethod
    def compare(
        fits: Mapping[str, "Fit"], *, hindcasts: int = 10, progress: Progress = silent
    ) -> "DataFrame":
        """Fits to the same data, by AIC (without priors) and by hindcast MASE: lower is better."""
        import pandas as pd

        rows = hindcast.compare(fits, hindcasts, progress)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model").sort_values("aic")

    def files(self, seed: int | Array = 0) -> dict[str, Any]:
        """What `save` writes, by name: tables as columns, text, and a function of a path."""
        return fits.fit_files(self, seed)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the fit as `jaxbio fit` does, whole or not at all. `Fit.load` opens it again.

        The folder gets `estimates.csv`, `states.csv` and `fitted.csv` (the table of `to_frame`);
        `model/`, for any other command; `draws.csv`, of 1,000 parameter sets, unless the data leave
        the model's parameters open; and `fit.json`, with the data, the settings and the findings.
        """
        fits.write_files(self.files(), Path(folder))

    @classmethod
    def load(cls, folder: str | os.PathLike[str], model: Model | None = None) -> Self:
        """Open a saved fit, data included.

        Args:
            folder: Where it was saved. Import any kind of observation or likelihood of yours first.
            model: Gives the equations, in place of the model that the folder holds.
        """
        record = fits.read_record(Path(folder))
        model = model or read_model(fits.model_folder(Path(folder)))
        model = joined_if_named(model, record.get("parameters") or ())
        with located(str(Path(folder, fits.RECORD))):
            return cls(**fits.restore_fit(record, model))

    def _summary(self) -> list[str]:
        """A heading, and then what is wrong with the fit."""
        findings = self.findings or at_a_glance(self)
        heading = f"Fit of {self.problem.model.about.name}: NLL {self.nll:.3f}, AIC {self.aic:.2f}"
        return [heading, *(one.detail for one in findings if one.outcome in (FAIL, WARN))]

    def _repr_html_(self) -> str:
        return fit_frames.as_html(self._summary(), fit_frames.estimate_columns(self.intervals()))

    def __repr__(self) -> str:
        heading, *notes = self._summary()
        return "\n".join([heading, self.estimates.to_string(index_names=False), *notes])
