"""Between the thesis's symbols and jaxbio's names."""

from collections.abc import Callable
from typing import Any

import numpy as np

import jaxbio as jb

BARENTS: tuple[str, ...] = ("capelin", "cod", "sea_mammals")
SYMBOLS = {
    "K": ("capelin.capacity",),
    "alpha": ("cod:capelin.support",),
    "beta": ("sea_mammals:capelin.support", "sea_mammals:cod.support"),
    "a12": ("cod:capelin.predation",),
    "a13": ("sea_mammals:capelin.predation",),
    "a23": ("sea_mammals:cod.predation",),
    "delta": ("discount_rate",),
} | {
    f"{letter}{number}": (f"{species}.{kind}",)
    for letter, kind in (("r", "growth_rate"), ("p", "price"), ("c", "effort_cost"))
    for number, species in enumerate(BARENTS, 1)
}
"""`effort_cost` is `c` times the catchability, so the two move in proportion."""


def changed(model: jb.Model, **symbols: float) -> jb.Model:
    return model.set({name: v for symbol, v in symbols.items() for name in SYMBOLS[symbol]})


def values(model: jb.Model, *symbols: str) -> np.ndarray:
    known = model.parameters.to_dict()
    return np.array([known[SYMBOLS[symbol][0]] for symbol in symbols])


def capacities(model: jb.Model) -> np.ndarray:
    """What the three stocks and catches are divided by, to give `X` and `y`."""
    return np.cumprod(values(model, "K", "alpha", "beta"))


def gammas(model: jb.Model) -> np.ndarray:
    """The predation coefficients in those units."""
    _, cod, mammals = capacities(model)
    coefficients = values(model, "a12", "a13", "a23") * [cod, mammals, mammals]
    return coefficients / values(model, "r1", "r1", "r2")


def stability_statistics(state: Any) -> tuple[float, float]:
    """The `x` and `R` of Appendix 8, as printed."""
    model = state.model
    (g12, g13, g23) = gammas(model)
    (alpha,) = values(model, "alpha")
    a1, a2, a3 = 1 - np.asarray(state.rate) / values(model, "r1", "r2", "r3")
    d1 = a1 * a3 * g23 - 1 - g12 * a2 - a3 * g13 / alpha - a2 * a3 * g13
    return 4 * (g12 - alpha) * g23 * a1 * a3 / (alpha * d1) ** 2, 4 * a1 * a2 / (a1 + a2) ** 2


def stocks(state: Any) -> np.ndarray:
    return np.asarray(state.population)


def response(find: Callable[[jb.Model], Any], model: jb.Model, parameter: str) -> np.ndarray:
    """How the stocks change when a parameter rises by 0.1%."""
    raised = model.set({parameter: 1.001 * float(model.get(parameter))})
    return stocks(find(raised)) - stocks(find(model))
