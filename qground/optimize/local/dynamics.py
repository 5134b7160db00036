"""Damped dynamics: a particle moves in the potential f, with friction and a falling temperature."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.local.loop import FIRST_STEP, Local, LocalOptions, LocalState

FIRST_TEMPERATURE = 0.1 * FIRST_STEP  # per unit of force: a tenth of the first step's decrease of f
MAX_THERMAL_RISE = 10  # in units of n T; thermal noise hardly ever raises f by more
MOBILITY_GROWTH, MOBILITY_CUT = 1.2, 4  # grow slowly and cut sharply, so that few steps are unstable


class DynamicsOptions(LocalOptions):
    """The keys of damped dynamics."""

    friction: float = Field(0.1, gt=0, le=1, description="The fraction of the velocity lost in each step.")
    temperature: float | None = Field(
        None, ge=0, description="The first temperature. By default a tenth of f's first decrease."
    )
    cooling: float = Field(0.9, gt=0, lt=1, description="Each temperature as a fraction of the last.")


@dataclass
class Particle:
    velocity: Array  # in scaled variables, per step
    gradient: Array
    mobility: float  # dt^2 / m
    temperature: float


class DampedDynamics(Local):
    """Langevin's equation, m x'' = -grad f - gamma m x' + noise, in steps:

        v' = (1 - gamma) v - mu grad f + sqrt(gamma (2 - gamma) mu T) xi,    x' = x + v',

    where mu = dt^2 / m. For stability mu stays below the inverse of the curvature met in the last step.
    """

    points_compared = 20  # more than usual, because the particle is also slow at each turning point

    def advance(self, state: LocalState) -> tuple[Array, float]:
        point, value, friction = state.points[-1], state.values[-1], self.options.friction
        particle = state.memory = state.memory or self._at_rest(point, value)
        noise = math.sqrt(friction * (2 - friction) * particle.mobility * particle.temperature)
        velocity = (1 - friction) * particle.velocity - particle.mobility * particle.gradient
        moved = self.objective.clip(point + (velocity + state.rng.normal(0, noise, point.size)) * self.unit)
        reached = self.objective.at(moved)
        particle.temperature *= self.options.cooling
        if reached > state.values.max() + MAX_THERMAL_RISE * point.size * particle.temperature:  # unstable
            particle.velocity, particle.mobility = np.zeros(point.size), particle.mobility / MOBILITY_CUT
            return point, value
        particle.velocity, gradient = (moved - point) / self.unit, self.scaled_gradient(moved, reached)
        change = math.hypot(*(gradient - particle.gradient))
        stable = math.hypot(*particle.velocity) / change if change else math.inf
        particle.gradient = gradient
        particle.mobility = min(MOBILITY_GROWTH * particle.mobility, stable or math.inf)
        return moved, reached

    def _at_rest(self, point: Array, value: float) -> Particle:
        """Return a particle at rest, with the mobility that makes its first step FIRST_STEP long."""
        gradient = self.scaled_gradient(point, value)
        force, temperature = math.hypot(*gradient), self.options.temperature
        temperature = FIRST_TEMPERATURE * force if temperature is None else temperature
        return Particle(np.zeros(point.size), gradient, FIRST_STEP / (force or 1), temperature)
