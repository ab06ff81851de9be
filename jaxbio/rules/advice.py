"""What a rule sets and which species it fishes, found without compiling it."""

import jax
import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.loop import begin, check_control, survey
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Controls, Rule
from jaxbio.core.tracing import compiled


def controls(rule: Rule, model: Model) -> tuple[str, ...]:
    """What `rule` sets. Its advice is checked on the way, and nothing is compiled."""
    return tuple(jax.eval_shape(lambda: _first_advice(rule, model)))


@compiled  # so that it is traced once for each kind of rule
def _first_advice(rule: Rule, model: Model) -> Controls:
    position = begin(model, rule)
    said = rule.advise(survey(model, position, {}), position.memory)
    if not (isinstance(said, tuple) and len(said) == 2 and isinstance(said[0], dict)):
        raise InputError(
            f"{type(rule).__name__}.advise must return named controls and its memory, as in "
            f"{{'{model.species[0]}.catch': tonnes}}, memory."
        )
    for name, value in said[0].items():
        check_control(model, name)
        if np.ndim(value):
            raise InputError(f"a rule must advise one number for {name}, not an array.")
    return said[0]


def fishers(rule: Rule, model: Model) -> tuple[str, ...]:
    """The species and the named fleets for which `rule` sets a catch or an effort."""
    names = map(Name.parse, controls(rule, model))
    return tuple(dict.fromkeys(name.owner for name in names if name.is_fishing))


def fished_species(rule: Rule, model: Model) -> tuple[str, ...]:
    """The species that `rule` fishes, by their own fleets or by named ones."""
    taken = (one for fleet in fishers(rule, model) for one in model.fleets.taken_by(fleet))
    return tuple(dict.fromkeys(taken))
