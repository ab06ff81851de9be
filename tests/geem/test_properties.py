"""What must hold on any web, checked on seeded random ones with every kind of option."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.core.web import Web
from jaxbio.geem.layout import General, Ordered
from tests.differences import central
from tests.webs import build, random_inputs, random_web

SEEDS = range(4)
WEBS = {
    "acyclic": random_web(6, 1),
    "cyclic": random_web(9, 2, cycles=True),
    "shared": random_web(6, 3, cycles=True, pool="shared"),
    "priced": random_web(5, 4, pool="priced"),
}
OPTIONS = {
    "cyclic": {"*.respiration_exponent": 1.7, "s3.supply_exponent": 0.4, "s4.assimilation": 0.9},
    "shared": {"*.cross_respiration": 0.3, "s2.respiration_multiplier": 1.5},
    "priced": {"*:sun.price_exponent": 0.3, "s4.joint_respiration": -20.0},
}


def model_of(kind, seed=0):
    web = WEBS[kind]
    return build(web, random_inputs(web, seed) | OPTIONS.get(kind, {}))


@compiled_in_haste
def one_year(model, populations):
    def year(population):
        after, outputs = model.step(jb.State(population), {})
        return outputs | {"after": after.population}

    return jax.vmap(year)(populations)


def disturbed(model, seed):
    """The benchmark, and then states up to a factor of 3 away from it."""
    factors = np.exp(np.random.default_rng(seed).uniform(-1.1, 1.1, (40, len(model.species))))
    factors[0] = 1
    populations = np.asarray(model.benchmark) * factors
    return populations, jax.tree.map(np.asarray, one_year(model, populations))


def net_energy(model, name, x, price):
    """One species' net energy, written out link by link and not as the engine does it."""
    values, web = model.parameters.to_dict(), model.web

    def get(owner, kind):
        return values.get(f"{owner}.{kind}", model.parameters.columns[kind].default)

    diet = [k for k in web.links if k.startswith(f"{name}:")]
    total = sum(x[k] for k in diet)
    gain, effort = 0 * total, 0 * total
    for k in diet:
        food = k.partition(":")[2]
        energy = get(name, "assimilation") * get(food if food in web.index else k, "energy")
        gain += (energy * (1 - get(k, "predator_tax") * price[k]) - price[k]) * x[k]
        effort += get(k, "respiration_weight") * x[k] ** get(name, "respiration_exponent")
        effort += get(name, "cross_respiration") * x[k] * (total - x[k]) / 2
    for k in web.links:
        if k.endswith(f":{name}"):
            offered = get(k, "predation") * total ** get(name, "supply_exponent")
            gain -= get(name, "energy") * (1 + get(k, "prey_tax") * price[k]) * offered
    respiration = get(name, "respiration") * get(name, "respiration_multiplier") * effort
    joint = get(name, "joint_respiration") * total ** get(name, "joint_exponent")
    return gain - respiration - joint - get(name, "metabolism")


def test_both_layouts_are_among_the_webs():
    assert isinstance(model_of("acyclic").layout, Ordered)
    assert isinstance(model_of("cyclic").layout, General)
    assert WEBS["cyclic"].bottom_up is None


@pytest.mark.parametrize("kind", WEBS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_benchmark_is_a_steady_state(kind, seed):
    model = model_of(kind, seed)
    populations, year = disturbed(model, seed)
    assert_allclose(populations[0], model.inputs["population"], rtol=1e-12)
    assert_allclose(year["after"][0], populations[0], rtol=1e-9)
    assert_allclose(year["intake"][0], model.inputs["intake"], rtol=1e-9)


@pytest.mark.parametrize("kind", WEBS)
@pytest.mark.parametrize("seed", SEEDS)
def test_markets_clear_or_have_a_zero_price(kind, seed):
    model = model_of(kind, seed)
    web, (populations, year) = model.web, disturbed(model, seed)
    assert not year["unsolved"].any()
    number = dict(zip(web.species, populations.T, strict=True))
    x, price = (dict(zip(web.links, year[key].T, strict=True)) for key in ("intake", "price"))
    total = {name: sum(x[k] for k in web.links if k.startswith(f"{name}:")) for name in number}
    eaten = {k: number[eater] * x[k] for k, eater in zip(web.links, web.eaters, strict=True)}
    satiated = 0
    for link, food in zip(web.links, web.foods, strict=True):
        if food in number:
            exposure = total[food] ** float(model.get(f"{food}.supply_exponent"))
            used = eaten[link] / (number[food] * float(model.get(f"{link}.predation")) * exposure)
        elif kind == "priced":
            continue
        else:
            rivals = web.pool_links("shared") or [link]
            used = sum(eaten[k] for k in rivals) / sum(model.get(f"{k}.supply") for k in rivals)
        assert (price[link] >= 0).all() and (x[link] >= 0).all() and (used < 1 + 1e-9).all()
        assert_allclose(used[price[link] > 0], 1, rtol=1e-9)
        satiated += (used < 0.99).sum()
    assert satiated, "the states should reach the price floor"


@pytest.mark.parametrize("kind", WEBS)
@pytest.mark.parametrize("seed", SEEDS)
def test_first_order_conditions_hold(kind, seed):
    model = model_of(kind, seed)
    web, (_, year) = model.web, disturbed(model, seed)
    x, price = (dict(zip(web.links, year[key].T, strict=True)) for key in ("intake", "price"))

    def slope(eater, link, size=1.0):
        return net_energy(model, eater, x | {link: size * x[link] + 1e-20j}, price).imag / 1e-20

    for link, eater in zip(web.links, web.eaters, strict=True):
        ours = net_energy(model, eater, x, price)
        scale = float(model.get(f"{eater}.metabolism"))
        assert_allclose(year["net_energy"][:, web.index[eater]], ours, atol=1e-9 * scale)
        # A plant may be asked a price at which no intake meets the condition. None is, at rest.
        sizes = np.geomspace(0.01, 100, 200) if link in web.pool_links("priced") else ()
        hopeless = np.all([slope(eater, link, size) < 0 for size in sizes] or [False], axis=0)
        assert not np.atleast_1d(hopeless)[0]
        eaten = x[link] > 0
        assert_allclose(slope(eater, link)[eaten & ~hopeless], 0, atol=1e-6)  # of 1,000 kcal/kg
        assert (slope(eater, link)[~eaten] < 1e-6).all()


def test_a_prey_that_is_not_worth_eating_drops_out_of_the_diet():
    model = model_of("cyclic")
    link = next(k for k in model.web.prey_links if model.web.eaters.count(k.split(":")[0]) > 1)
    poor = model.set({f"{link.split(':')[1]}.energy": 1.0})
    year, index = disturbed(poor, 0)[1], model.links.index(link)
    assert not year["unsolved"][0]
    assert year["intake"][0, index] == 0 and year["price"][0, index] == 0


@pytest.mark.parametrize("kind", ["acyclic", "priced"])
def test_the_ordered_sweep_and_the_general_solver_agree(kind):
    model = model_of(kind)
    ordered, general = (disturbed(model.set({"solver": s}), 0)[1] for s in ("auto", "general"))
    for key in ("after", "intake", "price"):
        assert_allclose(ordered[key], general[key], rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("kind", ["acyclic", "cyclic", "shared"])
def test_gradients_match_differences(kind):
    model = model_of(kind)
    names = [f"{model.web.prey_links[0]}.predation", "s0:sun.supply", "s3.respiration", "s2.start"]

    def outcome(model, logs):
        changes = {name: model.get(name) * jnp.exp(v) for name, v in zip(names, logs, strict=True)}
        return jnp.log(jb.simulate(model.set(changes), 4).population[-1]).sum()

    both = compiled_in_haste(jax.value_and_grad(outcome, argnums=1))
    for point in (np.zeros(4), np.array([0.5, -0.2, 0.1, -0.6])):
        expected = central(lambda logs: both(model, logs)[0], point)
        assert_allclose(both(model, point)[1], expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("kind", ["acyclic", "cyclic"])
def test_the_order_of_rows_changes_nothing(kind):
    model, web, random = model_of(kind), WEBS[kind], np.random.default_rng(0)
    species, links = (tuple(random.permutation(x).tolist()) for x in (web.species, web.links))
    other = build(Web(species, links, web.pools), random_inputs(web, 0) | OPTIONS.get(kind, {}))
    populations, year = disturbed(model, 0)
    order = [web.index[name] for name in species]
    shuffled = one_year(other, populations[:, order])
    assert_allclose(shuffled["after"], year["after"][:, order], rtol=1e-9)
    by_link = [web.links.index(link) for link in links]
    assert_allclose(shuffled["price"], year["price"][:, by_link], rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("kind", ["acyclic", "cyclic"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_size_of_a_population_unit_changes_nothing(kind, seed):
    web, random = WEBS[kind], np.random.default_rng(seed)
    size = 10 ** random.uniform(-4, 6, len(web.species))
    values = random_inputs(web, seed)
    for name, factor in zip(web.species, size, strict=True):
        values[f"{name}.population"] /= factor
        diet = [f"{k}.intake" for k in web.links if k.startswith(f"{name}:")]
        for key in (f"{name}.weight", f"{name}.metabolism", *diet):
            values[key] *= factor
    populations, year = disturbed(model_of(kind, seed), seed)
    resized = one_year(build(web, values | OPTIONS.get(kind, {})), populations / size)
    assert_allclose(resized["after"] * size[None], year["after"], rtol=1e-8)
    assert_allclose(resized["price"], year["price"], rtol=1e-8, atol=1e-7)


@pytest.mark.parametrize("kind", ["acyclic", "cyclic"])
def test_a_forcing_changes_nothing_before_its_year(kind):
    model = model_of(kind)
    model = model.set({"s4.start": 1.2 * model.get("s4.start")})
    usual = {"s1.population": model.get("s1.start"), "sun": 1.0, "s3.respiration_multiplier": 1.0}

    def run(forced=None, year=None):
        forcing = {name: np.full(9, np.nan) for name in usual}
        if forced:
            forcing[forced][year] = 0.7 * usual[forced]
        return np.asarray(jb.simulate(model, 8, forcing=forcing).population)

    free = run()
    for name in usual:
        for year in (2, 5):
            felt = year if name.endswith("population") else year + 1  # stocks are opening stocks
            assert (run(name, year)[:felt] == free[:felt]).all()
            assert np.abs(run(name, year)[felt] / free[felt] - 1).max() > 1e-3
