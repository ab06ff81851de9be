"""What Rpath's scenarios do not show: its faults, monthly forcing, cautions and the balance."""

from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import jaxbio as jb
from jaxbio.ecosim.derivation import balanced
from tests.ecosim.conftest import TINY, tiny_run
from tests.shell import jaxbio

STORED = Path(__file__).parents[1] / "stored" / "2" / "ecosim"


def relative(run):
    """By species, its biomass in each year over that at the balance."""
    ratio = np.asarray(run.population) / np.asarray(run.model.benchmark)
    return dict(zip(run.species, ratio.T, strict=True))


def test_search_acts_on_a_stanza(tiny):
    assert relative(tiny_run(tiny, {"cod_adult.search": 1.3}))["cod_adult"][1] > 1.03


def test_a_stanzas_start_reaches_its_ages(tiny):
    sizes = relative(tiny_run(tiny.set({"cod_adult.start": 1.0}), {}))
    assert 0.5 < sizes["cod_adult"][1] < 0.8
    assert sizes["cod_juv"][2] < 0.8  # they have fewer parents


def test_without_its_young_a_stock_dies_out(tiny):
    sizes = relative(tiny_run(tiny, {"cod_juv.forced_biomass": 1e-6}))
    assert sizes["cod_adult"][-1] < 0.01


def test_a_run_past_the_stable_range_says_so_and_rk4_can_make_it(tiny, caplog):
    tiny_run(tiny, {"seine.effort": 5.0})
    assert not caplog.text
    run = tiny_run(tiny, {"seine.effort": 130.0})
    assert np.isfinite(run.population).all()
    assert "left its stable range for herring (from year 0)" in caplog.text
    assert "--set integrator=rk4" in caplog.text
    caplog.clear()
    tiny_run(tiny.set({"integrator": "rk4"}), {"seine.effort": 130.0})
    assert not caplog.text


def test_a_forced_catch_past_its_limit_says_so(tiny, caplog):
    run = tiny_run(tiny, {"herring.forced_catch": 8.0})
    assert run.outputs["refused_catch"][0, tiny.index("herring")] > 1
    assert "The catch asked of herring (from year 0) was cut" in caplog.text


@pytest.fixture(scope="module")
def awkward():
    """Discards that reach no pool, detritus that is imported and that sinks, and a shy stanza."""
    tables = {name: pd.read_csv(path) for name, path in TINY.items()}
    base = tables["base"].set_index("Group")
    base.insert(10, "Mud", 0.0)
    base.loc["Mud", ["Type", "Biomass"]] = 2, 50
    base.loc["Detritus", ["DetInput", "Mud"]] = 40, 0.5
    base.loc["Trawl", "Detritus"] = 0
    model = jb.import_ecopath(**tables | {"base": base.reset_index()}, dynamics="ecosim")
    seasons = {"seine.monthly_effort": 1.0, "algae.monthly_production": 1.0}
    return model.set({"cod_adult.foraging_adjustment": 0.5} | seasons)


def years(model, **options):
    return jb.simulate(model, 4, rule=model.rules["benchmark"], **options)


def test_what_upsets_rpaths_balance_leaves_ours_at_rest(awkward):
    run = years(awkward)
    assert_allclose(list(relative(run).values()), 1, atol=2e-4)
    assert_allclose(run.final.state.memory.foraging_time, 1, atol=2e-4)


def test_forcing_by_month(awkward):
    def first_year(name, months):
        run = years(awkward.set({name: months}))
        return {key: np.asarray(values)[0] for key, values in run.outputs.items()}

    herring, algae = map(awkward.index, ("herring", "algae"))
    seine = awkward.fleets.fisheries.index("seine:herring")
    early, late = (
        first_year("seine.monthly_effort", months)
        for months in ([2.0] * 6 + [0.0] * 6, [0.0] * 6 + [2.0] * 6)
    )
    assert early["midyear_population"][herring] < 6 < late["midyear_population"][herring]
    assert 0.6 < early["fleet_catch"][seine] < 0.65 < late["fleet_catch"][seine] < 0.7
    july = first_year("algae.monthly_production", [1.0] * 6 + [2.0] + [1.0] * 5)
    assert july["midyear_population"][algae] == approx(10, rel=1e-4)
    assert july["mean_biomass"][algae] > 10.5


def test_a_paused_run_goes_on_exactly(tiny):
    whole = tiny_run(tiny, {"trawl.effort": 2.0})
    rule = jb.rules.ConstantEfforts(tiny.fleets.names, [2.0, 1.0])
    first = jb.simulate(tiny, 2, rule=rule)
    second = jb.simulate(tiny, 2, rule=rule, start=first.final)
    assert_allclose(second.population, whole.population[2:5], rtol=1e-12)


def test_setting_an_input_balances_the_model_again_as_an_import_would(tiny):
    base = pd.read_csv(TINY["base"])
    base.loc[base["Group"] == "Cod_adult", "Biomass"] = 2.2
    base.loc[base["Group"] == "Herring", "QB"] = 5
    expected = jb.import_ecopath(**TINY | {"base": base}, dynamics="ecosim")
    changed = tiny.set({"cod_adult.base_biomass": 2.2, "herring.qb": 5})
    assert changed.parameters.to_dict() == approx(expected.parameters.to_dict(), rel=1e-12)
    with pytest.raises(jb.InputError, match="solved for by the mass balance"):
        tiny.set({"herring.ee": 0.5})


def test_the_balance_has_a_gradient(tiny):
    def mortality(biomass):
        return tiny.set({"cod_adult.base_biomass": biomass}).get("herring.other_mortality")

    eaten = 2 * 3 * 0.5 + tiny.get("cod_juv:herring.flow")  # both stanzas rise with the leading one
    assert jax.jit(jax.grad(mortality))(2.0) == approx(-eaten / 2 / 6)


def test_an_input_that_unbalances_the_model_is_named(tiny, caplog):
    tiny_run(tiny.set({"herring.pb": 0.5}), {})
    assert "EE is above 1 for herring" in caplog.text


PEDIGREE = """\
Group,Biomass,PB,QB,Diet,Trawl,Seine
Seal,0.1,0.1,0.1,0.3,0,0
Cod_juv,0.3,0.2,0.2,0,0,0
Cod_adult,0.5,0.2,0.2,0.3,0.1,0
Herring,0.5,0.2,0.2,0,0,0.1
Algae,0.2,0,0,0,0,0
"""


def test_pedigree_draws_balance_and_keep_to_their_ranges(tiny, tmp_path):
    (tmp_path / "pedigree.csv").write_text(PEDIGREE)
    flags = ["--stanzas", TINY["stanzas"], "--stanza-groups", TINY["stanza_groups"]]
    flags += ["--dynamics", "ecosim", "--pedigree", tmp_path / "pedigree.csv"]
    result = jaxbio("import-ecopath", TINY["base"], TINY["diet"], *flags, "--out", tmp_path / "out")
    assert result.exit_code == 0
    draws = pd.read_csv(tmp_path / "out" / "draws.csv")
    assert "cod_juv.base_biomass" not in draws  # it follows from the adults'
    assert draws["trawl:cod_adult.landings"].between(0.36, 0.44).all()
    assert_allclose(draws.filter(regex=r"^seal:.*\.diet").sum(axis=1), 1)
    # Algae have production to spare, so theirs is uniform. Herring have none, so theirs is high.
    algae = draws["algae.base_biomass"]
    assert (algae.min(), algae.median(), algae.max()) == approx((8, 10, 12), abs=0.4)
    assert draws["herring.base_biomass"].median() > 6.5
    for _, row in draws.iloc[:40].iterrows():
        assert balanced(tiny.structure, tiny.inputs.set(row.to_dict())).ee.max() <= 1 + 1e-9


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("Seal,", "Seals,", "did you mean seal"), ("Seal,0.1", "Seal,10", "from 0 to 1")],
)
def test_a_faulty_pedigree_is_refused(tiny, tmp_path, old, new, message):
    (tmp_path / "pedigree.csv").write_text(PEDIGREE.replace(old, new))
    with pytest.raises(jb.InputError, match=message):
        jb.pedigree_draws(tiny, tmp_path / "pedigree.csv")


def test_a_geem_has_no_pedigree(bay):
    with pytest.raises(jb.InputError, match="only a model with ecosim dynamics"):
        jb.pedigree_draws(bay, "pedigree.csv")


def test_a_stored_folder_opens_whole():
    """The bundled file's seasonal scenario, saved with one input and one vulnerability `set`."""
    model = jb.load(STORED)
    assert (model.get("herring.pb"), model.get("adult_cod.predator_vulnerability")) == (1, 3)
    run = jb.simulate(model, 3, rule=model.rules["scenario"])
    expected = [0.0499828118002, 0.343154614221, 1.97357020878, 5.65992203466]
    assert_allclose(np.asarray(run.population)[-1, :4], expected, rtol=1e-9)
