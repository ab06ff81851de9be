"""The eight-species web: its calibration, its return from a disturbance, and its fishery."""

import itertools
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxbio as jb
from jaxbio.core.names import Link
from jaxbio.papers import Computed, Panel, Slip
from jaxbio.papers.paths import RETURNED, lines, paths, relative, settling_time, sign_changes
from jaxbio.simulation.open_access import fleet
from jaxbio.simulation.run import Run

YEARS = 100
ANIMALS = ("zooplankton", "pollock", "urchin", "sea_lion", "otter", "killer_whale")
PERIOD_2 = {
    "phytoplankton": 118.374,  # the plants are inferred; the animals are in Table 2
    "kelp": 1178.38,
    "zooplankton": 192.1,
    "pollock": 12.29,
    "urchin": 16.04,
    "sea_lion": 0.105,
    "otter": 0.0649,
    "killer_whale": 0.0044,
}


def run(model: Any, start: Any = None, quota: float = 0.0) -> Run:
    """A century under a multiple of the paper's quota. All such runs compile as one."""
    rule = model.rules["published"]
    start = np.asarray(model.benchmark) if start is None else start
    return jb.simulate(
        model,
        YEARS,
        start=dict(zip(model.species, start, strict=True)),
        rule=replace(rule, slope=quota * float(rule.slope)),
        throw=False,
    )


def reproduce() -> Computed:
    model = jb.load("alaska").set({"price_floor": False})
    pieces = [_table_1(model), _disturbance(model), _fishing(model), _since_1980(model)]
    return Computed.joined([*pieces, _elasticities(model)])


def _table_1(model: Any) -> Computed:
    eaten = {Link.parse(link).food: link for link in model.links}
    area = {plant: model.inputs.get(f"{plant}.area") for plant in ("phytoplankton", "kelp")}
    respiration = {name: model.get(f"{name}.respiration") for name in model.species}
    as_printed = {"zooplankton": _zooplankton_respiration(), "pollock": np.nan}
    return Computed(
        {
            "Table 1, respiration r": Slip(respiration, respiration | as_printed),
            "Table 1, predation d": {
                prey: model.get(f"{eaten[prey]}.predation")
                for prey in model.species
                if prey in eaten
            },
            "Table 1, plant congestion": {
                plant: float(model.get(f"{plant}:sun.supply")) / float(km2)
                for plant, km2 in area.items()
            },
        }
    )


def _zooplankton_respiration() -> float:
    """Section III.3's calibration, from Table 1's own r and d for what is above the zooplankton."""
    lion_loss = 2 * (0.234413 * 1332**2 - 391134)
    lion_pays = (1108 - 2 * 0.234413 * 1332 - lion_loss / (2 * 1332)) / (1 + 1108 * 0.0005)
    pollock_loss = 1108 * (1 - 0.0005 * lion_pays) * 0.274052 * 9300**0.5
    pollock_pays = (559 - 2 * 0.019220 * 9300 - pollock_loss / (2 * 9300)) / (1 + 559 * 0.005)
    loss = 559 * (1 - 0.005 * pollock_pays) * 6.57659 * 1782.7**0.5
    return (213924 + loss / 2) / 1782.7**2


def _gaps_after_disturbances(model: jb.Model) -> np.ndarray:
    """By year, how far the worst species is from rest, for each way of moving all by 50%."""
    natural = np.asarray(model.benchmark)
    corners = itertools.product((0.5, 1.5), repeat=len(natural))
    runs = np.array([run(model, natural * corner).population for corner in corners])
    return np.abs(runs / natural - 1).max(axis=2)


def _disturbance(model: jb.Model) -> Computed:
    back = run(model, [PERIOD_2[name] for name in model.species])
    population = paths(back)
    net_energy = paths(back, "net_energy")
    intake = paths(back, "intake")
    price = paths(back, "price")
    links = [link for link in model.links if not link.endswith(":sun")]

    def first_four(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: path[:4] for name, path in series.items()}

    def change(path: np.ndarray) -> np.ndarray:
        return np.sign(np.diff(path[:4]))

    gaps = _gaps_after_disturbances(model)
    floored = _gaps_after_disturbances(model.set({"price_floor": True}))
    in_year_15 = {
        "Figure 2": max(abs(path[15 - 2] - 1) for path in relative(back).values()),
        "50% disturbances": np.median(gaps[:, 15]),
        "50% disturbances, with the price floor": np.median(floored[:, 15]),
    }
    values = {
        "Table 2, population": first_four(population),
        "Table 2, demand": first_four(intake),
        "Table 2, price": first_four(price),
        "Table 2, net energy": first_four(net_energy),
        "Every 50% disturbance returns": (gaps[:, -1] < 1e-6).all(),
        "The return takes about 15 years": in_year_15["Figure 2"] < RETURNED,
        "Per cent from rest in year 15": {name: 100 * gap for name, gap in in_year_15.items()},
        "Populations move against net energy": all(
            (change(population[name]) == -np.sign(net_energy[name][:3])).all() for name in ANIMALS
        ),
        "Demand moves against price": all(
            (change(intake[link]) == -change(price[link])).all() for link in links
        ),
    }
    panel = Panel("Populations", lines(relative(back), 15), np.arange(2, 17), "period")
    caption = "Figure 2. The return to the natural state, at 1, from period 2 of Table 2."
    return Computed(values, {caption: [panel]})


def fishery(fished: Run) -> tuple[np.ndarray, np.ndarray]:
    """Vessels, and days in the season."""
    biomass = np.asarray(fished.population) * np.asarray(fished.model.parameters["tonnes"])
    boats = fleet(fished.model, jnp.asarray(biomass[:-1]), fished.catch)
    return np.ravel(boats.vessels), np.ravel(boats.season)


def _fishing(model: jb.Model) -> Computed:
    fished = run(model, quota=1.0)
    share = relative(fished)
    (vessels, season) = fishery(fished)
    series = share | {"vessels": vessels, "season": season}
    change = {name: 100 * (path[-1] / path[0] - 1) for name, path in series.items()}
    others = set(model.species) - {"pollock", "sea_lion", "killer_whale"}
    otters_eaten = paths(fished, "intake")["killer_whale:otter"]
    values = {
        "Per cent change under fishing": change,
        "Other species barely move": all(abs(change[name]) < 1 for name in others),
        "Whales switch towards otters": otters_eaten[-1] > otters_eaten[0]
        and share["otter"].min() < 1 - 1e-9,
    }
    delayed = {name: np.append(np.ones(5), path) for name, path in share.items()}
    panel = Panel("Populations", lines(delayed, 30), np.arange(1, 31), "period")
    return Computed(values, {"Figure 3. Fishing the natural state, at 1, from period 6.": [panel]})


def _since_1980(model: Any) -> Computed:
    observed = np.asarray(model.inputs["population"])
    short_lived = model.set({"pollock.lifespan": float(model.get("pollock.lifespan")) / 2})
    runs = {
        "baseline": run(model, observed, 1.0),
        "half the lifespan": run(short_lived, observed, 1.0),
    }
    stock = {
        name: paths(one)["pollock"] * float(model.get("pollock.tonnes"))
        for name, one in runs.items()
    }
    vessels, season = ({name: fishery(one)[i] for name, one in runs.items()} for i in (0, 1))
    calm, swinging = (path / path[-1] - 1 for path in stock.values())
    from_natural = np.asarray(run(model, quota=1.0).population)[-1]
    steps = [np.sign(np.diff(one["half the lifespan"][:15])) for one in (stock, vessels, season)]
    values = {
        "1980 leads to the same steady state": np.allclose(
            np.asarray(runs["baseline"].population)[-1], from_natural, rtol=1e-6
        ),
        "Pollock settle before 1985": settling_time(calm, 0.005) < 5,
        "A short life makes pollock oscillate": sign_changes(swinging, 0.001) >= 5
        and settling_time(swinging, 0.005) > settling_time(calm, 0.005),
        "Vessels follow the stock, and the season opposes it": (steps[0] == steps[1]).all()
        and (steps[0] == -steps[2]).all(),
    }
    years = np.arange(1980, 2002)
    panels = [
        Panel(title, lines(series, len(years)), years, y_label=unit)
        for title, series, unit in (
            ("Pollock", stock, "t"),
            ("Fleet", vessels, "vessels"),
            ("Season", season, "days"),
        )
    ]
    caption = "Figures 4 to 6. The fishery from 1980. The paper's observed series are not printed."
    return Computed(values, {caption: panels})


def _elasticities(model: jb.Model) -> Computed:
    """Slopes of log population on log catch, at rest, as the quota varies by up to a half."""
    runs = [run(model, quota=quota) for quota in np.linspace(0.5, 1.5, 21)]
    tonnes = np.asarray(model.parameters["tonnes"])
    pollock = model.index("pollock")
    before = np.array([np.asarray(one.population)[-1] for one in runs]) * tonnes
    catch = np.array([np.asarray(one.catch)[-1] for one in runs])
    slopes = [
        np.polyfit(np.log(catch[:, pollock]), np.log(stock), 1)[0]
        for stock in (before, before - catch)
    ]
    table = dict(zip(model.species, np.transpose(slopes), strict=True))
    return Computed({"Table 4, elasticity to the quota": table})
