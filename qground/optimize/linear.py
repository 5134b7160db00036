"""A x = b as the minimum of x*Ax / 2 - Re b*x. The matrix is only ever applied to vectors."""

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


class Step(NamedTuple):
    """One exact line minimum: x moves by `length` d, and leaves the residual r = b - A x."""

    direction: Array
    image: Array  # A d
    length: float
    residual: Array
    squares: float  # |r|^2
    earlier_squares: float


Apply: TypeAlias = Callable[[Array], Array]
# From the last step to the next direction.
Rule: TypeAlias = Callable[[Step], Array]


def steepest_descent() -> Rule:
    """d = r."""
    return lambda step: step.residual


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


def conjugate_gradients() -> Rule:
    """d = r + (|r|^2 / |r_prev|^2) d_prev, which is all that is left of that sum."""
    return lambda step: step.residual + step.squares / step.earlier_squares * step.direction


RULES = {
    "steepest-descent": steepest_descent,
    "conjugate-directions": conjugate_directions,
    "conjugate-gradients": conjugate_gradients,
}


def squared(vector: Array) -> float:
    return float(np.vdot(vector, vector).real)


def descend(apply: Apply, residual: Array, rule: Rule, goal: float) -> Iterator[Step]:
    """Steps of length d*r / d*Ad, until |r| is down to the goal."""
    direction, squares = residual, squared(residual)
    while squares > goal**2:
        image = apply(direction)
        curvature = np.vdot(direction, image).real
        if not 0 < curvature < np.inf:
            raise InputError(
                "the matrix is not positive definite. For solve_linear, pass least_squares=True."
            )
        length = np.vdot(direction, residual).real / curvature
        residual = residual - length * image
        step = Step(direction, image, length, residual, squared(residual), squares)
        yield step
        direction, squares = rule(step), step.squares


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
    """Solve A x = b until |b - A x| <= tol |b|, and return `x`, `nit`, `residual` and `success`.

    A is an array, a sparse matrix, a LinearOperator or a function of a vector. If it is not Hermitian,
    or with `least_squares`, the equations solved are A*A x = A*b. With `keep`, the result also has
    all `iterates`, from x0 on, and the `directions` between them.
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
    goal = max(read_tolerance(tol), 1e-100) * (np.linalg.norm(b / size) or 1.0)
    limit = (
        10_000 + 10 * x.size if max_iterations is None else read_count(max_iterations, "max_iterations", 0)
    )
    iterates, directions, count = [x], [], 0
    for step in islice(descend(operator.matvec, residual / size, rule, float(goal)), limit):
        x, count = x + size * step.length * step.direction, count + 1
        if keep:
            iterates.append(x)
            directions.append(size * step.direction)
    left = np.linalg.norm((b - operator @ x) / size)
    kept = {"iterates": np.array(iterates), "directions": np.array(directions)} if keep else {}
    # The residual is taken afresh, as the updated one drifts from it by rounding.
    return OptimizeResult(x=x, nit=count, residual=float(size * left), success=bool(left <= 2 * goal), **kept)


def read_operator(matrix: Any, size: int | None) -> LinearOperator:
    if callable(matrix) and not hasattr(matrix, "shape"):
        if size is None:
            raise InputError(
                "the matrix is a function, which shows no size. Give the number of rows as size."
            )
        return LinearOperator((size, size), matvec=matrix, dtype=float)
    try:
        return aslinearoperator(np.array(matrix) + 0.0 if isinstance(matrix, list | tuple) else matrix)
    except (TypeError, ValueError):
        raise InputError(
            f"matrix = {shown(matrix)}: give an array, a sparse matrix, a LinearOperator or a function."
        ) from None


def is_hermitian(operator: LinearOperator) -> bool:
    """Whether u* A v = (A u)* v, for two random vectors."""
    if operator.shape[0] != operator.shape[1]:
        return False
    u, v = np.random.default_rng(0).standard_normal((2, operator.shape[0]))
    au, av = operator @ u, operator @ v
    if not np.isfinite(au).all():
        raise InputError("the matrix holds NaN or inf. Give finite numbers.")
    return bool(abs(np.vdot(u, av) - np.vdot(au, v)) <= 1e-12 * np.abs(au).sum())


def _vector(given: Any, name: str, size: int | None) -> Array:
    vector = np.atleast_1d(given)
    if (
        vector.dtype.kind not in "iufc"
        or vector.shape != (size or vector.size,)
        or not np.isfinite(vector).all()
    ):
        raise InputError(f"{name} = {shown(given)}: give a flat list of finite numbers that fits the matrix.")
    return vector + 0.0
