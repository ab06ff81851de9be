"""The mass balance by jaxbio and by pypath-ewe, and a foraging arena like Ecosim's."""

import warnings

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from jaxbio.ecopath.balance import balance
from jaxbio.ecopath.diets import read_diets
from jaxbio.ecopath.groups import read_groups
from jaxbio.ecopath.importing import converted, read_tables


def imported(base, diet, stanzas=None, stanza_groups=None, **options):
    return converted(read_tables(base, diet, stanzas, stanza_groups), **options)


def balanced(base, diet):
    groups = read_groups(base)
    return balance(groups, read_diets(diet, groups))


def assert_agrees_with_pypath(base, diet):
    from pypath.core.ecopath import rpath
    from pypath.core.params import RpathParams

    model, diets = pd.read_csv(base), pd.read_csv(diet).rename(columns=str.strip)
    model["Group"] = model["Group"].str.strip()
    pools, fleets = (list(model["Group"][model["Type"] == kind]) for kind in (2, 3))
    # pypath reads a column of any other name as zero.
    model.columns = [*model.columns[:10], *pools, *fleets, *(f"{one}.disc" for one in fleets)]
    diets = diets.rename(columns={diets.columns[0]: "Group"})
    diets["Group"] = diets["Group"].str.strip()
    with warnings.catch_warnings(action="ignore"):
        theirs = rpath(RpathParams(model=model, diet=diets))

    ours = balanced(base, diet)
    living, consumers = ours.groups.living, ours.groups.consumers
    assert_allclose(ours.biomass[living], theirs.Biomass[living], rtol=1e-11)
    assert_allclose(ours.pb[living], theirs.PB[living], rtol=1e-11)
    assert_allclose(ours.qb[consumers], theirs.QB[consumers], rtol=1e-11)
    assert_allclose(ours.ee[~ours.groups.fleets], theirs.EE[~ours.groups.fleets], atol=1e-11)


def foraging_arena(balance, rates, years):
    """Relative biomasses at these fishing rates: vulnerability 2, fixed detritus, no stanzas."""
    groups, living = balance.groups, balance.groups.living
    start, flows = balance.biomass[living], balance.intake[:, living]
    rest = balance.other_mortality[living] + (flows[living] @ start) / start
    births, eats = rest + balance.fishing_rate[living], groups.consumers[living]

    def change(_, log_size):
        size, foods = np.exp(log_size), np.ones(len(living))
        foods[living], arena = size, 2 / (1 + size)
        fed = np.where(eats, foods @ flows / np.where(eats, flows.sum(axis=0), 1), 1)
        eaten = flows[living] @ (start * size * arena) / start
        return births * arena * fed - eaten - balance.other_mortality[living] - rates

    end = solve_ivp(change, (0, years), 0 * start, method="LSODA", rtol=1e-6, atol=1e-9).y[:, -1]
    return np.exp(end)
