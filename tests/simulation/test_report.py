"""What the report of a run says first, and what it does not say."""

from dataclasses import replace

import jax.numpy as jnp

import jaxbio as jb
from jaxbio.simulation.report import run_report


class Growing(jb.Model):
    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        return jb.State(left * jnp.exp(0.5 * (1 - left / 2))), outputs


def web(count, **about):
    model = Growing.create({f"s{index}.start": 1.0 for index in range(count)})
    return replace(model, about=replace(model.about, **about))


def test_no_percentage_is_given_of_nothing():
    forcing = {"s1.population": {0: 0.0, 3: 1.0}}
    report = run_report(jb.simulate(web(3), 5, start={"s0": 0.0}, forcing=forcing))
    table = report.sections[0].blocks[-1].columns
    assert table["Change"][:2] == ["absent", "arrived"] and table["Change"][2].startswith("+9")
    assert "Absent at the start: s0 and s1." in report.finding and "s0 (" not in report.finding
    assert not report.warnings


def test_a_species_that_starts_rare_is_not_said_to_collapse():
    report = run_report(jb.simulate(web(3), 5, start={"s0": 0.001}))
    assert report.warnings == ["s0 starts below 1% of its benchmark."]


def test_caveats_come_first_names_are_as_typed_and_what_is_left_out_is_said():
    model = web(20, notes=("It is not validated.",), labels=(("s0", "Pacific cod (adult)"),))
    rule = jb.rules.ConstantRates(model.species[:8], [0.1] * 8)
    page = run_report(jb.simulate(model, 2, rule=rule)).html()
    assert page.count("It is not validated.") == 1
    assert page.index("It is not validated.") < page.index("Opening stocks")
    assert "Pacific cod (adult)" in page
    assert "15 of 20 species" in page and "6 largest of 8 fisheries" in page
