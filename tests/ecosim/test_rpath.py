"""Every scenario of rpath.json, which Rpath 1.0.0 computed."""

import functools
import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.names import Link, canonical
from tests.ecosim.conftest import TINY, tiny_run

RPATH = json.loads(Path(__file__).with_name("rpath.json").read_text())
KINDS = {
    "prey": "availability",
    "biomass": "forced_biomass",
    "foraging_time": "foraging_adjustment",
    "spawn_x": "spawning_limit",
}
YEARLY = (
    *("availability", "search", "mortality", "respiration", "migration", "recruitment"),
    *("forced_biomass", "forced_f", "forced_catch", "level", "effort"),
)


@functools.cache
def _imported(name, data):
    files = RPATH["models"][name].get("files", {})
    return jb.import_ecopath(**{k: data / v for k, v in files.items()} or TINY, dynamics="ecosim")


def web(name, request):
    return _imported(name, None if name == "tiny" else request.getfixturevalue("data"))


def parameters_of(model, change):
    kind = KINDS.get(change["kind"], change["kind"])
    pools = tuple(model.web.pool_kind)
    if "predator" in change:
        foods = {"all": model.species + pools, "Outside": pools}.get(change["prey"])
        eaters = model.species if change["predator"] == "all" else [canonical(change["predator"])]
        links = [one for one in map(Link.parse, model.links) if one.eater in eaters]
        return [f"{k}.{kind}" for k in links if k.food in (foods or [canonical(change["prey"])])]
    if change.get("group") == "Outside":
        return [f"{pool}.level" for pool in pools]
    owners = change.get("group") or change.get("fleet") or model.structure.oldest
    owners = model.fleets.names if owners == "all" else np.atleast_1d(owners)
    return [f"{canonical(owner)}.{kind}" for owner in owners]


def changed(model, changes, years):
    """The model, and a series for every forcing in `changes`."""
    forcing = {f"{fleet}.effort": np.ones(years) for fleet in model.fleets.names}
    values = {}
    for change in changes:
        first, last = change.get("years", (1, years))
        for name in parameters_of(model, change):
            if name.endswith(YEARLY):
                forcing.setdefault(name, np.full(years, np.nan))[first - 1 : last] = change["value"]
            else:
                values[name] = change["value"] * (model.get(name) if "start" in name else 1)
    return model.set(values), forcing


def scenario_run(model, scenario):
    years = 20 if scenario["model"] == "tiny" else scenario["years"]
    model = model.set({"integrator": "rk4" if scenario["method"] == "RK4" else "adams-bashforth"})
    model, forcing = changed(model, scenario["changes"], years)
    if scenario["model"] == "tiny":
        return tiny_run(model, forcing)
    return jb.simulate(model, years, forcing=forcing)


@pytest.mark.parametrize("name", RPATH["models"])
def test_the_balance_is_rpaths(name, request):
    model = web(name, request)
    expected = RPATH["models"][name]
    assert model.species == tuple(map(canonical, expected["groups"]))
    assert_allclose(model.benchmark, expected["biomass"], rtol=1e-6)
    for kind in ("other_mortality", "respired_share"):
        assert_allclose(model.parameters.gather(kind, model.species), expected[kind], rtol=1e-6)
    fast = np.array(expected["groups"])[np.asarray(model.parameters["fast"]) > 0]
    assert list(fast) == expected["fast"]
    oldest = [stock[-1].last for stock in model.structure.stocks.values()]
    assert oldest == [stock["oldest_age"] for stock in expected.get("species", ())]


@pytest.mark.parametrize("scenario", RPATH["scenarios"], ids=lambda one: one["name"])
def test_a_run_is_rpaths(scenario, request):
    model = web(scenario["model"], request)
    run = scenario_run(model, scenario)
    for year, expected in scenario["biomass"].items():
        assert_allclose(np.asarray(run.population)[int(year)], expected, rtol=1e-6)
    for year, expected in scenario["catch"].items():
        assert_allclose(np.asarray(run.catch)[int(year) - 1], expected, rtol=1e-6)
    if "last_year_by_fleet" in scenario:
        catch, landings = (
            np.bincount(
                model.fleets.fleet_index, np.asarray(run.outputs[kind])[scenario["years"] - 1]
            )
            for kind in ("fleet_catch", "fleet_landings")
        )
        expected = scenario["last_year_by_fleet"]
        assert_allclose(landings, expected["landings"], rtol=1e-6)
        assert_allclose(catch - landings, expected["discards"], rtol=1e-6, atol=1e-15)
    if "last_foraging_time" in scenario:
        assert_allclose(
            run.final.state.memory.foraging_time, scenario["last_foraging_time"], rtol=1e-6
        )


def test_the_gradient_is_rpaths(request):
    case = RPATH["gradient"]
    model = web(case["model"], request)
    efforts = jb.rules.ConstantEfforts(model.fleets.names, np.full(len(model.fleets.names), 1.5))
    names = [
        f"{canonical(k['predator'])}:{canonical(k['prey'])}.vulnerability" for k in case["links"]
    ]

    def distance(values):
        run = jb.simulate(
            model.set(dict(zip(names, values, strict=True))), case["years"], rule=efforts
        )
        return jnp.sum(jnp.log(run.population[-1] / model.benchmark) ** 2)

    gradient = jax.jit(jax.grad(distance))(np.full(len(names), 2.0))
    assert_allclose(gradient, [link["derivative"] for link in case["links"]], rtol=1e-5)
