"""The method `lbfgs`: SciPy's L-BFGS-B on the Rayleigh quotient, without bounds or a preconditioner.

R. H. Byrd, P. Lu, J. Nocedal and C. Zhu, SIAM J. Sci. Comput. 16, 1190 (1995).
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.solvers.function.problem import VectorProblem
from qground.solvers.function.solver import solver_for
from qground.solvers.solver import register

Pairs = Annotated[int, Field(ge=1, le=100, description="How many earlier steps estimate the Hessian.")]
UNLIMITED = 2**31 - 1  # SciPy's own limits are lifted, so that the run ends by rounding or by its budget


def lbfgs(problem: VectorProblem, rng: np.random.Generator, pairs: Pairs = 5) -> Array:
    from scipy.optimize import minimize

    def energy_and_gradient(parts: Array) -> tuple[float, Array]:
        """SciPy gets a complex vector as its real and imaginary parts."""
        u: Array = parts.view(problem.dtype)
        return problem.energy(u) / unit, problem.gradient(u).view(float) / unit

    start = problem.vector(lambda x: rng.random(x.size))
    start /= np.linalg.norm(start)
    unit = float(np.linalg.norm(problem.gradient(start))) or 1.0  # of energy; SciPy has absolute thresholds
    options = {"maxcor": pairs, "ftol": 0, "gtol": 0, "maxiter": UNLIMITED, "maxfun": UNLIMITED}
    found = minimize(energy_and_gradient, start.view(float), jac=True, method="L-BFGS-B", options=options)
    return found.x.view(problem.dtype)


register(solver_for(lbfgs))
