"""What 15 ages of pollock cost in `alaska`, as a multiple of the same batch without them.

    python -m benchmarks.ages

Times are the processor's, over all cores, and the two forms are run in turn.
"""

import jax
import jax.numpy as jnp
import numpy as np

import jaxbio as jb
from benchmarks.elastic import processor_seconds
from benchmarks.timing import machine

YEARS = 100
BATCH = 4096
ROUNDS = 7


@jax.jit
def batch(model: jb.Model, rates: jax.Array) -> jax.Array:
    """The last year of a run at each of many constant rates. Each year's catch is solved for F."""

    def last(rate: jax.Array) -> jax.Array:
        return jb.simulate(model, YEARS, rule=jb.rules.ConstantRate("pollock", rate)).population[-1]

    return jax.vmap(last)(rates)


def main() -> None:
    print(machine())
    rates = jnp.linspace(0.0, 0.12, BATCH)
    models = [jb.load("alaska"), jb.load("alaska:ages")]
    rounds = [
        [processor_seconds(lambda model=model: batch(model, rates)) for model in models]
        for _ in range(ROUNDS + 1)
    ]
    lumped, aged = 1e3 * np.min(rounds[1:], axis=0)  # the first round compiles
    print(f"\n| {YEARS} years of | No ages (ms) | Ages (ms) | Ratio |\n|---|---|---|---|")
    print(f"| alaska, {BATCH:,} runs | {lumped:.3g} | {aged:.3g} | {aged / lumped:.2f} |")


if __name__ == "__main__":
    main()
