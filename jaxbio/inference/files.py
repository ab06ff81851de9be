"""A fit on disk: the fitted model's folder, and `fit.json` with all else that makes it whole."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, located
from jaxbio.core.model import Model
from jaxbio.core.series import Series
from jaxbio.inference.fitted import Fitted
from jaxbio.inference.observations import Data, Observed, Source
from jaxbio.inference.problem import Problem, declare_nuisance
from jaxbio.inference.unknowns import Unknowns
from jaxbio.tables.settings import check_format

FORMAT = 1
RECORD = "fit.json"


def fit_text(fit: Fitted) -> str:
    """The content of `fit.json`."""
    problem = fit.problem
    record = {
        "format": FORMAT,
        "species": problem.model.species,
        "parameters": problem.model.parameters.to_dict(),
        "nuisance": problem.nuisance.to_dict(),
        "unknowns": problem.unknowns.rows(),
        "years": problem.years[[0, -1]],
        "series": [asdict(one) for one in problem.data.series()],
        "forcing": [{"first_year": s.first_year, "values": s.values} for s in problem.forcing],
        "covariates": problem.covariates,
        "noise": problem.noise,
        "unfished": problem.unfished,
        "tied": dict(problem.tied),
        "optimum": fit.z,
        "objective": fit.objective,
        "hessian": fit.hessian,
        "converged": fit.converged,
        "doubted": fit.doubted,
    }
    return json.dumps(_plain(record), indent=1, allow_nan=False) + "\n"


def read_record(folder: Path) -> dict[str, Any]:
    """The content of a folder's `fit.json`, if this version can read it."""
    with located(str(folder / RECORD)):
        try:
            record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
            version = record["format"]
        except OSError as error:
            raise InputError(f"{error.strerror}; give a folder that a fit was saved to.") from None
        except (ValueError, KeyError, TypeError):
            raise InputError("this is not a fit that jaxbio saved.") from None
        check_format(version, FORMAT)
    return record


def model_folder(folder: Path) -> Path:
    if not (folder / "model").is_dir():
        raise InputError(
            f"{folder} has no model: if it is a class of your own, give it as `model`."
        )
    return folder / "model"


def restore_fit(record: dict[str, Any], model: Model) -> Fitted:
    """The fit that `record` describes. `model` gives the equations, and the record the numbers."""
    try:
        if tuple(record["species"]) != model.species:
            raise InputError(f"it is a fit to a model of {', '.join(record['species'])}.")
        series = [
            Observed(Source(**one["source"]), np.array(one["years"], int), *_arrays(one))
            for one in record["series"]
        ]
        data = Data.of(series, *record["years"])
        covariates = {name: np.array(v, float) for name, v in record["covariates"].items()}
        problem = Problem(
            model.set(record["parameters"]),
            declare_nuisance(data, tuple(covariates)).set(record["nuisance"]),
            Unknowns.of(record["unknowns"]),
            data,
            tuple(_forcing(**one) for one in record["forcing"]),
            covariates,
            tuple(record["noise"]),
            bool(record["unfished"]),
            tuple(record["tied"].items()),
        )
        count = len(problem.unknowns.names)
        z = np.array(record["optimum"], float).reshape(count)
        hessian = np.array(record["hessian"], float).reshape(count, count)
        objective = float(record["objective"])
        converged = bool(record["converged"])
        return Fitted(problem, z, objective, hessian, converged, tuple(record["doubted"]))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"the file is damaged ({type(error).__name__}: {error}).") from None


def _arrays(series: dict[str, Any]) -> list[np.ndarray]:
    return [np.array(series[field], float) for field in ("values", "cv", "timing")]


def _forcing(first_year: int, values: dict[str, list[Any]]) -> Series:
    return Series.of({name: np.array(v, float) for name, v in values.items()}, first_year)


def _plain(value: Any) -> Any:
    """`value` in JSON's own types. What is not finite becomes the text that `float` reads back."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
