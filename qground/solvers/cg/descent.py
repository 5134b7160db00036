"""One step of conjugate gradients: choose the directions, then take the lowest vector in their span."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array

RESCALE = 0.1  # the kinetic energy is computed again when the energy has moved by this part of it
CANCELLATION = 0.1  # Gram-Schmidt is repeated if less than this part of the squared norm is left


@dataclass
class LastStep:
    """The residual r, the product r.z with its preconditioned form z, and the direction taken."""

    residual: Array
    product: float
    direction: Array


def dot(left: Array, right: Array) -> float:
    return float(np.vdot(left, right).real)


def normalised(vector: Array) -> Array:
    return vector * dot(vector, vector) ** -0.5


def steepest(residual: Array, gradient: Array, last: LastStep) -> list[Array]:
    return [gradient]


def fletcher_reeves(residual: Array, gradient: Array, last: LastStep) -> list[Array]:
    """beta = r.z / r_prev.z_prev"""
    return [gradient + dot(residual, gradient) / last.product * last.direction]


def polak_ribiere(residual: Array, gradient: Array, last: LastStep) -> list[Array]:
    """beta = (r - r_prev).z / r_prev.z_prev, clipped at zero so that a poor direction restarts."""
    return [gradient + max(0.0, dot(residual - last.residual, gradient) / last.product) * last.direction]


def locally_optimal(residual: Array, gradient: Array, last: LastStep) -> list[Array]:
    """No beta: Rayleigh-Ritz chooses the share of the last step, as in Knyazev's LOBPCG."""
    return [gradient, last.direction]


VARIANTS: dict[str, Callable[[Array, Array, LastStep], list[Array]]] = {
    "locally-optimal": locally_optimal,
    "polak-ribiere": polak_ribiere,
    "fletcher-reeves": fletcher_reeves,
    "steepest": steepest,
}


def orthonormal(vector: Array, directions: list[Array], constrain: Callable[[Array], Array]) -> list[Array]:
    """Gram-Schmidt, starting from `vector`. A direction that is only rounding error is dropped."""
    basis = [vector]
    for direction in directions:
        for again in (False, True):
            before = dot(direction, direction)
            if again:  # much cancelled, so the rounding in what is left may point anywhere
                direction = constrain(direction)
            for unit in basis:
                direction = direction - np.vdot(unit, direction) * unit
            after = dot(direction, direction)
            if after > CANCELLATION * before:
                basis.append(direction * after**-0.5)
                break
    return basis[1:]


def ritz_step(
    problem: DiscreteProblem, vector: Array, energy: float, residual: Array, basis: Array
) -> tuple[Array, Array]:
    """Rayleigh-Ritz: the best vector in the span of `vector` and the orthonormal `basis`, and the move there.

    With one direction this is the exact line minimum, a 2x2 eigenproblem. H - E is used in place
    of H, so that a constant in V costs no digits.
    """
    small = np.zeros((len(basis) + 1, len(basis) + 1), basis.dtype)
    small[1:, 0] = basis.conj() @ residual
    small[1:, 1:] = basis.conj() @ (problem.apply(basis) - energy * basis).T
    mix = np.linalg.eigh(small)[1][:, 0]
    if mix[0]:
        mix = mix * (abs(mix[0]) / mix[0])
    move = mix[1:] @ basis
    return mix[0] * vector + move, move
