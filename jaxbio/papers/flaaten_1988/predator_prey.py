"""The two-species model of chapters 2 and 4, and the paper on predator-prey harvesting."""

import itertools

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.flaaten_1988.notation import response, stocks

RATES = np.array([2.0, 1.15])
NU = 2.0
BREAK_EVEN = np.array([0.2, 0.1])
CHEAP_PREDATOR = {"predator.price": 0.5, "prey.effort_cost": 0.2, "predator.effort_cost": 0.1}
"""Prices at which the predator is best fished at a loss."""
TABLE_7_1 = {
    "r": ("cod.growth_rate", [1, 1]),
    "K": ("cod.capacity", [1, 1]),
    "p": ("cod.price", [-1, 1]),
    "c": ("cod.effort_cost", [1, -1]),
    "delta": ("discount_rate", [-1, -1]),
}
"""Each parameter, and the signs of its effects on the optimal stock and on the present value."""


def reproduce() -> Computed:
    model = jb.load("predator-prey")
    return Computed.joined([efforts(model), frontier(model), economics(model), one_species()])


def efforts(model: jb.Model) -> Computed:
    def at(*effort: float) -> np.ndarray:
        rates = dict(zip(model.species, RATES * effort, strict=True))
        return stocks(jb.regimes.at_rates(model, rates))

    def formula(first: float, second: float) -> np.ndarray:
        return (1 - first) / (1 + NU * (1 - second)) * np.array([1, 1 - second])

    unfished = jb.regimes.at_rates(model, {"prey": 0.0})
    pairs = [(0, 0), (0.3, 0.6), (0.8, 0.1)]
    return Computed(
        {
            "Equations (2.11') and (2.12')": all(np.allclose(at(*f), formula(*f)) for f in pairs),
            "The equilibrium is stable": unfished.stable,
            "Too much effort on the prey": at(1.1, 0.0).max() < 1e-9,
            "Too much effort on the predator": np.allclose(at(0.2, 1.1), [0.8, 0.0]),
        },
        {"Figure 2.1. The phase plane without fishing.": unfished.plot},
    )


def frontier(model: jb.Model) -> Computed:
    curve = jb.regimes.yield_frontier(model, points=17)
    (prey, predator) = curve.population.T
    root = np.sqrt(1 + NU)
    k = 1 + (4 - NU) * predator
    locus = (k + np.sqrt(k**2 - 8 * predator * (2 - 3 * NU * predator))) / 4
    return Computed(
        {
            "Equation (4.3)": np.allclose(prey, locus),
            "Equation (4.4)": np.allclose(curve.catch[0], [RATES[0] / 4, 0]),
            "Equations (4.7)-(4.9)": np.allclose(
                [prey[-1], *curve.catch[-1]], [1 / root, 0, RATES[1] * ((root - 1) / NU) ** 2]
            ),
        },
        {"Figure 4.1. The yield frontier.": curve.plot},
    )


def economics(model: jb.Model) -> Computed:
    def open_access(prey: float, predator: float) -> np.ndarray:
        """The stocks at multiples of the two costs."""
        costs = {"prey.effort_cost": 0.4 * prey, "predator.effort_cost": 0.345 * predator}
        return stocks(jb.regimes.open_access(model.set(costs)))

    def optimum(model: jb.Model, rate: float) -> np.ndarray:
        return stocks(jb.regimes.optimal(model.set({"discount_rate": rate})))

    cheap = model.set(CHEAP_PREDATOR)
    rates = np.geomspace(0.01, 100, 17)
    culled = jb.regimes.optimal(cheap)
    own_price = [response(jb.regimes.optimal, cheap, f"{name}.price") for name in model.species]
    panels = [
        Panel(
            title, dict(zip(model.species, path.T, strict=True)), rates, "discount rate", log_x=True
        )
        for title, one in (("Both pay", model), ("The predator is culled", cheap))
        for path in [np.array([optimum(one, rate) for rate in rates])]
    ]
    return Computed(
        {
            "Open access to both": np.allclose(open_access(1, 1), BREAK_EVEN),
            "Open access to the prey": np.allclose(open_access(1, 5), [0.2, 0.2]),
            "Open access to the predator": np.allclose(open_access(5, 1), [1 - NU * 0.1, 0.1]),
            "Open access to neither": np.allclose(open_access(5, 5), 1 / (1 + NU)),
            "No discounting": np.allclose(optimum(model, 1e-7), stocks(jb.regimes.max_rent(model))),
            "Heavy discounting": np.allclose(optimum(model, 1e5), BREAK_EVEN, rtol=1e-3),
            "Equation (44)": culled.rent.tolist()[1] < 0
            and response(jb.regimes.optimal, cheap, "discount_rate")[1] > 0,
            "Equation (45)": (np.diag(own_price) < 0).all(),
        },
        {"The optimal stocks against the discount rate, at prices that we chose.": panels},
    )


def one_species() -> Computed:
    """Table 7.1, in Schaefer's model at eight sets of parameters, fished down from a stock of 1."""
    fixed = {"cod.capacity": 1.0, "cod.price": 1.0, "cod.catchability": 1.0}
    models = [
        jb.Biomass.create(
            fixed | {"cod.growth_rate": r, "cod.effort_cost": cost, "discount_rate": delta}
        )
        for r, cost, delta in itertools.product((0.1, 1.2), (0.1, 0.6), (0.02, 0.15))
    ]

    def outcomes(model: jb.Model) -> np.ndarray:
        state = jb.regimes.optimal(model)
        stock = float(state.population[0])
        price = float(model.get("cod.price"))
        on_the_way = price * (1 - stock) + float(model.get("cod.effort_cost")) * np.log(stock)
        return np.array([stock, on_the_way + float(state.present_value)])

    def signs(model: jb.Model, name: str) -> list[float]:
        raised = model.set({name: 1.001 * float(model.get(name))})
        return np.sign(outcomes(raised) - outcomes(model)).tolist()

    return Computed(
        {
            f"Table 7.1, {symbol}": all(signs(model, name) == printed for model in models)
            for symbol, (name, printed) in TABLE_7_1.items()
        }
    )
