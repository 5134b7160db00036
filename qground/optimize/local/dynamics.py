"""A particle that slides over f, with friction, in a bath that cools."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.local.loop import Local, LocalOptions, Trail


class DynamicsOptions(LocalOptions):
    """The keys of damped dynamics."""

    friction: float = Field(0.1, gt=0, le=1, description="The fraction of the velocity lost in each step.")
    temperature: float | None = Field(
        None, ge=0, description="The first temperature. By default a tenth of the first step's gain."
    )
    cooling: float = Field(0.9, gt=0, lt=1, description="Each temperature as a fraction of the last.")


@dataclass
class Particle:
    velocity: Array  # in the metric, per step
    gradient: Array
    mobility: float  # dt^2 / m
    temperature: float


class DampedDynamics(Local):
    """Langevin's equation, m x'' = -grad f - gamma m x' + noise, in steps:

        v' = (1 - gamma) v - mu grad f + sqrt(gamma (2 - gamma) mu T) xi,    x' = x + v',

    where mu = dt^2 / m. For stability mu stays below the inverse of the curvature met in the last step.
    """

    patience = 20  # the particle also lingers at each turning point

    def advance(self, trail: Trail) -> tuple[Array, float]:
        point, value, friction = trail.points[-1], trail.values[-1], self.options.friction
        particle = trail.memory = trail.memory or self._released(point, value)
        kick = math.sqrt(friction * (2 - friction) * particle.mobility * particle.temperature)
        velocity = (1 - friction) * particle.velocity - particle.mobility * particle.gradient
        moved = self.objective.clip(point + (velocity + trail.rng.normal(0, kick, point.size)) * self.unit)
        reached = self.objective.at(moved)
        particle.temperature *= self.options.cooling
        if reached > trail.values.max() + 10 * point.size * particle.temperature:  # the step was too long
            particle.velocity, particle.mobility = np.zeros(point.size), particle.mobility / 4
            return point, value
        particle.velocity, gradient = (moved - point) / self.unit, self.slopes(moved, reached)
        change = math.hypot(*(gradient - particle.gradient))
        stable = math.hypot(*particle.velocity) / change if change else math.inf
        particle.gradient, particle.mobility = gradient, min(1.2 * particle.mobility, stable or math.inf)
        return moved, reached

    def _released(self, point: Array, value: float) -> Particle:
        """At rest, with a first step of 0.01 in the metric."""
        gradient = self.slopes(point, value)
        force, temperature = math.hypot(*gradient), self.options.temperature
        temperature = 0.001 * force if temperature is None else temperature
        return Particle(np.zeros(point.size), gradient, 0.01 / (force or 1), temperature)
