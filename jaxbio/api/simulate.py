"""`jaxbio.simulate`."""

from typing import Any

from jaxbio.core import simulate as core
from jaxbio.core.model import Model
from jaxbio.core.rule import Rule
from jaxbio.core.run import Run
from jaxbio.io.series import read_catch, read_forcing


def simulate(
    model: Model,
    years: int | None = None,
    *,
    rule: Rule | None = None,
    start: core.Start = None,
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
    core.check_model(model)
    return core.simulate(
        model,
        years,
        rule=rule,
        start=start,
        catch=read_catch(catch, model),
        forcing=read_forcing(forcing, model),
        seed=seed,
        replicate=replicate,
        throw=throw,
    )
