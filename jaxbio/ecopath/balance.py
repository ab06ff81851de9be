"""The mass balance of the tables that are being imported, with every fault named.

The `EE` of detritus is what is eaten of it over what it receives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float

from jaxbio.core.errors import InputError
from jaxbio.ecopath.diets import Diets
from jaxbio.ecopath.groups import EWE, Groups, PerGroup
from jaxbio.ecosim.mass_balance import Blanks, Solved, detritus_received, solve_blanks
from jaxbio.tables.reader import raise_problems

_ROUNDING = 1e-9
_EWE_ROUNDING = 5e-3  # its files are in single precision, and its stanzas are ours to about 0.1%


@dataclass(frozen=True)
class Balance:
    """A balanced model. Values that do not apply to a group are NaN."""

    groups: Groups
    diets: Diets
    biomass: PerGroup
    pb: PerGroup
    qb: PerGroup
    ee: PerGroup
    intake: Float[np.ndarray, "prey predators"]
    """What a unit of the predator eats in a year."""
    imported: PerGroup

    @property
    def other_mortality(self) -> PerGroup:
        return self.pb * np.maximum(1 - self.ee, 0.0)

    @property
    def fishing_rate(self) -> PerGroup:
        return self.groups.catch / self.biomass

    @cached_property
    def solved(self) -> list[list[str]]:
        """For each group, the cells that were blank and have been filled."""
        table = self.groups.table
        found = [[] for _ in self.groups.names]
        values = {"Biomass": self.biomass, "PB": self.pb, "QB": self.qb, "EE": self.ee}
        for name, column in values.items():
            cells = table.text(name.lower()) if name.lower() in table.columns else [""] * len(table)
            for group in np.flatnonzero(~np.isnan(column) & (np.array(cells) == "")):
                found[group].append(name)
        return found


def balance(groups: Groups, diets: Diets) -> Balance:
    """Fill the blanks, or refuse the model with every group that is at fault."""
    ratio = np.where(groups.prodcons > 0, groups.prodcons, np.nan)
    pb = np.where(np.isnan(groups.pb), ratio * groups.qb, groups.pb)
    qb = np.where(np.isnan(groups.qb), pb / ratio, groups.qb)
    _check_determined(groups, pb, qb)

    eating = np.nan_to_num(qb) * groups.eating
    intake = diets.shares * eating
    biomass, pb, used = _solved(groups, pb, intake)
    with np.errstate(divide="ignore", invalid="ignore"):
        ee = used / (biomass * pb)
        _check_living(groups, pb, ee)
        waste = np.nan_to_num(biomass * (pb * (1 - ee) + np.nan_to_num(qb) * groups.unassimilated))
        received = _received(groups, waste, used[groups.detritus])
        ee[groups.detritus] = np.where(used[groups.detritus], used[groups.detritus] / received, 0)
    if groups.program != EWE:  # which runs on, whatever is eaten of detritus
        advice = "Send it more, by the fate columns or by DetInput."
        _refuse(groups, ee, groups.detritus & np.isfinite(ee), advice)
    return Balance(groups, diets, biomass, pb, qb, ee, intake, diets.imported * eating)


def _check_determined(groups: Groups, pb: PerGroup, qb: PerGroup) -> None:
    problems = []
    for i in np.flatnonzero(groups.living):
        values = {"Biomass": groups.biomass[i], "PB": pb[i], "EE": groups.ee[i]}
        blank = [name for name, value in values.items() if np.isnan(value)]
        if len(blank) > 1:
            problems.append(
                f"{groups.where(i)}: {' and '.join(blank)} are blank, and only one can be solved "
                "for. Give the rest; or, for an age stanza, give the two stanza tables."
            )
        elif blank and groups.ee[i] == 0:
            problems.append(f"{groups.where(i)}: with an EE of 0, {blank[0]} must be given.")
        elif groups.consumers[i] and np.isnan(qb[i]):
            problems.append(f"{groups.where(i)}: a consumer needs QB, or both PB and ProdCons.")
    raise_problems(problems)


def _solved(groups: Groups, pb: PerGroup, intake: np.ndarray) -> Solved:
    blank = groups.living & np.isnan(groups.biomass)
    blanks = Blanks(blank, groups.living & np.isnan(pb))
    given = np.nan_to_num([groups.biomass, pb, groups.ee])
    try:
        biomass, pb, used = solve_blanks(blanks, *given, intake=intake, removals=groups.removals)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{groups.table.source}: the blank biomasses ({', '.join(groups.named(blank))}) have "
            "no single solution, because some of them eat just what they produce. Give one."
        ) from None
    raise_problems(
        [
            f"{groups.where(i)}: at an EE of {groups.ee[i]:.4g}, Biomass solves to "
            f"{biomass[i] + 0.0:.4g}, which is not positive. Either nothing eats or catches the "
            "group, or it is in a cycle that eats more than it produces. Give its Biomass, or "
            "lower that predation."
            for i in np.flatnonzero(blank & ~(biomass > 0))
        ]
    )
    return Solved(*np.where(groups.living, [biomass, pb], np.nan), used=used)


def _received(groups: Groups, waste: PerGroup, used: np.ndarray) -> Float[np.ndarray, " detritus"]:
    """What each pool of detritus is sent, with what other pools pass on uneaten."""
    waste[groups.fleets] = groups.discards.sum(axis=0)
    direct = groups.detritus_input[groups.detritus] + waste @ groups.fate
    onward = groups.fate[groups.detritus] * (1 - np.eye(len(used)))
    return detritus_received(direct, used, onward)


def _check_living(groups: Groups, pb: PerGroup, ee: PerGroup) -> None:
    raise_problems(
        [
            f"{groups.where(i)}: PB solves to {pb[i]:.4g}, which is not positive. Give its PB."
            for i in np.flatnonzero(groups.living & ~(pb > 0))
        ]
    )
    advice = "Raise its Biomass or PB, or lower what is eaten and caught of it."
    _refuse(groups, ee, groups.living, advice)


def _refuse(groups: Groups, ee: PerGroup, among: Bool[np.ndarray, " groups"], advice: str) -> None:
    """Name every group at fault, the worst first."""

    def fault(i: int) -> str:
        digits = 3 if abs(ee[i] - 1) > 0.002 else 9
        if ee[i] < 0:
            return f"EE is {ee[i]:.3g}, below 0: BioAcc is a larger fall than its losses explain."
        return f"EE is {ee[i]:.{digits}f}, above 1. {advice}"

    slack = _EWE_ROUNDING if groups.program == EWE else _ROUNDING
    wrong = np.flatnonzero(among & ((ee > 1 + slack) | (ee < -slack)))
    if wrong.size:
        worst = wrong[np.argsort(-ee[wrong], kind="stable")]
        raise InputError(*(f"{groups.where(i)}: not balanced. {fault(i)}" for i in worst))
