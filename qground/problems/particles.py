"""Interactions between the particles, and the nuclei that they move among."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from qground.optimize.arrays import Array


@dataclass(frozen=True)
class Contact:
    """Gross-Pitaevskii: the energy per particle gains strength/2 times the integral of psi^4."""

    strength: float


@dataclass(frozen=True)
class SoftCoulomb:
    """Electrons that repel by w(u) = strength e^2 / sqrt(u^2 + softening^2).

    `bohr` and `hartree` are those units' sizes in the problem's own; their product is e^2.
    """

    electrons: int
    theory: Literal["exact", "lda"]
    spin: Literal["singlet", "triplet"] = "singlet"
    softening: float = 1.0
    strength: float = 1.0
    bohr: float = 1.0
    hartree: float = 1.0

    def between(self, x: Array) -> Array:
        return self.strength * self.bohr * self.hartree / np.hypot(x[:, None] - x, self.softening)


Interaction = Contact | SoftCoulomb


@dataclass(frozen=True)
class Nuclei:
    """Charges Z at positions R, with the law e^2 / sqrt(u^2 + softening^2) towards electrons and each other.

    Masses are in units of hbar^2 / (energy length^2), so that time is in units of hbar / energy.
    """

    positions: tuple[float, ...]
    charges: tuple[float, ...]
    softening: float = 1.0
    masses: tuple[float, ...] | None = None
    charge_squared: float = 1.0  # e^2, in energy times length

    def attraction(self, x: Array) -> Array:
        """The potential that an electron feels."""
        wells = (
            z / np.hypot(x - place, self.softening)
            for z, place in zip(self.charges, self.positions, strict=True)
        )
        return -self.charge_squared * sum(wells, np.zeros_like(x))

    def one_electron_energy(self, x: Array) -> Array:
        return self.attraction(x) + self.repulsion()

    def repulsion(self) -> float:
        places, charges = np.array(self.positions), np.array(self.charges)
        pairs = np.outer(charges, charges) / np.hypot(places[:, None] - places, self.softening)
        return self.charge_squared * float(np.triu(pairs, 1).sum())

    def forces(self, x: Array, electrons: Array) -> Array:
        """-<dH/dR> (Hellmann-Feynman), given the number of electrons on each node x."""
        places, charges = np.array(self.positions), np.array(self.charges)
        offsets = places[:, None] - np.concatenate([x, places])
        fields = offsets / np.hypot(offsets, self.softening) ** 3
        return self.charge_squared * charges * (fields @ np.concatenate([-electrons, charges]))
