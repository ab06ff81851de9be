"""A fit on disk: the fitted model's folder, and `fit.json` with all else that makes it whole."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Array
from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from jaxbio.core.errors import InputError, NumericalError, located
from jaxbio.core.model import Model
from jaxbio.core.noise import SURVEY
from jaxbio.core.parameters import Parameters
from jaxbio.core.requests import prepared
from jaxbio.core.series import Series
from jaxbio.folders.models import ADJUSTMENTS, why_unsavable, write_model
from jaxbio.inference import frames
from jaxbio.inference.anchoring import anchored
from jaxbio.inference.data import Data, Observed
from jaxbio.inference.exact import ExactRun
from jaxbio.inference.likelihoods import LIKELIHOODS
from jaxbio.inference.methods import method_name, with_integration
from jaxbio.inference.observations import known_kinds
from jaxbio.inference.problem import FitProblem, declare_nuisance
from jaxbio.inference.record import FORMAT, StoredAnchor, StoredFit, StoredSeries
from jaxbio.inference.unknowns import Unknowns
from jaxbio.rules.files import rule_from_table, rule_to_table
from jaxbio.tables.ownership import saving
from jaxbio.tables.settings import check_format
from jaxbio.tables.writing import write_table

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

RECORD = "fit.json"


def fit_files(fit: Fit, seed: int | Array) -> dict[str, Any]:
    """By name: tables as columns, text, and a function that writes to a path."""
    files: dict[str, Any] = {
        "estimates.csv": frames.estimate_columns(fit.intervals()),
        "fitted.csv": frames.point_columns(fit),
        "states.csv": frames.state_columns(fit, fit.bands),
        **frames.age_files(fit),
        RECORD: fit_text(fit),
    }
    if not why_unsavable(fit.model):
        files["model"] = partial(write_model, fit.model)
    try:
        draws = fit.draws(seed=seed)
    except NumericalError:
        draws = {}
    return files | ({"draws.csv": draws} if draws else {})


def write_files(files: dict[str, Any], folder: Path) -> None:
    stale = ["draws.csv", f"model/{ADJUSTMENTS}"]
    with saving(folder, stale, is_old_save=(folder / RECORD).exists()) as stage:
        for name, content in files.items():
            if isinstance(content, str):
                (stage / name).write_text(content, encoding="utf-8")
            elif callable(content):
                content(stage / name)
            else:
                write_table(stage / name, content)


def fit_text(fit: Fit) -> str:
    """The content of `fit.json`."""
    problem = fit.problem
    anchor = problem.anchor
    record = {
        "species": problem.model.species,
        "parameters": problem.model.parameters.to_dict(),
        "nuisance": problem.nuisance.to_dict(),
        "unknowns": problem.unknowns.rows(),
        "years": problem.years[[0, -1]],
        "series": [vars(one) for one in problem.data.series()],
        "forcing": [{"first_year": s.first_year, "values": s.values} for s in problem.forcing],
        "covariates": problem.covariates,
        "noise": problem.noise,
        "unfished": problem.unfished,
        "tied": dict(problem.tied),
        "stationary": problem.stationary,
        "catch_error": problem.catch_error,
        "background": rule_to_table(problem.background)
        if problem.background.is_background
        else None,
        "integration": method_name(problem.integration),
        "anchor": anchor and {name: getattr(anchor, name) for name in StoredAnchor.model_fields},
        "optimum": fit.z,
        "objective": fit.objective,
        "hessian": fit.hessian,
        "converged": fit.converged,
        "doubted": fit.doubted,
        "profiled": fit.uncertainty.profiled,
        "findings": fit.findings,
    }
    plain = to_jsonable_python(record, fallback=lambda array: array.tolist())
    return StoredFit.model_validate(plain).model_dump_json(indent=1) + "\n"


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


def restore_fit(record: dict[str, Any], model: Model) -> dict[str, Any]:
    """The fields of a `Fit`. `model` gives the equations, and the record the numbers."""
    try:
        stored = StoredFit.model_validate(record)
        count = len(stored.unknowns)
        return {
            "problem": _problem(stored, model),
            "z": np.reshape(stored.optimum, count),
            "objective": stored.objective,
            "hessian": np.reshape(stored.hessian, (count, count)),
            "converged": stored.converged,
            "doubted": stored.doubted,
            "known_profiles": stored.profiled,
            "findings": stored.findings,
        }
    except InputError:
        raise
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise InputError(f"the file is damaged ({where}: {fault['msg']}).") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"the file is damaged ({type(error).__name__}: {error}).") from None


def _problem(stored: StoredFit, model: Model) -> FitProblem:
    if stored.species != model.species:
        raise InputError(f"it is a fit to a model of {', '.join(stored.species)}.")
    data = Data.of([_series(one, model) for one in stored.series], *stored.years)
    background = rule_from_table(stored.background) if stored.background else None
    nuisance = declare_nuisance(data, tuple(stored.covariates), stored.catch_error)
    problem = FitProblem(
        model=_as_posed(model, stored.parameters),
        nuisance=nuisance.set(stored.nuisance),
        unknowns=Unknowns.of(stored.unknowns),
        data=data,
        forcing=tuple(Series.of(_arrays(one.values), one.first_year) for one in stored.forcing),
        covariates=_arrays(stored.covariates),
        noise=stored.noise,
        integration=ExactRun(),
        unfished=stored.unfished,
        tied=tuple(stored.tied.items()),
        catch_error=stored.catch_error,
        stationary=stored.stationary,
        background=prepared(model, background),
    )
    if problem.draws:
        problem = with_integration(problem, stored.integration)
    return problem if problem.anchor is None else _with_anchor(problem, stored.anchor)


def _as_posed(model: Model, numbers: dict[str, float]) -> Model:
    """Without the survey errors that `Fit.model` added, so that the fit's compiled code serves."""
    given = model.parameters
    added = [f"{owner}.{kind}" for kind in SURVEY for owner in given.owners(kind)]
    blank = Parameters.declare(given.columns.values(), given.switches.values())
    return replace(model, parameters=blank.adopt(given, skip=added)).set(numbers)


def _with_anchor(problem: FitProblem, stored: StoredAnchor | None) -> FitProblem:
    if stored is None:
        raise InputError("the file is damaged (it has no anchor).")
    z, effects, bend = (np.reshape(v, getattr(problem.anchor, name).shape) for name, v in stored)
    problem = anchored(problem, z, effects)
    return replace(problem, anchor=replace(problem.anchor, bend=bend))


def _series(stored: StoredSeries, model: Model) -> Observed:
    source = stored.source
    needed = {source.kind: known_kinds(model).values(), source.likelihood: LIKELIHOODS}
    for name, known in needed.items():
        if name not in known:
            raise InputError(f"{source.name} needs the class named '{name}': import it first.")
    return Observed(source, **_arrays(stored.model_dump(exclude={"source"})))


def _arrays(lists: dict[str, list[float]]) -> dict[str, np.ndarray]:
    return {name: np.array(values) for name, values in lists.items()}
