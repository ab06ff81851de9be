"""`jaxbio.simulate`."""

import logging
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import MAX_REPLICATES, MAX_SEED, MAX_STORED_VALUES, MAX_YEARS, check_count
from jaxbio.core.model import Model
from jaxbio.core.requests import (
    Start,
    catch_series,
    check_covered,
    check_model,
    checked_start,
    first_year_of,
    forcing_series,
    prepared,
)
from jaxbio.core.rule import Rule
from jaxbio.core.tracing import is_concrete
from jaxbio.core.trajectory import trajectory
from jaxbio.simulation.run import Run
from jaxbio.tables.series import read_catch, read_forcing


def simulate(
    model: Model,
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
        model: Any model.
        years: How many years to run. By default, to the end of `catch`.
        rule: How to fish. Without a rule or a catch the run is unfished.
        start: Starting populations by name, for those that differ from the model's own; or the
            `final` of an earlier run, to go on from there.
        catch: A catch history, as biomass: a file, a data frame, `{species: {year: catch}}`, or
            `{species: catches}`. The run starts in its first year.
        forcing: Yearly values, in the same forms, of `<species>.population`, of a pool's level, or
            of any parameter. A year without a value is not forced.
        seed: Turns on the model's process noise and survey error. Without it a run is
            deterministic.
        replicate: Which of the seed's independent replicates to run.
        throw: Whether a numerical failure raises. Under a JAX transformation it never does:
            look at `run.status`.

    Raises:
        InputError: For bad input, before anything is compiled.
        NumericalError: If a year cannot be computed. Its `partial` is the run up to that year.
    """
    check_model(model)
    catch = read_catch(catch, model)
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

    run = Run(
        *trajectory(
            model,
            prepared(model, rule),
            checked_start(model, start),
            first_year,
            years,
            tuple(one for one in series if one.values),
            None if seed is None else _index("seed", seed, MAX_SEED),
            _index("replicate", replicate, MAX_REPLICATES),
        ),
        model,
    )
    if is_concrete((run.population, run.status)):
        for caution in model.diagnose_run(run.years, run.population, run.outputs):
            logging.getLogger("jaxbio").warning("%s", caution)
        if throw and np.asarray(run.status.code).any():
            raise NumericalError(run.status.explain(), partial=run)
    return run


def _index(name: str, value: Any, most: int) -> Any:
    """A seed or a replicate as an array, so that a new one does not recompile."""
    if not is_concrete(value):
        return value
    return np.int64(check_count(name, np.asarray(value)[()], most, least=0))
