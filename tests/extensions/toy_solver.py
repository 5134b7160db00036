"""A solver: inverse iteration, u <- (H - shift)^-1 u, with a shift below every level."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

import qground
from qground.optimize.driver import State


class InverseOptions(qground.MethodOptions):
    """Inverse iteration with a fixed shift."""

    gain: float = Field(1e-12, gt=0, description="Stop when a step gains this part of the kinetic energy.")


@dataclass(kw_only=True)
class InverseState(State):
    vector: np.ndarray
    energy: float = np.inf


@qground.register
class InverseIteration(qground.Solver):
    name, Options = "inverse-iteration", InverseOptions
    needs = (qground.Capability.LINEAR,)

    def start(self, rng):
        return self.step(InverseState(rng=rng, vector=rng.random(self.problem.size)))

    def step(self, state):
        self.counter.require(1)
        u = self.problem.factor(self.problem.lower_bound).solve(state.vector)
        u /= np.linalg.norm(u)
        energy = float(self.problem.energies(u))
        self.counter.record(1, energy)
        least_gain = self.options.gain * self.problem.energy_scale(u)
        state.done = state.converged = state.energy - energy < least_gain
        state.vector, state.energy = u, energy
        return state

    def solution(self, state):
        return qground.Solution(state.vector[None]) if state else None
