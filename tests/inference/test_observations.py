import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from jaxbio.inference.fit import posed
from jaxbio.inference.likelihoods import Measurement, Student
from jaxbio.inference.objective import evaluate
from tests.inference.stocks import CATCH, YEARS, ricker_path, table
from tests.toys import ricker


def test_each_likelihood_is_scipys():
    path, cv = ricker_path(), np.linspace(0.1, 0.3, 31)
    middle = np.sqrt(path[:-1] * path[1:])
    logged = table(middle, 0.2, 0, YEARS[:-1], series="a", cv=cv[:-1], timing=0.5)
    heavy = table(path, 0.6, 1, series="b", likelihood="student")
    plain = table(path, 0.2, 2, series="c", likelihood="normal", cv=cv)
    plain.loc[5, "value"] = 0.0
    fixed = {"a.extra_sd": 0.1, "b.degrees_of_freedom": 3}
    data = pd.concat([logged, heavy, plain])
    (problem,) = posed(ricker(), [data], catch=CATCH, fixed=fixed)
    track = evaluate(problem, problem.unknowns.start)[1]
    density = dict(zip(problem.data.names, track.log_density.sum(axis=0), strict=True))

    sd = np.sqrt(np.log1p(cv[:-1] ** 2) + 0.1**2)
    assert_allclose(density["a"], stats.norm.logpdf(np.log(logged.value / middle), 0, sd).sum())
    misses = np.log(heavy.value / path)
    assert_allclose(density["b"], stats.t.logpdf(misses, 3, scale=0.2).sum(), rtol=1e-5)
    quantiles = stats.norm.ppf(stats.t.cdf(misses, 3, scale=0.2))
    assert_allclose(track.residual[:, problem.data.names.index("b")], quantiles, atol=1e-4)
    sd = np.where(plain.value > 0, cv * plain.value, 0.2 * plain.value.mean())
    assert_allclose(density["c"], stats.norm.logpdf(plain.value, path, sd).sum())


@pytest.mark.parametrize("nu", [2.0, 4.0, 50.0])
def test_a_student_point_updates_a_normal_forecast_as_bayes_rule_does(nu):
    point = Measurement(np.array(1.5), np.array(0.04), {"degrees_of_freedom": np.array(nu)})
    weight = jax.jit(Student().against_forecast)(point, 0.2, 0.09)

    def moment(power):
        def integrand(eta):
            return eta**power * stats.norm.pdf(eta, 0.2, 0.3) * stats.t.pdf(1.5, nu, eta, 0.2)

        return integrate.quad(integrand, -3, 4)[0]

    mean = moment(1) / moment(0)
    assert_allclose(weight.log_density, np.log(moment(0)), rtol=1e-4)
    assert_allclose(0.2 + 0.09 * weight.slope, mean, rtol=1e-3)
    assert_allclose(0.09 + 0.09**2 * weight.curvature, moment(2) / moment(0) - mean**2, rtol=1e-3)
