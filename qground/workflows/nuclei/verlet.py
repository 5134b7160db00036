"""Newton's equations for the nuclei, M dv/dt = F - gamma M v, on the Born-Oppenheimer surface."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qground.optimize.arrays import Array
from qground.workflows.nuclei.surface import Landing, Surface


class Moment(NamedTuple):
    positions: Array
    velocities: Array
    landing: Landing
    kinetic: float
    heat: float  # what friction has taken so far

    @property
    def conserved(self) -> float:
        return self.landing.energy + self.kinetic + self.heat


def verlet(
    surface: Surface, masses: Array, positions: Array, velocities: Array, step: float, friction: float = 0.0
) -> Iterator[Moment]:
    """The start, and then each step of velocity Verlet:

        v += F dt / 2M,    R += v dt,    v += F(R) dt / 2M,

    before and after which friction acts exactly for half a step: v *= exp(-gamma dt / 2).
    """

    def kinetic(velocities: Array) -> float:
        return float(masses @ velocities**2 / 2)

    damping, heat, landing = math.exp(-friction * step / 2), 0.0, surface.at(positions)
    while True:
        yield Moment(positions, velocities, landing, kinetic(velocities), heat)
        halfway = damping * velocities + step / 2 * landing.forces / masses
        positions = positions + step * halfway
        landing = surface.at(positions)
        undamped = halfway + step / 2 * landing.forces / masses
        heat += (1 - damping**2) * (kinetic(velocities) + kinetic(undamped))
        velocities = damping * undamped
