"""The nearest minimum of the Born-Oppenheimer surface, and the vibrations about it."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg import eigh, null_space

from qground.input.motion import RelaxKeys
from qground.optimize import minimize
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.problems.problem import Problem
from qground.workflows.nuclei.surface import ROAMING, Landing, Surface

# Lengths here are in softenings a, and energies in e^2 / a.
APART = 25.0  # a gap between neighbours, beyond the widest at the start, that means they have parted
FLAT = 2e-6  # a curvature that cannot be told from none
PROBE = 2e-3  # the step of the differences that give curvatures
NOISE = 1e-12  # in the energy
MOST_ROUNDS, MOST_NUDGES = 60, 3


class Halt(Exception):
    """The forces have vanished, or the budget is spent."""


def astray(problem: Problem, positions: Array) -> str:
    """Why the nuclei need be followed no further, if that is so."""
    assert problem.nuclei
    (start, stop), nuclei = problem.domain, problem.nuclei
    if not ((start <= positions) & (positions <= stop)).all():
        return "A nucleus has left the domain, whose walls hold only the electrons. Widen [system] domain."
    now, before = (np.diff(np.sort(places)).max(initial=0) for places in (positions, nuclei.positions))
    if now > before + APART * nuclei.softening:
        return "The nuclei fly apart. Start them closer or slower, or check the charges and the electrons."
    return ""


class Descent:
    """Rounds of a minimiser, each within bounds that widen while they are in its way.

    The centre of mass is held until the net force proves that walls, or the grid, act on it.
    `reached` is told of each geometry that is the lowest so far, and `tried` of the count of all.
    """

    def __init__(
        self,
        problem: Problem,
        keys: RelaxKeys,
        seed: int,
        reached: Callable[[Array, Landing], None],
        tried: Callable[[int, int], None],
    ) -> None:
        assert problem.nuclei
        self.problem, self.keys, self.seed, self.reached, self.tried = problem, keys, seed, reached, tried
        nuclei, self.surface = problem.nuclei, Surface(problem, accuracy=1e-20)
        self.length, self.energy = nuclei.softening, nuclei.charge_squared / nuclei.softening
        self.tolerance = keys.force_tolerance or 1e-8 * self.energy / self.length
        self.positions = np.array(nuclei.positions)
        self.masses = np.array(nuclei.masses or np.ones(len(self.positions)))
        self.internal = null_space(self.masses[None] / self.masses.max())  # these keep the centre of mass
        self.axes = self.internal
        self.free_space = np.isinf(problem.domain).all() and not (
            problem.angular_momentum or callable(problem.kinetic)
        )
        self.evaluations, self.trouble, self.nudges = 0, "", 0
        self.frequencies, self.modes = np.empty(0), np.empty((0, len(self.positions)))

    def run(self) -> None:
        """Leaves `trouble` empty only at a minimum."""
        self._settle(self.positions)
        try:
            while self._descend():
                hessian, axes = self._hessian()
                curvatures, directions = np.linalg.eigh(axes.T @ hessian @ axes)
                softest = curvatures.min(initial=math.inf) * self.length**2 / self.energy
                if softest >= -FLAT or self.nudges == MOST_NUDGES:
                    self._vibrate(hessian, axes, softest)
                    return
                self.nudges, self.axes = self.nudges + 1, axes
                downhill = axes @ directions[:, 0]
                self._settle(self.positions + 0.1 * self.length * downhill * np.sign(downhill[-1] or 1))
        except InputError as error:
            self.trouble = f"The search met a geometry that has no solution. {error}"

    def _descend(self) -> bool:
        """Whether the forces vanish, on a mesh that was made for the geometry."""
        reach = ROAMING * 0.99
        for _ in range(MOST_ROUNDS):
            if self._balanced(self.here):
                if self.free_space or np.abs(self.here.forces).max() <= self.tolerance:
                    return True
                self.axes = np.eye(len(self.positions))
            origin, energy = self.positions, self.here.energy
            with suppress(Halt):
                self._round(reach)
            gained = energy - self.here.energy > NOISE * self.energy or self._balanced(self.here)
            if trouble := astray(self.problem, self.positions):
                self.trouble = f"No minimum was found. {trouble}"
                return False
            self._settle(self.positions)
            if not gained or self.evaluations >= self.keys.max_evaluations:
                break
            moved = np.abs(self.axes.T @ (self.positions - origin)).max() / self.length
            reach = min(2 * reach, 4.0) if moved > 0.99 * reach else ROAMING * 0.99
        # A minimiser that compares energies is blind to forces below the root of their rounding.
        largest = np.abs(self.here.forces).max()
        if largest <= self.tolerance * (1 if self.keys.force_tolerance else 10):
            return True
        self.trouble = (
            f"No minimum was reached: {self.keys.minimiser} left a force of {largest:.1e}, not "
            f"{self.tolerance:.1e}. Raise [relax] max_evaluations or force_tolerance, or try another."
        )
        return False

    def _round(self, reach: float) -> None:
        origin, size = self.positions, self.axes.shape[1]

        def energy_and_slopes(shift: Array) -> tuple[float, Array]:
            if self.evaluations >= self.keys.max_evaluations:
                raise Halt
            positions = origin + self.length * self.axes @ shift
            landing = self._at(positions)
            rise, balanced = (landing.energy - self.here.energy) / self.energy, self._balanced(landing)
            if rise < (NOISE if balanced else 0):
                self._arrive(positions, landing)
                if balanced or np.abs(shift).max() >= reach:
                    raise Halt
            return landing.energy / self.energy, -landing.forces @ self.axes * self.length / self.energy

        bounds, seed = [(-reach, reach)] * size, self.seed + self.evaluations
        minimize(energy_and_slopes, np.zeros(size), self.keys.minimiser, jac=True, bounds=bounds, seed=seed)

    def _balanced(self, landing: Landing) -> bool:
        return bool(np.abs(self.axes @ (landing.forces @ self.axes)).max() <= self.tolerance)

    def _at(self, positions: Array) -> Landing:
        self.tried(self.evaluations, self.keys.max_evaluations)
        self.evaluations += 1
        return self.surface.at(positions)

    def _settle(self, positions: Array) -> None:
        self.surface.remesh()
        self._arrive(positions, self._at(positions))

    def _arrive(self, positions: Array, landing: Landing) -> None:
        self.positions, self.here = positions, landing
        self.reached(positions, landing)

    def _hessian(self) -> tuple[Array, Array]:
        """K = -dF/dR by central differences, and the axes that count: no translation, if that is free."""
        step, every = PROBE * self.length, np.eye(len(self.positions))
        rows = [
            self._at(self.positions - step * axis).forces - self._at(self.positions + step * axis).forces
            for axis in every
        ]
        hessian = (np.array(rows) + np.transpose(rows)) / (4 * step)
        free = self.free_space or abs(hessian.sum()) / len(every) < FLAT * self.energy / self.length**2
        return hessian, self.internal if free else every

    def _vibrate(self, hessian: Array, axes: Array, softest: float) -> None:
        """K u = omega^2 M u. The masses hold 1 / hbar^2, so omega comes out as an energy."""
        assert self.problem.nuclei
        if self.problem.nuclei.masses and axes.size:
            squares, shapes = eigh(axes.T @ hessian @ axes, axes.T * self.masses @ axes)
            modes = (axes @ shapes).T
            self.frequencies = np.sign(squares) * np.sqrt(np.abs(squares))
            self.modes = modes / np.copysign(np.linalg.norm(modes, axis=1), modes[:, -1])[:, None]
        if softest < -FLAT:
            self.trouble = "This is a saddle, with an imaginary frequency. Start from other positions."
        elif softest < FLAT:
            self.trouble = (
                "The forces vanish, but the energy is flat here: the nuclei are too far apart to be bound. "
                "Start them closer; if they part again, there is no bond."
            )
