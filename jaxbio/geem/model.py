"""The GEEM behind the model interface."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxbio.ages.aged import Aged
from jaxbio.ages.columns import recruit_pools
from jaxbio.core.columns import OPEN_SHARE
from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSE, Output, Outputs
from jaxbio.core.names import Link, Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State
from jaxbio.core.web import Web
from jaxbio.geem import ages, calibration, columns, requirements
from jaxbio.geem.cautions import run_cautions
from jaxbio.geem.curvature import curvature
from jaxbio.geem.growth import logistic_imbalance, relative_capacity
from jaxbio.geem.hunting import check_hunted
from jaxbio.geem.layout import Layout, layout_for
from jaxbio.geem.year import feed, grow


class Geem(Aged):
    """A food web in which every animal maximises its net energy, and biomass markets clear."""

    rounding: float = eqx.field(static=True, default=0.0, kw_only=True)

    POOL_KINDS: ClassVar = columns.POOL_KINDS
    ASSUMPTIONS: ClassVar = ("price_share", "evasion", "producer_efficiency")

    @classmethod
    def declare(cls, web: Web) -> Parameters:
        own = columns.parameter_columns(web, recruit_pools(web)) + ages.parameter_columns(web)
        return Parameters.declare(own, columns.SWITCHES)

    @classmethod
    def declare_inputs(cls, web: Web) -> Parameters:
        return cls.declare(web).extend(columns.observation_columns(web), [columns.CALIBRATION])

    @classmethod
    def required(cls, web: Web, inputs: Parameters) -> list[str]:
        return requirements.required(web, inputs)

    @classmethod
    def derived(cls, web: Web, inputs: Parameters) -> list[str]:
        return requirements.derived(web, inputs) + ages.derived(web)

    @classmethod
    def adjusted(cls, web: Web, inputs: Parameters) -> list[str]:
        return requirements.adjusted(web, inputs)

    @classmethod
    def problems(cls, web: Web, inputs: Parameters) -> dict[str, str]:
        own = requirements.unfed(web) | requirements.idle_ceilings(web, inputs)
        return super().problems(web, inputs) | own

    @classmethod
    def derive(cls, web: Web, inputs: Parameters) -> Parameters:
        return ages.calibrated(web, calibration.calibrate(web, inputs, cls.declare(web)))

    def set(self, changes: Mapping[str, Any]) -> Self:
        model = super().set(changes)
        if any("hunting" in name for name in changes):
            check_hunted(model.parameters)
        if idle := requirements.idle_ceilings(self.web, model.parameters):
            raise InputError(*idle.values())
        if any("natural_mortality" in name for name in changes):
            ages.check_mortality(self.web, model.parameters)
        return model

    def adjustments(self, calibrated: Parameters | None = None) -> dict[str, Any]:
        # A mass balance may imply a metabolism that no table accepts. Its update does not use one.
        return {
            name: value
            for name, value in super().adjustments(calibrated).items()
            if Name.parse(name).kind != "metabolism" or value > 0
        }

    @property
    def layout(self) -> Layout:
        return layout_for(self.web, self.get("solver"))

    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        opening = state.population
        layout = self.layout
        if self.get("catch_timing") == "before":
            left, outputs = self.harvest(opening, controls)
            left = ages.traders(self, state, controls, left)
            budget, solved = feed(layout, self.parameters, left, self.rounding)
            grown, thinning = grow(budget)
            needed = opening / left
        else:
            budget, solved = feed(layout, self.parameters, opening, self.rounding)
            grown, thinning = grow(budget)
            left, outputs = self.harvest(opening, controls, grown)
            grown, needed = left, 1 + (grown - left) / opening

        outputs |= {
            "net_energy": layout.join(budget.net_energy),
            "intake": layout.join(budget.trades.x),
            "price": layout.join(budget.trades.price),
            "unsolved": ~solved,
        }
        if budget.trades.success is not None:
            outputs["hunting_success"] = layout.join(budget.trades.success)
        if self.get("update") == "logistic":
            outputs["capacity"] = layout.join(budget.population) * layout.join(
                relative_capacity(budget)
            )
            outputs["imbalance"] = layout.join(logistic_imbalance(budget, layout.split(needed)))
        closing = grown / jnp.asarray(thinning)
        if self.stocks:
            surroundings = ages.surroundings(self, budget)
            return self.with_ages(state, controls, surroundings, closing, outputs)
        return State(closing), outputs

    def when_absent(self, absent: Bool[Array, " species"]) -> dict[str, Array]:
        """Without a price floor, prey offer nothing to an eater that is absent.

        It would eat their whole offer at a price without bound, which `prey_tax` hands on to them.
        """
        if self.get("price_floor"):
            return {}
        share = dict(zip(self.species, jnp.where(absent, COLLAPSE, 1.0), strict=True))
        return {
            f"{link}.predation": self.get(f"{link}.predation") * share[Link.parse(link).eater]
            for link in self.web.prey_links
        }

    def share_caught(self, mortality: Population) -> Population:
        proportional = self.get("effort_takes") == "proportional"
        return mortality if proportional else super().share_caught(mortality)

    def smoothed(self, width: float) -> Self:
        """This model with the price floor rounded; a width of 1/30 suits fitting."""
        if width:
            OPEN_SHARE.check("the width of smoothing", width)
        if not (width and self.get("price_floor")):
            return replace(self, rounding=0.0)
        return replace(self.compact(), rounding=float(width))  # it will be differentiated twice

    def compact(self) -> Self:
        return self.set({"solver": "general"}) if self.get("solver") == "auto" else self

    def curvature(self, outputs: Outputs) -> dict[str, np.ndarray]:
        """The eigenvalues of each species' second-order condition, in a year with these outputs.

        They are all negative where the diet is a maximum of net energy.
        """
        success = outputs.get("hunting_success", 1.0)
        return curvature(self.web, self.parameters, outputs["intake"], outputs["price"], success)

    def diagnose(self, outputs: Outputs) -> tuple[str, ...]:
        if not np.isfinite(outputs["price"]).all():
            return ()
        return tuple(
            f"The diet of {name} is not a maximum of its net energy: the second-order condition "
            f"has an eigenvalue of {values[-1]:+.3g}."
            for name, values in self.curvature(outputs).items()
            if (values > 0).any()
        )

    def diagnose_run(
        self,
        years: Int[Array, " years+1"],
        population: Float[Array, "years+1 species"],
        outputs: Outputs,
    ) -> tuple[str, ...]:
        own = run_cautions(self, np.asarray(years), np.asarray(population), outputs)
        return (*super().diagnose_run(years, population, outputs), *own)

    def describe_outputs(self) -> dict[str, Output]:
        return super().describe_outputs() | {
            "net_energy": Output("kcal per population unit", self.species),
            "intake": Output("kg per population unit", self.links),
            "price": Output("kcal/kg", self.links),
            "hunting_success": Output("times the fixed offer", self.links),
            "capacity": Output(self.about.population_unit, self.species),
        }
