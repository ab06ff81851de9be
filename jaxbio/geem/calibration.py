"""From a web's tables to its parameters, differentiably.

A benchmark that was being fished takes the two steps of Finnoff and Tschirhart (2001): calibrate so
that growth replaces the catch; then let that web settle unfished, and calibrate again at the state
that it reaches. That *natural* state is where the model starts.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from jaxbio.core.errors import InputError, Problems
from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.core.roots import newton
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.core.web import Web
from jaxbio.geem.benchmark import Benchmark, Links, Solution
from jaxbio.geem.columns import LIGHT
from jaxbio.geem.growth import UPDATES
from jaxbio.geem.hunting import check_hunted
from jaxbio.geem.layout import layout_for
from jaxbio.geem.requirements import reweighted
from jaxbio.geem.year import feed, grow

_AWAY_FROM_REST = ("hunting_exponent", "max_growth")


class Calibrated(NamedTuple):
    parameters: Parameters
    population: Population
    lowest_price: Links
    predation_rate: Population
    solved: Bool[Array, ""]


def calibrate(web: Web, inputs: Parameters, blank: Parameters) -> Parameters:
    """Fill in `blank`. An impossible benchmark is refused or, under a transformation, gives NaN."""
    # Neither of these acts at the benchmark, which is calibrated as in the papers.
    later = [f"{one}.{kind}" for kind in _AWAY_FROM_REST for one in inputs.owners(kind)]
    p = blank.adopt(inputs, skip=later)
    population = inputs["population"]
    with_area = inputs.owners("area")
    if with_area:
        p = p.put("tonnes", with_area, tonnes(inputs, with_area))
    if inputs.get("calibration") == "none":
        p = with_rest_hunting(web, p, population)
    else:
        result = _calibrate(
            web, inputs, p, _may_be_set(inputs, "growth"), _may_be_set(inputs, "catch")
        )
        p = result.parameters
        population = result.population
        if is_concrete(result):
            with jax.ensure_compile_time_eval():  # the caller may be tracing something else
                check(web, inputs, result)
        else:
            possible = result.solved & (result.lowest_price >= 0).all()
            population = jnp.where(possible, population, jnp.nan)
    for kind in (*_AWAY_FROM_REST, "rest_hunting"):
        p = p.put(kind, inputs.owners(kind), inputs.gather(kind, inputs.owners(kind)))
    check_hunted(p)
    started = p.owners("start")
    p = p.put("benchmark", web.species, population).put("start", web.species, population)
    return p.put("start", started, inputs.gather("start", started))


def tonnes(inputs: Parameters, species: tuple[str, ...]) -> Population:
    """In a population unit that is counted per km2, and weighed in kg."""
    return inputs.gather("weight", species) * inputs.gather("area", species) / 1000


@compiled_in_haste
def with_rest_hunting(web: Web, p: Parameters, population: Population) -> Parameters:
    """For a web whose tables give no intakes or prices: solve for those of its benchmark."""
    trades = feed(layout_for(web, "general"), p, population)[0].trades
    return Benchmark(web, population, trades.x[0]).rest_hunting(p, trades.price[0])


def _may_be_set(inputs: Parameters, kind: str) -> bool:
    if not inputs.owners(kind):
        return False
    values = inputs[kind]
    return not is_concrete(values) or bool(np.asarray(values).any())


@compiled_in_haste
def _calibrate(
    web: Web, inputs: Parameters, p: Parameters, growing: bool, fished: bool
) -> Calibrated:
    population = inputs["population"]
    intake = inputs["intake"]
    light = web.pool_links(LIGHT)
    if light:
        intake = jnp.where(np.isin(web.links, light), intake / p.get("producer_efficiency"), intake)
    observed = Benchmark(web, population, intake)
    solution = _steady(observed, inputs, p, inputs["energy_price"])
    lowest = solution.price
    solved = solution.solved

    taken = inputs["catch"] / (p["tonnes"] * population)
    if "birth_rate" in UPDATES[p.get("update")].at_rest:
        # Births can simply be whatever balances the benchmark, which then stays the start.
        gain = (1 + inputs["growth"]) * (1 + observed.deaths(*solution[:2])) + taken
        solution = solution._replace(
            parameters=observed.at_rest(solution.parameters, intake, solution.price, gain)
        )
    elif growing or fished:
        unknown = "respiration" if inputs.get("calibration") == "respiration" else "metabolism"
        solution = observed.growing(solution, unknown, 1 + inputs["growth"] + taken, taken > 0)
        lowest = solution.price
        solved = solution.solved
        if fished:
            observed, price, settled = _natural(observed, observed.post_prices(*solution[:2])[0])
            solution = _steady(observed, inputs, p, price)
            lowest = jnp.minimum(lowest, solution.price)
            solved = solved & settled & solution.solved

    p, price = observed.post_prices(*solution[:2])
    p = observed.rest_hunting(p, price)
    rate = observed.predation_rate(p, price)
    return Calibrated(p, observed.population, lowest, rate, solved)


def _steady(observed: Benchmark, inputs: Parameters, p: Parameters, price: Links) -> Solution:
    """Calibrate as if nothing were growing or fished."""
    p = observed.clear_markets(p)
    method = inputs.get("calibration")
    if method == "respiration":
        solution = observed.given_metabolism(p)
    else:
        if method == "mass-balance":
            p, price = observed.assumed_prices(p)
        solution = observed.given_prices(p, price, reweighted(observed.web, inputs))
    still = jnp.ones_like(observed.population)
    at_rest = observed.at_rest(solution.parameters, observed.x, solution.price, still)
    return solution._replace(parameters=at_rest)


def _natural(observed: Benchmark, p: Parameters) -> tuple[Benchmark, Links, Bool[Array, ""]]:
    """Where a calibrated web comes to rest unfished, and its prices there."""

    def change(log_ratio: Population) -> Population:
        population = observed.population * jnp.exp(log_ratio)
        return grow(feed(observed.layout, p, population)[0])[0] / population - 1

    log_ratio, solved = newton(change, jnp.zeros_like(observed.population), max_move=0.5)
    population = observed.population * jnp.exp(log_ratio)
    (intake,), (price,), _ = feed(observed.layout, p, population)[0].trades
    return Benchmark(observed.web, population, intake), price, solved


def check(web: Web, inputs: Parameters, result: Calibrated) -> None:
    """Refuse a benchmark that no parameters explain, naming the input to change."""
    problems = Problems()
    p = result.parameters
    update = p.get("update")
    _check_prices(web, inputs.get("calibration"), np.asarray(result.lowest_price))
    kinds = (
        "respiration",
        "respiration_weight",
        *(() if update == "production" else ("metabolism",)),
    )
    for kind in kinds:
        for owner, value in zip(p.columns[kind].owners, np.asarray(p[kind]), strict=True):
            if value <= 0:
                eater = Link.parse(owner).eater
                problems.add(
                    f"the benchmark implies that {owner}.{kind} is {value:.4g}, which is not "
                    f"positive. Lower the energy_price that {eater} pays, or raise its intake."
                )
    for name, births in zip(web.species, np.asarray(p["birth_rate"]), strict=True):
        if births <= 0:
            problems.add(
                f"in the benchmark, {name} falls faster than it dies and is caught, so its births "
                f"would be negative. Raise {name}.growth."
            )
    caught = np.asarray(inputs["catch"] / (p["tonnes"] * inputs["population"]))
    seen = np.asarray(inputs["growth"]) + caught
    for name, growth, most in zip(web.species, seen, np.asarray(inputs["max_growth"]), strict=True):
        if growth > most:
            problems.add(
                f"in the benchmark, {name} grows by {growth:.3g} a year before its catch, which is "
                f"more than {name}.max_growth allows. Raise that."
            )
    if UPDATES[update].needs_weight:
        for name, rate in zip(web.species, np.asarray(result.predation_rate), strict=True):
            if rate >= 1:
                problems.add(
                    f"in the benchmark, predators eat {rate:.3g} times the standing weight of "
                    f"{name} in a year. Raise {name}.turnover above that if it renews itself so "
                    f"fast; otherwise raise {name}.population or {name}.weight."
                )
    problems.raise_any()
    if not result.solved:
        problems.add(
            "no parameters explain this benchmark. Check any catch and growth in the species "
            "table, which may be more than the web can replace, and any tax on a cycle of links."
        )
    problems.raise_any()


def _check_prices(web: Web, method: str, price: np.ndarray) -> None:
    """Blame the highest links at fault: a negative price drags down those of the food's food."""
    links = zip(web.links, web.eaters, web.foods, price, strict=True)
    negative = [link for link in links if link[-1] < 0]
    if negative and method == "mass-balance":  # whose prices do not depend on those above
        raise InputError(
            *(
                f"{eater} loses more to its predators than its food can repay, so no energy price "
                f"explains its diet. Lower evasion, or raise what {eater} eats or assimilates."
                for eater in dict.fromkeys(eater for _, eater, _, _ in negative)
            )
        )
    problems = Problems()
    dragged = {food for _, eater, food, _ in negative if food != eater}
    for link, eater, food, value in [k for k in negative if k[1] not in dragged] or negative:
        own = f"Lower {eater}.metabolism, raise" if method == "respiration" else "Raise"
        problems.add(
            f"the benchmark implies a negative energy price for {link} ({value:.4g} kcal/kg): "
            f"{eater} gains too little from its food to cover its metabolism and its losses to "
            f"predators. {own} {link}.intake or {food if food in web.index else link}.energy, "
            f"or lower what predators take of {eater}."
        )
    problems.raise_any()
