"""`jaxbio.evaluate`."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import check_count
from jaxbio.core.model import Model
from jaxbio.core.origin import Origin, model_and_start, origin_of
from jaxbio.core.progress import Progress, silent
from jaxbio.core.requests import Start, prepared
from jaxbio.core.rule import Rule
from jaxbio.ensemble.checkpoints import CheckpointFile
from jaxbio.ensemble.cluster import workers
from jaxbio.ensemble.draws import read_draws
from jaxbio.ensemble.operating_model import set_up
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.policy.evaluation.model_set import ModelSet
from jaxbio.policy.evaluation.monte_carlo import score_rules
from jaxbio.policy.evaluation.objectives import extra_metrics
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.rules.files import parse_rule
from jaxbio.simulation.run import Run
from jaxbio.tables.series import read_forcing

File = str | os.PathLike[str]
Models = Any
"""A model, a fit or a fit's folder; or several of those, in a list or by name."""

AnyRule = Rule | File
Rules = AnyRule | Sequence[AnyRule] | Mapping[str, AnyRule | None]


def evaluate(
    model: Models,
    rules: Rules,
    *,
    replicates: int = 1000,
    years: int = 50,
    seed: int = 0,
    keep: Mapping[str, float] | None = None,
    start: Start = None,
    forcing: Any = None,
    draws: Any = None,
    metrics: Mapping[str, Callable[[Run], Any] | str] | None = None,
    margins: bool = False,
    chunk: int | None = None,
    scheduler: Any = None,
    checkpoint: File | None = None,
    throw: bool = True,
    progress: Progress = silent,
) -> Evaluation:
    """Compare rules by Monte Carlo, with the model's process noise and its errors of survey.

    Replicate `r` is exactly `simulate(seed=seed, replicate=r)`, so the rules share their shocks.
    A replicate that fails numerically counts as a total loss from that year on, in every score.

    Args:
        model: Any model; or several operating models, by name, to be scored each and together.
            A `Fit`, or its folder, goes on from the opening stock that follows its last catch, and
            each replicate draws the parameters and the state together.
        rules: The rules to compare, by name. Each is a rule, or text such as `published`,
            `pollock.rate=0.15` or the path of a rule file. A list, or one alone, will do.
        replicates: How many. A model without noise needs one, or one for each of its `draws`.
        years: The length of each.
        seed: Chooses the shocks. It may be a JAX key.
        keep: Limits whose risks are scored, as shares of the unfished steady state:
            `{"sea_lion": 0.8}`. A name may be a pattern, such as `*`, or `cod.spawning_biomass`.
        start: As for `simulate`.
        forcing: As for `simulate`.
        draws: Parameter uncertainty, as `{parameter: values}` (see `Fit.draws`), a data frame or
            a file. Replicate `r` takes draw `r` modulo their number. With a fit they replace its
            own, and each is given the state that it implies.
        metrics: More scores, by name. Each is a function from one replicate's `Run` to a number,
            or anything that `optimize` can maximise.
        margins: Whether to find, for each fished species, by what factor the advice would have
            to grow before it collapsed. It costs a few thousand more runs for each rule.
        chunk: How many replicates one compiled call holds. It changes no result.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to do the work.
        checkpoint: A file that keeps finished work, so that the same call resumes from it.
        throw: Whether to raise if every replicate of some rule fails.
        progress: Called as the work goes on.

    Raises:
        InputError: For bad input, before anything is compiled.
        NumericalError: If every replicate of a rule fails. Its `partial` is the evaluation.
    """
    model_set = read_model_set(model, years, seed, keep, start, forcing, draws)
    named = read_rules(rules, model_set)
    if not named:
        raise InputError("give at least one rule to evaluate; 'none' is the rule of no fishing.")
    model_set.distinct(replicates)
    with located("metrics"):
        objectives = extra_metrics(metrics or {}, model_set.models)
        for one in objectives:
            model_set.check(one.measure, next(iter(named.values())))
    chunk = None if chunk is None else check_count("chunk", chunk, 2**20)
    journal = None if checkpoint is None else CheckpointFile(checkpoint)
    with workers(scheduler) as compute:
        progress("Finding the unfished state")
        return score_rules(
            model_set.with_unfished(replicates),
            named,
            replicates,
            ReplicateRunner(compute, journal, progress),
            objectives=objectives,
            margins=margins,
            chunk=chunk,
            throw=throw,
        )


def read_model_set(
    models: Models,
    years: int,
    seed: int,
    keep: Mapping[str, float] | None,
    start: Start,
    forcing: Any,
    draws: Any,
) -> ModelSet:
    if not isinstance(models, Mapping):
        listed: Sequence[Any] = models if isinstance(models, list | tuple) else [models]
        listed = [origin_of(one) or one for one in listed]
        models = _numbered([(_model_of(one).about.name, one) for one in listed])
    start = origin_of(start) or start
    operating_models = {}
    origins = {}
    for name, source in models.items():
        with located(name) if len(models) > 1 else nullcontext():
            model, own = model_and_start(source, start)
            if isinstance(own, Origin):
                origins[str(name)] = own
            prepared(model, None)
            given = {"forcing": read_forcing(forcing, model), "draws": read_draws(draws, model)}
            operating_models[str(name)] = set_up(model, years, seed, start=own, **given)
    return ModelSet.of(operating_models, keep, origins)


def _model_of(source: Any) -> Model:
    model = source.model if isinstance(source, Origin) else source
    prepared(model, None)
    return model


def read_rules(rules: Rules | None, model_set: ModelSet) -> dict[str, Rule]:
    """Rules by name, ready to run. One without a name is known by its text, or by its class."""
    if not isinstance(rules, Mapping):
        listed = [] if rules is None else rules if isinstance(rules, list | tuple) else [rules]
        texts = {os.fspath(one) for one in listed if isinstance(one, str | os.PathLike)}
        if len(texts) < sum(isinstance(one, str | os.PathLike) for one in listed):
            raise InputError("a rule is given twice: keep one.")
        rules = _numbered([(_name(one, model_set.first.model), one) for one in listed])
    return {str(name): model_set.prepared(read_rule(one, model_set)) for name, one in rules.items()}


def read_rule(rule: Any, model_set: ModelSet) -> Any:
    return parse_rule(rule, model_set.first.model) if isinstance(rule, str | os.PathLike) else rule


def _name(rule: Any, model: Model) -> str:
    if isinstance(rule, str | os.PathLike):
        return os.fspath(rule)
    own = (name for name, one in model.rules.items() if one is rule)
    return "none" if rule is None else next(own, type(rule).__name__)


def _numbered(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    return {
        name if names.count(name) == 1 else f"{name} {names[: i + 1].count(name)}": value
        for i, (name, value) in enumerate(pairs)
    }
