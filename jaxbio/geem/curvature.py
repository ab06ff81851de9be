"""Second-order conditions: whether each animal's diet is a maximum of its net energy.

The markets solve first-order conditions only. A published model may sit on a saddle, so this is a
diagnostic, and never a reason to refuse one.
"""

from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.core.web import Web
from jaxbio.geem.energy import Energetics
from jaxbio.geem.growth import Budget
from jaxbio.geem.layout import layout_for
from jaxbio.geem.markets import Trades

Links = Float[Array, " links"]


def net_energy(
    web: Web, p: Parameters, intake: Links, price: Links, success: Links | float = 1.0
) -> Float[Array, " species"]:
    """`R` at any intakes, prices and hunting success, in equilibrium or not."""
    energy = Energetics(layout_for(web, "general"), p)
    return Budget(energy, [1.0], Trades([intake], [price], [success])).net_energy[0]


def curvature(
    web: Web, p: Parameters, intake: Links, price: Links, success: Links | float = 1.0
) -> dict[str, np.ndarray]:
    """For each species, the eigenvalues of the Hessian of `R` in the foods that it eats.

    They are in rising order, and all negative at a maximum.
    """
    columns = np.asarray(_hessian_blocks(web, p, intake, price, success))
    place = _place_in_diet(web)
    eaters = np.array(web.eaters)
    eaten = np.asarray(intake) > 0
    diets = {name: np.flatnonzero((eaters == name) & eaten) for name in web.species}
    return {name: np.linalg.eigvalsh(columns[np.ix_(place[k], k)]) for name, k in diets.items()}


@compiled_in_haste
def _hessian_blocks(
    web: Web, p: Parameters, intake: Links, price: Links, success: Links | float
) -> Float[Array, "diet links"]:
    """At fixed prices `R` depends on one's own diet alone, so one probe serves every species."""
    slope = jax.grad(lambda x: net_energy(web, p, x, price, success).sum())
    place = _place_in_diet(web)
    probes = jnp.asarray(np.arange(place.max() + 1)[:, None] == place, float)
    return jax.vmap(lambda probe: jax.jvp(slope, (intake,), (probe,))[1])(probes)


def _place_in_diet(web: Web) -> np.ndarray:
    seen = Counter[str]()
    place = []
    for eater in web.eaters:
        place.append(seen[eater])
        seen[eater] += 1
    return np.array(place)
