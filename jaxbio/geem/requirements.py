"""Which inputs a web needs, and which calibration supplies, under each choice of switches."""

from collections import Counter
from collections.abc import Iterable

from jaxbio.ages.columns import ages_in
from jaxbio.core.parameters import Parameters
from jaxbio.core.web import Web
from jaxbio.geem.columns import LIGHT, POOL_KINDS, PRICED, SEPARATE, SHARED
from jaxbio.geem.growth import UPDATES


def required(web: Web, inputs: Parameters) -> list[str]:
    method = inputs.get("calibration")
    update = UPDATES[inputs.get("update")]
    foods = set(web.foods)
    prey = [name for name in web.species if name in foods]
    with_area = inputs.owners("area")
    if with_area:  # or else one column of biomass would mix tonnes with population units
        with_area = [s for s in web.species if s in with_area or not inputs.given(f"{s}.tonnes")]
    names = _names(web.species, "population", *update.given) + _names(with_area, "area")
    names += _names((*prey, *web.pool_links(*POOL_KINDS)), "energy")
    names += _names((*(prey if update.needs_weight else ()), *with_area), "weight")
    if method == "none":
        return names + _names(web.species, "metabolism") + _from_benchmark(web, inputs)
    names += _names(web.links, "intake")
    if method == "respiration":
        return names + _names(web.species, "metabolism")
    return names + _names(web.links if method == "metabolism" else (), "energy_price")


def derived(web: Web, inputs: Parameters) -> list[str]:
    method = inputs.get("calibration")
    names = _names(web.species, "benchmark")
    if method == "none":
        return names
    names += _from_benchmark(web, inputs)
    if method == "respiration":
        return names + _names(web.links, "energy_price")
    names += _names(web.species, "metabolism")
    if method == "mass-balance":
        names += _names(web.links, "energy_price") + _names(web.prey_links, "prey_tax")
    return names


def adjusted(web: Web, inputs: Parameters) -> list[str]:
    names = _names((s for s in web.species if not inputs.given(f"{s}.start")), "start")
    names += _names(inputs.owners("area"), "tonnes")
    hunted = inputs.columns["rest_hunting"].owners
    names += [name for name in _names(hunted, "rest_hunting") if not inputs.given(name)]
    if inputs.get("calibration") != "none":
        names += _names(web.pool_links(SHARED), "energy")
    return names + _names(reweighted(web, inputs), "respiration_weight")


def reweighted(web: Web, inputs: Parameters) -> tuple[str, ...]:
    """The links whose weight in respiration is moved, so that a given price is paid."""
    size = Counter(web.eaters)
    if inputs.get("calibration") in ("respiration", "none"):
        return ()
    return tuple(k for k, eater in zip(web.links, web.eaters, strict=True) if size[eater] > 1)


def unfed(web: Web) -> dict[str, str]:
    fed = set(web.eaters)
    return {
        name: f"{name} eats nothing: link it to a prey, or to a pool such as the sun."
        for name in web.species
        if name not in fed
    }


def idle_ceilings(web: Web, p: Parameters) -> dict[str, str]:
    capped = p.owners("max_growth")
    return {
        f"{name}.max_growth": f"{name}.max_growth would have no effect: {name} has ages, so its "
        "recruits and their survival set its growth. Leave it blank."
        for name in capped
        if name in ages_in(web)
    }


def _from_benchmark(web: Web, inputs: Parameters) -> list[str]:
    return (
        _names(web.species, "respiration", *UPDATES[inputs.get("update")].at_rest)
        + _names(web.prey_links, "predation")
        + _names(web.pool_links(SEPARATE, LIGHT, SHARED), "supply")
        + _names(web.pool_links(PRICED), "price_scale")
    )


def _names(owners: Iterable[str], *kinds: str) -> list[str]:
    return [f"{owner}.{kind}" for owner in owners for kind in kinds]
