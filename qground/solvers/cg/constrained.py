"""cg for interacting particles: the same directions, on a sphere or on orthonormal orbitals."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, State
from qground.problems.interacting import Interacting
from qground.solvers.cg.descent import VARIANTS, LastStep, best_in_span, orthonormal
from qground.solvers.cg.options import CgOptions
from qground.solvers.solver import Finding, MethodSpec

MOST_STEPS = {True: 600, False: 200_000}  # from one start, with and without the preconditioner
GOAL = 1e-17  # over the kinetic energy. Forces are first order in the state, so this is below E's rounding
PROBE = 1e-6  # the step of the differences that give curvatures


@dataclass
class Point:
    vector: Array
    energy: float
    residual: Array


@dataclass(kw_only=True)
class DescentState(State):
    starts: list[Array]  # those still to be tried
    point: Point
    last: LastStep | None = None
    steps: int = 0
    scale: float = 0.0  # the kinetic energy, as it was when the energy stood at `scaled_at`
    scaled_at: float = math.inf
    best: Point | None = None
    excess: float = math.inf  # of the best; inf if it did not converge


class ConstrainedGradients:
    """An evaluation is one state's energy with its gradient. `guess` replaces the functional's own starts."""

    def __init__(
        self,
        functional: Interacting,
        spec: MethodSpec,
        counter: EvaluationCounter,
        guess: Array | None = None,
    ):
        assert isinstance(spec.options, CgOptions)
        self.functional, self.options, self.counter, self.guess = functional, spec.options, counter, guess

    def prepare(self, announce: Callable[[str], None]) -> None:
        """There is nothing to compile."""

    def start(self, rng: np.random.Generator) -> DescentState:
        first, *others = self.functional.starts() if self.guess is None else [self.guess]
        return DescentState(rng=rng, starts=others, point=self._point(first))

    def step(self, state: DescentState) -> DescentState:
        functional, point = self.functional, state.point
        if abs(state.scaled_at - point.energy) > 0.1 * state.scale:  # it changes little from then on
            state.scale, state.scaled_at = functional.energy_scale(point.vector), point.energy
        scale = state.scale
        if self.options.precondition:
            gradient = functional.tangent(
                point.vector, functional.preconditioner(point.vector)(point.residual)
            )
        else:
            gradient = point.residual / (0.01 * scale)
        excess = float(point.residual @ gradient)
        noise = 1e-26 * point.energy**2 / scale
        settled = (
            excess <= (0.01 * self.options.tolerance if self.options.tolerance else GOAL * scale) + noise
        )
        if settled or state.steps >= MOST_STEPS[self.options.precondition]:
            return self._finish(state, abs(excess) if settled else math.inf, scale)
        variant = VARIANTS[self.options.variant]
        directions = variant(point.residual, gradient, state.last) if state.last else [gradient]
        tangents = [functional.tangent(point.vector, direction) for direction in directions]
        basis = orthonormal(
            point.vector / np.linalg.norm(point.vector),
            tangents,
            lambda part: functional.tangent(point.vector, part),
        )
        self.counter.require(len(basis) + 1)
        state.point, move = self._lowest_along(point, np.array(basis), scale)
        self.counter.record(len(basis))
        taken = move if self.options.variant == "locally-optimal" else directions[0]
        far = np.linalg.norm(move) > 0.1  # the old direction means little after so long a step
        state.last, state.steps = None if far else LastStep(point.residual, excess, taken), state.steps + 1
        return state

    def progress(self, state: DescentState) -> float | None:
        return None

    def finding(self, state: DescentState | None) -> Finding | None:
        if state is None:
            return None
        ended = state.best and (state.done or state.best.energy <= state.point.energy)
        return Finding((state.best if ended and state.best else state.point).vector[None])

    def _residual(self, vector: Array) -> Array:
        return self.functional.tangent(vector, self.functional.apply(vector))

    def _point(self, vector: Array) -> Point:
        self.counter.require(1)
        vector = self.functional.improved(vector)
        image = self.functional.apply(vector)
        energy = float(vector @ image if self.functional.linear else self.functional.energies(vector))
        self.counter.record(1, energy)
        return Point(vector, energy, self.functional.tangent(vector, image))

    def _lowest_along(self, point: Point, basis: Array, scale: float) -> tuple[Point, Array]:
        """Exact for a linear problem. Otherwise a Newton step in the span, halved until the energy falls."""
        functional = self.functional
        if functional.linear:
            vector, move = best_in_span(functional, point.vector, point.energy, point.residual, basis)
            return self._point(vector), move
        probes = np.array(
            [self._residual(functional.normalised(point.vector + PROBE * unit)) for unit in basis]
        )
        hessian = basis @ (probes - point.residual).T / PROBE
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        move = (
            -(axes @ (2 * (axes.T @ (basis @ point.residual)) / (np.abs(curvatures) + 1e-12 * scale))) @ basis
        )
        move /= max(1.0, 2 * float(np.linalg.norm(move)))
        while (found := self._point(point.vector + move)).energy > point.energy + 1e-14 * (
            abs(point.energy) + scale
        ):
            if np.linalg.norm(move) < 1e-12:
                break
            move = move / 3
        return found, move

    def _finish(self, state: DescentState, excess: float, scale: float) -> DescentState:
        """Keep this start's minimum if it is clearly the lowest, and go on to the next start."""
        if state.best is None or state.point.energy < state.best.energy - 1e-11 * scale:
            state.best, state.excess = state.point, excess
            if math.isfinite(excess) and not self.options.tolerance:
                state.starts = state.starts + self.functional.rivals(state.point.vector)
        if state.starts:
            state.point, state.last, state.steps = self._point(state.starts[0]), None, 0
            state.starts = state.starts[1:]
        else:
            state.done, state.converged = True, math.isfinite(state.excess)
        return state
