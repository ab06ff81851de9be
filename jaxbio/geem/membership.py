"""A web with one species more or fewer, in which all the others keep their parameters.

No one benchmark explains such a web, so its tables hold every parameter: `calibration = none`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxbio.core.errors import InputError, Problems
from jaxbio.core.names import Link, Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Rule
from jaxbio.core.web import Web
from jaxbio.geem.columns import SHARED
from jaxbio.geem.hunting import check_hunted
from jaxbio.geem.model import Geem
from jaxbio.geem.newcomer import calibrate_newcomer
from jaxbio.rules import Combined, ConstantRates
from jaxbio.rules.base import OneStock

RARE = 1e-3
"""An invader's start, as a share of the population that is given for it."""

_LEAST_METABOLISM = 1e-12


def with_species(
    model: Geem, name: str, values: Mapping[str, Any], links: Mapping[str, Mapping[str, Any]]
) -> Geem:
    """`model` with an invader; `jaxbio.invade` documents the arguments."""
    for link in links:
        if name not in Link.parse(link):
            raise InputError(f"the link {link} does not involve {name}.")
    web = replace(model.web, species=(*model.species, name), links=(*model.links, *links))
    given = {
        kind if "." in kind else f"{owner}.{kind}": value
        for owner, row in {name: values, **links}.items()
        for kind, value in row.items()
    }
    given = _like_the_natives(model, web, links) | given
    inputs = _explicit(model, web, model.parameters, model.inputs).set(given)
    inputs = inputs.set({"calibration": _method(name, inputs)})
    _check_given(model, web, inputs, given)

    population = inputs.get(f"{name}.population")
    parameters = calibrate_newcomer(model.web, model.parameters, web, inputs, model.declare(web))
    start = given.get(f"{name}.start", RARE * population)
    parameters = parameters.set({f"{name}.benchmark": population, f"{name}.start": start})
    check_hunted(parameters)
    return _rebuilt(model, web, parameters, inputs)


def without_species(model: Geem, name: str) -> Geem:
    """`model` without a species, and without any other that is left with nothing to eat."""
    model.index(name)
    web = model.web
    gone = {name}
    while gone:
        web = _without(model, web, gone)
        gone = set(web.species) - set(web.eaters)
    parameters = model.declare(web).adopt(model.parameters)
    return _rebuilt(model, web, _sharing_all(model, web, parameters), model.inputs)


def fishing_on(rule: Rule | None, model: Geem) -> Rule | None:
    """`rule`, without its fisheries on species that `model` does not have."""
    if isinstance(rule, Combined):
        parts = [fishing_on(part, model) for part in rule.rules]
        kept = [part for part in parts if part is not None]
        return Combined(kept) if kept else None
    if isinstance(rule, ConstantRates):
        there = np.isin(rule.species, model.species)
        species = np.array(rule.species)[there].tolist()
        return ConstantRates(species, np.asarray(rule.rates)[there]) if species else None
    if isinstance(rule, OneStock) and rule.species not in model.species + model.fleets.names:
        return None
    return rule


def _without(model: Geem, web: Web, gone: set[str]) -> Web:
    species = tuple(name for name in web.species if name not in gone)
    if not species:
        raise InputError("no species would be left with anything to eat.")
    links = tuple(link for link in web.links if gone.isdisjoint(Link.parse(link)))
    rows = {
        table.name: tuple(
            owner
            for owner in web.owners(table.name)
            if table.cells(owner).get("species") not in gone
        )
        for table in model.TABLES
    }
    return Web(species, links, web.pools, tuple(row for row in rows.items() if row[1]))


def _sharing_all(model: Geem, web: Web, p: Parameters) -> Parameters:
    """A shared pool stays as large as it was, though its supply is listed link by link."""
    for pool in (name for name, kind in web.pools if kind == SHARED):
        before, after = (
            tuple(link for link in one.links if Link.parse(link).food == pool)
            for one in (model.web, web)
        )
        if after and after != before:
            scaling = (
                model.parameters.gather("supply", before).sum() / p.gather("supply", after).sum()
            )
            for kind in ("supply", "rest_hunting"):
                p = p.put(kind, after, scaling * p.gather(kind, after))
    return p


def _like_the_natives(model: Geem, web: Web, links: Mapping[str, Any]) -> dict[str, float]:
    """In an elastic web, new links to a prey take the median of the positive exponents."""
    exponents = np.asarray(model.parameters.gather("hunting_exponent", model.web.prey_links))
    if not exponents.any():
        return {}
    usual = float(np.median(exponents[exponents > 0]))
    return {f"{link}.hunting_exponent": usual for link in links if link in web.prey_links}


def _method(name: str, inputs: Parameters) -> str:
    """The calibration that the invader's numbers call for."""
    if inputs.given(f"{name}.respiration") and not inputs.owners("intake"):
        return "none"
    if inputs.given(f"{name}.metabolism"):
        return "respiration"
    if inputs.owners("energy_price"):
        return "metabolism"
    return "mass-balance" if inputs.get("update") == "production" else "respiration"


def _check_given(model: Geem, web: Web, inputs: Parameters, given: Mapping[str, Any]) -> None:
    new = {web.species[-1], *web.links[len(model.links) :]}
    problems = Problems()
    for name in given:
        owner, kind = Name.parse(name)
        if owner not in new and (kind not in ("energy", "weight") or model.parameters.given(name)):
            problems.add(f"{name} is not the invader's: change it with `set` first.")
        elif kind in ("catch", "growth"):
            problems.add(
                f"{name} cannot be given: an invader's numbers are those at which it rests."
            )
    for name, problem in model.problems(web, inputs).items():
        owner, kind = Name.parse(name)
        if name in new or owner in new or kind in ("energy", "weight"):
            problems.add(problem)
    problems.raise_any()


def _explicit(model: Geem, web: Web, p: Parameters, seen: Parameters) -> Parameters:
    """Inputs that give the parameters `p` without calibration. `seen` has areas and pool codes."""
    inputs = model.declare_inputs(web).set({"calibration": "none"})
    inputs = inputs.adopt(p, skip=model.derived(web, inputs))
    for kind in ("area", "pool_code"):
        owners = tuple(name for name in seen.owners(kind) if name in web.index)
        inputs = inputs.put(kind, owners, seen.gather(kind, owners))
    known = tuple(name for name in p.owners("benchmark") if name in web.index)
    inputs = inputs.put("population", known, p.gather("benchmark", known))
    # A mass balance may imply a metabolism that no table accepts. Its update does not use one.
    return inputs.put(
        "metabolism", known, jnp.maximum(p.gather("metabolism", known), _LEAST_METABOLISM)
    )


def _rebuilt(model: Geem, web: Web, parameters: Parameters, seen: Parameters) -> Geem:
    inputs = _explicit(model, web, parameters, seen)
    changed = replace(model, species=web.species, parameters=parameters, web=web, inputs=inputs)
    rules = {}
    for name, rule in model.rules.items():
        with Problems().gather():  # a rule for a species that is gone goes with it
            rule = fishing_on(rule, changed)
            if rule is not None:
                rule.for_model(changed)
                rules[name] = rule
    return replace(changed, rules=rules)
