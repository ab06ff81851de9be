"""Four published models. The figures come from a separate implementation of the same recipe."""

from dataclasses import replace
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxbio as jb
from jaxbio.ecopath.groups import read_groups
from jaxbio.ecopath.stanzas import fill_stanzas
from jaxbio.inference.reading import read_observations
from jaxbio.tables.ecosim_series import as_surveys
from jaxbio.tables.series import read_catch
from tests.ecopath.peer import assert_agrees_with_pypath, balanced, foraging_arena, imported

BERING_72 = "eastern_bering_sea_aclim/EBS_ACLIM_72_{}.csv"
FILES = {
    "bering-53": [f"eastern_bering_sea_1990s/Ecosense_EBS_{n}.csv" for n in ("base", "diet")],
    "chukchi-52": [f"eastern_chukchi_sea/Ecosense_ECS_{n}.csv" for n in ("base", "diet")],
    "bering-72": [BERING_72.format(n) for n in ("base", "diet")],
    "gulf-124": ["gulf_of_alaska_full/GOA.csv", "gulf_of_alaska_full/GOAdiet.csv"],
}
EXPECTED = {
    "size": [(51, 552), (50, 375), (69, 941), (119, 1886)],
    "biomass": [363.2458, 291.0875, 363.2458, 221.1889],
    "stock": ["walleye_pollock", "arctic_cod", "w_pollock_adu", "w_pollock"],
    "pb": [0.821, 0.869, 0.667, 0.425],
    "ee": [0.83605, 0.80000, 0.84351, 0.96406],
    "lowest_price": [0.2016, 0.2016, 0.2249, 0.2016],
    "modulus": [0.99140, 0.98982, 0.97455, 0.97519],
    "modulus_in_tonnes": [0.99140, 0.99281, 0.97512, 0.98126],
    "recovery": [(10, 267), (9, 227), (14, 125), (13, 122)],
    "closed": [1.1935, 0.8929, 1.3416, 1.0717],
    "doubled": [0.8719, 1.1243, 0.8151, 0.9388],
    "lost_to_doubled_tonnes": [2, 2, 7, 16],
    "fished_harder": [0.7597, 0.7265, 0.7600, 0.7889],
    "peak_rate": [0.54, 0.42, 0.50, 0.34],
    "peak_yield": [7.58, 0.258, 5.53, 1.14],
    "arena_closed": [1.12, 0.85, 1.21, 0.92],
    "arena_past_the_cliff": [0.51, 0.48, 0.455, 0.515],
    "same_sign": [27 / 32, 18 / 20, 42 / 52, 75 / 82],
    "response": [0.48, 0.27, 0.61, 0.48],
}


class Fishing(jb.Rule):
    rates: jax.Array
    tonnes: jax.Array

    def advise(self, survey, memory):
        catch = self.rates * survey.biomasses(survey.species) + self.tonnes
        names = (f"{name}.catch" for name in survey.species)
        return dict(zip(names, jnp.unstack(catch), strict=True)), memory


class Web:
    """An imported model, run a year at a time so that all the tests share one compilation."""

    def __init__(self, files, expected):
        self.files, self.expected = files, expected
        self.model, self.balance, self.findings, *_ = imported(*files)
        model, self.stock = self.model, self.model.index(expected.stock)
        self.benchmark, rule = np.asarray(model.benchmark), model.rules["benchmark"]
        self.rates = np.zeros(len(model.species))
        self.rates[list(map(model.index, rule.species))] = rule.rates

        @jax.jit
        def year(model, size, rule):
            start = model.parameters.put("start", model.species, size * model.benchmark)
            run = jb.simulate(replace(model, parameters=start), 1, rule=rule)
            return run.population[1] / model.benchmark, run.outputs["price"], run.status.code

        self._year = year

    def year(self, size, rates, tonnes=0.0):
        rule = Fishing(rates + 0 * self.rates, tonnes + 0 * self.rates)
        size, self.prices, failure = jax.device_get(self._year(self.model, size, rule))
        assert not failure
        return size

    def run(self, years, rates, tonnes=0.0, start=1.0):
        """Biomasses over the benchmark, by year."""
        sizes = [np.full_like(self.rates, start)]
        for _ in range(years):
            sizes.append(self.year(sizes[-1], rates, tonnes))
        return np.array(sizes)

    def with_rate(self, rate):
        """The benchmark's rates, but for the main stock's."""
        return np.where(np.arange(self.rates.size) == self.stock, rate, self.rates)

    def at_rate(self, rate):
        return self.run(200, self.with_rate(rate))[-1]

    def modulus(self, rates, tonnes=0.0):
        steps = 1e-5 * np.eye(self.rates.size)
        ends = [[self.year(1 + sign * step, rates, tonnes) for step in steps] for sign in (1, -1)]
        return np.abs(np.linalg.eigvals(np.subtract(*ends) / 2e-5)).max()


@pytest.fixture(scope="module")
def webs(data):
    return {
        name: Web(
            [data / "ecopath" / file for file in files],
            SimpleNamespace(**{key: values[i] for key, values in EXPECTED.items()}),
        )
        for i, (name, files) in enumerate(FILES.items())
    }


@pytest.fixture(params=FILES)
def web(request, webs):
    return webs[request.param]


def test_the_mass_balance_agrees_with_pypath(web):
    assert_agrees_with_pypath(*web.files)


def test_the_benchmark(web):
    expected, model = web.expected, web.model
    assert (len(model.species), len(model.links)) == expected.size
    assert web.benchmark.sum() == approx(expected.biomass, abs=5e-5)
    assert web.balance.pb[web.stock] == approx(expected.pb, abs=5e-4)
    assert web.balance.ee[web.stock] == approx(expected.ee, abs=5e-6)
    assert np.abs(web.run(200, web.rates) - 1).max() < 1e-13
    assert web.prices.min() == approx(expected.lowest_price, abs=5e-5)


def test_the_benchmark_is_stable(web):
    assert web.modulus(web.rates) == approx(web.expected.modulus, abs=5e-6)
    in_tonnes = web.modulus(0.0, web.rates * web.benchmark)
    assert in_tonnes == approx(web.expected.modulus_in_tonnes, abs=5e-6)
    away = np.abs(web.run(300, web.rates, start=0.9) - 1) > 0.01
    years = len(away) - away[::-1].argmax(axis=0)
    assert (int(np.median(years)), years.max()) == web.expected.recovery


def test_closing_or_doubling_the_fisheries_never_fails(web):
    closed, doubled = (web.run(200, factor * web.rates)[50, web.stock] for factor in (0, 2))
    assert (closed, doubled) == approx((web.expected.closed, web.expected.doubled), abs=5e-5)
    end = web.run(200, 0.0, 2 * web.rates * web.benchmark)[-1]
    assert (end < 0.01).sum() == web.expected.lost_to_doubled_tonnes


def test_yield_peaks_at_a_cliff(web):
    rates = web.expected.peak_rate + np.array([-0.02, 0.0, 0.02])
    sizes = np.array([web.at_rate(rate)[web.stock] for rate in rates])
    before, peak, _ = rates * sizes * web.benchmark[web.stock]
    assert before < peak == approx(web.expected.peak_yield, rel=4e-3)
    assert sizes[1] > 0.5
    assert sizes[2] < 0.01
    arena = foraging_arena(web.balance, web.with_rate(rates[2]), 200)[web.stock]
    assert arena == approx(web.expected.arena_past_the_cliff, abs=0.005)


def test_a_closure_moves_groups_as_a_foraging_arena_does_but_less(web):
    ours, theirs = np.log([web.run(50, 0.0)[-1], foraging_arena(web.balance, 0.0, 50)])
    moved = np.abs(theirs) > 0.02
    ratios = ours[moved] / theirs[moved]
    # The expected figures are of an arena whose detritus moves, and this one's does not.
    assert np.mean(ratios > 0) == approx(web.expected.same_sign, abs=0.005)
    assert np.median(ratios) == approx(web.expected.response, abs=0.06)
    assert np.exp(theirs[web.stock]) == approx(web.expected.arena_closed, abs=0.01)


def test_fishing_a_stock_harder_costs_its_predators_and_frees_its_prey(webs):
    predators, prey = [], []
    for web in webs.values():
        balance, stock, living = web.balance, web.stock, web.balance.groups.living
        size = web.at_rate(web.rates[stock] + balance.pb[stock] / 4)
        assert size[stock] == approx(web.expected.fished_harder, abs=5e-5)
        others = np.arange(size.size) != stock
        lost = balance.intake[:, stock] * balance.biomass[stock] / (balance.biomass * balance.pb)
        predators += list(size[others & (balance.diets.shares[stock, living] >= 0.25)])
        prey += list(size[others & (lost[living] >= 0.15)])
    assert len(predators) == 21
    assert 0.915 < min(predators) < max(predators) < 0.995
    assert (len(prey), sum(size > 1 for size in prey)) == (22, 21)


def test_what_is_suspect_is_said(webs):
    assert "negative for bairdi" in " ".join(webs["bering-72"].findings)
    assert "holds them steady: w_pollock (-22% a year)" in " ".join(webs["gulf-124"].findings)


def test_gulf_pollock_do_not_balance_without_their_decline(webs, tmp_path):
    base, diet = webs["gulf-124"].files
    (tmp_path / "base.csv").write_text(base.read_text().replace(",-1.25,", ",0,"))
    with pytest.raises(jb.InputError, match=r"\(W\. Pollock\): not balanced\. EE is 1\.49"):
        balanced(tmp_path / "base.csv", diet)


def test_stanza_tables_give_back_the_listed_juveniles(data):
    base, *tables = (
        data / "ecopath" / BERING_72.format(n) for n in ("base", "stanzas", "stanza_groups")
    )
    listed = read_groups(base)
    young = np.char.endswith(listed.names, "_juv")
    found = fill_stanzas(replace(listed, biomass=np.where(young, np.nan, listed.biomass)), *tables)
    errors = np.sort(np.abs(found.biomass / listed.biomass - 1)[young])
    assert errors[:-1].max() < 0.05
    assert errors[-1] == approx(0.35, abs=0.005)  # arrowtooth, as listed, are off their own curve


def test_the_bering_series_are_read_as_they_are(webs, data):
    model, folder = webs["bering-72"].model, data / "ecopath"
    catch = read_catch(folder / BERING_72.format("catch_fitdata"), model)
    assert (len(catch), min(catch["w_pollock_adu"]), max(catch["w_pollock_adu"])) == (
        43,
        1971,
        2017,
    )
    table = as_surveys(folder / BERING_72.format("biomass_fitdata"), model, catch)
    series = {one.source.species: one for one in read_observations(table, model)}
    plaice = series["ak_plaice"]
    assert (len(series), plaice.years[0], plaice.years[-1]) == (39, 1982, 2018)
    assert plaice.values[0] == approx(705243.9971 * 2.14e-6)
    assert plaice.cv[0] == approx(62945.61841 / 705243.9971)


def test_a_large_ecosim_file_is_read(webs, data, tmp_path):
    """Its own model is not public, so its pool codes stand here for other groups."""
    model, file = webs["gulf-124"].model, data / "ecopath/ewe_time_series/TS_updated_IB13.csv"
    catch = read_catch(file, model)
    assert catch[f"{model.species[5]}.effort"][1981] == 0.008
    assert model.species[5] not in catch  # its fishing mortality drives it
    assert {len(years) for years in catch.values()} == {37}
    with pytest.raises(jb.InputError, match=r"row 13, column DCIF_SMP_TRWL_Br: '0\.00010\.0226"):
        as_surveys(file, model)
    text, file = file.read_text(), tmp_path / "mended.csv"
    file.write_text(text.replace("0.00010.", "0."))
    series = {one.source.name: one for one in read_observations(as_surveys(file, model), model)}
    shark = series["dus_sed21u_br"]
    assert (shark.source.species, shark.source.index) == (model.species[6], True)
    assert shark.values[0] == 1.661000486
