"""What is to be solved: H = -d/dx c(x) d/dx + V(x) on an interval, with its boundary conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from qground.optimize.arrays import Array, FunctionOfX
from qground.problems.particles import Interaction, Nuclei

End = Literal["dirichlet", "neumann", "periodic"]


@dataclass(frozen=True)
class UniformGrid:
    """`points` counts both ends, as numpy.linspace does."""

    points: int
    order: int = 2


@dataclass(frozen=True)
class AdaptiveGrid:
    """The grid is left to qground. Without a tolerance, aim at 1e-10 of each state's kinetic energy."""

    tolerance: float | None = None


@dataclass(frozen=True)
class BasisGrid:
    """The first `size` sines (plane waves on a ring) or oscillator functions."""

    basis: Literal["sine", "oscillator"]
    size: int


Grid = UniformGrid | AdaptiveGrid | BasisGrid


@dataclass(frozen=True)
class Problem:
    """All in one consistent set of units: c = hbar^2 / 2m is in energy times length squared.

    Functions of x take a 1D float array and return a float array of the same shape. They may
    return inf or NaN, without NumPy warnings; the discretization decides what that means.
    """

    potential: FunctionOfX
    domain: tuple[float, float]
    kinetic: float | FunctionOfX = 0.5
    boundary: tuple[End, End] = ("dirichlet", "dirichlet")
    bloch_phase: float = 0.0
    angular_momentum: float = 0
    states: int = 1
    grid: Grid = AdaptiveGrid()
    # Sorted hints: steps, kinks, spline knots, narrow features.
    breakpoints: Sequence[float] | Array = field(default=(), compare=False)
    observables: Mapping[str, FunctionOfX] = field(default_factory=dict)
    interaction: Interaction | None = None
    # The potential holds their attraction. Without an interaction it holds their repulsion too.
    nuclei: Nuclei | None = None

    @property
    def periodic(self) -> bool:
        return self.boundary[0] == "periodic"

    def with_nuclei(self, nuclei: Nuclei) -> "Problem":
        """The problem among these nuclei. An interacting functional adds their repulsion itself."""
        potential = nuclei.attraction if self.interaction else nuclei.one_electron_energy
        return replace(self, potential=potential, nuclei=nuclei)
