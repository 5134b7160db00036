"""ln det of a positive definite matrix that is too large to factor."""

import math
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import roots_legendre

from qground.optimize.arguments import generator, read_count
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.linear import Apply, conjugate_gradients, descend, is_hermitian, read_operator
from qground.optimize.objective import EPSILON

RESIDUAL = 1e-4  # of each solve, relative; the error that it leaves goes with the square
SMALL = 16  # rows; up to here the trace is summed exactly, as there are too few vectors of signs
FEW = 8  # probes; fewer cannot measure their own scatter


class LogDeterminant(NamedTuple):
    value: float
    error: float  # the random trace's standard error, plus what the quadrature and the solves leave


def logdet(
    matrix: Any, probes: int = 32, seed: Any = 0, max_iterations: int = 1000, size: int | None = None
) -> LogDeterminant:
    """ln det M and its error. With M = s (1 + A),

        ln det M = n ln s + integral_0^1 tr A (1 + t A)^-1 dt.

    The trace is a mean over `probes` random vectors of signs, the integral is Gauss-Legendre's, and the
    solves are by conjugate gradients. M is an array, a sparse matrix, a LinearOperator, or a function of
    a vector of `size` numbers. A few vectors are all that is stored.
    """
    operator, rng = read_operator(matrix, size), generator(seed)
    probes, limit = read_count(probes, "probes", 2), read_count(max_iterations, "max_iterations", 1)
    if not is_hermitian(operator):
        raise InputError(
            "the matrix is not square and symmetric. For ln |det M|, take half of logdet(M.T @ M)."
        )
    n = operator.shape[0]
    exact = n <= max(probes, SMALL)
    vectors = math.sqrt(n) * np.eye(n) if exact else (rng.choice([-1.0, 1.0], n) for _ in range(probes))
    values, biases, spreads = np.array([_probe(operator.matvec, z, limit) for z in vectors]).T
    if exact:
        variance = 0.0
    elif probes < FEW:  # one probe's variance is at most 2 sum (ln m - mean ln m)^2, over M's eigenvalues
        variance = 2 * (spreads.mean() + values.var() / n) / probes
    else:  # Student's t has the variance (m - 1) / (m - 3), as the scatter is itself uncertain
        variance = values.var() / (probes - 3)
    return LogDeterminant(float(values.mean()), math.sqrt(variance) + float(biases.mean()))


def _probe(apply: Apply, z: Array, limit: int) -> tuple[float, float, float]:
    """z* ln(M) z; the most that quadrature, solves and rounding move it; and |(ln M - its mean in z) z|^2.

    1 + t A is M shifted and scaled, and all shifts share their Krylov space. So one run of conjugate
    gradients serves every t: its step lengths and residuals give M in that space, a tridiagonal T.
    A run stopped at the residual r leaves the integral about |r|^2 / 2 too high.
    """
    steps = islice(descend(apply, z, conjugate_gradients(), RESIDUAL * math.sqrt(z.size)), limit)
    lengths, squares = np.array([(step.length, step.squares) for step in steps]).T
    betas = (squares / np.append(z.size, squares[:-1]))[:-1]
    diagonal, beside = 1 / lengths + np.append(0, betas / lengths[:-1]), np.sqrt(betas) / lengths[:-1]
    levels, axes = eigh_tridiagonal(diagonal, beside)
    logarithms, shares = np.log(np.maximum(levels, EPSILON * levels[-1])), axes[0] ** 2
    spread = z.size * shares @ (logarithms - shares @ logarithms) ** 2
    condition = levels[-1] / max(levels[0], EPSILON * levels[-1])
    s = levels[-1] / math.sqrt(condition)  # the poles in t then lie equally far from both ends
    nodes = min(4 + int(4 * condition**0.25), 2000)
    coarse, fine = (_integral(diagonal / s - 1, beside / s, count) for count in (nodes, 2 * nodes))
    rounding = EPSILON * (condition + 8 * abs(math.log(s)))
    return z.size * (math.log(s) + fine), z.size * (abs(fine - coarse) + rounding) + squares.min(), spread


def _integral(diagonal: Array, beside: Array, nodes: int) -> float:
    """integral_0^1 of the first entry of A (1 + t A)^-1, for a tridiagonal A, as a continued fraction."""
    places, weights = roots_legendre(nodes)
    t = (places + 1) / 2
    entry = np.full(nodes, diagonal[-1])
    for a, b in zip(diagonal[-2::-1], beside[::-1], strict=True):
        entry = a - t * b**2 / (1 + t * entry)
    return float(weights @ (entry / (1 + t * entry))) / 2
