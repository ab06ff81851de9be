"""The Barents Sea before economics: chapter 6, and the run of Appendix 7."""

from importlib import resources

import numpy as np
import pandas as pd

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.flaaten_1988.notation import (
    BARENTS,
    capacities,
    changed,
    gammas,
    stability_statistics,
    stocks,
    values,
)

MILLION = 1e6
MEAN_STOCKS = (9465e3, 5202e3, 853e3)
MEAN_CATCHES = (1285.6e3, 1105.7e3, 18.4e3)
TRENDS = (-0.0359, -0.0247, 0.01)
LISTED_R3 = 0.0614
PAIR = ("capelin", "cod")


def reproduce() -> Computed:
    basic = jb.load("barents")
    first = jb.load("barents:first-approach")
    return Computed.joined(
        [
            data(),
            calibration(basic, first),
            unfished(basic, first),
            frontiers(basic, first),
            history(basic),
        ]
    )


def table(name: str) -> pd.DataFrame:
    with resources.files("jaxbio").joinpath("data", f"flaaten_{name}.csv").open() as file:
        return pd.read_csv(file)


def data() -> Computed:
    observed, caught = (table(name).set_index("year") for name in ("stocks", "catches"))
    caught = caught.drop(columns="sea_mammals_inferred")
    msy = np.array([300, 1250, 2000]) * [1.56, 0.57, 0.4] / 1e3
    at_msy = np.array([2.28, 4.13, 3.16])
    years = caught.index
    fish = {name: caught[f"{name}_kt"] for name in PAIR}
    return Computed(
        {
            "Table 6.2": np.column_stack([msy, 2 * at_msy, 2 * msy / at_msy]),
            "Table 6.3, mean stocks": observed.loc[1951:].mean().to_numpy(),
            "Table 6.3, mean catches": caught.loc[1951:].mean().to_numpy(),
            "Table 8.6, mean stocks": observed.loc[1978:].mean().to_numpy(),
            "Trends of 1950-80": np.polyfit(observed.index, np.log(observed), 1)[0],
        },
        {
            "Figure 10.1. The catch of sea mammals.": [
                Panel("Sea mammals", {"": caught["sea_mammals_kt"]}, years, y_label="thousand t")
            ],
            "Figure 10.2. The catches of capelin and cod.": [
                Panel("Fish", fish, years, y_label="thousand t")
            ],
        },
    )


def calibrated(model: jb.Model, trends: tuple[float, ...]) -> jb.Model:
    observed = {"population": MEAN_STOCKS, "catch": MEAN_CATCHES, "growth": trends}
    named = {
        f"{name}.{kind}": value
        for kind, column in observed.items()
        for name, value in zip(BARENTS, column, strict=True)
    }
    return jb.calibrate(model, named)


def calibration(basic: jb.Model, first: jb.Model) -> Computed:
    def rates(model: jb.Model, trends: tuple[float, ...]) -> np.ndarray:
        """The losses `S` that each stock must make up, and the growth rates that do."""
        r = values(calibrated(model, trends), "r1", "r2", "r3")
        room = values(model, "K", "alpha", "beta") * [1, capelin, capelin + cod]
        return np.array([r * (1 - MEAN_STOCKS / room), r])

    capelin, cod, mammals = MEAN_STOCKS
    meetings = [capelin * cod, capelin * mammals, cod * mammals]
    return Computed(
        {
            "Table 6.3, consumption": values(first, "a12", "a13", "a23") * meetings / 1e3,
            "First approach, (6.13)-(6.15)": rates(first, (0.0, 0.0, 0.0)),
            "Second approach, (6.17)-(6.19)": rates(basic, TRENDS),
        }
    )


def unfished(basic: jb.Model, first: jb.Model) -> Computed:
    state, other = (jb.regimes.at_rates(model, {"cod": 0.0}) for model in (basic, first))
    return Computed(
        {
            "Scaled predation, (6.21)": gammas(basic),
            "Table 6.9": [stocks(state) / capacities(basic), stocks(state) / MILLION],
            "Statistic x of the unfished state": stability_statistics(state)[0],
            "Unfished stocks, first approach": stocks(other) / MILLION,
            "The unfished state is stable": state.stable and other.stable,
        }
    )


def frontier(model: jb.Model, mammals: float, points: int) -> np.ndarray:
    """The yields along it, in million tonnes."""
    held = {"sea_mammals": mammals * MILLION}
    return jb.regimes.yield_frontier(model, PAIR, held=held, points=points).catch / MILLION


def frontiers(basic: jb.Model, first: jb.Model) -> Computed:
    labelled = first.set({"as_published": True})
    halved = changed(labelled, a12=0.125e-6)
    traced = {w: frontier(halved, w, 25 if w else 2) for w in (0.0, 0.853, 1.2)}

    def at(mammals: float, capelin: float) -> list[float]:
        rising = traced[mammals][::-1]
        return [np.interp(capelin, rising[:, 0], rising[:, i]) for i in (1, 2)]

    def drawn(model: jb.Model) -> dict[str, tuple[np.ndarray, ...]]:
        levels = (0.0, 0.853, 1.2, 1.5, 1.7)
        return {f"{w:g} million t": tuple(frontier(model, w, 9).T[:2]) for w in levels}

    thesis = drawn(basic.set({"as_published": True}))
    true = drawn(basic)
    best = jb.regimes.msy(basic, "capelin")
    curve = jb.regimes.yield_curve(basic, "capelin", points=21)
    along = curve.population.T / MILLION
    yields = curve.catch[:, 0] / MILLION
    lines = {"capelin yield": yields, "cod stock": along[1], "sea mammal stock": along[2]}
    units = "capelin (million t a year)", "cod (million t a year)"
    return Computed(
        {
            "Table 6.7": np.transpose([(one[0, 0], one[-1, 1]) for one in traced.values()]),
            "Frontier points after Table 6.7": [at(0.853, 10.18), at(1.2, 9.29)],
            "Table 6.7 has the first approach's parameters": (
                abs(frontier(labelled, 0.0, 2)[-1, 1] - traced[0.0][-1, 1]) < 0.011
            ),
            "The curve of (4.20) is the frontier": all(
                thesis[level][1][-1] > 0.999 * true[level][1][-1] for level in true
            ),
            "Figure 6.2, the top": np.array([best.catch, best.population])[:, 0] / MILLION,
        },
        {
            "Figure 6.1. Yield frontiers at five stocks of sea mammals, as also in Figure 4.2. "
            "The thesis's curves are dashed.": [
                Panel("Yield frontiers", true, None, *units, dashed=thesis)
            ],
            "Figure 6.2. The capelin fishery, with its predators unfished.": [
                Panel("Steady states", lines, along[0], "capelin stock (million t)", "million t")
            ],
        },
    )


def listed(basic: jb.Model) -> jb.Model:
    """The model as Appendix 7's program derives it, from rounded losses."""
    r1 = 0.8696 / (1 - 9.465 / 30)
    r2 = 0.4523 / (1 - 0.5496 / 0.9)
    beta = 0.0582 * LISTED_R3 / (LISTED_R3 - 0.0316)
    return changed(basic, r1=r1, r2=r2, r3=LISTED_R3, beta=beta).set({"as_published": True})


def history(basic: jb.Model) -> Computed:
    run = jb.simulate(listed(basic), catch=table("catches"))
    years = np.asarray(run.years)
    population = np.asarray(run.population)
    observed = table("stocks").set_index("year")
    dots = [{"observed": (observed.index, observed[f"{name}_Mt"])} for name in PAIR] + [{}]
    panels = [
        Panel(title, {"simulated": path / MILLION}, years, y_label="million t", dots=seen)
        for title, path, seen in zip(
            ("Capelin", "Cod", "Sea mammals"), population.T, dots, strict=True
        )
    ]
    return Computed(
        {
            "Appendix 7": dict(zip(map(str, years), population / 1e3, strict=True)),
        },
        {"Appendix 7. The stocks under the recorded catches.": panels},
    )
