"""What a model has to say of its own runs, such as that its integrator's steps were too long."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, Int

from jaxbio.core.model import Model
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.ensemble.operating_model import OperatingModel
from jaxbio.policy.evaluation.rule_set import RuleSet
from jaxbio.simulation.run import Run


def run_cautions(operating_model: OperatingModel, rules: Mapping[str, RuleSet]) -> list[str]:
    """The model's cautions on the first replicate of each rule. Most models have none to give."""
    if type(operating_model.model.ecosystem).diagnose_run is Model.diagnose_run:
        return []
    cautions = []
    for name, rule in rules.items():
        run = _one_run(operating_model, rule, np.int64(0))
        if not np.asarray(run.status.code).any():
            said = run.model.diagnose_run(run.years, run.population, run.outputs)
            cautions += [f"Under {name}, in the first replicate: {one}" for one in said]
    return cautions


@compiled_in_haste
def _one_run(operating_model: OperatingModel, rule: RuleSet, replicate: Int[ArrayLike, ""]) -> Run:
    return operating_model.run(rule, jnp.asarray(replicate))
