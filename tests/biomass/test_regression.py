"""The regression estimators, on simulated data."""

import numpy as np
import pytest

import jaxbio as jb
from jaxbio.biomass.regression import least_squares, regress, seemingly_unrelated


@pytest.fixture(scope="module")
def salmon():
    """A long run whose yearly shocks are correlated between the species."""
    model = jb.load("salmon-whales")
    noise = {"*.noise_sd": 0.03, "chinook.noise_sd": 0.1, "*.noise_loading": 0.8}
    rule = jb.rules.ConstantRate("chinook", 0.1)
    return model, jb.simulate(model.set(noise), 4000, rule=rule, seed=0)


@pytest.mark.parametrize("iterate", [False, True])
def test_the_parameters_are_recovered(salmon, iterate):
    model, run = salmon
    wrong = model.set({"*.growth_rate": 1.0, "*.predation": 1.0, "*.support": 1.0})
    fitted, table = regress(wrong, run.population, run.catch, iterate=iterate)
    assert len(table) == 8
    for name, (coefficient, error) in table.items():
        assert fitted.get(name) == pytest.approx(model.get(name), rel=0.25)
        if name.endswith(("growth_rate", "predation")):
            assert abs(coefficient - model.get(name)) < 3 * error


def test_robust_errors_cover_the_effect_of_imports():
    """The design of essay 1: this year's and last year's change in imports, and a trend."""
    rng, truth, years = np.random.default_rng(1), [0.5, 0.0, 0.00101, -0.02, 1e-4], np.arange(200)
    covered = []
    for _ in range(400):
        imports = rng.normal(0, 1000, 201)
        design = np.column_stack([years**0, imports[1:], imports[:-1], years, years**2])
        change = design @ truth + rng.normal(size=200) * np.abs(imports[:-1]) / 1000
        estimates, errors = least_squares(change, design)
        covered.append(abs(estimates[2] - truth[2]) < 1.96 * errors[2])
    assert 0.91 < np.mean(covered) < 0.98


def test_correlated_equations_sharpen_each_other():
    rng, joint, apart, errors = np.random.default_rng(2), [], [], []
    for _ in range(200):
        x, noise = (
            rng.normal(size=(2, 100, 1)),
            rng.normal(size=100) + 0.3 * rng.normal(size=(2, 100)),
        )
        equations = list(zip(2 * x[..., 0] + noise, x, strict=True))
        estimates = seemingly_unrelated(equations, iterate=True)
        joint.append(estimates.coefficients[0])
        errors.append(estimates.standard_errors[0])
        apart.append(least_squares(*equations[0]).coefficients[0])
    assert np.mean(joint) == pytest.approx(2, abs=0.01)
    assert np.std(joint) < 0.5 * np.std(apart)
    assert np.mean(errors) == pytest.approx(np.std(joint), rel=0.15)


def test_what_cannot_be_estimated_is_refused(salmon):
    model, run = salmon
    with pytest.raises(jb.InputError, match="3 observations cannot tell 4 coefficients"):
        regress(model, run.population[:4])
    with pytest.raises(jb.InputError, match="a positive stock of each"):
        regress(model, run.population[:, :2])
    with pytest.raises(jb.InputError, match="sea_mammals is a sum"):
        regress(jb.load("barents"), run.population)
