"""What a method leaves behind."""

from dataclasses import dataclass

import numpy as np

from qground.arrays import Array
from qground.discretize.functional import first_lobe_positive
from qground.discretize.hamiltonian import Hamiltonian
from qground.interacting import Interacting
from qground.model.result import MethodResult


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's result, with the vectors that the cross-check needs."""

    result: MethodResult
    vectors: Array
    converged: bool = True


def levels_of(
    functional: Hamiltonian | Interacting, vectors: Array, energies: Array | None = None
) -> tuple[Array, Array]:
    """The energies and wavefunctions of these states. Rounding alone can swap a tight doublet's two."""
    energies = functional.energies(vectors) if energies is None else energies
    rising = np.maximum.accumulate(energies)
    if (rising != energies).any():
        energies = np.where(rising - energies <= 2 * functional.rounding(vectors), rising, energies)
    return energies, first_lobe_positive(functional.wavefunctions(vectors))
