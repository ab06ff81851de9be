"""`jaxbio.simulate`."""

import logging
from typing import Any

import numpy as np
from jax.core import eval_context

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import MAX_REPLICATES, MAX_STORED_VALUES, MAX_YEARS, check_count
from jaxbio.core.model import Model
from jaxbio.core.noise import checked_seed
from jaxbio.core.opening import Opening, row, trajectory_from
from jaxbio.core.origin import MOST_DRAWS, Origin, model_and_start, origin_of
from jaxbio.core.requests import (
    Start,
    Yearly,
    catch_series,
    check_covered,
    check_model,
    checked_origin,
    checked_start,
    first_year_of,
    forcing_series,
    prepared,
)
from jaxbio.core.rule import Rule
from jaxbio.core.tracing import is_concrete
from jaxbio.simulation.run import Run
from jaxbio.tables.series import read_catch, read_forcing


def simulate(
    model: Any,
    years: int | None = None,
    *,
    rule: Rule | None = None,
    start: Start = None,
    catch: Any = None,
    forcing: Any = None,
    seed: Any = None,
    replicate: Any = 0,
    throw: bool = True,
) -> Run:
    """Run a model forward. `jit`, `vmap`, `grad`, `jacfwd` and `hessian` all pass through.

    Args:
        model: Any model. Or a `Fit` or its folder, to go on from the opening stock that follows
            the last catch: at the estimates, or with a `seed` from one draw of the parameters and
            the state. Only a `catch` history that starts before then is replayed from the start.
        years: How many years to run. By default, to the end of `catch`.
        rule: How to fish. Without a rule or a catch the run is unfished.
        start: Starting populations by name, for those that differ from the model's own; or the
            `final` of an earlier run, or a fit, to go on from there.
        catch: A catch history, as biomass: a file, a data frame, `{species: {year: catch}}`, or
            `{species: catches}`. The run starts in its first year.
        forcing: Yearly values, in the same forms, of `<species>.population`, of a pool's level, or
            of any parameter. A year without a value is not forced.
        seed: A whole number or a JAX key, which turns on the model's process noise and survey
            error. Without it a run is deterministic.
        replicate: Which of the seed's independent replicates to run.
        throw: Whether a numerical failure raises. Under a JAX transformation it never does:
            look at `run.status`.

    Raises:
        InputError: For bad input, before anything is compiled.
        NumericalError: If a year cannot be computed. Its `partial` is the run up to that year.
    """
    model, start, catch = read_start(model, start, catch)
    forcing = read_forcing(forcing, model)
    first_year = first_year_of(model, start, catch)
    series = (catch_series(model, catch, first_year), forcing_series(model, forcing, first_year))
    if years is None:
        if catch is None or not is_concrete((first_year, series[0].first_year)):
            raise InputError("give the number of years to simulate.")
        years = int(series[0].first_year) + len(series[0]) - int(first_year)
    years = check_count("years", years, MAX_YEARS, least=0)
    width = 6 * len(model.species) + 2 * len(model.links)
    check_count("the number of values in this run", (years + 1) * width, MAX_STORED_VALUES)
    check_covered(series[0], first_year, years)

    rule = prepared(model, rule)
    seed = None if seed is None else _as_array(checked_seed(seed))
    if is_concrete(replicate):
        replicate = check_count("replicate", np.asarray(replicate)[()], MAX_REPLICATES, least=0)
    replicate = _as_array(replicate)
    known = tuple(one for one in series if one.values)
    if isinstance(start, Origin):
        known = (*start.history.forcing, *known)
        model, start = _going_on(checked_origin(start), seed, replicate)
    else:
        start = checked_start(model, start)
    run = Run(
        *trajectory_from(model, rule, start, first_year, years, known, seed, replicate), model
    )
    if is_concrete((run.population, run.status)):
        for caution in model.diagnose_run(run.years, run.population, run.outputs):
            logging.getLogger("jaxbio").warning("%s", caution)
        if throw and np.asarray(run.status.code).any():
            raise NumericalError(run.status.explain(), partial=run)
    return run


def read_start(model: Any, start: Start, catch: Any) -> tuple[Model, Start, Yearly]:
    """The model, its start and its catch. A fit is gone on from, unless its history is replayed."""
    fit = origin_of(model)
    asked = origin_of(start)
    model, start = model_and_start(fit or model, asked or start)
    check_model(model)
    catch = read_catch(catch, model)
    if isinstance(start, Origin) and not asked and catch is not None:
        first = first_year_of(model, None, catch)
        if not (is_concrete(first) and first >= start.history.year):
            return model, start.populations, catch
    return model, start, catch


def _going_on(origin: Origin, seed: Any, replicate: Any) -> tuple[Model, Opening]:
    """The model and the opening of one replicate: the estimates', if there is no seed."""
    if not is_concrete(seed):
        raise InputError("a fit's draws need a plain seed: vmap over `replicate` instead.")
    count = min(int(replicate) + 1, MOST_DRAWS) if is_concrete(replicate) else MOST_DRAWS
    with eval_context():
        endings = origin.history.best() if seed is None else origin.history.draw(count, int(seed))
    for note in endings.notes:
        logging.getLogger("jaxbio").warning("%s", note)
    drawn = {} if seed is None else row(origin.drawn(endings), replicate)
    opening = origin.opening(endings)
    if seed is not None and is_concrete(replicate):  # one row, so that no replicate recompiles
        opening = opening.only(int(replicate))
    return origin.model.set(drawn) if drawn else origin.model, opening


def _as_array(count: Any) -> Any:
    """So that a new seed or replicate does not recompile."""
    return np.int64(count) if is_concrete(count) else count
