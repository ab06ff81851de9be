"""Every job works on a model that is joined to an economy, from Python and from the shell."""

from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.economy.general.bounds import check_bounded
from tests.differences import central
from tests.shell import jaxbio

COAST = Path(__file__).parents[1] / "cases" / "joined-economy" / "coast"
STORED = Path(__file__).parents[1] / "stored" / "2" / "economy-with-wildlife"
WILDLIFE = "household,species,existence_value,viewing_value\nPeople,Sea lion,20,10\n"
NOTE = "These accounts are those of the coast."
START = {"pollock": 6e6, "sea_lion": 2.4e4}
TENTH = "--rule pollock.rate=0.1"
SEA = {
    "time": "yearly",
    "pollock.growth_rate": 0.6,
    "pollock.capacity": 1e7,
    "pollock.start": 6e6,
    "sea_lion.growth_rate": 0.2,
    "sea_lion.start": 2.4e4,
    "sea_lion:pollock.support": 0.004,
    "sea_lion:pollock.predation": 4e-6,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A small model with the case's economy in `coast`, and series that it made in data.csv."""
    folder = tmp_path_factory.mktemp("joined")
    jb.save(jb.Biomass.create(SEA), folder / "sea")
    (folder / "coast").mkdir()
    for file in COAST.iterdir():
        (folder / "coast" / file.name).write_bytes(file.read_bytes())
    (folder / "coast" / "wildlife.csv").write_text(WILDLIFE)
    (folder / "coast" / "economy.toml").write_text(f'format = 1\nnotes = ["{NOTE}"]')
    truth = jb.scenario(folder / "sea", folder / "coast").set({"fishery.productivity": 1.3})
    outputs = truth.simulate(12).outputs
    series = {
        ("catch", "pollock"): outputs["catch"][:, 0],
        ("production", "tourism"): outputs["production"][:, 1],
        ("market_price", "fishery"): outputs["market_price"][:, 0],
        ("income", "people"): outputs["income"][:, 0],
    }
    rows = [
        (year, name, kind, value, 0.05)
        for (kind, name), values in series.items()
        for year, value in enumerate(values.tolist())
    ]
    table = pd.DataFrame(rows, columns=["year", "species", "kind", "value", "cv"])
    table.to_csv(folder / "data.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def coast(folder):
    return jb.scenario(folder / "sea", economy=folder / "coast")


@pytest.fixture(scope="module")
def fitted(coast, folder):
    fit = coast.fit(folder / "data.csv", free="fishery.productivity")
    fit.save(folder / "fit")
    return fit


@pytest.mark.parametrize(
    ("command", "file", "column"),
    [
        (
            f"simulate sea {TENTH} --years 100 --start pollock=6e6 --start sea_lion=2.4e4",
            "shadow_prices.csv",
            "existence",
        ),
        (f"steady sea {TENTH}", "shadow_prices.csv", "other_sectors"),
        ("steady sea --regime msy", "steady.csv", "catch"),
        ("steady sea --regime open-access", "steady.csv", "catch"),
        ("steady sea --regime max-rent", "steady.csv", "rent"),
        ("steady sea --regime optimal", "steady.csv", "rent"),
        ("fit sea data.csv --free fishery.productivity --no-check", "estimates.csv", "estimate"),
        ("advise fit --years 3 --replicates 40", "advice.csv", "catch"),
        (f"evaluate sea {TENTH} --years 12 --no-margins", "scores.csv", "value"),
        (
            "optimize sea --rule pollock.rate=0.05 --maximize welfare --years 12 --no-margins",
            "scores.csv",
            "value",
        ),
    ],
)
@pytest.mark.usefixtures("fitted")
def test_every_command_takes_a_joined_economy(folder, tmp_path, monkeypatch, command, file, column):
    monkeypatch.chdir(folder)
    result = jaxbio(*command.split(), "--scenario", "coast", "--out", tmp_path)
    assert result.exit_code == 0, result.stderr
    assert pd.read_csv(tmp_path / file)[column].max() > 0
    assert NOTE in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_economy_is_estimated_from_its_own_series_and_saved_whole(fitted, folder):
    assert fitted.model.get("fishery.productivity") == pytest.approx(1.3, rel=1e-4)
    again = jb.Fit.load(folder / "fit")
    assert again.nll == pytest.approx(fitted.nll)
    assert jb.load(folder / "fit").species == fitted.model.species
    rejoined = jb.scenario(folder / "fit").model
    assert rejoined.parameters.to_dict() == pytest.approx(fitted.model.parameters.to_dict())


@pytest.mark.slow
def test_a_fits_stocks_are_valued_where_it_ends(fitted):
    ended = jb.simulate(fitted.model, 12).population[-1]
    assert_allclose(jb.shadow_prices(fitted).population, ended, rtol=1e-6)


def present_welfare(scenario, logs, **options):
    start = dict(zip(scenario.model.species, np.exp(logs), strict=True))
    run = scenario.simulate(100, start=start, **options)
    return 1.05 ** -np.arange(100.0) @ np.asarray(run.outputs["welfare"]), run


def test_shadow_prices_and_their_parts_match_finite_differences(coast):
    rule = jb.rules.ConstantRate("pollock", 0.1)
    prices = coast.shadow_prices(rule=rule, start=START)
    stocks = np.asarray(prices.population)
    logs = np.log(stocks)
    total = central(lambda x: present_welfare(coast, x, rule=rule)[0], logs)
    assert_allclose(prices.total * stocks, total, rtol=1e-6)

    # To move the stock that only one account sees, move that account's benchmark the other way.
    def lions(x):
        return np.log(np.asarray(present_welfare(coast, x, rule=rule)[1].population[:-1, 1]))

    def seen_by(owner, rise):
        name = f"{owner}.benchmark_stock"
        forcing = {name: float(coast.model.get(name)) * np.exp(-rise)}
        return present_welfare(coast, logs, rule=rule, forcing=forcing)[0]

    moves = central(lions, logs)
    for owner, part in (("tourism", prices.other_sectors), ("people:sea_lion", prices.existence)):
        expected = central(lambda x, owner=owner: seen_by(owner, moves @ x), np.zeros(2))
        assert_allclose(part * stocks, expected, rtol=1e-5)
    assert prices.fishery[1] < 0 < prices.other_sectors[1]  # sea lions eat pollock, and draw tours


def test_at_the_optimum_a_run_values_the_stocks_as_the_regime_does(coast):
    best = coast.steady(regime="optimal")
    start = dict(zip(best.species, best.population.tolist(), strict=True))
    prices = coast.shadow_prices(rule=jb.rules.ConstantRate("pollock", best.rate[0]), start=start)
    assert_allclose(prices.total, 1.05 * best.shadow_price, rtol=1e-4)  # a year sooner
    assert prices.to_xarray()["total"].sel(species="pollock") == pytest.approx(prices.total[0])
    assert "<table" in best._repr_html_()


def test_without_an_economy_the_stocks_are_valued_by_profit():
    priced = {"pollock.price": 2.0, "pollock.catchability": 1e-3, "pollock.effort_cost": 4e3}
    sea = jb.Biomass.create(SEA | priced)
    rule = jb.rules.ConstantRate("pollock", 0.1)

    def profit(logs):
        run = jb.simulate(sea, 9, rule=rule, start={"pollock": np.exp(logs[0])})
        return 1.05 ** -np.arange(9.0) @ np.asarray(run.outputs["profit"]).sum(axis=1)

    price = jb.shadow_prices(sea, 9, rule=rule).fishery[0]
    assert_allclose(price * 6e6, central(profit, np.log([6e6])), rtol=1e-6)
    with pytest.raises(jb.InputError, match="give a rule or a catch"):
        jb.shadow_prices(sea)


def test_wildlife_is_worth_what_its_table_says(coast):
    def first_year(scenario, lions):
        rule = jb.rules.ConstantRate("pollock", 0.5)  # more than the fishery would take
        run = scenario.simulate(100, rule=rule, start=START | {"sea_lion": lions})
        return float(run.outputs["welfare"][0])

    indifferent = coast.set({"*.existence_value": 0.0, "*.viewing_value": 0.0})
    assert first_year(coast, 2.4e4) == pytest.approx(1170)
    ratio = first_year(coast, 1.2e4) / first_year(indifferent, 1.2e4)
    assert ratio == pytest.approx(np.exp((20 * np.log(0.5) - 10 * 0.5) / 1170))


def test_a_stored_economy_with_wildlife_opens(coast, folder):
    stored = jb.scenario(folder / "sea", economy=STORED).model
    assert stored.parameters.to_dict() == coast.model.parameters.to_dict()


@pytest.mark.slow
def test_stocks_are_valued_along_the_history_of_a_seed_or_a_key(coast):
    noisy = coast.set({"pollock.noise_sd": 0.1})
    keyed, same, other = (noisy.shadow_prices(3, seed=one) for one in (jax.random.key(3), 3, 4))
    assert keyed.total[0] == same.total[0] != other.total[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("People", "tourism", "unknown household"),
        ("Sea lion", "seal", "row 2"),
        ("viewing_value", "viewing", "did you mean viewing_value"),
        ("20,10", ",", "give an existence_value"),
        ("10\n", "10\npeople,sea_lion,1,1\n", "already in row 2"),
    ],
)
def test_a_faulty_wildlife_table_is_refused(folder, tmp_path, old, new, message):
    for file in (folder / "coast").iterdir():
        (tmp_path / file.name).write_text(file.read_text())
    (tmp_path / "wildlife.csv").write_text(WILDLIFE.replace(old, new))
    with pytest.raises(jb.InputError, match=message):
        jb.scenario(folder / "sea", tmp_path)


def test_no_constant_quota_beats_the_regimes(coast):
    def welfare(rate, start, years):
        run = coast.simulate(400, rule=jb.rules.ConstantRate("pollock", rate), start=start)
        return years @ np.asarray(run.outputs["welfare"])

    weights = {"optimal": 1.05 ** -np.arange(400.0), "max-rent": np.arange(400) == 399}
    for name, years in weights.items():
        best = coast.steady(regime=name)
        start = dict(zip(best.species, best.population.tolist(), strict=True))
        lower, at, higher = (welfare(k * best.rate[0], start, years) for k in (0.999, 1, 1.001))
        assert at > max(lower, higher) and not best.limits
        assert at == pytest.approx(years.sum() * float(best.outputs["welfare"]))
    free = coast.set({"fishery.conduct": "open-access"}).simulate(400).population[-1]
    assert_allclose(coast.steady(regime="open-access").population, free, rtol=1e-6)


@pytest.mark.slow
def test_an_economys_optimum_is_differentiable(coast):
    def rate(value):
        return coast.set({"*.viewing_value": value}).steady(regime="optimal").rate[0]

    slope = jax.jvp(rate, (10.0,), (1.0,))[1]
    assert slope < 0
    assert_allclose(slope, central(lambda x: rate(x[0]), [10.0], step=0.1), rtol=1e-4)


def test_a_closed_economys_factors_keep_their_value_at_benchmark_prices(coast):
    outputs = coast.set({"labour.endowment": 1.5}).simulate(1).outputs
    assert outputs["market_price"][0, 3:] @ np.array([1.5 * 705, 375]) == pytest.approx(1432.5)


def test_welfare_that_has_no_maximum_is_refused_with_the_bound_to_set():
    lake = jb.scenario("great-salt-lake", "drought")
    with pytest.raises(jb.InputError, match=r"no maximum.*upper = 0\.3"):
        lake.optimize("mining.output_tax=0.1")
    check_bounded(lake.model, lake.model.rules["taxes"], "welfare")
    unbounded = jb.rules.Path("mining.input_tax", 0.1)
    check_bounded(lake.model.set({"background_pollution": 1.0}), unbounded, "welfare")


@pytest.mark.slow
def test_the_cases_best_quota_is_found_on_alaska(alaska):
    best = jb.scenario(alaska, economy=COAST).steady(regime="optimal")
    assert best.rate[alaska.index("pollock")] == pytest.approx(0.0885, abs=5e-5)


def test_the_example_is_labelled_and_joined_only_when_named(alaska, tmp_path):
    (tmp_path / "empty.toml").write_text("years = 5")
    assert "fishery.quota" not in jb.scenario(alaska, tmp_path / "empty.toml").model.parameters
    example = jb.scenario(alaska, "invented-coast").model
    assert "invented" in dict(example.about.assumed)["accounts"]
    jb.save(example, tmp_path / "copy")
    again = jb.scenario(tmp_path / "copy").model
    assert again.parameters.to_dict() == pytest.approx(example.parameters.to_dict())
