"""ln det of a positive definite matrix that is too large to factor."""

import math
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import roots_legendre

from qground.optimize.arguments import read_count, read_seed
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.linear import Apply, conjugate_gradients, descend, is_hermitian, read_operator
from qground.optimize.objective import EPSILON

RESIDUAL = 1e-4  # of each solve, relative; the error that it leaves is about its square
MAX_EXACT_ROWS = 16  # up to here the trace is summed exactly, as there are few distinct random vectors
MIN_PROBES_FOR_VARIANCE = 8  # fewer give no reliable sample variance
MIN_NODES, NODES_FACTOR = 4, 4  # Gauss-Legendre needs a number of nodes that grows as condition^(1/4)
MAX_NODES = 2000  # limits the cost for a nearly singular matrix
LOGARITHM_ULPS = 8  # a generous bound on the rounding error of ln s and of the sums that hold it


class LogDeterminant(NamedTuple):
    value: float
    error: float  # the random trace's standard error, plus the errors of the quadrature and the solves


def logdet(
    matrix: Any, probes: int = 32, seed: Any = 0, max_iterations: int = 1000, size: int | None = None
) -> LogDeterminant:
    """Estimate ln det M, storing only a few vectors.

    With M = s (1 + A), ln det M = n ln s + integral_0^1 tr A (1 + t A)^-1 dt. The trace is a mean over
    random vectors of signs (Hutchinson's estimator), the integral uses Gauss-Legendre quadrature, and
    the solves use conjugate gradients.

    Parameters
    ----------
    matrix : array, sparse matrix, LinearOperator or callable
        The positive definite matrix M, or a function that returns M v.
    probes : int
        The number of random vectors. The error falls as 1 / sqrt(probes).
    seed : int or numpy.random.Generator
        The same seed gives the same estimate.
    max_iterations : int
        The most conjugate-gradient steps for each vector.
    size : int, optional
        The number of rows. It is needed if `matrix` is a function.

    Returns
    -------
    value, error : float
        A named tuple of ln det M and its standard error, which includes that of quadrature and solves.

    Examples
    --------
    >>> round(logdet([[2, 1], [1, 2]]).value, 6)  # ln 3
    1.098612
    """
    operator, rng = read_operator(matrix, size), read_seed(seed)
    probes, limit = read_count(probes, "probes", 2), read_count(max_iterations, "max_iterations", 1)
    if not is_hermitian(operator):
        raise InputError(
            "the matrix is not square and symmetric. For ln |det M|, take half of logdet(M.T @ M)."
        )
    n = operator.shape[0]
    exact = n <= max(probes, MAX_EXACT_ROWS)
    vectors = math.sqrt(n) * np.eye(n) if exact else (rng.choice([-1.0, 1.0], n) for _ in range(probes))
    values, biases, spreads = np.array([_probe(operator.matvec, z, limit) for z in vectors]).T
    if exact:
        variance = 0.0
    elif probes < MIN_PROBES_FOR_VARIANCE:
        # One probe's variance is at most 2 sum (ln m - mean ln m)^2, over the eigenvalues m of M.
        variance = 2 * (spreads.mean() + values.var() / n) / probes
    else:  # Student's t widens the variance by (probes - 1) / (probes - 3), since it is only estimated
        variance = values.var() / (probes - 3)
    return LogDeterminant(float(values.mean()), math.sqrt(variance) + float(biases.mean()))


def _probe(apply: Apply, z: Array, limit: int) -> tuple[float, float, float]:
    """Return z* ln(M) z, a bound on its numerical error, and |(ln M - c) z|^2 with c = z* ln(M) z / z*z.

    All matrices 1 + t A have the same Krylov space, so one run of conjugate gradients serves every t.
    Its step lengths and residuals give the Lanczos matrix, which is M in that space and is tridiagonal.
    A run stopped at the residual r leaves the integral about |r|^2 / 2 too high.
    """
    steps = islice(descend(apply, z, conjugate_gradients, RESIDUAL * math.sqrt(z.size)), limit)
    lengths, squares = np.array([(step.length, step.norm_squared) for step in steps]).T
    betas = (squares / np.append(z.size, squares[:-1]))[:-1]
    diagonal = 1 / lengths + np.append(0, betas / lengths[:-1])
    off_diagonal = np.sqrt(betas) / lengths[:-1]
    levels, vectors = eigh_tridiagonal(diagonal, off_diagonal)
    logarithms, weights = np.log(np.maximum(levels, EPSILON * levels[-1])), vectors[0] ** 2
    spread = z.size * weights @ (logarithms - weights @ logarithms) ** 2
    condition = levels[-1] / max(levels[0], EPSILON * levels[-1])
    s = levels[-1] / math.sqrt(condition)  # the poles in t then lie equally far from both ends
    nodes = min(MIN_NODES + int(NODES_FACTOR * condition**0.25), MAX_NODES)
    coarse, fine = (_integral(diagonal / s - 1, off_diagonal / s, count) for count in (nodes, 2 * nodes))
    rounding = EPSILON * (condition + LOGARITHM_ULPS * abs(math.log(s)))
    return z.size * (math.log(s) + fine), z.size * (abs(fine - coarse) + rounding) + squares.min(), spread


def _integral(diagonal: Array, off_diagonal: Array, nodes: int) -> float:
    """Integrate [A (1 + t A)^-1]_00 over 0 <= t <= 1. For a tridiagonal A it is a continued fraction."""
    roots, weights = roots_legendre(nodes)
    t = (roots + 1) / 2
    entry = np.full(nodes, diagonal[-1])
    for a, b in zip(diagonal[-2::-1], off_diagonal[::-1], strict=True):
        entry = a - t * b**2 / (1 + t * entry)
    return float(weights @ (entry / (1 + t * entry))) / 2
