"""Which parameters can be forced. One that no year reads is refused, and never just ignored."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxbio.core.errors import InputError
from jaxbio.core.loop import Inputs, advance, begin
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.noise import NOISE, draw, with_noise
from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.tabular import TabularModel
from jaxbio.core.tracing import is_concrete


def check_forced(model: Model, names: Iterable[str]) -> None:
    """Refuse each of these forced parameters that could not change a run, however it is fished."""
    names = tuple(name for name in names if name in model.parameters)
    for name in names:
        _check_noise(model, Name.parse(name), names)
    idle = [name for name in names if Name.parse(name).kind in ("start", "benchmark")]
    others = tuple(
        n for n in names if n not in idle and Name.parse(n).kind not in (*NOISE, "level")
    )
    idle += [name for name in others if _is_idle_assumption(model, name)]
    others = tuple(name for name in others if name not in idle)
    if others:
        idle += _unread_by(model, others)
    if idle:
        raise InputError(
            *(
                f"{name} cannot be forced, because no year of this model reads it: "
                "leave it out, or change it for the whole run with `set`."
                for name in idle
            )
        )


def _is_idle_assumption(model: Model, name: str) -> bool:
    """Whether `name` acts only through a calibration, which for this model does not use it."""
    tabular = model.ecosystem
    if not (isinstance(tabular, TabularModel) and name in tabular.ASSUMPTIONS):
        return False
    if not is_concrete(tabular):
        return False
    before = tabular.parameters.to_dict()
    after = tabular.set({name: 0.99 * tabular.get(name) or 0.01}).parameters.to_dict()
    return all(math.isclose(after[n], v, rel_tol=1e-12) for n, v in before.items() if n != name)


def _unread_by(model: Model, names: tuple[str, ...]) -> list[str]:
    """`_unread`, remembered for every model of this form."""
    arrays, rest = eqx.partition(model, eqx.is_array)
    shapes, structure = jax.tree.flatten(jax.eval_shape(lambda: arrays))
    fixed, fixed_structure = jax.tree.flatten(rest)
    return _unread(tuple(shapes), structure, tuple(fixed), fixed_structure, names)


def _check_noise(model: Model, name: Name, forced: Sequence[str]) -> None:
    size = f"{name.owner}.noise_sd"
    shapes_a_shock = name.kind in ("noise_autocorrelation", "noise_loading")
    if shapes_a_shock and not (model.parameters.given(size) or size in forced):
        raise InputError(f"{name} cannot be forced while there is no shock: give {size} too.")


class _FishEverything(Rule):
    controls: tuple[str, ...] = eqx.field(static=True)

    def advise(self, survey: Survey, memory: Any) -> tuple[Controls, Any]:
        return dict.fromkeys(self.controls, survey.biomasses(survey.species).min()), memory


@functools.lru_cache(maxsize=64)
def _unread(
    shapes: tuple[Any, ...],
    structure: Any,
    fixed: tuple[Any, ...],
    fixed_structure: Any,
    names: tuple[str, ...],
) -> list[str]:
    """The `names` whose values lead to no result in the traced program of a year."""

    def year(values: list[Any], arrays: list[Any]) -> Any:
        model = eqx.combine(structure.unflatten(arrays), fixed_structure.unflatten(fixed))
        model = with_noise(model, names)
        draws = jax.tree.map(lambda x: x[0], draw(model, 0, 0, jnp.zeros(1, int)))
        inputs = Inputs(dict(zip(names, values, strict=True)), {}, draws)
        catches = tuple(f"{name}.catch" for name in model.species)
        fleets = (*model.parameters.owners("catchability"), *model.fleets.names)
        efforts = tuple(f"{name}.effort" for name in fleets if name not in model.fleets.fisheries)
        try:
            rule = _FishEverything(catches + efforts)
            return advance(model, rule, begin(model, rule), inputs)
        except InputError:  # as in an economy, whose sectors choose their own effort
            rule = _FishEverything(catches)
            return advance(model, rule, begin(model, rule), inputs)

    program = jax.make_jaxpr(year)([0.0] * len(names), list(shapes)).jaxpr
    needed = {id(result) for result in program.outvars}
    for equation in reversed(program.eqns):
        if any(id(result) in needed for result in equation.outvars):
            needed.update(map(id, equation.invars))
    return [
        name for name, value in zip(names, program.invars, strict=False) if id(value) not in needed
    ]
