"""`alaska` under a constant fishing rate, written for SciPy, for CasADi and in C.

The first two solve the paper's 18 equations, warm-started from the year before. None has the price
floor, which would only slow them; the benchmark's rates never reach it, and the runs must agree.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import fsolve

import jaxbio as jb
from jaxbio.core.tabular import TabularModel


@dataclass(frozen=True)
class Constants:
    """The model's numbers as plain arrays: by link, then by species."""

    eats: np.ndarray  # species by links: 1 where the species is the link's eater
    eaten: np.ndarray  # the same, for its food
    energy: np.ndarray
    tax: np.ndarray
    d: np.ndarray
    space: np.ndarray
    intake: np.ndarray
    price: np.ndarray
    r: np.ndarray
    beta: np.ndarray
    weight: np.ndarray
    lifespan: np.ndarray
    rest: np.ndarray
    start: np.ndarray
    fished: np.ndarray

    @classmethod
    def of(cls, model: TabularModel, fished: str = "pollock") -> "Constants":
        web, first = model.web, jb.simulate(model, 1).outputs

        def column(kind: str, owners: tuple[str, ...] = web.species) -> np.ndarray:
            return np.asarray(model.parameters.gather(kind, owners, 0.0))

        return cls(
            eats=1.0 * np.equal.outer(web.species, web.eaters),
            eaten=1.0 * np.equal.outer(web.species, web.foods),
            energy=column("energy", web.foods) + column("energy", web.links),
            tax=column("predator_tax", web.links),
            d=column("predation", web.links),
            space=column("supply", web.links),
            intake=np.asarray(first["intake"][0]),
            price=np.asarray(first["price"][0]),
            r=column("respiration"),
            beta=column("metabolism"),
            weight=column("weight") * column("turnover"),
            lifespan=column("lifespan"),
            rest=column("rest_respiration"),
            start=column("start"),
            fished=1.0 * np.equal(web.species, fished),
        )


def equations(c: Constants, z: Any, population: Any) -> tuple[Any, Any, Any]:
    """First-order conditions, markets and next year's populations, for NumPy or CasADi.

    `z` is the intakes and then the prices, as multiples of their benchmark.
    """
    links = len(c.d)
    x, p = z[:links] * c.intake, z[links:] * c.price
    total = c.eats @ x
    offered = (c.eaten.T @ total**0.5) * c.d
    caught = (1 - p * c.tax) * c.energy
    loss = c.eaten @ (caught * offered)
    conditions = (
        caught - p - 2 * x * (c.eats.T @ c.r) - c.eats.T @ (loss / (2 * total))
    ) / c.energy
    markets = (c.eats.T @ population) * x / ((c.eaten.T @ population) * offered + c.space) - 1
    q = (c.eaten @ offered) / c.weight
    spare = c.eats @ ((caught - p) * x) - loss - c.beta
    deaths = q + (1 - q) ** c.lifespan / c.lifespan
    return conditions, markets, population * (1 + deaths * (spare / c.rest - 1))


def scipy_run(c: Constants, rate: float | np.ndarray, years: int) -> np.ndarray:
    """`fsolve` in a loop. `rate` is one fishing rate, or one for each year."""
    path, z = [c.start], np.ones(2 * len(c.d))
    for share in np.broadcast_to(rate, years):
        left = path[-1] * (1 - share * c.fished)
        z = fsolve(lambda z, n: np.concatenate(equations(c, z, n)[:2]), z, args=(left,))
        path.append(equations(c, z, left)[2])
    return np.array(path)


def casadi_functions(
    c: Constants, years: int, method: str, jit: bool = False
) -> tuple[Callable[[float], Any], Callable[[float], Any]]:
    """The populations after each year, and the gradient of their sum, as functions of the rate."""
    import casadi as ca

    ca: Any
    size, count = 2 * len(c.d), len(c.start)
    sparse = {name: ca.sparsify(ca.DM(getattr(c, name))) for name in ("eats", "eaten")}
    c = Constants(**(vars(c) | sparse))
    z, left = ca.SX.sym("z", size), ca.SX.sym("left", count)
    conditions, markets, grown = equations(c, z, left)
    residual = ca.Function("residual", [z, left], [ca.vertcat(conditions, markets)], {"cse": True})
    update = ca.Function("update", [z, left], [grown], {"cse": True})
    solve = ca.rootfinder("solve", method, residual, {"abstol": 1e-10})

    state, rate = ca.MX.sym("state", count + size), ca.MX.sym("rate")
    survivors = state[:count] * (1 - rate * c.fished)
    root = solve(state[count:], survivors)
    year = ca.Function("year", [state, rate], [ca.vertcat(update(root, survivors), root)])
    path = year.mapaccum(years)(np.append(c.start, np.ones(size)), rate)[:count, :]
    options = {"jit": jit, "compiler": "shell", "jit_options": {"flags": ["-O3", "-march=native"]}}
    gradient = ca.gradient(ca.sum1(ca.sum2(path)), rate)
    return (
        ca.Function("run", [rate], [path], options),
        ca.Function("gradient", [rate], [path, gradient], options),
    )


def c_batch(c: Constants, rates: np.ndarray, years: int) -> Callable[[], np.ndarray]:
    """Compile `limit.c`. The function gives (runs / 32, 32, years + 1, species), in place."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("limit.c"), Path(folder, "limit.so")
        flags = ["-O3", "-march=native", "-ffast-math", "-fPIC", "-fopenmp-simd"]
        # Linked apart, because a library linked with -ffast-math changes the whole process's sums.
        subprocess.run(["cc", *flags, "-c", source, "-o", f"{library}.o"], check=True)
        subprocess.run(["cc", "-shared", f"{library}.o", "-o", library], check=True)
        run = ctypes.CDLL(str(library)).run
    by_link, by_species = (c.energy, c.tax, c.d, c.space), (c.r, c.beta, c.weight, c.rest, c.start)
    constants = np.concatenate([*by_link, *by_species])
    path = np.empty((len(rates) // 32, years + 1, len(c.start), 32))

    def batch() -> np.ndarray:
        run(constants.ctypes, rates.ctypes, len(rates), years, path.ctypes)
        return np.moveaxis(path, -1, 1)

    return batch
