"""The report of `import-ecopath`."""

from typing import Any

import numpy as np

from jaxbio.core.tabular import TabularModel
from jaxbio.display.page import Bullets, Report, Section, Table
from jaxbio.display.sections import web_section
from jaxbio.display.words import counted, label, listing, number, percent
from jaxbio.ecopath.balance import Balance
from jaxbio.ecopath.caveats import ECOSIM, differences, standing
from jaxbio.ecopath.groups import DETRITUS, FLEET, PRODUCER
from jaxbio.ecopath.importing import Imported

_ROLES = {0: "consumer", PRODUCER: "producer", DETRITUS: "detritus", FLEET: "fleet"}
_MOST_UNFOLDED = 15


def import_report(imported: Imported) -> Report:
    model, balance, findings, source, dynamics = imported
    unit = source.unit
    groups = balance.groups
    fished = _fished(balance)
    finding = (
        f"The Ecopath model balances. Under {dynamics} dynamics it has "
        f"{counted(len(model.species), 'group')} and {counted(len(model.links), 'feeding link')}. "
        f"The rule benchmark holds the fishing of {counted(len(model.fleets.names), 'fleet')} on "
        f"{counted(len(fished), 'group')}."
    )
    highlights = {
        "Living biomass": f"{number(np.nansum(balance.biomass), 4)} {unit}",
        "Yearly catch, with discards": f"{number(groups.catch[groups.living].sum())} {unit}",
        "Highest EE": f"{np.nanmax(balance.ee[groups.living]):.3f}",
        "Blank cells solved": str(sum(map(len, balance.solved))),
    }
    geem = (
        []
        if dynamics == ECOSIM
        else [
            _assumptions(model),
            Section("How the answers differ from Ecosim's", [Bullets(differences(dynamics))]),
        ]
    )
    sections = [
        *geem,
        _fleets(model, balance),
        _fisheries(balance, fished, unit),
        _stanzas(imported),
        _mass_balance(model, balance),
        web_section(model, [groups.names[i] for i in fished]),
    ]
    title = f"An import of {groups.table.source.rpartition('/')[2]}"
    return Report(title, finding, sections, [standing(dynamics), *findings], highlights)


def balance_columns(balance: Balance) -> dict[str, Any]:
    """Every row of the base table, under its new name and with its blanks filled."""
    groups = balance.groups
    fleets = np.flatnonzero(groups.fleets)
    landings = groups.landings.sum(axis=1)
    discards = groups.discards.sum(axis=1)
    landings[fleets] = groups.landings.sum(axis=0)
    discards[fleets] = groups.discards.sum(axis=0)
    return {
        "group": groups.written,
        "name": list(groups.names),
        "type": [_ROLES.get(kind, "mixotroph") for kind in groups.type.tolist()],
        "biomass": balance.biomass,
        "pb": balance.pb,
        "qb": balance.qb,
        "ee": balance.ee,
        "landings": landings,
        "discards": discards,
        "solved": [" ".join(cells) for cells in balance.solved],
    }


def _fished(balance: Balance) -> list[int]:
    """The largest catch first."""
    catch = balance.groups.catch * balance.groups.living
    return [i for i in np.argsort(-catch, kind="stable").tolist() if catch[i] > 0]


def _assumptions(model: TabularModel) -> Section:
    given = model.parameters.to_dict()

    def value(pattern: str) -> str:
        names = model.parameters.match(pattern)
        values = {given[name] if name in given else model.get(name) for name in names}
        return number(min(values)) if len(values) == 1 else "various"

    names, reasons = zip(*model.about.assumed, strict=True)
    table = {
        "Parameter": names,
        "Value": list(map(value, names)),
        "Meaning": [reason.removeprefix("chosen: ") for reason in reasons],
    }
    text = (
        "Ecopath holds no energy prices, and a GEEM needs them. These values are our choices, and "
        "no data stand behind them. Each is a parameter: edit it in the model's folder, or "
        f"estimate it with fit --free. Setting {listing(model.ASSUMPTIONS)} calibrates the web "
        "again, so the benchmark stays at rest."
    )
    return Section("What the import assumes", [text, Table(table)])


def _fleets(model: TabularModel, balance: Balance) -> Section:
    groups = balance.groups
    names = model.fleets.names
    if not names:
        return Section("The fleets", [])
    columns = [groups.named(groups.fleets).index(name) for name in names]
    table = {
        "Fleet": [groups.written[groups.names.index(name)] for name in names],
        "Name in jaxbio": names,
        "Groups caught": [str(len(model.fleets.taken_by(name))) for name in names],
        "Landings": groups.landings.sum(axis=0)[columns],
        "Discards": groups.discards.sum(axis=0)[columns],
    }
    text = (
        f"An effort of 1 takes these catches: --rule benchmark,{names[0]}.effort=0.5 halves one "
        "fleet and leaves the rest. A run without a rule or a catch closes them all."
    )
    return Section("The fleets", [text, Table(table)])


def _stanzas(imported: Imported) -> Section:
    groups = imported.balance.groups
    stocks = imported.source.stocks if imported.dynamics == ECOSIM else ()
    rows = [
        (stock, i, one)
        for stock in stocks
        for i, one in zip(stock.members, stock.stanzas(groups), strict=True)
    ]
    table = {
        "Stock": [stock.name for stock, _, _ in rows],
        "Stanza": [groups.written[i] for _, i, _ in rows],
        "Months": [f"{one.first} to {one.last}" for _, _, one in rows],
        "Biomass": [imported.balance.biomass[i] for _, i, _ in rows],
        "QB": [imported.balance.qb[i] for _, i, _ in rows],
    }
    text = "Each stock grows and spawns month by month. Its last month holds all older animals."
    return Section("Age stanzas", [text, Table(table)] if rows else [])


def _fisheries(balance: Balance, fished: list[int], unit: str) -> Section:
    groups = balance.groups
    text = "A catch is landings plus discards, summed over the fleets."

    def table(rows: list[int], caption: str, folded: bool) -> list[Table]:
        rate = balance.fishing_rate[rows]
        catch = groups.catch[rows]
        columns = {
            "Group": [groups.written[i] for i in rows],
            f"Catch ({unit})": catch,
            "Discarded": list(map(percent, groups.discards[rows].sum(axis=1) / catch)),
            "Rate (catch over biomass)": rate,
            "Share of production": list(map(percent, rate / balance.pb[rows])),
        }
        return [Table(columns, caption, folded)] if rows else []

    largest = fished[:_MOST_UNFOLDED]
    rest = fished[_MOST_UNFOLDED:]
    tables = table(largest, "", False) + table(rest, f"{len(rest)} smaller catches", True)
    return Section("The rule benchmark", [text, *tables] if fished else [])


def _mass_balance(model: TabularModel, balance: Balance) -> Section:
    columns = balance_columns(balance)
    keys = ("group", "name", "type", "biomass", "pb", "qb", "ee", "solved")
    headings = ("Group", "Name in jaxbio", "Type", "Biomass", "PB", "QB", "EE", "Solved for")
    table = {heading: columns[key] for heading, key in zip(headings, keys, strict=True)}
    text = (
        "No living group is dropped or merged. These foods are not species, but pools that offer "
        f"each eater a fixed amount: {listing(map(label, model.web.pool_kind), most=20)}."
    )
    count = len(balance.groups.names)
    unit = model.about.population_unit
    caption = f"All {count} rows, in {unit} and per year. They are also in balance.csv."
    return Section("The mass balance", [text, Table(table, caption, count > _MOST_UNFOLDED)])
