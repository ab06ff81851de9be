"""An economy's tables: its accounts, their payments, its side effects and its valued wildlife."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, Problems, located, unknown
from jaxbio.core.limits import check_count
from jaxbio.core.model import Model
from jaxbio.core.names import Link, Name, canonical
from jaxbio.economy.general.accounts import (
    HOUSEHOLD,
    KINDS,
    MAX_ACCOUNTS,
    SECTOR,
    WORLD,
    Accounts,
    Effect,
)
from jaxbio.economy.general.columns import WILDLIFE_KINDS
from jaxbio.folders.model_tables import find_table
from jaxbio.tables.names import canonical_parameter, match_name
from jaxbio.tables.reader import InputTable, read_table

ACCOUNTS = "accounts.csv"
PAYMENTS = "payments.csv"
EFFECTS = "effects.csv"
WILDLIFE = "wildlife.csv"

_SHAPE = ("account", "kind", "stock")
_REMARKS = ("note", "notes", "source", "comment")


class EconomyTables:
    """The tables of an economy's folder. An `InputError` lists what is wrong, by row."""

    def __init__(self, folder: Path, ecosystem: Model) -> None:
        self._problems = Problems()
        self._row = {}
        self._listed = read_table(find_table(folder, ACCOUNTS), ["account", "kind"])
        check_count("the number of accounts", len(self._listed), MAX_ACCOUNTS)
        self._sizes: list[tuple[str, Any, str]] = []
        kinds = self._kinds()
        stocks = self._stocks(ecosystem)
        self._problems.raise_any()
        payments = self._payments(read_table(find_table(folder, PAYMENTS), ["account"]), kinds)
        self._problems.raise_any()
        effects = self._effects(find_table(folder, EFFECTS), Accounts(kinds, payments), ecosystem)
        self._wildlife(find_table(folder, WILDLIFE), ecosystem)
        self._problems.raise_any()
        self.accounts = Accounts(kinds, payments, stocks, effects)

    def where(self, name: str) -> str:
        """The cell of an account's parameter."""
        owner, kind = Name.parse(name)
        return self._listed.where(self._row[owner], kind) if owner in self._row else ""

    def cells(self) -> Iterator[tuple[str, Any, str]]:
        """Each filled cell that is a parameter or a switch: its name, its value and its place."""
        table = self._listed
        for header in (one for one in table.columns if one not in _SHAPE + _REMARKS):
            values = table.text(header) if header == "conduct" else table.numbers(header).tolist()
            for account, row in self._row.items():
                if values[row] != "" and values[row] == values[row]:
                    yield f"{account}.{header}", values[row], table.where(row, header)
        yield from self._sizes

    def _kinds(self) -> tuple[tuple[str, str], ...]:
        table = self._listed
        kinds = {}
        cells = zip(table.text("account"), table.text("kind"), strict=True)
        for row, (cell, kind) in enumerate(cells):
            with self._problems.gather(), located(table.where(row)):
                name = canonical(cell)
                if not name or name == WORLD:
                    raise InputError(f"give the account a name, other than '{WORLD}'.")
                if name in self._row:
                    raise InputError(f"{name} is already in row {table.lines[self._row[name]]}.")
                self._row[name] = row
                kinds[name] = match_name(kind, KINDS, "kind of account")
        missing = [k for k in KINDS if k != "import" and k not in kinds.values()]
        if missing:
            self._problems.add(f"{table.source}: an economy needs at least one {missing[0]}.")
        self._kind = kinds
        return tuple(kinds.items())

    def _stocks(self, ecosystem: Model) -> tuple[tuple[str, str], ...]:
        table = self._listed
        stocks = {}
        cells = table.text("stock") if "stock" in table.columns else [""] * len(table)
        for name, kind in self._kind.items():
            cell = cells[self._row[name]]
            if cell:
                with self._problems.gather(), located(self.where(f"{name}.stock")):
                    if kind != SECTOR:
                        raise InputError("only a sector can use a stock: leave this cell blank.")
                    stocks[name] = match_name(cell, ecosystem.species)
        return tuple(stocks.items())

    def _payments(
        self, table: InputTable, kinds: tuple[tuple[str, str], ...]
    ) -> tuple[tuple[str, str, float], ...]:
        """The square matrix, in which a column pays and a row receives."""
        blank = Accounts(kinds, ())
        rows = {}
        payments = []
        for row, cell in enumerate(table.text("account")):
            with self._problems.gather(), located(table.where(row)):
                name = canonical(cell)
                if name not in blank.kind:
                    raise unknown("account", cell, blank.kind)
                if rows.setdefault(name, row) != row:
                    raise InputError(f"{name} is already in row {table.lines[rows[name]]}.")
        for payer in dict.fromkeys(table.columns):
            if payer not in blank.kind and payer in ("account", "total", *_REMARKS):
                continue
            with self._problems.gather():
                if payer not in blank.kind:
                    raise unknown("account", payer, blank.kind, f"{table.source}, header")
                amounts = np.nan_to_num(table.numbers(payer)).tolist()
                for payee, row in rows.items():
                    if amounts[row] < 0:
                        fault = "a payment cannot be negative: enter it the other way round."
                    else:
                        fault = blank.refusal(payer, payee)
                    if amounts[row] and fault:
                        self._problems.add(f"{table.where(row, payer)}: {fault}")
                    elif amounts[row]:
                        payments.append((payer, payee, amounts[row]))
        self._problems.raise_any()
        order = list(blank.kind).index
        payments = tuple(sorted(payments, key=lambda one: (order(one[0]), order(one[1]))))
        for name, problem in Accounts(kinds, payments).imbalances().items():
            where = table.where(rows[name]) if name in rows else f"{table.source}, no row"
            self._problems.add(f"{where}: {problem}")
        return payments

    def _effects(self, path: Path, accounts: Accounts, ecosystem: Model) -> tuple[Effect, ...]:
        if not path.exists():
            return ()
        table = read_table(path, [*Effect._fields, "effect"])
        effects = {}
        bought = accounts.flows(accounts.sectors)[0]
        sizes = table.numbers("effect").tolist()
        for row, cells in enumerate(zip(*map(table.text, Effect._fields), strict=True)):
            with self._problems.gather(), located(table.where(row)):
                effect = Effect(*map(canonical_parameter, cells))
                flow = f"{effect.sector}:{effect.input}"
                if flow not in bought:
                    raise unknown("sector and input", flow, bought)
                ecosystem.parameters.locate(effect.parameter)
                ecosystem.get(effect.parameter)
                if effect.name in effects:
                    raise InputError(f"there is already an effect {effect.name}: keep one.")
                effects[effect.name] = effect
                if not math.isnan(sizes[row]):
                    size = (f"{effect.name}.effect", sizes[row], table.where(row, "effect"))
                    self._sizes.append(size)
        return tuple(effects.values())

    def _wildlife(self, path: Path, ecosystem: Model) -> None:
        if not path.exists():
            return
        table = read_table(path, ["household", "species"])
        households = tuple(name for name, kind in self._kind.items() if kind == HOUSEHOLD)
        headers = [one for one in table.columns if one not in ("household", "species", *_REMARKS)]
        for header in set(headers) - set(WILDLIFE_KINDS):
            raise unknown("column", header, WILDLIFE_KINDS, table.source)
        numbers = {header: table.numbers(header).tolist() for header in headers}
        rows = {}
        cells = zip(table.text("household"), table.text("species"), strict=True)
        for row, (household, species) in enumerate(cells):
            with self._problems.gather(), located(table.where(row)):
                who = match_name(household, households, "household")
                pair = Link(who, match_name(species, ecosystem.species))
                if rows.setdefault(pair, row) != row:
                    raise InputError(f"{pair} is already in row {table.lines[rows[pair]]}.")
                filled = [header for header in headers if not math.isnan(numbers[header][row])]
                if filled in ([], ["benchmark_stock"]):
                    raise InputError("give an existence_value or a viewing_value.")
                for header in filled:
                    place = table.where(row, header)
                    self._sizes.append((f"{pair}.{header}", numbers[header][row], place))


def table_columns(accounts: Accounts, values: dict[str, Any]) -> dict[str, dict[str, list[Any]]]:
    """The tables that hold `accounts`, and those `values` that are not the whole model's."""
    names, kinds = map(list, zip(*accounts.kinds, strict=True))
    listed: dict[str, list[Any]] = {"account": names, "kind": kinds}
    listed["stock"] = [accounts.stock.get(name) for name in names]
    for owner, kind in map(Name.parse, values):
        if owner in names:
            listed[kind] = [values.get(f"{name}.{kind}") for name in names]
    everyone = (*names, WORLD) if accounts.traded else tuple(names)
    paid = zip(everyone, accounts.paid(everyone, everyone).tolist(), strict=True)
    payments = {payer: [amount or None for amount in amounts] for payer, amounts in paid}
    tables = {ACCOUNTS: listed, PAYMENTS: {"account": list(everyone)} | payments}
    effects = accounts.effects
    if effects:
        tables[EFFECTS] = dict(zip(Effect._fields, zip(*effects, strict=True), strict=True))
        tables[EFFECTS]["effect"] = [values.get(f"{one.name}.effect") for one in effects]
    named = (name for name in map(Name.parse, values) if name.kind in WILDLIFE_KINDS)
    pairs = list(dict.fromkeys(Link.parse(owner) for owner, _ in named if owner not in names))
    if pairs:
        tables[WILDLIFE] = dict(
            zip(("household", "species"), zip(*pairs, strict=True), strict=True)
        )
        for kind in WILDLIFE_KINDS:
            tables[WILDLIFE][kind] = [values.get(f"{pair}.{kind}") for pair in pairs]
    return tables
