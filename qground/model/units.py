"""The units of an input file. Every number in a Problem and in a Result is in these."""

from dataclasses import dataclass
from typing import Literal

Dimension = Literal["energy", "length", "amplitude", "seconds", "none"]


@dataclass(frozen=True)
class Units:
    """Canonical names of the units of length, energy and mass."""

    length: str = "bohr"
    energy: str = "hartree"
    mass: str = "electron"

    def label(self, dimension: Dimension) -> str:
        """The unit of a kind of quantity, as text. A wavefunction is an "amplitude"."""
        labels = {"energy": self.energy, "length": self.length, "amplitude": f"{self.length}^-1/2"}
        return {**labels, "seconds": "s", "none": "1"}[dimension]
