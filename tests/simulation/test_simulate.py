"""The yearly loop, on a user's own model where that will do."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.differences import central
from tests.toys import ricker


class Averaging(jb.Rule):
    """A user's rule, with a memory."""

    rate: float

    def initial_memory(self, survey):
        return survey.biomass("pollock")

    def advise(self, survey, memory):
        average = 0.7 * memory + 0.3 * survey.biomass("pollock")
        return {"pollock.catch": self.rate * average + 0.1 * survey.last_catch("pollock")}, average


class Linear(jb.Model):
    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        return jb.State(left + self.parameters["change"]), outputs


def test_a_users_model_runs_as_its_equation_says():
    run = jb.simulate(ricker(), 3, rule=jb.rules.ConstantRate("cod", 0.25))
    stock = [80.0]
    for _ in range(3):
        stock.append(0.75 * stock[-1] * np.exp(0.5 * (1 - 0.75 * stock[-1] / 100)))
    assert_allclose(run.population[:, 0], stock, rtol=1e-14)
    assert_allclose(run.catch[:, 0], 0.25 * np.array(stock[:-1]), rtol=1e-14)
    assert run.years.tolist() == [0, 1, 2, 3]


def test_thirty_years_equal_ten_and_twenty_with_memory_and_noise(alaska):
    options = {"rule": Averaging(0.15), "seed": 7}
    whole, first = jb.simulate(alaska, 30, **options), jb.simulate(alaska, 10, **options)
    second = jb.simulate(alaska, 20, start=first.final, **options)
    assert whole.population[:, alaska.index("pollock")].std() > 0.3
    assert second.years.tolist() == list(range(10, 31))
    joined = np.concatenate([first.population, second.population[1:]])
    assert_allclose(joined, whole.population, rtol=1e-10)
    assert_allclose(np.concatenate([first.catch, second.catch]), whole.catch, rtol=1e-10)


def test_new_numbers_and_seeds_never_recompile(alaska, compilations):
    def run(respiration, rate, seed, cod):
        model = alaska.set({"pollock.respiration": respiration})
        ours = jb.simulate(model, 9, rule=jb.rules.ConstantRate("pollock", rate), seed=seed)
        return ours, jb.simulate(ricker(growth=rate), 9, start={"cod": cod})

    first = run(0.025, 0.1, 0, 9.0)
    assert "jit(trajectory)" in compilations
    compilations.clear()
    second = run(np.float64(0.024), 0.2, 12345, 8)
    assert compilations == []
    assert not np.allclose(first[0].population, second[0].population)


def test_a_users_rule_does_not_recompile_for_new_numbers(alaska, compilations):
    jb.simulate(alaska, 10, rule=Averaging(0.15), seed=7)
    compilations.clear()
    jb.simulate(alaska, 10, rule=Averaging(0.05), seed=8)
    assert compilations == []


def test_noise_has_the_stated_size_memory_and_correlation():
    still = {f"{name}.{kind}": v for name in "ab" for kind, v in (("start", 1.0), ("change", 0.0))}
    noise = {"*.noise_sd": 0.1, "a.noise_autocorrelation": 0.6, "*.noise_loading": 0.8}
    model = Linear.create(still).set(noise)
    runs = jax.vmap(lambda r: jb.simulate(model, 30, seed=1, replicate=r).population)
    a, b = np.moveaxis(np.diff(np.log(runs(jnp.arange(4000))), axis=1), -1, 0)
    assert b.std() == pytest.approx(0.1, rel=0.01)
    assert np.corrcoef(a[:, 20:-1].ravel(), a[:, 21:].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(a[:, 0], b[:, 0])[0, 1] == pytest.approx(0.64, abs=0.03)
    assert (jb.simulate(model, 30).population == 1).all(), "no seed, no noise"


def test_a_seed_may_be_a_key_or_a_batch_of_keys():
    model = Linear.create({"cod.start": 1.0, "cod.change": 0.0}).set({"cod.noise_sd": 0.1})

    def run(seed):
        return jb.simulate(model, 3, seed=seed).population

    assert (run(jax.random.key(3)) == run(3)).all() and (run(3) != run(4)).any()
    keys = jax.random.split(jax.random.key(0))
    assert_allclose(jax.vmap(run)(keys), [run(key) for key in keys], rtol=1e-14)


def test_a_catch_history_sets_the_years():
    run = jb.simulate(ricker(), catch={"cod": {1991: 5.0, 1990: 4.0, 1992: 0.0}})
    assert run.years.tolist() == [1990, 1991, 1992, 1993]
    assert run.catch[:, 0].tolist() == [4.0, 5.0, 0.0]


def test_a_failure_names_year_and_species_and_keeps_the_years_before():
    model = Linear.create({"cod.start": 2.5, "cod.change": -1.0})
    with pytest.raises(jb.NumericalError, match="of cod negative in year 2") as failure:
        jb.simulate(model, 5)
    assert_allclose(failure.value.partial.population[:, 0], [2.5, 1.5, 0.5] + [np.nan] * 3)


def test_a_failure_in_a_batch_spares_its_neighbours():
    model = Linear.create({"cod.start": 2.5, "cod.change": -1.0})
    runs = jax.vmap(lambda change: jb.simulate(model.set({"cod.change": change}), 5))
    batch = runs(jnp.array([0.5, -1.0, 0.0]))
    assert batch.status.ok.tolist() == [True, False, True]
    assert_allclose(batch.population[:, -1, 0], [5.0, np.nan, 2.5])
    assert "1 of 3 runs failed" in batch.status.explain()


def test_a_long_run_in_blocks_has_the_same_values_and_gradient():
    def total(growth, years=300):
        return jb.simulate(ricker(growth=growth[0], start=1.0), years).population.sum()

    model = ricker(growth=0.02, start=1.0)
    assert_allclose(jb.simulate(model, 300).population[:201], jb.simulate(model, 200).population)
    point = np.array([0.02])
    assert_allclose(jax.grad(total)(point), central(total, point, 1e-7), rtol=1e-6)


def test_the_memory_of_a_gradient_grows_with_the_root_of_the_years():
    def needed(years):
        def last(growth):
            return jb.simulate(ricker(growth=growth), years).population[-1, 0]

        gradient = jax.jit(jax.vmap(jax.grad(last))).lower(jnp.ones(512)).compile()
        return gradient.memory_analysis().temp_size_in_bytes

    assert needed(6400) < 5 * needed(400)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: jb.simulate(m, 5, start={"sealion": 1.0}), "did you mean sea_lion"),
        (lambda m: jb.simulate(m, 5, start={"otter": -1.0}), "otter must be zero or more"),
        (lambda m: jb.simulate(m, 5, rule=jb.rules.ConstantRate("polock", 0.1)), "mean pollock"),
        (lambda m: jb.simulate(m, 5, rule="published"), "expected a rule"),
        (lambda m: jb.simulate(m, 5, catch={"pollock": [1.0, 2.0]}), "no catch for 2 and 2 more"),
        (lambda m: jb.simulate(m, 2, catch={"pollock": [1.0, -2.0]}), "must be zero or more"),
        (lambda m: jb.simulate(m, 2, forcing={"otter.lifespan": [0.0]}), "must be positive"),
        (lambda m: jb.simulate(m, 2.5), "years must be a whole number"),
        (lambda m: jb.simulate(m, 10**9), "past the limit"),
        (lambda m: jb.simulate(m), "give the number of years"),
        (lambda m: jb.simulate("alaska", 5), "load one with jaxbio.load"),
        (lambda m: m.set({"pollock.respiration": -1}), "pollock.respiration must be positive"),
        (lambda m: m.set({"pollock.respiration": np.nan}), "must be positive, not nan"),
        (lambda m: m.set({"pollock.respiration": "fast"}), "'fast' is not a number"),
        (lambda m: m.set({"pollock.respiration": [[1], [1, 2]]}), "takes one number"),
        (lambda m: m.set({"pollock.respiration": 10**400}), "is not a number"),
        (lambda m: m.set({"pollock.respration": 1}), "did you mean pollock.respiration"),
        (lambda m: m.set({"price_floor": "maybe"}), "must be false or true"),
    ],
)
def test_bad_input_is_refused_before_anything_is_compiled(alaska, compilations, call, message):
    with pytest.raises(jb.InputError, match=message):
        call(alaska)
    assert "jit(trajectory)" not in compilations


def test_float32_is_refused():
    model = ricker()
    with jax.enable_x64(False), pytest.raises(jb.InputError, match="needs float64"):
        jb.simulate(model, 3)


def test_importing_is_light_and_works_after_jax_has_started():
    program = (
        "import sys, jax; jax.numpy.ones(1); import jaxbio as jb; jb.simulate, jb.rules;"
        "assert jax.numpy.ones(1).dtype == 'float64';"
        "print(*{'pandas', 'matplotlib', 'dask', 'blackjax', 'optax'} & {*sys.modules})"
    )
    result = subprocess.run([sys.executable, "-W", "error", "-c", program], capture_output=True)
    assert (result.returncode, result.stdout.strip(), result.stderr) == (0, b"", b"")
