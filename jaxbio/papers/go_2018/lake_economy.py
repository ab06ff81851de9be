"""The Great Salt Lake with its economy: Tables 4.7, 4.9 and 4.11, Figures 4.5 to 4.12."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

import jaxbio as jb
from jaxbio.display.words import label
from jaxbio.papers import Computed, Panel
from jaxbio.papers.economies import budget_shares, ces_form, economic_paths, simulate
from jaxbio.papers.paths import Paths
from jaxbio.simulation.run import Run

YEARS = 15
POLICY = range(2, 6)
DISCOUNT = 1.029 ** -np.arange(YEARS)
SCENARIOS = {
    "harvest": ("harvest", None),
    "drought": ("drought", None),
    "moratorium": ("moratorium", None),
    "fishery tax": ("fishery-tax", None),
    "moratorium and mining output tax": ("moratorium-mining-tax", None),
    "moratorium and mining input tax": ("moratorium", "mining.input_tax"),
    "fishery tax and mining output tax": ("fishery-tax", "mining.output_tax"),
    "fishery tax and mining input tax": ("fishery-tax", "mining.input_tax"),
}
"""A bundled scenario, and any mining tax of 30% that Table 4.10 adds to it."""
PRINTED = {"mining.world_price": 3.0, "fishery.catch_per_output": 104000 / 200}
SECTORS = ("agriculture", "mining", "fishery", "recreation")

_FORCED = (
    "nutrients.level",
    "fishery.quota",
    "fishery.input_tax",
    "mining.output_tax",
    "mining.input_tax",
)
_FISHERY_POLICIES = ("harvest", "drought", "moratorium", "fishery tax")
_MINING_POLICY = ("drought", "moratorium", "moratorium and mining output tax")


@cache
def _scenario(name: str) -> Any:
    return jb.scenario("great-salt-lake", name)


def run(name: str, changes: Mapping[str, float] | None = None, **yearly: Any) -> Run:
    """One of `SCENARIOS`. All force the same parameters, so that they compile once."""
    source, tax = SCENARIOS[name]
    model = _scenario(source).model.set(changes or {})
    given = (_scenario(source).forcing or {}) | ({tax: dict.fromkeys(POLICY, 0.3)} if tax else {})
    forcing = {
        key: np.array([given.get(key, {}).get(year, model.get(key)) for year in range(YEARS)])
        for key in _FORCED
    }
    return simulate(model, YEARS, forcing=forcing | yearly)


def reproduce() -> Computed:
    runs = {name: economic_paths(run(name)) for name in SCENARIOS}
    return Computed.joined([_table_4_7(), _welfare(runs), _drought(runs), _mining_tax(runs)])


def _table_4_7() -> Computed:
    economy = _scenario("harvest").model
    stocks = {"fishery": (0.25, 1e-4 * 386392), "recreation": (0.375, 200.0)}
    forms = {name: ces_form(economy, name, *stocks.get(name, ())) for name in SECTORS}
    shares = budget_shares(economy, "household")
    printed = economic_paths(run("harvest", PRINTED))
    # Utility is income at benchmark prices and pollution, so the shift undoes the rest of (4.7).
    cleanliness = float(economy.get("benchmark_pollution")) ** -0.25
    values = {
        "Table 4.7, production": {
            name: [scale, *(weights.get(f, np.nan) for f in ("capital", "labour", "water"))]
            for name, (weights, scale) in forms.items()
        },
        "Table 4.7, taste": shares,
        "Table 4.7, utility shift": 1 / cleanliness / np.prod([s**s for s in shares.values()]),
        "Table 4.7 is an equilibrium": np.allclose(
            [printed[f"production.{name}"][0] for name in SECTORS],
            economy.accounts.production,
            rtol=0.01,
        ),
    }
    return Computed(values)


def _welfare(runs: dict[str, Paths]) -> Computed:
    loss = {
        name: np.array([DISCOUNT @ one["rolling_ev"], DISCOUNT @ one["base_ev"]])
        for name, one in runs.items()
    }
    order = [loss[name] for name in ("harvest", "drought", "fishery tax", "moratorium")]
    taxed = loss["moratorium and mining output tax"]
    moratorium = loss["moratorium"]
    values = {
        "Tables 4.9 and 4.11": {name: loss[name] for name in list(SCENARIOS)[:5]},
        "Fishery policies add to the loss": (np.diff(order, axis=0) > 0).all(),
        "The mining tax more than offsets the moratorium": (taxed < loss["drought"]).all(),
        "Every mining tax lowers the loss": all(
            (loss[name] < (moratorium if name[0] == "m" else loss["fishery tax"])).all()
            for name in SCENARIOS
            if "mining" in name
        ),
    }
    measures = {"base_ev": "base EV", "rolling_ev": "rolling EV"}
    figures = {
        "Figure 4.7. Equivalent variation under the fishery's policies. Above zero is a loss.": (
            _panels(runs, _FISHERY_POLICIES, measures)
        ),
        "Figure 4.12. Equivalent variation with the mining tax.": (
            _panels(runs, _MINING_POLICY, measures)
        ),
    }
    return Computed(values, figures)


def _drought(runs: dict[str, Paths]) -> Computed:
    rises = _rises(runs["drought"], runs["harvest"])
    lower = ("production.fishery", "production.recreation", "gdp", "welfare")
    values = {
        "Drought moves production to mining": rises["production.mining"]
        and not any(rises[name] for name in lower),
        "Drought raises farm output": rises["production.agriculture"],
    }
    figures = {
        "Figure 4.5. The illustrative economy under drought and the fishery's policies.": (
            _panels(runs, _FISHERY_POLICIES, _economy())
        ),
        "Figure 4.6. Its use of factors.": _panels(runs, _FISHERY_POLICIES, _factors(runs)),
    }
    return Computed(values, figures)


def _mining_tax(runs: dict[str, Paths]) -> Computed:
    taxed = runs["moratorium and mining output tax"]
    untaxed = runs["moratorium"]
    rises = _rises(taxed, untaxed)
    model = _scenario("harvest").model
    species = {name: label(name) for name in model.species}
    prices = {f"price.{link}": link.replace(":", " on ") for link in model.links}
    values = {
        "The mining tax leaves the lake alone": all(
            np.allclose(taxed[name], untaxed[name], rtol=1e-9) for name in species
        ),
        "The mining tax trades GDP for utility": all(
            rises[name] for name in ("production.agriculture", "production.recreation", "welfare")
        )
        and not (rises["production.mining"] or rises["gdp"]),
        "The mining tax raises imports": rises["consumption.household:composite"],
    }
    captions = {
        "Figure 4.8. Populations with the mining tax, whose line covers the moratorium's.": species,
        "Figure 4.9. Energy prices with the mining tax, in kcal/kg.": prices,
        "Figure 4.10. The illustrative economy with the mining tax.": _economy(),
        "Figure 4.11. Its use of factors.": _factors(runs),
    }
    figures = {caption: _panels(runs, _MINING_POLICY, shown) for caption, shown in captions.items()}
    return Computed(values, figures)


def _rises(changed: Paths, usual: Paths) -> dict[str, bool]:
    """What is higher in period 5."""
    return {name: changed[name][4] > usual[name][4] for name in changed}


def _economy() -> dict[str, str]:
    return {f"production.{name}": f"{name} output" for name in SECTORS} | {
        "consumption.household:composite": "imports",
        "net_exports.mining": "mining exports",
        "pollution": "pollution",
        "gdp": "GDP",
        "welfare": "utility",
    }


def _factors(runs: dict[str, Paths]) -> dict[str, str]:
    flows = (name for name in runs["harvest"] if name.startswith("input."))
    return {name: name.removeprefix("input.").replace(":", ", ") for name in flows}


def _panels(runs: dict[str, Paths], names: tuple[str, ...], shown: dict[str, str]) -> list[Panel]:
    periods = np.arange(1, YEARS + 1)
    return [
        Panel(title, {name: runs[name][series] for name in names}, periods, "period")
        for series, title in shown.items()
    ]
