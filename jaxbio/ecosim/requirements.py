"""Which of Ecopath's inputs a model must have, and which it must leave for the balance."""

from jaxbio.core.parameters import Parameters
from jaxbio.ecosim.structure import Structure


def required(groups: Structure) -> list[str]:
    stanzas = [stanza.species for stanza in groups.stanzas]
    return [
        *(f"{link}.diet" for link in groups.diet_links),
        *(f"{name}.qb" for name in groups.consumers if name not in stanzas),
        *(f"{name}.producer_share" for name in groups.mixotrophs),
        *(f"{name}.pb" for name in stanzas),
        *(f"{name}.{kind}" for name in groups.oldest for kind in ("growth_k", "maturity_weight")),
    ]


def derived(groups: Structure, inputs: Parameters) -> list[str]:
    kinds = (
        *("benchmark", "flow", "other_mortality", "respired_share", "base_intake", "inflow"),
        *("emigration_rate", "recruits", "spawners", "base_appetite"),
    )
    fisheries = groups.web.fisheries
    return [
        *(f"{owner}.{kind}" for kind in kinds for owner in inputs.columns[kind].owners),
        *(f"{one}.{kind}" for one in fisheries for kind in ("catchability", "discard_share")),
    ]


def undetermined(groups: Structure, inputs: Parameters) -> dict[str, str]:
    """The groups that have too many blanks for the balance, or too few, by a cell at fault."""
    found = {}
    stanzas = [stanza.species for stanza in groups.stanzas]
    for name in groups.living:
        given = [inputs.given(f"{name}.{kind}") for kind in ("base_biomass", "pb", "ee")]
        if name in stanzas and given[-1]:
            found[f"{name}.ee"] = f"the ee of the stanza {name} is solved for: leave it blank."
        elif name not in stanzas and given.count(True) != 2:
            found[f"{name}.ee"] = f"give {name} two of base_biomass, pb and ee, and no more."
    for stock, members in groups.stocks.items():
        for kind in ("base_biomass", "qb"):
            if sum(inputs.given(f"{one.species}.{kind}") for one in members) != 1:
                found[f"{members[-1].species}.{kind}"] = (
                    f"give {kind} for just one stanza of {stock}: the others follow from it."
                )
    return found
