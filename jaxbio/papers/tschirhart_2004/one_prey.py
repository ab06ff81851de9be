"""Killer whales and sea lions: lifespans, competition, a varying food, and the responses."""

from dataclasses import replace

import numpy as np

import jaxbio as jb
from jaxbio.geem.response_plots import response_panels
from jaxbio.papers import Computed, Panel
from jaxbio.papers.paths import RETURNED, lines, paths, relative, settling_time, sign_changes
from jaxbio.papers.tschirhart_2004.runs import SHOWN, STAND_IN, YEARS, run
from jaxbio.simulation.run import Run

STEP = (1.0, 1.0, 1.0, 1.0, 2.5)
WAVE = 1 + 0.2 * np.sin(2 * np.pi * np.arange(YEARS) / 20)
DENSITY = np.arange(1, 101) / 4
"""Figure 6 runs from a quarter of the steady density to 25 times it."""


def reproduce() -> Computed:
    model = jb.load("one-prey")
    table = {
        "Table 1, delta": {"sea_lion": model.get("killer_whale:sea_lion.predation")},
        "Table 1, alpha": {name: model.get(f"{name}.respiration") for name in model.species},
        "Steady sea lion density": paths(run(model))["sea_lion"][-1],
    }
    pieces = [_lifespans(), _competition(model), _varying_food(model), _responses(model)]
    return Computed.joined([Computed(table), *pieces])


def shocked(preset: str, lifespans: float) -> Run:
    """From 20% too few sea lions and 20% too many whales, with a multiple of both lifespans."""
    model = jb.load(f"one-prey:{preset}")
    names = [f"{name}.lifespan" for name in model.species]
    model = model.set({name: lifespans * float(model.get(name)) for name in names})
    model = replace(model, about=jb.load("one-prey").about)  # so that presets compile as one
    return run(model, sea_lion=0.8, killer_whale=1.2)


def lyapunov_exponent(chaotic: Run) -> float:
    """The yearly growth of a tiny gap, averaged over ten years from each state of a run."""
    rates = []
    for sea_lion, whale in zip(*relative(chaotic).values(), strict=True):
        pair = [
            np.asarray(run(chaotic.model, sea_lion=sea_lion * k, killer_whale=whale).population)
            for k in (1.0, 1 + 1e-11)
        ]
        gap = np.linalg.norm(np.log(pair[1] / pair[0]), axis=1)
        rates.append(np.log(gap[20] / gap[10]) / 10)
    return float(np.mean(rates))


def _lifespans() -> Computed:
    runs = {
        "(a) Set A": shocked("set-a", 1.0),
        "(b) Set B, lifespans halved": shocked("set-b", 0.5),
        "(c) Set C, lifespans cut 95%": shocked("set-c", 0.05),
    }
    smooth, damped, chaotic = (np.array(list(relative(one).values())) - 1 for one in runs.values())
    values = {
        "Figure 2a, years to return": settling_time(np.abs(smooth).max(axis=0), 0.002),
        "Figure 2a, a smooth return": not any(sign_changes(gap, 0.001) for gap in smooth)
        and (np.abs(smooth[:, 10]) < 0.02).all(),
        "Figure 2b, damped oscillation": sign_changes(damped[0], 0.001) >= 2
        and (np.abs(damped[:, -1]) < 1e-6).all(),
        "Figure 2c, chaos": np.isfinite(chaotic).all()
        and lyapunov_exponent(list(runs.values())[-1]) > 0.2,
    }
    panels = [Panel(title, lines(relative(one), SHOWN)) for title, one in runs.items()]
    return Computed(
        values, {"Figure 2. Densities over their steady values, after a shock.": panels}
    )


def _competition(model: jb.Model) -> Computed:
    stepped = run(model, STEP)
    years = np.arange(1, SHOWN + 1)
    intake = paths(stepped, "intake")
    price = paths(stepped, "price")
    share = relative(stepped)
    eaten = intake["sea_lion:pollock"]
    paid = price["sea_lion:pollock"]
    satiated = 1 + np.flatnonzero(paid == 0)
    returns = {
        name: 1 + settling_time(path / path[0] - 1, RETURNED) - satiated.max(initial=0)
        for name, path in (("intake", eaten), ("price", paid))
    }
    values = {
        "Figure 3, satiation": {"years": len(satiated), "last year": satiated.max(initial=0)},
        "Figure 3, years to return": returns,
        "Figure 3, intake returns": abs(returns["intake"] - 6) <= 2,
        "Figure 3, the price returns": abs(returns["price"] - 6) <= 2,
        "Figure 3, density stays higher": np.allclose([p[-1] for p in share.values()], STEP[-1]),
        "Equation (28)": all(
            np.isclose(
                series["killer_whale:sea_lion"][-1], series["killer_whale:sea_lion"][0], 1e-8
            )
            for series in (intake, price)
        ),
    }
    pollock = np.pad(STEP, (0, SHOWN - len(STEP)), mode="edge")
    total = eaten * paths(stepped)["sea_lion"][:-1]
    figures = {
        "Figure 3. Sea lions after a lasting rise in pollock in year 5.": [
            Panel("Density over benchmark", lines({"pollock": pollock} | share, SHOWN), years),
            Panel("Intake of pollock", {"": eaten[:SHOWN]}, years, y_label="kg"),
            Panel("Price of pollock", {"": paid[:SHOWN]}, years, y_label="kcal/kg"),
        ],
        "Figure 4. The same years as price against intake: out to a zero price, and back.": [
            Panel(title, {"": (x, paid)}, None, unit, "kcal/kg", dots={"": (x, paid)})
            for title, x, unit in (("One sea lion", eaten, "kg"), ("All", total, "kg per km2"))
        ],
    }
    return Computed(values, figures)


def lags(waving: Run) -> np.ndarray:
    """Years from pollock to sea lions and on to whales, at the last wave's peak and its trough."""
    levels = np.array([WAVE[-20:], *(path[-21:-1] for path in relative(waving).values())])
    return np.diff([levels.argmax(axis=1), levels.argmin(axis=1)]) % 20


def _varying_food(model: jb.Model) -> Computed:
    waving = run(model, WAVE)
    standing_in = run(model, STAND_IN)
    years = 1970 + np.arange(SHOWN)
    delays = lags(waving)
    panels = [
        Panel(title, lines({"pollock": np.array(food)} | relative(one), SHOWN), years)
        for title, food, one in (
            ("(a) A smooth wave", WAVE, waving),
            ("(b) An invented stand-in for 1970-2000", STAND_IN, standing_in),
        )
    ]
    return Computed(
        {"Figure 5a, lags": ((delays >= 1) & (delays <= 6)).all()},
        {"Figure 5. Densities over their benchmarks as pollock vary.": panels},
    )


def _responses(model: jb.Model) -> Computed:
    response = jb.response(model, "killer_whale", "sea_lion", DENSITY)
    intake = {case: np.ravel(curve) for case, curve in response.intake.items()}
    whales = {case: np.asarray(curve) for case, curve in response.predators.items()}
    usual = intake["fed"][DENSITY == 1]
    more = DENSITY > 1

    def saturating(case: str, power: float) -> bool:
        most = intake[case][-1]
        return (
            np.allclose(intake[case], np.minimum(usual * DENSITY**power, most))
            and most == intake[case][-2]
        )

    cases = ("sharing", "adjusting", "settled")
    values = {
        "Figure 6, case i": saturating("fed", 1.0),
        "Figure 6, case ii": saturating("sharing", 0.5),
        "Figure 6, case iv": np.allclose(intake["settled"], usual)
        and np.allclose(whales["settled"], DENSITY**0.5),
        "Figure 6, the trade-off": (np.diff([intake[c][more] for c in cases], axis=0) < 0).all()
        and (np.diff([whales[c][more] for c in cases], axis=0) > 0).all(),
    }
    caption = "Figure 6. The whales' functional and numerical responses."
    return Computed(values, {caption: response_panels(response)})
