"""Solve A x = b by minimising x*Ax / 2 - Re b*x, where * is the adjoint. Only products A v are needed."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from qground.optimize.arguments import choose, read_count, read_tolerance
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.options import shown

MIN_TOLERANCE = 1e-100  # its square, which is compared with |r|^2, does not underflow
BASE_ITERATIONS = 10_000  # steepest descent needs many steps even on a small matrix
ITERATIONS_PER_UNKNOWN = 10  # conjugate gradients need 1 in exact arithmetic, and more with rounding
RESIDUAL_DRIFT = 2  # rounding may leave the true residual this many times the updated one
HERMITIAN_TOLERANCE = 1e-12  # relative; well above the rounding error of a product


class Step(NamedTuple):
    """One exact line search: x moves by `length` times the direction d, leaving r = b - A x."""

    direction: Array
    image: Array  # A d
    length: float
    residual: Array
    norm_squared: float  # |r|^2
    previous_norm_squared: float


Apply: TypeAlias = Callable[[Array], Array]
Rule: TypeAlias = Callable[[Step], Array]  # gives the next direction from the last step


def steepest_descent(step: Step) -> Array:
    """d = r."""
    return step.residual


def conjugate_directions() -> Rule:
    """d = r - sum_k d_k (d_k* A r) / (d_k* A d_k): Gram-Schmidt in the A-product, against all earlier d."""
    earlier: list[Step] = []

    def rule(step: Step) -> Array:
        earlier.append(step)
        direction = step.residual
        for past in earlier:
            overlap = np.vdot(past.image, direction) / np.vdot(past.image, past.direction)
            direction = direction - overlap * past.direction
        if len(earlier) < direction.size:
            return direction
        earlier.clear()  # they span the space, so what is left is rounding
        return step.residual

    return rule


def conjugate_gradients(step: Step) -> Array:
    """d = r + (|r|^2 / |r_prev|^2) d_prev, the only term of that sum that is not 0 (Hestenes and Stiefel)."""
    return step.residual + step.norm_squared / step.previous_norm_squared * step.direction


# Each makes the rule for one solve, because conjugate directions keep their earlier steps.
RULES: dict[str, Callable[[], Rule]] = {
    "steepest-descent": lambda: steepest_descent,
    "conjugate-directions": conjugate_directions,
    "conjugate-gradients": lambda: conjugate_gradients,
}


def squared(vector: Array) -> float:
    return float(np.vdot(vector, vector).real)


def descend(apply: Apply, residual: Array, rule: Rule, goal: float) -> Iterator[Step]:
    """Yield steps of length d*r / d*Ad along the rule's directions, until |r| <= goal."""
    direction, norm_squared = residual, squared(residual)
    while norm_squared > goal**2:
        image = apply(direction)
        curvature = np.vdot(direction, image).real
        if not 0 < curvature < np.inf:
            raise InputError(
                "the matrix is not positive definite. For solve_linear, pass least_squares=True."
            )
        length = np.vdot(direction, residual).real / curvature
        residual = residual - length * image
        step = Step(direction, image, length, residual, squared(residual), norm_squared)
        yield step
        direction, norm_squared = rule(step), step.norm_squared


def solve_linear(
    matrix: Any,
    b: Any,
    x0: Any = None,
    method: str = "conjugate-gradients",
    tol: float = 1e-10,
    max_iterations: int | None = None,
    least_squares: bool = False,
    keep: bool = False,
) -> OptimizeResult:
    """Solve A x = b iteratively.

    Parameters
    ----------
    matrix : array, sparse matrix, LinearOperator or callable
        A, or a function that returns A v. If A is not Hermitian, least squares are used.
    b, x0 : array_like
        The right-hand side, and the first guess, which is zero by default.
    method : {"conjugate-gradients", "conjugate-directions", "steepest-descent"}
        How each search direction is chosen.
    tol : float
        Stop when |b - A x| <= tol |b|.
    max_iterations : int, optional
        The default is 10,000 plus 10 for each unknown.
    least_squares : bool
        Solve the normal equations A*A x = A*b. A Hermitian matrix needs this if it is indefinite.
    keep : bool
        Also return all `iterates`, from x0 on, and the `directions` between them.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With the solution `x`, the number of steps `nit`, the norm of the `residual`, and `success`.

    Examples
    --------
    >>> result = solve_linear([[2, 1], [1, 3]], [3, 5])
    >>> result.x, result.nit
    (array([0.8, 1.4]), 2)
    """
    rule, b = choose(method, RULES)(), _vector(b, "b", None)
    operator = read_operator(matrix, b.size)
    b = _vector(b, "b", operator.shape[0])
    x = np.zeros(operator.shape[1]) if x0 is None else _vector(x0, "x0", operator.shape[1])
    if least_squares or not is_hermitian(operator):
        try:
            operator, b = operator.H @ operator, operator.rmatvec(b)
        except NotImplementedError:
            raise InputError(
                "least squares needs the adjoint too. Give a LinearOperator with rmatvec."
            ) from None
    residual = b - operator @ x
    size = np.abs(b).max() or np.abs(residual).max() or 1.0  # divided out, so that squares stay in range
    goal = max(read_tolerance(tol), MIN_TOLERANCE) * (np.linalg.norm(b / size) or 1.0)
    limit = BASE_ITERATIONS + ITERATIONS_PER_UNKNOWN * x.size
    if max_iterations is not None:
        limit = read_count(max_iterations, "max_iterations", 0)
    iterates, directions, count = [x], [], 0
    for step in islice(descend(operator.matvec, residual / size, rule, float(goal)), limit):
        x, count = x + size * step.length * step.direction, count + 1
        if keep:
            iterates.append(x)
            directions.append(size * step.direction)
    error = np.linalg.norm((b - operator @ x) / size)
    success = bool(error <= RESIDUAL_DRIFT * goal)
    kept = {"iterates": np.array(iterates), "directions": np.array(directions)} if keep else {}
    return OptimizeResult(x=x, nit=count, residual=float(size * error), success=success, **kept)


def read_operator(matrix: Any, size: int | None) -> LinearOperator:
    if callable(matrix) and not hasattr(matrix, "shape"):
        if size is None:
            raise InputError("the matrix is a function of unknown size. Give the number of rows as size.")
        return LinearOperator((size, size), matvec=matrix, dtype=float)
    try:
        return aslinearoperator(np.array(matrix) + 0.0 if isinstance(matrix, list | tuple) else matrix)
    except (TypeError, ValueError):
        raise InputError(
            f"matrix = {shown(matrix)}: give an array, a sparse matrix, a LinearOperator or a function."
        ) from None


def is_hermitian(operator: LinearOperator) -> bool:
    """Test whether u* A v = (A u)* v, for two random vectors."""
    if operator.shape[0] != operator.shape[1]:
        return False
    u, v = np.random.default_rng(0).standard_normal((2, operator.shape[0]))
    au, av = operator @ u, operator @ v
    if not np.isfinite(au).all():
        raise InputError("the matrix holds NaN or inf. Give finite numbers.")
    return bool(abs(np.vdot(u, av) - np.vdot(au, v)) <= HERMITIAN_TOLERANCE * np.abs(au).sum())


def _vector(given: Any, name: str, size: int | None) -> Array:
    vector = np.atleast_1d(given)
    if (
        vector.dtype.kind not in "iufc"
        or vector.shape != (size or vector.size,)
        or not np.isfinite(vector).all()
    ):
        raise InputError(f"{name} = {shown(given)}: give a flat list of finite numbers that fits the matrix.")
    return vector + 0.0
