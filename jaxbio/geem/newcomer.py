"""Calibrating one species into a web whose others are at their benchmark, and stay as they are.

The newcomer's numbers are those at which it would rest while its prey had not yet noticed it.
"""

import jax.numpy as jnp
import numpy as np

from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.core.web import Web
from jaxbio.geem import calibration
from jaxbio.geem.benchmark import Benchmark, Links, Solution
from jaxbio.geem.columns import LIGHT, SHARED
from jaxbio.geem.growth import UPDATES
from jaxbio.geem.layout import layout_for
from jaxbio.geem.requirements import reweighted
from jaxbio.geem.year import feed

_NO_SUPPLY = 1e-12  # a newcomer to a shared pool adds nothing to it


def calibrate_newcomer(
    native_web: Web, natives: Parameters, web: Web, inputs: Parameters, blank: Parameters
) -> Parameters:
    """The parameters of `web`, whose last species and last links are new."""
    name = web.species[-1]
    new = {name, *web.links[len(native_web.links) :]}
    p = blank.adopt(inputs).adopt(natives)
    if inputs.given(f"{name}.area"):
        p = p.set({f"{name}.tonnes": calibration.tonnes(inputs, (name,))[0]})
    if inputs.get("calibration") == "none":
        exponents = [f"{link}.hunting_exponent" for link in web.links]
        found = calibration.with_rest_hunting(web, blank.adopt(p, exponents), inputs["population"])
    else:
        result = _calibrate(native_web, natives, web, inputs, p)
        calibration.check(web, inputs, result)
        found = result.parameters
    for kind in found.columns:
        owners = tuple(owner for owner in found.owners(kind) if owner in new)
        p = p.put(kind, owners, found.gather(kind, owners))
    shared = tuple(link for link in web.pool_links(SHARED) if link in new)
    for kind in ("supply", "rest_hunting") if inputs.get("calibration") != "none" else ():
        p = p.put(kind, shared, _NO_SUPPLY * p.gather(kind, shared))
    return p


@compiled_in_haste
def _calibrate(
    native_web: Web, natives: Parameters, web: Web, inputs: Parameters, p: Parameters
) -> calibration.Calibrated:
    rest = feed(layout_for(native_web, "general"), natives, natives["benchmark"])[0].trades
    links = web.links[len(native_web.links) :]
    is_new = np.isin(web.links, links)
    intake = inputs.gather("intake", links)
    light = np.isin(links, web.pool_links(LIGHT))
    intake = jnp.where(light, intake / p.get("producer_efficiency"), intake)
    observed = Benchmark(web, inputs["population"], jnp.concatenate([rest.x[0], intake]))

    p = observed.clear_markets(p).adopt(natives)
    native_price = jnp.concatenate([rest.price[0], inputs.gather("energy_price", links, 0.0)])
    p, price, solved = _optimal(observed, inputs, p, natives, native_price, links)
    price = jnp.where(is_new, price, native_price)
    gain = jnp.ones(len(web.species))
    if "birth_rate" in UPDATES[p.get("update")].at_rest:
        gain += observed.deaths(p, price)
    p = observed.at_rest(p, observed.x, price, gain).adopt(natives)
    p, price = observed.post_prices(p, price, setting=~is_new)
    p = observed.rest_hunting(p, price)
    lowest = jnp.where(is_new, price, 0.0)
    rate = observed.predation_rate(p, price)
    return calibration.Calibrated(p, observed.population, lowest, rate, solved)


def _optimal(
    observed: Benchmark,
    inputs: Parameters,
    p: Parameters,
    natives: Parameters,
    price: Links,
    links: tuple[str, ...],
) -> Solution:
    """Make the intakes on the new `links` the best ones, with no net energy for the newcomer."""
    web = observed.web
    method = inputs.get("calibration")
    if method == "respiration":
        return observed.given_metabolism(p, free=np.array(web.species) == web.species[-1])
    if method == "mass-balance":
        p, assumed = observed.assumed_prices(p)
        price = jnp.where(np.isin(web.links, links), assumed, price)
    own = tuple(link for link in links if Link.parse(link).eater == web.species[-1])
    several = tuple(link for link in reweighted(web, inputs) if link in own)
    p = observed.given_prices(p, price, several).parameters.adopt(natives)
    p = observed.paying(p, price, tuple(link for link in links if link not in own))
    return Solution(p, price, jnp.array(True))
