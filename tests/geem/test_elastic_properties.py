"""What must hold of an elastic supply on any web, checked on seeded random ones."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.web import Web
from tests.geem.test_properties import WEBS, disturbed, model_of, net_energy, one_year
from tests.webs import build, random_inputs

SEEDS = range(4)
CHAIN = Web(("s0", "s1", "s2"), ("s0:sun", "s1:s0", "s2:s1"), (("sun", "separate"),))
every_web = pytest.mark.parametrize("kind", WEBS)
every_seed = pytest.mark.parametrize("seed", SEEDS)


@functools.cache
def elastic_year(kind, seed):
    """A web with a random exponent on each link that can have one; 1/2 for the first seed."""
    model = model_of(kind, seed)
    links = model.parameters.columns["hunting_exponent"].owners
    exponents = np.random.default_rng(seed).uniform(0.02, 0.9, len(links))
    exponents = exponents if seed else np.full(len(links), 0.5)
    model = model.set({f"{k}.hunting_exponent": v for k, v in zip(links, exponents, strict=True)})
    populations, year = disturbed(model, seed)
    assert not year["unsolved"].any()
    return model, populations, year


def by_link(model, year):
    keys = ("intake", "price", "hunting_success")
    return (dict(zip(model.links, year[key].T, strict=True)) for key in keys)


@every_web
@every_seed
def test_the_benchmark_is_at_rest_for_any_exponent(kind, seed):
    model, populations, year = elastic_year(kind, seed)
    assert_allclose(year["after"][0], populations[0], rtol=1e-9)
    assert_allclose(year["intake"][0], model.inputs["intake"], rtol=1e-9)


@every_web
@every_seed
def test_prey_lose_exactly_what_is_eaten_and_the_catch_follows_hunting(kind, seed):
    model, populations, year = elastic_year(kind, seed)
    web = model.web
    get = model.parameters.to_dict().get
    number = dict(zip(web.species, populations.T, strict=True))
    x, price, success = by_link(model, year)
    total = {name: sum(x[k] for k in web.links if k.startswith(f"{name}:")) for name in number}
    charged = dict.fromkeys(web.species, 0.0)
    for link, eater, food in zip(web.links, web.eaters, web.foods, strict=True):
        if food in number:
            eaten = number[eater] * x[link]
            offer = get(f"{link}.predation") * total[food] ** get(f"{food}.supply_exponent", 0.5)
            hunting = eaten * price[link] / get(f"{link}.rest_hunting")
            assert_allclose(success[link], hunting ** get(f"{link}.hunting_exponent"), rtol=1e-8)
            assert_allclose(eaten, number[food] * offer * success[link], rtol=1e-9)
            cost = get(f"{food}.energy") * (1 + get(f"{link}.prey_tax") * price[link])
            charged[food] += cost * (eaten / number[food] - offer)
    for index, name in enumerate(web.species):  # `net_energy` charges the fixed offer
        expected = net_energy(model, name, x, price) - charged[name]
        assert_allclose(
            year["net_energy"][:, index], expected, atol=1e-8 * get(f"{name}.metabolism")
        )


@every_web
@every_seed
def test_no_intake_exceeds_the_appetite(kind, seed):
    """Even with no predators, and food for free, one more kg would still be worth eating."""
    model, _, year = elastic_year(kind, seed)
    x, price, _ = by_link(model, year)
    safe = model.set({"*.predation": 1e-300})
    free = {link: 0 * value for link, value in price.items()}
    for link in model.web.prey_links:
        probe = x | {link: x[link] + 1e-20j}
        slope = net_energy(safe, link.partition(":")[0], probe, free).imag / 1e-20
        eaten = x[link] > 0
        assert eaten.any() and (slope[eaten] > 0).all() and (price[link][eaten] > 0).all()


@every_seed
def test_a_shared_pool_gives_more_as_its_price_rises(seed):
    model, populations, year = elastic_year("shared", seed)
    get = model.parameters.to_dict().get
    x, price, _ = by_link(model, year)
    taken = given = 0
    for link in model.web.pool_links("shared"):
        eps = get(f"{link}.hunting_exponent")
        taken += populations[:, model.index(link.partition(":")[0])] * x[link]
        given += get(f"{link}.supply") * (price[link] / price[link][0]) ** (eps / (1 - eps))
    assert_allclose(taken, given, rtol=1e-8)


@every_seed
def test_the_ordered_sweep_and_the_general_solver_agree(seed):
    model, _, ordered = elastic_year("acyclic", seed)
    _, general = disturbed(model.set({"solver": "general"}), seed)
    for key in ("after", "intake", "price"):
        assert_allclose(ordered[key], general[key], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("update", ["fixed-births", "logistic", "production"])
def test_under_every_update_prey_rest_at_the_benchmark_and_gain_from_fewer_predators(update):
    rates = {"growth_rate": 0.3, "other_mortality": 0.1}
    options = {f"{name}.{kind}": rate for name in CHAIN.species for kind, rate in rates.items()}
    options["update"] = update
    model = build(CHAIN, random_inputs(CHAIN, 0) | options)
    model = model.set({f"{link}.hunting_exponent": 0.4 for link in CHAIN.prey_links})
    populations = np.asarray(model.benchmark) * [[1, 1, 1], [1, 1, 0.1]]
    at_rest, released = np.asarray(one_year(model, populations)["after"]) / populations
    assert_allclose(at_rest, 1, rtol=1e-9)
    assert released[1] > 1.001


@pytest.mark.parametrize("seed", range(8))
def test_in_a_food_chain_fewer_predators_mean_more_of_their_prey(seed):
    exponent = np.random.default_rng(seed).uniform(0.2, 0.7)
    model = build(CHAIN, random_inputs(CHAIN, seed))
    model = model.set({f"{link}.hunting_exponent": exponent for link in CHAIN.prey_links})
    prey = [
        jb.simulate(
            model, 60, forcing={"s2.population": np.full(61, share * model.benchmark[2])}
        ).population[-1, 1]
        for share in (1.5, 1.0, 0.5, 0.1)
    ]
    assert (np.diff(prey) > 1e-3 * model.benchmark[1]).all()
