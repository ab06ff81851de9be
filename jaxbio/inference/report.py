"""The report of a fit: its verdict, the fit against the data, the estimates and the checks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxbio.display.figures import apart, together
from jaxbio.display.page import Block, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import counted, label, listing, number
from jaxbio.inference import age_plots
from jaxbio.inference import frames as fit_frames
from jaxbio.inference import plots as fit_plots
from jaxbio.inference.findings import FAIL, WARN, at_a_glance
from jaxbio.inference.observations import WHOLE_MODEL
from jaxbio.inference.states import States
from jaxbio.inference.uncertainty import PRIOR
from jaxbio.inference.unknowns import Unknowns

if TYPE_CHECKING:
    from jaxbio.inference.check import Check
    from jaxbio.inference.posterior import Posterior
    from jaxbio.inference.profile import Profile
    from jaxbio.inference.result import Fit

_DECIDED_BY = {
    "estimated": "the data",
    "prior": "mostly its prior",
    "bound": "a bound",
    "unidentified": "nothing: unidentified",
}


def fit_report(
    fit: Fit,
    states: States,
    check: "Check | None" = None,
    profiles: Sequence["Profile"] = (),
    posterior: "Posterior | None" = None,
) -> Report:
    model = fit.model
    fished = [name.removesuffix(".catch") for one in fit.problem.forcing for name in one.values]
    sections = [
        *([verdict_section(check)] if check else []),
        *fit_sections(fit, states),
        _profile_section(profiles),
        *([_posterior_section(posterior)] if posterior else []),
        *(check_sections(check) if check else []),
        web_section(model, [name for name in fished if name in model.species]),
        about_section(model),
    ]
    warnings = fit_warnings(fit, check) + (posterior.doubts if posterior else [])
    highlights = {
        "Observations": number(fit.problem.data.used.sum(), 6),
        "Free parameters": str(fit.z.size),
        "Negative log likelihood": f"{fit.nll:.2f}",
        "AIC": f"{fit.aic:.1f}",
    }
    title = f"Fitting {model.about.name}"
    return Report(title, fit_finding(fit, check), sections, warnings, highlights)


def fit_finding(fit: Fit, check: "Check | None" = None) -> str:
    """The verdict, and then what was fitted to what."""
    data = fit.problem.data
    years = data.year[data.used]
    verdict = check.verdict if check else fit.verdict
    shocks = f", with yearly shocks to {listing(map(label, fit.problem.noise))}"
    subjects = dict.fromkeys(
        one.name if one.species == WHOLE_MODEL else one.species for one in data.sources
    )
    return (
        f"{verdict} It estimates {counted(fit.z.size, 'parameter')} from "
        f"{counted(years.size, 'observation')} of {listing(map(label, subjects))} in "
        f"{years.min()} to {years.max()}{shocks if fit.problem.noise else ''}."
    )


def fit_warnings(fit: Fit, check: "Check | None" = None) -> list[str]:
    """Failures, and then warnings. Without a check, those that show without refitting."""
    findings = check.findings if check else fit.findings or at_a_glance(fit)
    return [one.detail for outcome in (FAIL, WARN) for one in findings if one.outcome == outcome]


def fit_sections(fit: Fit, states: States) -> list[Section]:
    """The fit against the data, the estimates, and the fitted stocks."""
    shocks = (
        "The line follows the data through yearly shocks, which the model does not explain. "
        if fit.problem.noise
        else ""
    )
    data = Picture(
        apart(fit_plots.series_panels(fit, states)),
        f"Points are observations, and the line is what the fit expects of them. {shocks}"
        "Bars and bands are 95% limits."
        + fit_plots.left_out(fit.problem.data.singles, "series", "fitted.csv"),
    )
    stocks = Picture(
        apart(fit_plots.stock_panels(fit, states)),
        "Opening stocks given all the data, with 95% bands. A species that was not observed moves "
        "only as the model says it must, and its band assumes that the model is right."
        + fit_plots.left_out(len(fit.model.species), "species", "states.csv"),
    )
    return [
        Section("The fit to the data", [data]),
        *age_sections(fit),
        Section("Estimates", _estimates(fit)),
        Section("The fitted stocks", [stocks]),
    ]


def age_sections(fit: Fit) -> list[Section]:
    """Compositions and selectivities, and the history that they give. None without compositions."""
    if not fit.problem.data.compositions:
        return []
    shares = "Shares at age, as means over the years. The end bins hold all the ages beyond them."
    selectivity = "Selectivity, with 95% limits where it was estimated."
    residuals = (
        "Each share against its forecast from earlier years and older ages: blue is more than was "
        "forecast, and the area is the size of the miss. A row of one colour points to "
        "selectivity, and a diagonal to a year class. The oldest bin has no residual."
    )
    ages: list[Block] = [
        Picture(apart(age_plots.composition_panels(fit)), shares),
        Picture(apart(age_plots.selectivity_panels(fit)), selectivity),
        Picture([together([one]) for one in age_plots.bubble_panels(fit)], residuals),
    ]
    caption = "Female spawning biomass, recruits at age 1, and F at a selectivity of 1; 95% bands."
    history = Picture(apart(age_plots.history_panels(fit)), caption)
    return [
        Section("The fit to the ages", ages),
        Section("Spawners, recruits and fishing", [history]),
    ]


def verdict_section(check: "Check") -> Section:
    columns = fit_frames.check_columns(check)
    return Section("The checks", [Table({key.capitalize(): v for key, v in columns.items()})])


def check_sections(check: "Check") -> list[Section]:
    """The evidence behind the verdict."""
    caption = "Each point against its forecast from earlier ones: 19 in 20 should be in the band."
    caption += fit_plots.left_out(check.fit.problem.data.singles, "series", "fitted.csv")
    residuals: list[Block] = [Picture(apart(fit_plots.residual_panels(check.fit)), caption)]
    if check.residuals:
        residuals.append(Table(fit_frames.residual_columns(check), "P-values", folded=True))
    forecasts: list[Block] = []
    if check.skill:
        headings = ("Series", "Forecasts", "MASE", "Standard error", "Last value", "Past mean")
        headings += ("Error of the gap from the past mean",)
        caption = "Each year's forecast, from a fit to the years before it and the true catch."
        caption += fit_plots.left_out(check.fit.problem.data.singles, "series", "the table below")
        forecasts = [
            Picture(apart(fit_plots.hindcast_panels(check)), caption),
            Table(
                dict(zip(headings, fit_frames.skill_columns(check.skill).values(), strict=True)),
                "Mean absolute error, over that of repeating the last value: lower is better.",
            ),
        ]
    caption = "The stock as fitted to all the data (blue), and without the last years (orange)."
    caption += fit_plots.left_out(len(check.mohns_rho), "species", "checks.csv")
    peels = [Picture(apart(fit_plots.peel_panels(check)), caption)]
    return [
        Section("Residuals", residuals),
        Section("Hindcasts", forecasts),
        Section("Retrospective peels", peels if check.mohns_rho else []),
    ]


def _estimates(fit: Fit) -> list[Block]:
    unknowns = fit.problem.unknowns
    columns = fit_frames.estimate_columns(fit.uncertainty.intervals())
    table = {
        "Parameter": columns["name"],
        "Start": unknowns.scale.natural(unknowns.start),
        "Estimate": columns["estimate"],
        "Lower": columns["lower"],
        "Upper": columns["upper"],
        "Decided by": [_DECIDED_BY[status] for status in columns["status"]],
    }
    caption = "Limits are 95%. A dash is one that the data do not give."
    blocks = [" ".join(_assumptions(fit)), Table(table, caption), *_priors(unknowns)]
    at_prior = fit.named(PRIOR)
    if at_prior:
        blocks.append(
            f"The data say little about {listing(at_prior, 20)}: what is shown is mostly the prior."
        )
    return [*blocks, fit.uncertainty.advice()] if fit.uncertainty.advice() else blocks


def _assumptions(fit: Fit) -> list[str]:
    """What the likelihood rests on, beyond the model and the tables."""
    problem = fit.problem
    start = "at its unfished equilibrium" if problem.unfished else "at the model's starting stocks"
    first, last = problem.years[[0, -1]]
    said = [f"The run begins in {first} {start}, and ends at the start of {last}."]
    for species in problem.catch_error:
        name = f"{species}.catch_sd"
        sd = "estimated" if name in problem.unknowns.names else number(problem.nuisance.get(name))
        said.append(f"The catch of {label(species)} has an error, whose log sd is {sd}.")
    if problem.draws:
        said.append(f"Random effects are integrated out by {problem.integration.title}.")
    else:
        said.append("The run has no process error, and the catches are taken as exact.")
    return said


def _priors(unknowns: Unknowns) -> list[Block]:
    has = unknowns.has_prior
    is_log = unknowns.prior_is_log[has]
    centre = unknowns.prior_centre[has]
    table = {
        "Parameter": np.array(unknowns.names)[has],
        "Prior": np.where(is_log, "lognormal", "normal"),
        "Median": np.exp(centre, out=centre, where=is_log),
        "Sd": unknowns.prior_sd[has],
    }
    caption = f"{counted(int(has.sum()), 'prior')}. A lognormal's sd is that of the log."
    return [Table(table, caption, folded=True)] if has.any() else []


def _profile_section(profiles: Sequence["Profile"]) -> Section:
    fields = ("name", "estimate", "lower", "upper")
    table = {key.capitalize(): [getattr(one, key) for one in profiles] for key in fields}
    caption = "The best fit with one parameter held. Values under the dashed line are plausible."
    blocks = [Picture(apart(fit_plots.profile_panels(profiles)), caption), Table(table)]
    return Section("Likelihood profiles", blocks if profiles else [])


def _posterior_section(posterior: "Posterior") -> Section:
    chains, samples, _ = posterior.z.shape
    headings = (
        "Parameter",
        "Median",
        "Lower",
        "Upper",
        "R-hat",
        "Effective samples",
        "In the tails",
    )
    table = dict(zip(headings, fit_frames.posterior_columns(posterior).values(), strict=True))
    return Section("The posterior", [Table(table, f"{chains} NUTS chains of {samples} samples.")])
