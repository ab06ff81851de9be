"""A prey and its predator, which compile in a moment. Calls of one size share what is compiled."""

import jax.numpy as jnp

import jaxbio as jb

SIZE = {"years": 20, "replicates": 256}
KEEP = {"seal": 0.8}
QUIET = {"cod.noise_sd": 0.0, "cod.survey_sd": 0.0}


class CodAndSeal(jb.Model):
    """Unfished, it rests at 100 cod and 10 seals. Left at `x`, cod grow to `2 x / (1 + x/100)`."""

    def step(self, state, controls):
        (cod, seal), outputs = self.harvest(state.population, controls)
        grown = self.get("cod.growth") * cod / (1 + cod / 100)
        broken = outputs["catch"][0] > self.get("breaks_at")
        population = jnp.stack([grown, jnp.sqrt(seal * cod / 10)])
        return jb.State(population), outputs | {"unsolved": broken}


def world(changes=None):
    cod = {"start": 100.0, "growth": 2.0, "price": 3.0, "catchability": 0.01, "effort_cost": 0.5}
    noise = {"noise_sd": 0.1, "noise_autocorrelation": 0.3, "survey_sd": 0.2}
    values = {f"cod.{name}": value for name, value in (cod | noise).items()}
    others = {"seal.start": 10.0, "breaks_at": 1e9, "discount_rate": 0.05}
    return CodAndSeal.create(values | others | (changes or {}))


class Reserve(jb.Rule):
    """A user's own rule."""

    reserve: float

    def advise(self, survey, memory):
        return {"cod.catch": jnp.maximum(survey.biomass("cod") - self.reserve, 0.0)}, memory


def compilations(monkeypatch):
    """A list that grows whenever JAX asks for compiled code that it does not hold in memory."""
    from jax._src import compiler

    seen, original = [], compiler.compile_or_get_cached

    def counted(*args, **kwargs):
        seen.append(args[1].operation.attributes["sym_name"].value)
        return original(*args, **kwargs)

    monkeypatch.setattr(compiler, "compile_or_get_cached", counted)
    return seen
