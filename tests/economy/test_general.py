"""The engine, on an economy and an ecosystem that no paper has."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.economy.general import equilibrium
from jaxbio.economy.general.ces import power_mean
from jaxbio.papers.economies import economic_paths, simulate
from tests.economy import islands
from tests.toys import ricker

NEUTRAL = {
    "*.productivity": 1.0,
    "*.endowment": 1.0,
    "*.output_tax": 0.0,
    "*.input_tax": 0.0,
    "fishing.quota": 1.0,
}
"""Given beforehand, so that changing them does not recompile."""


@pytest.fixture(scope="module")
def economy(tmp_path_factory):
    folder = islands.write(tmp_path_factory.mktemp("islands"))
    return jb.scenario(ricker(), economy=folder).model.set(NEUTRAL)


def run(economy, changes=None, quota=1e9):
    return simulate(economy.set(changes or {}), 4, rule=jb.rules.ConstantCatch("cod", quota))


def first_year(economy, changes=None, quota=1e9):
    result = run(economy, changes, quota)
    assert result.status.ok
    return {name: path[0] for name, path in economic_paths(result).items()}


def test_the_benchmark_is_an_equilibrium(economy):
    year = first_year(economy)
    for payer, payee, amount in economy.accounts.payments:
        for flow in year.keys() & {f"input.{payer}:{payee}", f"consumption.{payer}:{payee}"}:
            assert year[flow] == pytest.approx(amount)
    assert_allclose(run(economy).outputs["market_price"][0], 1)
    names = (
        "rent.fishing",
        "income.owners",
        "utility.workers",
        "net_exports.services",
        "catch.cod",
    )
    assert_allclose([year[name] for name in names], [20, 85, 135, -20, 8])


def test_only_relative_prices_matter(economy):
    usual = first_year(economy, {"fishing.input_tax": 0.2})
    doubled = first_year(economy, {"fishing.input_tax": 0.2, "*.world_price": 2.0})
    for name in ("production.fishing", "production.cannery", "welfare"):
        assert doubled[name] == pytest.approx(usual[name])
    assert doubled["market_price.labour"] == pytest.approx(2 * usual["market_price.labour"])


def test_each_input_earns_its_marginal_product_after_tax(economy):
    taxes = {"fishing.output_tax": 0.1, "fishing.input_tax": 0.05}
    year = first_year(economy, taxes | {"cod.start": 70.0, "labour.endowment": 1.02})
    benchmark = {"services": 5, "fuel": 15, "labour": 25, "capital": 15}
    used = np.array([year[f"input.fishing:{name}"] for name in benchmark])
    prices = np.array([year[f"market_price.{name}"] for name in benchmark])
    before, rho = np.array([*benchmark.values()]), 1 - 1 / 0.8

    def output(used):
        return 80 * (before / 80 @ (used / before) ** rho + 0.25 * (70 / 80) ** rho) ** (1 / rho)

    products = [(output(used + h) - output(used - h)) / 2e-5 for h in 1e-5 * np.eye(4)]
    assert year["production.fishing"] == pytest.approx(output(used))
    assert_allclose(0.9 * year["market_price.fishing"] * np.array(products), 1.05 * prices, 1e-7)
    revenue = year["market_price.fishing"] * output(used)
    assert year["tax_revenue"] == pytest.approx(0.1 * revenue + 0.05 * prices @ used)


def test_a_sector_that_cannot_break_even_shuts(economy):
    year = first_year(economy, {"cannery.output_tax": 0.6})
    assert year["production.cannery"] == year["input.cannery:labour"] == year["tax_revenue"] == 0
    assert year["net_exports.cannery"] < 0
    assert year["walras_error"] < 1e-12


def test_a_rule_is_a_quota(economy):
    year = first_year(economy, quota=7.5)
    assert (year["catch.cod"], year["production.fishing"]) == pytest.approx((7.5, 75))
    assert year["rent.fishing"] > 20
    with pytest.raises(jb.InputError, match="fishing chooses its own inputs"):
        jb.simulate(economy.set({"cod.catchability": 1}), 1, rule=jb.rules.ConstantEffort("cod", 1))


def test_a_home_good_that_nobody_may_make_has_no_equilibrium(economy):
    result = run(economy, {"fishing.quota": 0.0})
    assert "No equilibrium was found in year 0" in result.status.explain()
    assert np.isnan(result.outputs["welfare"]).all()


def test_walras_law_catches_money_that_goes_missing(economy, monkeypatch):
    monkeypatch.setattr(equilibrium, "_shares", lambda claims: 0 * claims)
    renamed = replace(economy, about=replace(economy.about, name="leaky"))  # to be traced afresh
    assert not run(renamed).status.ok


def test_beliefs_need_a_capacity(economy):
    planned = economy.set({"fishing.conduct": "sustained", "fishing.believed_growth": 0.5})
    with pytest.raises(jb.InputError, match=r"give fishing\.believed_capacity"):
        jb.simulate(planned, 1)
    with pytest.raises(jb.InputError, match="believed_growth needs a value"):
        economy.set({"fishing.conduct": "sustained"})
    with pytest.raises(jb.InputError, match=r"acts only if fishing\.conduct is sustained"):
        economy.set({"fishing.ownership": 0})


def test_open_access_makes_the_lakes_accounts_an_equilibrium():
    lake = jb.scenario("great-salt-lake").model
    lake = lake.set({"*.world_price": 1, "fishery.conduct": "open-access"})
    lake = lake.set({"recreation.conduct": "open-access"})
    stocks = jnp.array([1, 1, 334392.0, 200])
    resources = equilibrium.Resources(stocks, stocks**0, stocks**0, 1e9 * stocks)
    guess = equilibrium.first_guess(lake.accounts, lake.parameters)
    residual = jax.jit(
        lambda: equilibrium.Markets(lake.accounts, lake.parameters, resources).residual(guess)
    )
    assert_allclose(residual(), 0, atol=1e-12)


def test_the_power_mean_is_smooth_through_cobb_douglas():
    weights, x = np.array([0.2, 0.8]), np.array([0.5, 3.0])
    powers = np.array([-2, -1e-3, -1e-7, 0, 1e-7, 1e-3, 0.5])
    mean = jax.value_and_grad(lambda power: power_mean(weights, np.log(x), power))
    values, slopes = jax.jit(jax.vmap(mean))(powers)
    for index in (0, 1, 5, 6):
        power = powers[index]
        assert values[index] == pytest.approx(np.log(weights @ x**power) / power, rel=1e-10)
    assert_allclose(values[2:5], weights @ np.log(x), rtol=1e-6)
    assert_allclose(slopes[1:6], 0.2 * 0.8 * np.log(6) ** 2 / 2, rtol=2e-3)
