"""The biomass engine against closed forms, and against SciPy on equations written out here."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import jaxbio as jb
from tests.differences import central

YEARS = 12
HARE_AND_LYNX = {
    "hare.start": 30,
    "hare.growth_rate": 0.55,
    "lynx.start": 4,
    "lynx.growth_rate": -0.8,
    "lynx:hare.predation": 0.028,
    "lynx:hare.gain": 0.024,
}


def schaefer(**switches):
    values = {"cod.growth_rate": 0.8, "cod.capacity": 100.0, "cod.depletion": 0.2}
    prices = {"cod.catchability": 0.1, "cod.price": 2.0, "cod.effort_cost": 3.0}
    return jb.Biomass.create(values | prices | switches)


@pytest.fixture(scope="module")
def barents():
    return jb.load("barents")


def fished(model, start, catch=0.0, effort=0.0):
    rules = [jb.rules.ConstantCatch("capelin", catch), jb.rules.ConstantEffort("cod", effort)]
    start = dict(zip(model.species, start, strict=True))
    return jb.simulate(model, YEARS, start=start, rule=jb.rules.Combined(rules))


def exact(start, catch=0.0, effort=0.0):
    """The three stocks, and the cod caught so far."""

    def change(_, state):
        capelin, cod, mammals, _ = state
        caught = 1.1617 * effort * cod
        return [
            capelin * (1.2704 * (1 - capelin / 30e6) - 0.125e-6 * cod - 0.14e-6 * mammals) - catch,
            cod * (1.1617 * (1 - cod / (0.9 * capelin)) - 0.31e-6 * mammals) - caught,
            mammals * 0.0614 * (1 - mammals / (0.12 * (capelin + cod))),
            caught,
        ]

    span = range(YEARS + 1)
    return solve_ivp(change, (0, YEARS), [*start, 0], "LSODA", span, rtol=1e-11, atol=1e-9).y.T


def test_stocks_and_catches_match_an_accurate_integrator(barents):
    start = [6e6, 6e6, 1e6]
    run, expected = fished(barents, start, 0.5e6, 0.3), exact(start, 0.5e6, 0.3)
    np.testing.assert_allclose(run.population, expected[:, :3], rtol=1e-5)
    np.testing.assert_allclose(run.catch[:, 1], np.diff(expected[:, 3]), rtol=1e-5)
    np.testing.assert_allclose(run.outputs["effort"][:, 1], 0.3)
    assert (run.catch[:, 0] == 0.5e6).all()


@pytest.mark.parametrize(("left", "error"), [(1e-2, 5e-3), (1e-6, 5e-2)])
def test_a_predator_that_suddenly_loses_its_prey_is_followed(barents, left, error):
    start = np.asarray(barents.benchmark) * [left, 1, 1]
    np.testing.assert_allclose(fished(barents, start).population, exact(start)[:, :3], rtol=error)


def test_the_error_is_of_fourth_order():
    logistic = 100 / (1 + 4 * np.exp(-0.8 * np.arange(YEARS + 1)))
    coarse, fine = (
        np.abs(jb.simulate(schaefer(steps=steps), YEARS).population[:, 0] - logistic).max()
        for steps in (4, 8)
    )
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.2)


def test_yearly_steps_are_schaefers_model():
    run = jb.simulate(schaefer(time="yearly"), YEARS, rule=jb.rules.ConstantEffort("cod", 2.0))
    stock, catch = np.asarray(run.population)[:, 0], np.asarray(run.catch)[:, 0]
    assert stock[0] == 20
    np.testing.assert_allclose(catch, 0.2 * stock[:-1])
    np.testing.assert_allclose(np.diff(stock), 0.8 * stock[:-1] * (1 - stock[:-1] / 100) - catch)
    np.testing.assert_allclose(run.outputs["profit"][:, 0], 2 * catch - 6)


def test_lotka_volterra_keeps_its_invariant():
    hare, lynx = np.asarray(jb.simulate(jb.Biomass.create(HARE_AND_LYNX), 50).population).T
    invariant = 0.024 * hare - 0.8 * np.log(hare) + 0.028 * lynx - 0.55 * np.log(lynx)
    assert hare.max() > 4 * hare.min()
    np.testing.assert_allclose(invariant, invariant[0], rtol=1e-4)


def test_a_large_web_has_the_same_equations():
    rng, names = np.random.default_rng(0), [f"s{i}" for i in range(10)]
    harm, stock = rng.uniform(0, 0.1, (10, 10)), rng.uniform(0.5, 1, 10)
    values = {f"{name}.{kind}": 2.0 for name in names for kind in ("growth_rate", "capacity")}
    values |= {f"s{i}:s{j}.competition": harm[i, j] for i, j in np.ndindex(10, 10)}
    model = jb.Biomass.create(values)
    assert model.links == ()
    growth = jax.jit(jb.Biomass.growth)(model, stock)
    np.testing.assert_allclose(growth, stock * (2 - stock - stock @ harm))


def test_without_a_stock_effect_effort_takes_a_fixed_catch():
    model = schaefer(time="yearly").set({"cod.stock_exponent": 0, "cod.reference_stock": 50})
    run = jb.simulate(model, YEARS, rule=jb.rules.ConstantEffort("cod", 2.0))
    np.testing.assert_allclose(run.catch, 10.0)


@pytest.mark.parametrize("name", ["predator-prey", "salmon-whales"])
def test_gradients_are_right_and_survive_a_collapse(name):
    model = jb.load(name)
    prey, size = model.species[0], float(model.benchmark[0])

    def outcome(x):
        changed = model.set({f"{prey}.growth_rate": x[0]})
        run = jb.simulate(changed, 60, rule=jb.rules.ConstantCatch(prey, x[1] * size))
        return jnp.log(run.population).mean() + run.catch.mean() / size, run

    both = jax.jit(jax.value_and_grad(outcome, has_aux=True))
    light = np.array([1.5, 0.02])
    expected = central(lambda x: both(x)[0][0], light)
    np.testing.assert_allclose(both(light)[1], expected, rtol=1e-6)

    (value, run), slope = both(np.array([1.5, 1e6]))
    assert run.status.ok and np.isfinite([value, *slope]).all()
    assert set(run.collapses()) == set(model.species)
    assert (run.catch[:, 0] < 2.5 * run.population[:-1, 0] + 1e-11 * size).all()  # the floor
    np.testing.assert_allclose(run.requested_catch[:, 0], 1e6 * size)


def test_a_yearly_step_that_overshoots_is_a_failure():
    with pytest.raises(jb.NumericalError, match="cod negative in year 0"):
        jb.simulate(
            schaefer(time="yearly"),
            YEARS,
            start={"cod": 500},
            rule=jb.rules.ConstantEffort("cod", 0.0),
        )


def test_growth_too_fast_for_the_step_is_never_integrated():
    with pytest.raises(jb.InputError, match="too fast for steps=8: set steps=128"):
        schaefer().set({"cod.growth_rate": 30})
    with pytest.raises(jb.NumericalError, match="lynx could not be computed"):
        jb.simulate(jb.Biomass.create(HARE_AND_LYNX | {"hare.start": 1e4}), 50)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cod.capacity": 1}, "give each species a growth rate"),
        ({"cod.growth_rate": 1}, "cod.start needs a value"),
        ({"cod.growth_rate": 1, "cod.capacity": -1}, "cod.capacity must be positive"),
        ({"cod.growth_rate": 1, "cod.start": 1, "seal:cod.predation": 1}, "unknown species 'seal'"),
        ({"cod.population": 5, "cod.capacity": 4, "cod.catch": 1}, "1.25 times its capacity"),
    ],
)
def test_bad_tables_are_refused(values, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Biomass.create(values)


def test_effort_needs_a_catchability():
    with pytest.raises(jb.InputError, match=r"lynx\.catchability"):
        jb.simulate(jb.Biomass.create(HARE_AND_LYNX), 1, rule=jb.rules.ConstantEffort("lynx", 1.0))


def test_calibration_makes_the_mean_stocks_keep_their_trend(tmp_path):
    observed = {"cod.population": 40, "cod.catch": 12, "cod.growth": -0.06, "cod.capacity": 100}
    jb.save(jb.Biomass.create(observed), tmp_path / "cod")
    model = jb.load(tmp_path / "cod")
    assert model.get("cod.growth_rate") == pytest.approx(0.4)
    assert model.get("cod.start") == 40
    assert jb.calibrate(model, {"cod.catch": 18}).get("cod.growth_rate") == pytest.approx(0.65)


@pytest.mark.parametrize(("preset", "food"), [("food-chain", 1), ("shared-prey", 0)])
def test_in_a_variant_sea_mammals_have_one_food(barents, preset, food):
    stock, other = np.asarray(barents.benchmark), 1 - food
    growth = np.asarray(jb.load(f"barents:{preset}").growth(stock))
    assert growth[2] == pytest.approx(0.0614 * stock[2] * (1 - stock[2] / (0.12 * stock[food])))
    spared = (0.14e-6, 0.31e-6)[other] * stock[other] * stock[2]
    assert growth[other] == pytest.approx(barents.growth(stock)[other] + spared)


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("barents", [3733.2, 8417.2, 2727.3]),
        ("barents:first-approach", [3733.2, 8417.2, 2727.3]),
        ("barents:costs-a", [4428.6, 9265.7, 3233.9]),
    ],
)
def test_presets_have_the_thesis_costs_and_unit_of_effort(name, costs):
    p = jb.load(name).parameters
    np.testing.assert_array_equal(p["catchability"], p["growth_rate"])
    np.testing.assert_allclose(np.divide(p["effort_cost"], p["catchability"]) / 1e3, costs)
