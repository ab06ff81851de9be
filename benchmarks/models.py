"""The same engines on every bundled model: nothing is tuned for `alaska` alone.

    python -m benchmarks.models

Each runs 100 years from 4,096 starts within 1% of its own. The peer is the same model written as a
Python loop over one compiled year; for a GEEM, also its sweep over all links at once.
"""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

import jaxbio as jb
from benchmarks.timing import best_of, machine
from jaxbio.folders.models import bundled

YEARS, RUNS = 100, 4096
FACTORS = np.linspace(0.99, 1.01, RUNS)


def times(model: jb.Model) -> tuple[float, float]:
    """The seconds of one run alone, and of one in a batch."""

    def run(factor: jax.Array) -> jax.Array:
        start = dict(zip(model.species, factor * model.initial_state().population, strict=True))
        return jb.simulate(model, YEARS, start=start).population

    one, batch, factors = jax.jit(run), jax.jit(jax.vmap(run)), jnp.asarray(FACTORS)
    first = factors[0]
    assert_allclose(one(first)[:10], stepped(model, first)[:10], rtol=1e-9)
    return best_of(lambda: one(first)), best_of(lambda: batch(factors)) / RUNS


def stepped(model: jb.Model, factor: jax.Array) -> np.ndarray:
    states = [jb.State(factor * model.initial_state().population)]
    for _ in range(YEARS):
        states.append(_year(model, states[-1]))
    return np.array([state.population for state in states])


@jax.jit
def _year(model: jb.Model, state: jb.State) -> jb.State:
    return model.step(state, {})[0]


def main() -> None:
    print(machine())
    heads = ("species", "one run, us", "x the loop", "in a batch", "x the loop", "x all links")
    print(f"{'':<16}" + "".join(f"{head:>13}" for head in heads))
    for name in bundled():
        model = jb.load(name)
        one, batch = times(model)
        loop = best_of(lambda model=model: stepped(model, jnp.float64(1)))
        general = "" if model.compact() is model else f"{times(model.compact())[1] / batch:.1f}"
        print(
            f"{name:<16}{len(model.species):13}{1e6 * one:13.0f}{loop / one:13.0f}"
            f"{1e6 * batch:13.1f}{loop / batch:13,.0f}{general:>13}",
            flush=True,
        )


if __name__ == "__main__":
    main()
