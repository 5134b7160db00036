"""Born-Oppenheimer dynamics: choosing the step and the duration, and judging the energy's drift."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice, takewhile
from typing import Any, cast

import numpy as np

from qground.discretize.equation import AdaptiveGrid
from qground.input.motion import MOST_STEPS, DynamicsKeys, RelaxKeys
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.output.files import PathLike
from qground.problems.problem import Problem
from qground.workflows.nuclei.equilibrium import Descent, astray
from qground.workflows.nuclei.motion import Journey, Log
from qground.workflows.nuclei.result import Trajectory, steps_per_vibration
from qground.workflows.nuclei.surface import Surface
from qground.workflows.nuclei.verlet import Moment, verlet
from qground.workflows.studies.conduct import StudyWatcher, delivered
from qground.workflows.studies.plan import Source

VIBRATIONS = 10
LONGEST = 100_000  # steps, where no duration is given
COARSE = 40  # steps in the quickest vibration, at the least
REST = 1e-7  # of e^2 / softening^2: the force, and its like in speed, below which nuclei are at rest
RUINOUS = 0.05  # of the largest kinetic energy: a drift that leaves the path meaningless


def dynamics(
    source: Source,
    *,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Trajectory:
    """Move the nuclei by velocity Verlet, with the electrons in their ground state.

    The settings are the input's [dynamics] table, or `overrides` such as {"dynamics.friction": 0.01}.
    `methods` solve the final geometry, and the other arguments are as for `solve`.
    """
    journey = Moving(source, methods, overrides, seed, output, overwrite, StudyWatcher())
    return cast(Trajectory, delivered(journey.save(journey.run())))


class Moving(Journey):
    outcome = Trajectory

    def travel(self) -> None:
        if not self.nuclei.masses:
            example = ", ".join(['"1H"'] * len(self.nuclei.positions))
            raise InputError(
                "[potential] masses: dynamics needs them. "
                f"Give a number or an isotope for each nucleus, as in masses = [{example}]."
            )
        self.keys = keys = DynamicsKeys.parse(self.job.resolved.get("dynamics", {}), "[dynamics]")
        self.masses = np.array(self.nuclei.masses)
        self.velocities = np.array(keys.velocities or np.zeros(len(self.masses)))
        self.tolerance = keys.energy_tolerance or 1e-6 * self.job.units.hartree
        self.surface, self.log = Surface(self._loosened(1e-2 * self.tolerance), 1e-14), Log(keys.snapshots)
        self.rows: list[tuple[Array, float, float]] = []
        self.step, steps = self._schedule()
        try:
            self._follow(steps, open_ended=not (keys.steps or keys.duration))
        except InputError as error:
            if not self.rows:
                raise
            self.doubts.append(f"The path ends early, before a geometry that has no solution. {error}")

    def findings(self) -> dict[str, Any]:
        velocities, kinetic, heat = map(np.array, zip(*self.rows[: len(self.log.rows)], strict=True))
        drift = np.ptp([energy for _, _, energy in self.log.rows] + kinetic + heat)
        ruined = drift > RUINOUS * kinetic.max()
        if drift > self.tolerance and (ruined or not self.keys.friction or self.keys.energy_tolerance):
            (self.doubts if ruined else self.notes).append(
                f"The total energy strays by {drift:.1e} {self.job.units.energy}, more than "
                f"{self.tolerance:.1e}. That falls as the step's square: shorten [dynamics] time_step."
            )
        found = {"path_velocities": velocities, "kinetic_energies": kinetic, "heat": heat}
        return found | {"time_step": self.step, "friction": self.keys.friction}

    def _loosened(self, tolerance: float) -> Problem:
        """Unless the grid is the user's choice, it need be no finer than the path's own error warrants."""
        problem = self.job.problem
        if problem.grid != AdaptiveGrid():
            return problem
        energy = self.nuclei.charge_squared / self.nuclei.softening
        return replace(problem, grid=AdaptiveGrid(min(tolerance, 1e-8 * energy)))

    def _moments(self, step: float, friction: float) -> Iterator[Moment]:
        start = np.array(self.nuclei.positions)
        return verlet(self.surface, self.masses, start, self.velocities, step, friction)

    def _follow(self, steps: int, open_ended: bool) -> None:
        """With no duration given, the path ends at rest, or when the nuclei have parted."""
        planned, (start, stop) = steps, self.job.problem.domain
        for done, moment in enumerate(self._moments(self.step, self.keys.friction)):
            self.rows.append((moment.velocities, moment.kinetic, moment.heat))
            self.log.add(moment.positions, moment.landing)
            self.tick(done, steps)
            outside = moment.positions.min() < start or moment.positions.max() > stop
            if (open_ended or outside) and (cause := astray(self.job.problem, moment.positions)):
                (self.doubts if outside else self.notes).append(f"The path ends at step {done:,}. {cause}")
                return
            if open_ended and self.keys.friction:
                if self._at_rest(moment):
                    return
                if done == steps:
                    self.notes.append("The nuclei are not yet at rest. Give a longer [dynamics] duration.")
            elif open_ended and done == planned:  # a wide vibration is slower than a harmonic one
                path = np.array([row[0] for row in self.log.rows])
                period = steps_per_vibration(path, float(np.ptp(moment.landing.x)))
                steps = math.ceil(min(VIBRATIONS * period, 3 * planned)) if period > 0 else steps
            if done >= steps:
                return

    def _at_rest(self, moment: Moment) -> bool:
        energy = self.nuclei.charge_squared / self.nuclei.softening
        force = np.abs(moment.landing.forces).max() * self.nuclei.softening
        return bool(force < REST * energy and moment.kinetic < REST**2 * energy)

    def _schedule(self) -> tuple[float, int]:
        """The time step, and the number of steps."""
        keys = self.keys
        if keys.steps and keys.duration:
            return keys.duration / keys.steps, keys.steps
        step = keys.time_step or self._safe_step()
        count = keys.steps or (keys.duration or self._natural_duration()) / step
        if count > LONGEST and not (keys.steps or keys.duration):
            self.notes.append(
                f"{count:.2g} steps are called for. For more than {LONGEST:,}, give [dynamics] steps."
            )
            count = LONGEST
        if count > MOST_STEPS:
            raise InputError(
                f"[dynamics]: this takes {count:.2g} steps, and the limit is {MOST_STEPS:,}. "
                "Give steps, a shorter duration or a longer time_step."
            )
        steps = max(1, math.ceil(count - 1e-9))
        return keys.duration / steps if keys.duration and not keys.time_step else step, steps

    @cached_property
    def _frequencies(self) -> Array:
        """Those of the nearest minimum. Failing that, one that is typical of such charges and masses."""
        nuclei = self.nuclei
        stiffness = nuclei.charge_squared / nuclei.softening**3
        keys = RelaxKeys(force_tolerance=1e-5 * stiffness * nuclei.softening)
        descent = Descent(self.surface.problem, keys, 0, lambda *_: None, lambda *_: self.tick(0, 1))
        descent.run()
        if descent.trouble or not descent.frequencies.size:
            return np.sqrt([0.3 * stiffness * max(1, *map(abs, nuclei.charges)) / self.masses.min()])
        # The whole molecule's slow swing between walls is no vibration.
        return descent.frequencies[-max(1, len(self.masses) - 1) :]

    def _natural_duration(self) -> float:
        """With friction, 25 lifetimes of the mode that dies last: its rate is Re(g/2 - sqrt(g^2/4 - w^2))."""
        slowest, half = float(self._frequencies[0]), self.keys.friction / 2
        if not half:
            return VIBRATIONS * 2 * math.pi / slowest
        return 25 / (half if half < slowest else slowest**2 / (half + math.sqrt(half**2 - slowest**2)))

    def _safe_step(self) -> float:
        """Verlet's error in the energy goes as dt^2, so a coarse trial of a vibration or two measures it."""
        slowest, quickest = self._frequencies[[0, -1]].tolist()
        step = 2 * math.pi / quickest / COARSE
        if fastest := np.abs(self.velocities).max():
            step = min(step, 0.1 * self.nuclei.softening / float(fastest))
        if self.keys.friction and not self.keys.energy_tolerance:
            return min(step, 0.5 / self.keys.friction)
        count = math.ceil(1.5 * COARSE * min(quickest / slowest, 5))
        trial = takewhile(lambda it: not astray(self.job.problem, it.positions), self._moments(step, 0.0))
        energies = []
        for moment in islice(trial, count):
            self.tick(0, 1)
            energies.append(moment.conserved)
        aim = self.tolerance * (0.8 if len(self.masses) <= 2 else 0.5)  # several modes may later add up
        return step * math.sqrt(aim / max(float(np.ptp(energies)), aim))
