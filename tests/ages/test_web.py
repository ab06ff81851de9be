"""Ages in a GEEM. The fished states are those of an independent prototype."""

import shutil

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.folders.models import BUNDLED

POLLOCK, SEA_LION = 3, 4


@pytest.fixture(scope="module")
def aged():
    return jb.load("alaska:ages").compact()


@pytest.fixture(scope="module")
def elastic():
    return jb.load("alaska:ages,elastic").compact()


def fished(model, mortality):
    effort = mortality / model.get("pollock.catchability")
    return jb.simulate(model, 300, rule=jb.rules.ConstantEffort("pollock", effort))


def test_the_benchmark_stays_at_rest(aged):
    assert_allclose(
        np.asarray(fished(aged, 0.0).population) / np.asarray(aged.benchmark), 1.0, rtol=1e-12
    )


@pytest.mark.parametrize(
    ("mortality", "catch", "pollock", "sea_lions"),
    [(0.3, 0.097, 0.90, 0.89), (0.7, 0.140, 0.81, 0.82)],
)
def test_the_web_is_the_stock_recruit_curve(aged, mortality, catch, pollock, sea_lions):
    run = fished(aged, mortality)
    assert round(float(run.catch[-1, POLLOCK] / run.biomass[0, POLLOCK]), 3) == catch
    shares = run.population[-1] / aged.benchmark
    assert_allclose(shares[POLLOCK : SEA_LION + 1], [pollock, sea_lions], atol=0.005)


def test_satiation_makes_a_cliff(aged):
    run = fished(aged, 0.9)
    assert "pollock" in run.collapses() and np.isfinite(run.population).all()


@pytest.mark.parametrize(
    ("mortality", "catch", "sea_lions"),
    [(0.0, 0.0, 1.0), (0.3, 0.091, 0.70), (0.5, 0.100, 0.46), (0.7, 0.067, 0.15), (0.9, 0.004, 0)],
)
def test_an_elastic_supply_has_no_cliff(elastic, mortality, catch, sea_lions):
    """The reference gives three decimals, and no horizon: at 0.9 the stock is still dwindling."""
    run = fished(elastic, mortality)
    assert run.catch[-1, POLLOCK] / run.biomass[0, POLLOCK] == pytest.approx(catch, abs=1e-3)
    assert round(float(run.population[-1, SEA_LION] / elastic.benchmark[SEA_LION]), 2) == sea_lions


def test_the_elastic_web_is_stable(elastic):
    @compiled_in_haste
    def changes(model, nudges):
        rest = model.initial_state()

        def after(nudge):
            state = model.from_vector(model.to_vector(rest) + nudge, rest)
            return model.to_vector(model.step(state, {})[0]) - model.to_vector(rest)

        return jax.lax.map(after, nudges)

    jacobian = np.asarray(changes(elastic, 1e-6 * np.eye(8 + 15))) / 1e-6
    assert round(np.abs(np.linalg.eigvals(jacobian)).max(), 2) == 0.91


def test_with_one_age_class_two_species_follow_the_fixed_births_update(tmp_path):
    folder = shutil.copytree(BUNDLED / "alaska", tmp_path / "web")
    settings = folder / "model.toml"
    text = settings.read_text().replace("[parameters]", '[parameters]\nupdate = "fixed-births"')
    settings.write_text(text)
    lumped = jb.load(folder).compact()
    rows = ["species,age,natural_mortality,maturity,body_weight"]
    for name in ("pollock", "sea_lion"):
        survival = (1 - lumped.get(f"{name}.rest_predation")) * (
            1 - 1 / lumped.get(f"{name}.lifespan")
        )
        rows.append(f"{name},1,{-np.log(survival):.17g},1,2")
    (folder / "ages.csv").write_text("\n".join(rows))
    aged = jb.load(folder).compact()

    @compiled_in_haste
    def after(model, populations):
        first = model.initial_state()
        return jax.lax.map(
            lambda one: model.step(model.with_population(first, one), {})[0].population, populations
        )

    factors = np.exp(np.random.default_rng(0).normal(0, 0.03, (20, 8)))
    disturbed = np.asarray(lumped.benchmark) * factors
    assert_allclose(after(aged, disturbed), after(lumped, disturbed), rtol=1e-10)


def test_natural_mortality_must_cover_the_webs_own_predation(aged):
    with pytest.raises(jb.InputError, match=r"pollock@4.natural_mortality is 0.01, .* kill 0.0199"):
        aged.set({"pollock@4.natural_mortality": 0.01})
