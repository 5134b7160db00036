"""The problem as a method that is a function gets it: a few operations on vectors, each at a fixed price."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qground.discretize.banded import Factor
from qground.discretize.work import ENERGY_PRICE, VECTOR_PRICE
from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter
from qground.optimize.options import shown

SAFE_SQUARES = (1e-100, 1e100)  # outside this range of |u|^2, the sums in an energy may lose their digits
IMAGINARY_NOISE = 1e-8  # of the real part; a Fourier transform leaves far less, and it moves E by its square


class OutOfBudget(BaseException):
    """It ends a method's run. It is no Exception, so that the method's own error handling lets it pass."""


class WrongVector(ValueError):
    """Its message describes what was given in place of a vector, and the fix."""


class VectorProblem:
    """The discretized problem, as the first argument of a method `method(problem, rng)`.

    A state is a vector u of `size` numbers, psi times the square root of each node's weight. So the dot
    product of two vectors is their integral. Every call is counted in the method's `work` and `access`.
    No call changes its argument, and every array that is returned is the method's own.

    Attributes
    ----------
    size : int
        The length of a vector. Nodes on a wall, where psi is zero, are left out.
    x : ndarray, shape (size,)
        The place of each component.
    dtype : type
        `complex` if there is a Bloch phase, and else `float`.

    Examples
    --------
    >>> import numpy as np, qground
    >>> def gaussian(problem, rng):
    ...     return problem.vector(lambda x: np.exp(-x**2 / 2))
    >>> found = qground.solve({"potential": {"kind": "harmonic"}}, methods=[gaussian]).methods["gaussian"]
    >>> found.verdict, found.work, found.access
    ('agrees', 1.0, [])
    """

    def __init__(self, metered: Any, counter: EvaluationCounter, report: Callable[[], None]) -> None:
        """`counter` keeps the lowest vector whose energy was asked for. `report` precedes each call."""
        self._metered, self._counter, self._report = metered, counter, report
        self._factor: Factor | None = None
        self.size: int = metered.size
        self.x: Array = np.array(metered.mesh.nodes)
        self.dtype: type = metered.mesh.dtype

    def energy(self, u: Array) -> float:
        """The energy of u as if it were normalised: <u|H|u> / <u|u>. It is NaN if u is zero. Price: 1."""
        unit, _ = self._unit(u, "energy")
        energy = float(self._call(1, self._metered.energies, unit))
        self._counter.record(0, energy, unit)
        return energy

    def apply(self, u: Array) -> Array:
        """The product H u. For a condensate, H includes the mean field of the normalised u. Price: 1."""
        if self._metered.factorable:
            return self._call(1, self._metered.apply, self._vector(u, "apply"))
        unit, norm = self._unit(u, "apply")
        return norm * self._call(1, self._metered.apply, unit)

    def gradient(self, u: Array) -> Array:
        """The gradient of `energy`, 2 (H u - <H> u) / <u|u>. Price: 2.

        For a complex u, its real and imaginary parts are the derivatives by those parts of u.
        """
        unit, norm = self._unit(u, "gradient")
        return self._call(1, self._gradient, unit, norm)

    def _gradient(self, unit: Array, norm: float) -> Array:
        self._metered.meter.charge(ENERGY_PRICE)
        image = self._metered.apply(unit)
        image -= np.vdot(unit, image).real * unit
        image *= 2 / norm
        return image

    def solve(self, u: Array, shift: float) -> Array:
        """(H - shift)^-1 u. For a condensate, H is that of one particle, without the mean field.

        Price: 1, and a factorization unless the shift is the one that was last used.
        """
        vector = self._vector(u, "solve")
        return self._call(0, self._factor_at(shift).solve, vector)

    def levels_below(self, shift: float) -> int:
        """How many levels of `solve`'s H lie below the shift. It shares its factorization with `solve`."""
        return self._factor_at(shift).levels_below

    def vector(self, function: Callable[[Any], Any]) -> Array:
        """The vector of the wavefunction psi = function(x). It is not normalised. Price: 1."""
        self._call(0, self._metered.meter.charge, VECTOR_PRICE)
        mesh = self._metered.mesh
        try:
            values = function(np.array(mesh.nodes))
        except (TypeError, ValueError):  # it takes one number at a time
            values = [function(place) for place in mesh.nodes.tolist()]
        return mesh.vectors(self._vector(values if np.ndim(values) else np.full(self.size, values), "vector"))

    def _factor_at(self, shift: float) -> Factor:
        if not math.isfinite(shift):
            raise ValueError(f"the shift is {shift}. Give a finite number")
        if self._factor is None or self._factor.shift != shift:
            linear = self._metered if self._metered.factorable else self._metered.hamiltonian
            self._factor = self._call(0, linear.factor_at, float(shift))
        return self._factor

    def _call(self, evaluations: int, operation: Callable[..., Any], *arguments: Any) -> Any:
        try:
            self._report()
            self._counter.require(evaluations)
            with np.errstate(all="ignore"):
                found = operation(*arguments)
        except BudgetSpent as budget:
            raise OutOfBudget from budget
        self._counter.record(evaluations)
        return found

    def _vector(self, u: Any, call: str) -> Array:
        try:
            return as_vector(u, self.size, self.dtype)
        except WrongVector as error:
            raise ValueError(f"problem.{call} got {error}") from None

    def _unit(self, u: Any, call: str) -> tuple[Array, float]:
        vector = self._vector(u, call)
        return vector, normalise(vector)


def as_vector(given: Any, size: int, dtype: type) -> Array:
    """A copy that the method cannot change afterwards."""
    try:
        values = np.asarray(given)
    except ValueError:  # a ragged list
        values = np.asarray(None)
    if values.dtype.kind not in "fciub" or not values.ndim:
        raise WrongVector(
            f"{shown(given)}, which is no vector. Give an array of problem.size = {size} numbers"
        )
    if values.shape != (size,):
        raise WrongVector(f"an array of shape {values.shape}. Give one of shape (problem.size,) = ({size},)")
    if values.dtype.kind == "c" and dtype is float:
        if np.abs(values.imag).max() > IMAGINARY_NOISE * np.abs(values.real).max():
            raise WrongVector("a complex vector, but this problem's states are real. Give u.real")
        values = values.real
    return np.array(values, dtype)


@np.errstate(all="ignore")
def normalise(vector: Array) -> float:
    """Scale a vector to unit length in place, and return its length. Both become NaN if it has none."""
    largest, square = 1.0, np.vdot(vector, vector).real
    if not SAFE_SQUARES[0] < square < SAFE_SQUARES[1]:
        largest = np.abs(vector).max()
        vector /= largest
        square = np.vdot(vector, vector).real
    vector *= square**-0.5
    return float(largest * square**0.5)
