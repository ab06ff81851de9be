"""Who affects whom, against algebra and against steady states that were pressed."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.simulation.frames import steady_files
from jaxbio.simulation.report import steady_report

COMPETITION = np.array([[1.0, 0.4], [0.2, 1.0]])
RATES = np.array([0.5, 0.25])


class Competitors(jb.Model):
    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        return jb.State(left * jnp.exp(RATES * (1 - COMPETITION @ left))), outputs


class TwoStage(jb.Model):
    """Juveniles are remembered, and whatever kills adults kills them too."""

    def initial_state(self):
        return jb.State(self.parameters["start"], jnp.array([40.0]))

    def with_population(self, state, population):
        return jb.State(population, state.memory * population / state.population)

    def from_vector(self, vector, like):
        return jb.State(jnp.exp(vector[:1]), vector[1:])

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        alive = jnp.exp(-self.get("pressure"))
        young = 0.6 * left / (1 + left / 100)
        return jb.State(alive * (0.7 * left + state.memory), alive * young), outputs


@pytest.fixture(scope="module")
def competitors():
    return Competitors.create({"a.start": 0.5, "b.start": 0.5})


def test_the_impacts_of_competitors_are_the_inverse_of_their_competition(competitors):
    rest = np.linalg.solve(COMPETITION, np.ones(2))
    expected = -np.linalg.inv(COMPETITION).T / RATES[:, None] / rest
    found = jb.impacts(competitors)
    assert_allclose(found.matrix, expected, rtol=1e-8)
    assert found.to_frame().loc["a", "b"] == pytest.approx(expected[0, 1])
    assert_allclose(np.diag(found.to_frame(relative=True)), -1)
    assert found.to_xarray().response.sel(pressed="a", responding="b") == found.matrix[0, 1]
    assert "pressed" in found._repr_html_()


def test_pressure_reaches_what_a_model_remembers():
    model = TwoStage.create({"cod.start": 80.0, "pressure": 0.0})
    less, more = (jb.steady(model.set({"pressure": m})).population[0] for m in (-1e-5, 1e-5))
    assert_allclose(jb.impacts(model).matrix, [[np.log(more / less) / 2e-5]], rtol=1e-6)


def test_a_collapsed_species_has_no_impacts(competitors):
    found = jb.impacts(competitors, rule=jb.rules.ConstantRate("b", 0.6))
    assert_allclose(found.matrix, [[-1 / RATES[0], np.nan], [np.nan, np.nan]], rtol=1e-8)


def test_the_report_of_a_steady_state_has_the_heat_map_and_its_table(competitors):
    state = jb.steady(competitors)
    sections = {section.heading: section for section in steady_report(state).sections}
    (picture,) = sections["Who affects whom"].blocks
    drawn = picture.figures.axes[0].collections[0].get_array()
    assert_allclose(drawn, jb.impacts(state).relative)
    table = steady_files(state)["impacts.csv"]
    assert (table["pressed"][1], table["responding"][1]) == ("a", "b")
    assert table["response"][1] == jb.impacts(state).matrix[0, 1]
