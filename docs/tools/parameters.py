"""The page of every parameter and switch, from the engines' own declarations."""

from collections.abc import Iterable

import jaxbio as jb
from jaxbio.ages.columns import age_columns
from jaxbio.biomass.surplus_production import SurplusProduction
from jaxbio.core.columns import Column, Switch, common_columns
from jaxbio.core.parameters import Parameters
from jaxbio.core.web import Web
from jaxbio.economy.general import columns as economy
from jaxbio.economy.general.accounts import KINDS, Accounts, Effect
from jaxbio.ecosim.model import Ecosim
from jaxbio.geem.model import Geem

_INTRODUCTION = """\
# Parameters and switches

"Of" says what a value belongs to, and so where it goes in a [model folder](model-folders.md).
"""

# Webs with one of everything, so that each column has every kind of owner that it can have.
_FLEETS = ("fleets", ("fleet:cod",))
_GEEM = Web(
    ("cod", "krill"),
    ("cod:krill", "krill:sun", "krill:silt"),
    (("sun", "separate"), ("silt", "priced")),
    (_FLEETS, ("ages", ("cod@1",))),
)
_BIOMASS = Web(("cod", "krill"), ("cod:krill",))
_ECOSIM = Web(
    ("cod", "krill", "algae", "silt"),
    ("cod:krill", "krill:algae", "krill:sun", "algae:sun"),
    (("sun", "light"),),
    (_FLEETS, ("fates", ("cod>silt",)), ("stanzas", ("cod/cod/0/60",))),
)
_ACCOUNTS = Accounts(
    kinds=tuple((kind, kind) for kind in KINDS),
    payments=(),
    stocks=(("sector", "cod"),),
    effects=(Effect("sector", "factor", "cod.respiration"),),
)


def page() -> str:
    common = common_columns(_GEEM.species, ("sun",), _GEEM.fisheries)
    ages = age_columns(_GEEM)
    shared = (*common, *ages)
    one_stock = SurplusProduction.create({"cod.msy": 1.0, "cod.capacity": 1.0}).parameters
    catch_at_age = Web(("cod",), (), tables=_GEEM.tables)
    sections = [
        _section("Any model", common, (), _GEEM),
        _engine("GEEM", Geem.declare_inputs(_GEEM), _GEEM, shared),
        _section("Ages", ages, (), _GEEM),
        _engine("Catch at age", jb.CatchAtAge.declare_inputs(catch_at_age), _GEEM, shared),
        _engine("Biomass models", jb.Biomass.declare_inputs(_BIOMASS), _BIOMASS, common),
        _engine("Surplus production", one_stock, _BIOMASS, common),
        _engine("Ecosim", Ecosim.declare_inputs(_ECOSIM), _ECOSIM, common),
        _section(
            "Economies", economy.columns(_ACCOUNTS, ("cod",)), economy.switches(_ACCOUNTS), _GEEM
        ),
    ]
    return "\n".join([_INTRODUCTION, *sections])


def _engine(title: str, declared: Parameters, web: Web, listed: Iterable[Column]) -> str:
    """An engine's own columns: those that are not already `listed`."""
    names = {column.name for column in listed}
    own = [column for column in declared.columns.values() if column.name not in names]
    return _section(title, own, declared.switches.values(), web)


def _section(title: str, columns: Iterable[Column], switches: Iterable[Switch], web: Web) -> str:
    lines = [f"## {title}", "", "| Name | Of | Unit | Default | Meaning |", "|---|---|---|---|---|"]
    for column in columns:
        kinds = dict.fromkeys(_kind(owner, column, web) for owner in column.owners)
        default = "" if column.default is None else f"{column.default:.4g}"
        cells = (f"`{column.name}`", ", ".join(kinds), column.unit, default, column.meaning)
        lines.append(f"| {' | '.join(cells)} |")
    for switch in switches:
        others = [choice for choice in switch.choices if choice != switch.value]
        meaning = f"{switch.meaning}; also {', '.join(map(_spelt, others))}"
        lines.append(f"| `{switch.name}` | model | | {_spelt(switch.value)} | {meaning} |")
    return "\n".join(lines) + "\n"


def _spelt(choice: bool | str) -> str:
    return f"`{str(choice).lower()}`"


def _kind(owner: str, column: Column, web: Web) -> str:
    if column.has_ages:
        return "month" if column.name.startswith("monthly_") else "age"
    if owner.partition(":")[0] in KINDS:
        return owner.replace("cod", "species")
    kinds = {
        "model": ("",),
        "species": web.species,
        "link": web.links,
        "fishery": web.fisheries,
        "fleet": ("fleet",),
        "fate": web.owners("fates"),
    }
    return next((kind for kind, owners in kinds.items() if owner in owners), "pool")
