"""A method's verdict: its energies and its states against the reference's, on the same grid."""

from dataclasses import dataclass

import numpy as np

from qground.arrays import Array
from qground.model.result import Verdict


@dataclass(frozen=True)
class Comparison:
    """`error` and `overlap` are the ground state's; the verdict is that of the worst state."""

    error: float
    overlap: float
    verdict: Verdict


def compare(
    energies: Array, vectors: Array, reference_energies: Array, reference_vectors: Array, tolerances: Array
) -> Comparison:
    """The overlap is the squared projection on all reference states within the tolerance of the level.

    A right energy is not enough: a state in the wrong well can have one, and an overlap of zero.
    """
    levels = reference_energies[: len(energies)]
    errors = energies - levels
    near = np.abs(levels[:, None] - reference_energies) <= tolerances[:, None]
    overlaps = np.minimum((np.abs(vectors.conj() @ reference_vectors.T) ** 2 * near).sum(axis=1), 1.0)
    verdict: Verdict = "approximate" if overlaps.min() >= 0.9 else "wrong-state"
    if (np.abs(errors) <= tolerances).all() and overlaps.min() >= 0.999:
        verdict = "agrees"
    return Comparison(float(errors[0]), float(overlaps[0]), verdict)
