import json
import shutil

import numpy as np
import pandas as pd
import pytest

import jaxbio as jb
from tests.inference.stocks import CATCH, FREE, YEARS, ricker_path, table
from tests.toys import ricker


@pytest.fixture(scope="module")
def fit():
    path = ricker_path()
    index = table(2 * path[:-1], 0.1, 1, YEARS[:-1], series="trawl", kind="index", timing=0.5)
    return jb.fit(
        ricker(),
        pd.concat([table(path, 0.1, cv=[0.1, np.nan] * 15 + [0.1]).drop([7]), index]),
        catch=CATCH,
        free=FREE,
        fixed={"cod.extra_sd": 0.02},
        tied={"*.observation_sd": "trawl.observation_sd"},
        priors={"cod.growth": 0.3},
        bounds={"cod.capacity": (50, None)},
        covariates={"warmth": dict(zip(CATCH["cod"], np.arange(30.0) % 4, strict=True))},
        drivers={"cod.growth": "warmth"},
    )


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit")
    return tmp_path / "fit"


def edit(folder, **changes):
    record = json.loads((folder / "fit.json").read_text())
    (folder / "fit.json").write_text(json.dumps(record | changes))


def test_a_tied_parameter_is_not_estimated_but_follows(fit):
    assert "cod.observation_sd" not in fit.estimates.index
    shared = fit.estimates.estimate["trawl.observation_sd"]
    np.testing.assert_allclose(fit.track.variance[1], shared**2)


def test_a_saved_fit_opens_whole(fit, saved):
    opened = jb.Fit.load(saved, ricker(growth=0.9))
    assert repr(opened) == repr(fit)
    assert opened.model.parameters.to_dict() == fit.model.parameters.to_dict()
    pd.testing.assert_frame_equal(opened.to_frame(), fit.to_frame())
    pd.testing.assert_frame_equal(opened.states(), fit.states())
    assert opened.profile("cod.growth").upper == fit.profile("cod.growth").upper
    np.testing.assert_allclose(pd.read_csv(saved / "draws.csv"), pd.DataFrame(opened.draws()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 3}, "format 3.*upgrade"),
        ({"optimum": [1.0]}, r"fit\.json: the file is damaged"),
        ({"series": [{}]}, "damaged"),
        ({"species": ["hake"]}, "a model of hake"),
    ],
)
def test_a_newer_or_damaged_fit_is_refused(saved, changes, message):
    edit(saved, **changes)
    with pytest.raises(jb.InputError, match=message):
        jb.Fit.load(saved, ricker())


def test_what_is_missing_is_named(saved, tmp_path):
    shutil.rmtree(saved / "model")
    with pytest.raises(jb.InputError, match="a class of your own"):
        jb.Fit.load(saved)
    with pytest.raises(jb.InputError, match="a folder that a fit was saved to"):
        jb.Fit.load(tmp_path)
