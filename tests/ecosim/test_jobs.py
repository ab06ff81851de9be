"""Each command on the bundled EwE file, and fleets under all three dynamics."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import jaxbio as jb
from jaxbio.inference.fit import posed
from jaxbio.rules.files import parse_rules, read_rule
from tests.ecopath.ewe import KELP
from tests.shell import jaxbio

DYNAMICS = ("ecosim", "elastic", "fixed")
# The file's series were made with these, and with noise.
TRUE = {
    "adult_cod.predator_vulnerability": 4.0,
    "zooplankton.prey_vulnerability": 1.0,
    "harbour_seal:herring.link_vulnerability": 1.0,
    "herring.qb": 6.0,
}
TRUE_ANOMALY = [0.035, 0.082, 0.033, -0.13, 0.091, 0.045, -0.054, 0.058, 0.036, 0.029]


@pytest.fixture(scope="module")
def here(tmp_path_factory):
    """A folder to work in, which holds the imported model as `kelp`."""
    folder = tmp_path_factory.mktemp("jobs")
    assert jaxbio("import-ecopath", KELP, "--out", folder / "kelp").exit_code == 0
    return folder


def command(here, name, *arguments):
    result = jaxbio(name, *arguments, "--out", here / name)
    assert result.exit_code == 0, result.stderr
    return here / name


@pytest.fixture(scope="module")
def fitted(here):
    free = [word for name in (*TRUE, "light.anomaly") for word in ("--free", name)]
    priors = ["--prior", "*_vulnerability=1", "--prior", "herring.qb=0.2"]
    return command(here, "fit", here / "kelp", KELP, *free, *priors, "--no-check")


def test_check_and_init(here):
    command(here, "check", here / "kelp")
    assert jaxbio("init", here / "kelp", here / "copy", "--set", "herring.pb=1").exit_code == 0
    mortality = [jb.load(here / one).get("herring.other_mortality") for one in ("kelp", "copy")]
    assert mortality[1] - mortality[0] == approx(0.1)


def test_steady_is_where_a_long_run_ends(here):
    rule = ("--rule", "benchmark,gillnet.effort=0.5")
    run = command(here, "simulate", here / "kelp", *rule, "--years", 250)
    steady = command(here, "steady", here / "kelp", *rule)
    end = pd.read_csv(run / "populations.csv").query("year == 2250")
    assert_allclose(pd.read_csv(steady / "steady.csv")["population"], end["population"], rtol=1e-5)


def test_a_fit_finds_vulnerabilities_an_input_and_the_production_anomaly(fitted):
    fit = jb.Fit.load(fitted)
    estimates = fit.estimates
    for name, value in TRUE.items():
        assert estimates.lower[name] < value < estimates.upper[name]
    assert estimates.lower["adult_cod.predator_vulnerability"] > 1.5  # it starts at 1
    assert estimates.status["harbour_seal:herring.link_vulnerability"] == "prior"
    anomaly = [estimates.estimate[f"{year}:light.level.effect"] for year in range(2000, 2010)]
    assert np.corrcoef(anomaly, TRUE_ANOMALY)[0, 1] > 0.7
    assert "cod_catch" in set(fit.to_frame()["series"])  # effort drives, and the catch is compared


def test_advice_goes_on_from_the_fit(here, fitted):
    flags = ("--species", "adult_cod", "--replicates", 40, "--years", 3)
    folder = command(here, "advise", fitted, *flags)
    advice = pd.read_csv(folder / "advice.csv")
    assert advice["year"].min() >= 2020 and advice["catch"].max() > 0


def test_a_group_with_no_catch_series_keeps_its_benchmark_fishing(caplog):
    model = jb.import_ewe(KELP)
    surveys = {"herring": {2001: 6.0, 2002: 6.0}}
    catch = {"adult_cod": dict.fromkeys((2000, 2001), 0.63)}
    (problem,) = posed(model, [surveys], catch=catch, free="herring.start")
    assert "these keep their benchmark fishing: harbour_seal, herring, crab and juv" in caplog.text
    assert problem.background.constants() == {f"{n}.effort": 1 for n in model.fleets.names}


@pytest.mark.slow
def test_a_feedback_rule_for_a_fleet_is_tuned_and_scored_by_fleet(here):
    flags = ("--set", "light.noise_sd=0.1", "--replicates", 4, "--years", 10)
    goal = ("--maximize", "gillnet.landings", "--keep", "adult_cod>0.25", "--steps", 30)
    rule = ("--rule", "benchmark,gillnet.hockey-stick")
    best = command(here, "optimize", here / "kelp", *rule, *goal, *flags) / "rule.toml"
    model = jb.load(here / "kelp")
    assert read_rule(best).describe() != parse_rules(rule[1:], model).for_model(model).describe()
    folder = command(here, "evaluate", here / "kelp", *rule, "--rule", best, *flags)
    scores = pd.read_csv(folder / "scores.csv").set_index("metric")["value"]
    before, after = scores["gillnet.landings"]
    assert after > 1.02 * before and (scores["gillnet.profit"] > 0).all()
    assert scores["seine.effort"].tolist() == [1, 1]


@pytest.fixture(scope="module")
def models():
    return {name: jb.import_ewe("kelp_sound.eiixml", dynamics=name) for name in DYNAMICS}


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_halving_the_gillnets_under_any_dynamics(models, dynamics):
    model = models[dynamics]
    run = jb.simulate(model, 20, rule=parse_rules(["benchmark,gillnet.effort=0.5"], model))
    assert_allclose(run.outputs["fleet_effort"][-1], [0.5, 1, 1])
    catch = dict(
        zip(model.fleets.fisheries, np.asarray(run.outputs["fleet_catch"])[0], strict=True)
    )
    assert catch["gillnet:adult_cod"] == approx(0.63 / 2, rel=0.1)
    assert catch["seine:herring"] == approx(1.25, rel=0.02)
    assert run.population[-1, model.index("adult_cod")] > 2.2


@pytest.mark.slow
def test_efforts_are_tuned_across_the_three_dynamics(models):
    keep = {"adult_cod": 0.3, "harbour_seal": 0.4}
    best = jb.optimize(
        models, "benchmark", maximize="profit", keep=keep, years=20, restarts=1, compare="benchmark"
    )
    assert best.score.value > best.scores["benchmark"]["profit"].value
    room = [
        best.scores.outcome("optimised", name).scores[f"{group}.lowest_depletion"].value - share
        for name in DYNAMICS
        for group, share in keep.items()
    ]
    assert 0 <= min(room) < 0.01
