"""What must hold for each engine: on a GPU's choices, and under any forcing."""

import re

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.biomass.surplus_production import SurplusProduction
from jaxbio.core import backend
from jaxbio.core.forcing import check_forced
from jaxbio.core.names import Name
from tests.ages.stocks import cod
from tests.ecosim.conftest import TINY

YEARS = 4
ENGINES = {
    "geem": lambda: jb.load("two-prey"),  # an eater with two foods, so that every term can act
    "biomass": lambda: jb.load("predator-prey"),
    "surplus-production": lambda: SurplusProduction.create(
        {"cod.msy": 10.0, "cod.capacity": 100.0, "cod.survey_sd": 0.2}
    ),
    "catch-at-age": lambda: cod(**{"cod.survey_sd": 0.2}),
    "ecosim": lambda: jb.import_ecopath(**TINY, dynamics="ecosim").set({"herring.survey_sd": 0.2}),
}


@pytest.fixture(scope="module", params=ENGINES)
def model(request):
    return ENGINES[request.param]()


def fished(model):
    return model.parameters.owners("survey_sd")[0]


def test_a_gpus_choices_give_the_same_numbers_and_lower_for_cuda(model):
    def last_stocks(rate):
        rule = jb.rules.ConstantRate(fished(model), rate)
        return jb.simulate(model, YEARS, rule=rule, seed=1).population[-1]

    def sloped(rate):
        stocks, pull_back = jax.vjp(last_stocks, rate)
        return stocks, pull_back(1 / stocks)[0]

    tuned = jax.jit(last_stocks)
    slope = np.log(tuned(0.02 + 1e-6) / tuned(0.02 - 1e-6)).sum() / 2e-6
    expected = tuned(0.02)
    with backend.using(backend.PLAIN):
        batch = jax.jit(jax.vmap(sloped))
        rates = np.array([0.02, 0.03])
        stocks, slopes = batch(rates)
        exported = jax.export.export(batch, platforms=["cuda"])(rates)
    assert_allclose(stocks[0], expected, rtol=1e-10)
    assert_allclose(slopes[0], slope, rtol=1e-5)
    assert not re.search(r"custom_call @\w*(callback|lapack)", exported.mlir_module())


def test_every_forced_parameter_acts_or_is_refused_by_name(model):
    """One run forces them all. Leaving one kind's values out must then change something."""
    stock = fished(model)
    money = {f"{stock}.{kind}": 0.5 for kind in ("price", "catchability", "effort_cost")}
    cap = {"max_take": 0.3} if "max_take" in model.parameters else {}
    model = model.compact().set(money | cap | {f"{stock}.noise_sd": 0.1})
    names = model.parameters.names(defaults=True)
    unshocked = [n for n in names if n.endswith(("_autocorrelation", "_loading"))]
    names = [name for name in names if name not in unshocked or Name.parse(name).owner == stock]
    names = [name for name in names if not re.search(r"@(?!7\.)\d+\.monthly_", name)]  # just July
    with pytest.raises(jb.InputError) as refusal:
        check_forced(model, names)
    refused = {problem.split()[0] for problem in refusal.value.problems}
    assert "discount_rate" in refused and refused <= set(names)

    def nudged(name):
        domain = model.parameters.locate(name)[0].domain
        value = float(model.get(name))
        if name.endswith(".fast"):  # which is 0 or 1
            return 1 - value
        return 0.999 * value if domain.lower < 0.999 * value != 0 else 1e-4

    # A biomass that is replaced shows nothing else, so only one is.
    replaced = [n for n in names if n.endswith("forced_biomass") and not n.startswith("plankton")]
    values = {name: nudged(name) for name in names if name not in {*refused, *replaced}}
    efforts = [jb.rules.ConstantEffort(fleet, 0.1) for fleet in (stock, *model.fleets.names)]
    rule = jb.rules.Combined([*efforts, jb.rules.ConstantRate(model.species[-1], 0.9)])

    def results(kinds, left_out=None):
        forced = {name: value for name, value in values.items() if Name.parse(name).kind in kinds}
        forcing = {
            name: [np.nan if Name.parse(name).kind == left_out else value] * YEARS
            for name, value in forced.items()
        }
        run = jb.simulate(model, YEARS, rule=rule, forcing=forcing, seed=1)
        return np.concatenate([np.ravel(one) for one in (run.population, *run.outputs.values())])

    def idle(kinds):
        everything = results(kinds)
        return sorted(kind for kind in kinds if np.array_equal(results(kinds, kind), everything))

    # An input to a calibration is hidden while the rates that it gives are forced too.
    hidden = idle({Name.parse(name).kind for name in values})
    assert not hidden or idle(hidden) == []
