"""The advice sheet: the fit's verdict, the stock's status, the catch options and their risks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxbio.core.names import Name
from jaxbio.display.figures import apart
from jaxbio.display.page import Block, Bullets, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, label, number, percent
from jaxbio.policy.advice import plots
from jaxbio.policy.advice.result import Advice, band, with_limits
from jaxbio.policy.advice.year_classes import PER_RECRUIT, spawners_section

_POINTS = {"msy": "MSY", "bmsy": "Bmsy", "fmsy": "Fmsy", "unfished": "Unfished biomass"}
_PREDATORS_DRAWN = 3


def advice_report(advice: Advice, setting: Sequence[str] = ()) -> Report:
    sections = [
        _options_section(advice, setting),
        _status_section(advice),
        _points_section(advice),
        spawners_section(advice),
        _forecast_section(advice),
        _others_section(advice),
        _checks_section(advice),
        web_section(advice.model, advice.assessment.fished),
        about_section(advice.model),
    ]
    title = f"Advice on {label(advice.species)} for {advice.year}"
    warnings = [*advice.judgement.details, *advice.notes]
    highlights = None if advice.judgement.failed else _highlights(advice)
    return Report(title, _finding(advice), sections, warnings, highlights)


def options_table(advice: Advice) -> dict[str, list[str]]:
    """The stock's own rows of advice.csv, in words."""
    rows = _rows(advice, advice.species)
    after = advice.year + 1
    return {
        "Option": list(rows),
        f"Catch in {advice.year}": [number(row["catch"]) for row in rows.values()],
        f"Biomass in {after}": [
            with_limits([row["biomass_after"], row["lower"], row["upper"]]) for row in rows.values()
        ],
        "Change": [percent(row["change"], signed=True) for row in rows.values()],
        f"Risk in {after}": [percent(row["risk"]) for row in rows.values()],
        f"Worst risk to {advice.forecast_years[-1]}": _worst(advice, advice.species),
    }


def _rows(advice: Advice, species: str) -> dict[str, dict[str, Any]]:
    columns = advice.tables["advice.csv"]
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return {row["option"]: row for row in rows if row["species"] == species}


def _worst(advice: Advice, species: str) -> list[str]:
    """By option, in the years that it can change."""
    later = advice.forecast_years > advice.year
    return [percent(advice.risk(option, species)[later].max()) for option in advice.forecasts]


def _latest(advice: Advice, quantity: str) -> np.ndarray:
    return band(advice.past[Name(advice.species, quantity)][:, -1])


def _finding(advice: Advice) -> str:
    year = advice.assessment.years[-1]
    opens = f"{advice.verdict} As {year} opens, {label(advice.species)} is at"
    if Name(advice.species, "b_bmsy") not in advice.past:
        return f"{opens} {with_limits(_latest(advice, 'b_unfished'))} of its unfished biomass."
    finding = (
        f"{opens} {with_limits(_latest(advice, 'b_bmsy'))} of Bmsy, and in {year - 1} it was "
        f"fished at {with_limits(_latest(advice, 'f_fmsy'))} of Fmsy."
    )
    if advice.judgement.failed or "ices" not in advice.forecasts:
        return finding
    catch = amount(_rows(advice, advice.species)["ices"]["catch"], advice.model.about.biomass_unit)
    return f"{finding} ICES's rule gives a catch of {catch} in {advice.year}."


def _highlights(advice: Advice) -> dict[str, str]:
    year = advice.assessment.years[-1]
    found = {f"Catch in {year - 1}": amount(_latest(advice, "catch")[0])}
    if "ices" in advice.forecasts:
        catch = _rows(advice, advice.species)["ices"]["catch"]
        found[f"Catch in {advice.year}, by ICES's rule"] = amount(catch)
    if Name(advice.species, "b_bmsy") in advice.past:
        found[f"B / Bmsy in {year}"] = number(_latest(advice, "b_bmsy")[0])
        found[f"F / Fmsy in {year - 1}"] = number(_latest(advice, "f_fmsy")[0])
    return found


def _options_section(advice: Advice, setting: Sequence[str]) -> Section:
    caption = (
        f"Catch and biomass are in {advice.model.about.biomass_unit}, with 95% limits. Risk is the "
        f"chance that a year opens with the stock below {advice.limits[advice.species].meaning}."
    )
    meanings = [f"{option}: {one.meaning}" for option, one in advice.forecasts.items()]
    later = (
        f"Each option's catch in {advice.year} is taken whatever the stock truly is. After that, "
        "a standard option acts on the true stock, and a rule of yours on a survey with its error."
    )
    blocks = [Table(options_table(advice), caption), Bullets(meanings), later]
    return Section("Catch options", [*blocks, " ".join([*advice.setting, *setting])])


def _status_section(advice: Advice) -> Section:
    caption = "Bands are 95%. F is the year's catch divided by the biomass as that year opens."
    blocks: list[Block] = [Picture(apart(plots.status(advice)), caption)]
    if plots.kobe(advice):
        caption = "Each year's opening stock and fishing. The blue dots are draws of the last year."
        blocks.append(Picture(apart(plots.kobe(advice)), caption))
    return Section("The state of the stock", blocks)


def _points_section(advice: Advice) -> Section:
    points = {Name.parse(name): band(values) for name, values in advice.points.values.items()}
    own = {name.kind: one for name, one in points.items() if name.owner == advice.species}
    estimate, lower, upper = np.transpose(list(own.values()))
    table = {
        "Reference point": [(_POINTS | PER_RECRUIT).get(name, label(name)) for name in own],
        "Estimate": estimate,
        "Lower": lower,
        "Upper": upper,
    }
    method = (
        "They are where the model comes to rest without shocks, under a constant F. "
        if advice.points.searched
        else "They are those of the model without shocks. "
    )
    caption = f"{method}The 95% limits take as known whatever the fit did not estimate."
    return Section("Reference points", [Table(table, caption)])


def _forecast_section(advice: Advice) -> Section:
    caption = "The stock under each option, with 95% bands. The dashed line is its limit."
    blocks = [Picture(apart(plots.forecast(advice)), caption)]
    if len(advice.assessment) > 1:
        caption = "The chance that each year opens below the limit, under each option."
        blocks.append(Picture(apart(plots.risk(advice)), caption))
    return Section("Forecasts", blocks)


def _others_section(advice: Advice) -> Section:
    others = [name for name, limit in advice.limits.items() if limit.watched][1:]
    if not others:
        return Section("Predators", [])
    risks = np.transpose([_worst(advice, name) for name in others])
    table = {
        "Species": list(map(label, others)),
        "Limit": [advice.limits[name].meaning for name in others],
    } | dict(zip(advice.forecasts, risks, strict=True))
    caption = (
        f"The chance of being below the limit, in the worst year to {advice.forecast_years[-1]}. "
        "A limit that you did not give with --keep is jaxbio's own choice. A species that was "
        "not observed moves only as the model says it must."
    )
    pictures = [
        Picture(apart(plots.forecast(advice, name)), f"The {label(name)} under each option.")
        for name in others[:_PREDATORS_DRAWN]
    ]
    return Section("Predators, and other species with a limit", [Table(table, caption), *pictures])


def _checks_section(advice: Advice) -> Section:
    tests, outcomes, details = zip(*advice.judgement.findings, strict=True)
    caption = "" if advice.judgement.checked else "Only the tests that need no refit were made."
    table = {"Test": tests, "Outcome": outcomes, "Detail": details}
    return Section("The checks of the fit", [Table(table, caption)])
