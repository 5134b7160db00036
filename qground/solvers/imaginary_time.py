"""The method `imaginary-time`: propagation by exp(-H t), in implicit (backward Euler) steps.

A step of length dt solves (1 + dt (H - E)) u' = u, where E = <u|H|u>. With the shift s = E - 1/dt, that is

    u' = u - (H - s)^-1 (H - E) u.

A condensate's mean field enters only the last factor, so that its step is semi-implicit.
"""

from collections.abc import Iterator

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.function.problem import VectorProblem
from qground.solvers.function.solver import solver_for
from qground.solvers.solver import register

LONGER, SHORTER = 2, 4  # factors on dt: after a step that lowers E, and after one that is refused
MAX_RISES = 12  # steps in a row that do not lower E; dt has then fallen so far that rounding is the cause


def imaginary_time(problem: VectorProblem, rng: np.random.Generator) -> Iterator[Array]:
    u = problem.vector(lambda x: rng.random(x.size))
    u /= np.linalg.norm(u)
    energy, rate = problem.energy(u), 0.0  # the rate is 1/dt
    while True:
        yield u
        image = problem.apply(u)
        mean = np.vdot(u, image).real
        residual = image - mean * u
        rate = rate or float(np.linalg.norm(residual))  # the first dt is 1 / the spread in energy
        for _ in range(MAX_RISES if rate else 0):
            while problem.levels_below(mean - rate):  # so long a step would amplify the wrong level
                rate *= SHORTER
            trial = u - problem.solve(residual, mean - rate)
            if (lower := problem.energy(trial)) < energy:
                break
            rate *= SHORTER
        else:
            return
        u, energy, rate = trial / np.linalg.norm(trial), lower, rate / LONGER


register(solver_for(imaginary_time, name="imaginary-time"))
