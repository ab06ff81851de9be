import html

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from tests.shell import jaxbio


@pytest.fixture
def out(tmp_path):
    return tmp_path / "harbour"


def test_the_command_writes_an_ordinary_model_folder(bay, edited, out):
    result = jaxbio("import-ecopath", *edited(), "--out", out)
    assert result.exit_code == 0
    model = jb.load(out)
    assert (model.about.name, model.links) == ("harbour", bay.links)
    assert model.parameters.to_dict() == bay.parameters.to_dict()
    assert_allclose(model.rules["benchmark"].rates, bay.rules["benchmark"].rates, rtol=0)
    names = pd.read_csv(out / "balance.csv", index_col="group")["name"]
    assert (len(names), names["Shore crab"]) == (9, "shore_crab")

    page = html.unescape((out / "report.html").read_text())
    for text in (*bay.ASSUMPTIONS, "not validated", "differ from Ecosim's", "peaks at a cliff"):
        assert text in page
    assert "not validated" in result.stdout


def test_an_assumption_can_be_set_on_import_or_edited_after(bay, edited, out):
    jaxbio("import-ecopath", *edited(), "--set", "price_share=0.45", "--out", out)
    settings = out / "model.toml"
    settings.write_text(settings.read_text().replace("evasion = 0.2", "evasion = 0.1"))
    expected = bay.set({"price_share": 0.45, "evasion": 0.1})
    assert_allclose(jb.load(out).parameters["prey_tax"], expected.parameters["prey_tax"])


def test_importing_again_never_loses_an_edit(edited, out):
    for _ in range(2):
        assert jaxbio("import-ecopath", *edited(), "--out", out).exit_code == 0
    (out / "species.csv").write_text("mine")
    result = jaxbio("import-ecopath", *edited(), "--out", out)
    assert (result.exit_code, (out / "species.csv").read_text()) == (2, "mine")
    assert "species.csv has been edited" in result.stderr


@pytest.mark.parametrize(
    ("base", "flags", "message"),
    [
        ([("Cod,0,2,0.6", "Cod,0,2,0.3")], [], "(Cod): not balanced. EE is 1.529"),
        ([], ["--area", "-3"], "the area must be positive"),
        ([], ["--set", "price_share=2"], "--set: price_share must be between 0 and 1"),
        ([], ["--stanzas", "stanzas.csv"], "both the stanzas and the stanza groups"),
    ],
)
def test_a_refusal_writes_nothing(edited, out, base, flags, message):
    result = jaxbio("import-ecopath", *edited(base=base), *flags, "--out", out)
    assert (result.exit_code, out.exists()) == (2, False)
    assert message in result.stderr
