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


class TwoStage(jb.Model):
    """Adults are the population, and juveniles are kept in memory."""

    def initial_state(self):
        return jb.State(self.parameters["start"], jnp.array([10.0]))

    def step(self, state, controls):
        left, outputs = self.harvest(state.population, controls)
        juveniles = self.parameters["fecundity"] * left / (1 + left / 100)
        return jb.State(0.7 * left + state.memory, juveniles), outputs
