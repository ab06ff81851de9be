"""Models that compile in a moment, written as a user would write their own."""

import jax.numpy as jnp

import jaxbio as jb


class Ricker(jb.Model):
    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        p = self.parameters
        return jb.State(left * jnp.exp(p["growth"] * (1 - left / p["capacity"]))), outputs


def ricker(**changes):
    values = {"start": 80.0, "growth": 0.5, "capacity": 100.0} | changes
    return Ricker.create({f"cod.{name}": value for name, value in values.items()})
