"""The benchmark accounts: who paid whom in a year in which every price was one."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.errors import suggestion
from jaxbio.core.names import Name

SECTOR, IMPORT, FACTOR, HOUSEHOLD = KINDS = ("sector", "import", "factor", "household")
WORLD = "world"
"""The account of everyone outside the economy."""

PAYEES = {
    SECTOR: (SECTOR, IMPORT, FACTOR, HOUSEHOLD, WORLD),
    IMPORT: (WORLD,),
    FACTOR: (HOUSEHOLD,),
    HOUSEHOLD: (SECTOR, IMPORT),
    WORLD: (SECTOR,),
}
"""Whom each kind of account may pay. What a sector pays to households is its rent."""

MAX_ACCOUNTS = 500
_ROUNDING = 1e-6  # of an account's turnover


class Effect(NamedTuple):
    """A sector's use of an input bears on one of the ecosystem's parameters."""

    sector: str
    input: str
    parameter: str

    @property
    def name(self) -> str:
        """Who owns the effect's size: `mining:shrimp`, for `shrimp.respiration_multiplier`."""
        owner, kind = Name.parse(self.parameter)
        return f"{self.sector}:{owner or kind}"


@dataclass(frozen=True)
class Accounts:
    """A social accounting matrix, and the ties of its sectors to an ecosystem.

    Each sector makes one good, of its own name. The *commodities* are all that has a price: those
    goods, then imports, then factors.
    """

    kinds: tuple[tuple[str, str], ...]  # account, kind
    payments: tuple[tuple[str, str, float], ...]  # payer, payee, amount
    stocks: tuple[tuple[str, str], ...] = ()  # sector, species
    effects: tuple[Effect, ...] = ()

    @cached_property
    def kind(self) -> dict[str, str]:
        return dict(self.kinds) | {WORLD: WORLD}

    @cached_property
    def stock(self) -> dict[str, str]:
        return dict(self.stocks)

    def named(self, *kinds: str) -> tuple[str, ...]:
        return tuple(name for kind in kinds for name, own in self.kinds if own == kind)

    @cached_property
    def sectors(self) -> tuple[str, ...]:
        return self.named(SECTOR)

    @cached_property
    def households(self) -> tuple[str, ...]:
        return self.named(HOUSEHOLD)

    @cached_property
    def commodities(self) -> tuple[str, ...]:
        return self.named(SECTOR, IMPORT, FACTOR)

    @cached_property
    def traded(self) -> tuple[str, ...]:
        """The goods that crossed the border in the benchmark year."""
        abroad = {name for pair in self.payments if WORLD in pair[:2] for name in pair[:2]}
        return tuple(name for name in self.commodities if name in abroad)

    def paid(self, payers: tuple[str, ...], payees: tuple[str, ...]) -> Float[np.ndarray, "_ _"]:
        amounts = {(payer, payee): amount for payer, payee, amount in self.payments}
        table = [amounts.get((payer, payee), 0.0) for payer in payers for payee in payees]
        return np.reshape(table, (len(payers), len(payees)))

    @cached_property
    def inputs(self) -> Float[np.ndarray, "sectors commodities"]:
        return self.paid(self.sectors, self.commodities)

    @cached_property
    def rents(self) -> Float[np.ndarray, "sectors households"]:
        return self.paid(self.sectors, self.households)

    @cached_property
    def production(self) -> Float[np.ndarray, " sectors"]:
        return self.inputs.sum(axis=1) + self.rents.sum(axis=1)

    @cached_property
    def consumption(self) -> Float[np.ndarray, "households commodities"]:
        return self.paid(self.households, self.commodities)

    @cached_property
    def endowments(self) -> Float[np.ndarray, "households commodities"]:
        is_factor = np.isin(self.commodities, self.named(FACTOR))
        return self.paid(self.commodities, self.households).T * is_factor

    def flows(
        self, buyers: tuple[str, ...]
    ) -> tuple[tuple[str, ...], tuple[Int[np.ndarray, " flows"], ...]]:
        """What `buyers` buy, as names such as `mining:water` and as indices by commodity."""
        index = np.nonzero(self.paid(buyers, self.commodities))
        pairs = zip(*index, strict=True)
        return tuple(f"{buyers[i]}:{self.commodities[j]}" for i, j in pairs), index

    def refusal(self, payer: str, payee: str) -> str | None:
        """Why one account cannot pay another, if it cannot."""
        allowed = PAYEES[self.kind[payer]]
        if self.kind[payee] in allowed:
            return None
        return (
            f"{payer} ({self.kind[payer]}) cannot pay {payee} ({self.kind[payee]}): it pays only "
            f"accounts of the kind {' or '.join(allowed)}. A column pays, and a row receives."
        )

    def imbalances(self) -> dict[str, str]:
        """What is wrong with the totals, by account."""
        found = {}
        for name, kind in self.kind.items():
            received = math.fsum(amount for _, payee, amount in self.payments if payee == name)
            paid = math.fsum(amount for payer, _, amount in self.payments if payer == name)
            if not math.isclose(received, paid, rel_tol=_ROUNDING):
                found[name] = (
                    f"{name} receives {received:.10g} but pays {paid:.10g}, a gap of "
                    f"{abs(received - paid):.6g}. Its row and its column must have the same total."
                )
            elif kind == SECTOR and not self.inputs[self.sectors.index(name)].any():
                found[name] = f"{name} buys no input: give it some, or remove the account."
            elif kind != WORLD and not paid:
                found[name] = f"{name} pays and receives nothing: remove the account."
        return found

    def misfits(self, species: tuple[str, ...]) -> dict[str, str]:
        """The stocks that are not among `species`, by the name `<sector>.stock`."""
        return {
            f"{sector}.stock": f"unknown species '{stock}'; {suggestion(stock, species)}"
            for sector, stock in self.stocks
            if stock not in species
        }
