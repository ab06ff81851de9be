"""Small models and simulated series for the tests of fitting."""

import numpy as np
import pandas as pd

import jaxbio as jb

YEARS = np.arange(1990, 2021)
CATCH = {"cod": {int(year): 8 + 6 * np.sin((year - 1990) / 2.5) for year in YEARS[:-1]}}
FREE = ["cod.growth", "cod.capacity"]


class Gompertz(jb.Model):
    """Linear in the log stock, so that its Kalman filter is exact."""

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        p = self.parameters
        return jb.State(left * (p["capacity"] / left) ** p["speed"]), outputs


def gompertz(**changes):
    values = {"start": 60.0, "speed": 0.3, "capacity": 100.0} | changes
    return Gompertz.create({f"cod.{name}": value for name, value in values.items()})


def ricker_path(growth=0.5, capacity=100.0, start=80.0):
    """The toy Ricker stock under CATCH, without jaxbio. `growth` may be given year by year."""
    path = [start]
    for catch, rate in zip(CATCH["cod"].values(), np.broadcast_to(growth, 30), strict=True):
        left = path[-1] - catch
        path.append(left * np.exp(rate * (1 - left / capacity)))
    return np.array(path)


def table(values, sd=0.0, seed=0, years=YEARS, **columns):
    errors = np.exp(sd * np.random.default_rng(seed).normal(size=len(values)))
    rows = {"year": years, "species": "cod", "value": np.asarray(values) * errors}
    return pd.DataFrame(rows | columns)


def shocked_path(seed, sd=0.15, rho=0.4):
    model = gompertz(noise_sd=sd, noise_autocorrelation=rho)
    return np.asarray(jb.simulate(model, 30, seed=seed).population[:, 0])
