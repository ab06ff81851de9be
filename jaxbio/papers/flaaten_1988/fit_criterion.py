"""The sums of squares of (6.16), over grids of K and alpha: Tables 6.5, 6.6, 6.10 and 6.11."""

from typing import NamedTuple

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.flaaten_1988.barents_biology import MILLION, table
from jaxbio.papers.flaaten_1988.notation import changed

CAPACITIES = np.arange(24, 37, 2)
ALPHAS = np.linspace(0.8, 1.0, 11)
FIRST_YEAR = 1950
MAMMALS = 0.898 * MILLION
"""In 1950. The thesis does not give it: it is the one number that we inferred from these tables."""


class _Approach(NamedTuple):
    losses: tuple[float, float, float]  # the S of (6.13)-(6.15), or of (6.17)-(6.19)
    a12: float


_FIRST = _Approach(losses=(1.5557, 0.4771, 0.0216), a12=0.25e-6)
_SECOND = _Approach(losses=(0.8696, 0.4523, 0.0316), a12=0.125e-6)
_TABLES = {
    "Table 6.5": (_FIRST, 0.0793),
    "Table 6.6": (_FIRST, 0.0517),
    "Table 6.10": (_SECOND, 0.0756),
    "Table 6.11": (_SECOND, 0.0614),
}
"""Each table's approach, and its r3."""


def reproduce() -> Computed:
    model = jb.load("barents").set({"as_published": True})
    grids = {name: grid(model, *case) for name, case in _TABLES.items()}
    first, second = np.reshape(list(grids.values()), (2, -1))
    basic = grids["Table 6.11"]
    values = grids | {
        "Table 6.11, the basic case": basic[3, 5],
        "Tables 6.5, 6.6 and 6.10": all(
            one[1:-1, 1:-1].min() > one.min() for one in grids.values()
        ),
        "The second approach fits better": second.min() < first.min()
        and second.mean() < first.mean(),
        "A smaller alpha fits better": (np.diff(second.reshape(-1, len(ALPHAS))) > 0).all(),
    }
    panels = [
        Panel(name, {f"K = {CAPACITIES[i]}": one[i] for i in (0, 3, 6)}, ALPHAS, "alpha", "Q2")
        for name, one in grids.items()
    ]
    return Computed(values, {"Tables 6.5, 6.6, 6.10 and 6.11. K is in million t.": panels})


def grid(model: jb.Model, approach: _Approach, r3: float) -> np.ndarray:
    """Each run starts from the observed capelin and cod of 1950, and takes the recorded catches."""
    observed = table("stocks").set_index("year").to_numpy() * MILLION
    caught = table("catches").set_index("year").loc[FIRST_YEAR:]
    catch = {name: (1e3 * caught[f"{name}_kt"]).to_dict() for name in model.species}
    start = dict(zip(model.species, [*observed[0], MAMMALS], strict=True))
    s1, s2, s3 = approach.losses

    def misfit(capacity: float, alpha: float) -> float:
        trial = changed(
            model,
            K=capacity * MILLION,
            alpha=alpha,
            beta=0.0582 * r3 / (r3 - s3),
            r1=s1 / (1 - 9.465 / capacity),
            r2=s2 / (1 - 0.5496 / alpha),
            r3=r3,
            a12=approach.a12,
        )
        run = np.asarray(jb.simulate(trial, start=start, catch=catch).population)
        return float(((run[1 : len(observed), :2] / observed[1:] - 1) ** 2).sum())

    return np.array([[misfit(k, alpha) for alpha in ALPHAS] for k in CAPACITIES.tolist()])
