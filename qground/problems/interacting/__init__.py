"""Energy functionals of interacting particles, on any one-particle Hamiltonian."""

from qground.discretize.hamiltonian import Hamiltonian
from qground.problems.interacting.base import Interacting
from qground.problems.interacting.condensate import Condensate
from qground.problems.interacting.kohn_sham import KohnSham
from qground.problems.interacting.pair import ElectronPair
from qground.problems.particles import Contact, Interaction

__all__ = ["Condensate", "ElectronPair", "Interacting", "KohnSham", "with_interaction"]


def with_interaction(single: Hamiltonian, interaction: Interaction, repulsion: float) -> Interacting:
    """`repulsion` is that of the nuclei, a constant."""
    if isinstance(interaction, Contact):
        return Condensate(single, interaction, repulsion)
    if interaction.theory == "exact":
        return ElectronPair(single, interaction, repulsion)
    return KohnSham(single, interaction, repulsion)
