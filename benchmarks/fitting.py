"""A 16-parameter fit of `alaska` to 50 years, beside SciPy with finite differences on `fsolve`.

    python -m benchmarks.fitting

All minimise one objective from one start, and must reach the same optimum. The price floor is off,
as it is in the SciPy model. jaxbio's time is that of a whole `fit`, from the data frame to the
intervals, once compiled; SciPy's is that of the search alone.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import jaxbio as jb
from benchmarks.peers import Constants, equations
from benchmarks.timing import best_of, machine
from jaxbio.core.tabular import TabularModel

YEARS, CV, PRIOR_SD = 50, 0.02, 0.2
CATCH = 1e6 * (1 + 0.8 * np.sin(np.arange(YEARS) / 2.5))
SAME_OPTIMUM = 1e-3  # in log likelihood
PATIENCE = 120.0  # seconds that SciPy's L-BFGS-B may take

Residuals = Callable[[np.ndarray], np.ndarray]


def free_parameters(model: TabularModel) -> list[str]:
    patterns = ("*.respiration", "*.predation", "pollock.lifespan")
    return [name for pattern in patterns for name in model.parameters.match(pattern)]


def simulated(model: TabularModel, free: list[str]) -> np.ndarray:
    """Every species in every year, from parameters some 5% off the model's."""
    random = np.random.default_rng(0)
    truth = model.set({name: model.get(name) * np.exp(random.normal(0, 0.05)) for name in free})
    population = np.asarray(jb.simulate(truth, catch={"pollock": CATCH}).population)
    return population * np.exp(random.normal(0, CV, population.shape))


def scipy_residuals(model: TabularModel, observed: np.ndarray) -> Residuals:
    """Scaled errors of the data and the priors, given the logs of the 16 multiples."""
    base, tonnes = Constants.of(model), float(model.get("pollock.tonnes"))

    def residuals(logs: np.ndarray) -> np.ndarray:
        d = base.d.copy()
        d[d > 0] *= np.exp(logs[8:15])
        lifespan = base.lifespan * np.exp(logs[15] * base.fished)
        c = replace(base, r=base.r * np.exp(logs[:8]), d=d, lifespan=lifespan)
        path, z = [c.start], np.ones(2 * len(d))
        with np.errstate(invalid="ignore"):
            for catch in CATCH:
                left = path[-1] - catch / tonnes * c.fished
                z = optimize.fsolve(_equilibrium, z, args=(c, left), full_output=True)[0]
                path.append(equations(c, z, left)[2])
            misses = np.log(observed / np.array(path)).ravel() / np.sqrt(np.log1p(CV**2))
        return np.append(np.nan_to_num(misses, nan=1e3), logs / PRIOR_SD)

    return residuals


def _equilibrium(z: np.ndarray, c: Constants, population: np.ndarray) -> np.ndarray:
    return np.concatenate(equations(c, z, population)[:2])


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def quasi_newton(objective: Callable[[np.ndarray], float], target: float) -> float:
    """L-BFGS-B, stopped as soon as it is at the optimum, or out of time. Returns its objective."""
    deadline = time.perf_counter() + PATIENCE

    def stop(intermediate_result: optimize.OptimizeResult) -> None:
        if intermediate_result.fun < target + SAME_OPTIMUM or time.perf_counter() > deadline:
            raise StopIteration

    options, box = {"maxcor": 20, "ftol": 0, "maxfun": 10**6}, [(-0.5, 0.5)] * 16
    return optimize.minimize(
        objective, np.zeros(16), method="L-BFGS-B", bounds=box, callback=stop, options=options
    ).fun


def main() -> None:
    model = jb.load("alaska").set({"price_floor": False})
    free = free_parameters(model)
    observed = simulated(model, free)
    wide = pd.DataFrame(observed, columns=list(model.species)).rename_axis("year").reset_index()
    data = wide.melt("year", var_name="species").assign(cv=CV)

    def fit() -> jb.Fit:
        priors = dict.fromkeys(free, PRIOR_SD)
        return jb.fit(model, data, catch={"pollock": CATCH}, free=free, priors=priors)

    result, first = timed(fit)
    ours = best_of(fit, repeats=3)
    logs = np.log([result.model.get(name) / model.get(name) for name in free])

    residuals = scipy_residuals(model, observed)

    def objective(logs: np.ndarray) -> float:
        return float(np.sum(residuals(logs) ** 2) / 2)

    target = objective(logs)
    found, gauss_newton = timed(lambda: optimize.least_squares(residuals, np.zeros(16), ftol=1e-6))
    if abs(found.cost - target) > SAME_OPTIMUM:
        raise SystemExit(f"The optima differ: {target:.5f} here, and {found.cost:.5f} by SciPy.")
    reached, lbfgs = timed(lambda: quasi_newton(objective, target))
    short = f" (stopped {reached - target:.2g} short)" if reached > target + SAME_OPTIMUM else ""

    print(machine("scipy"))
    print(f"Fitting {len(free)} parameters to {YEARS} years of {len(model.species)} species")
    print(f"  jaxbio               {ours:8.3f} s, after a first call of {first:.1f} s")
    print(f"  SciPy L-BFGS-B       {lbfgs:8.1f} s, {lbfgs / ours:,.0f} times as long{short}")
    print(f"  SciPy least_squares  {gauss_newton:8.1f} s, {gauss_newton / ours:,.0f} times as long")
    print(f"  The estimates differ by at most {np.abs(found.x - logs).max():.1e} in their logs.")


if __name__ == "__main__":
    main()
