"""The keys of a [methods.ga] table."""

from typing import ClassVar, Literal

from pydantic import Field

from qground.solvers.solver import MethodOptions

DEFAULT_POPULATION = {"tuned": 12, "classic": 100}
DEFAULT_GENERATIONS = {"tuned": None, "classic": 100}


class GaOptions(MethodOptions):
    """A genetic algorithm whose individuals are wavefunctions on the grid."""

    relative_tolerance: ClassVar[float] = 1e-7

    preset: Literal["tuned", "classic"] = Field(
        "tuned", description="The operators: tuned to converge, or the textbook's."
    )
    population: int | None = Field(
        None, ge=4, description="How many individuals. By default 12, or 100 for classic."
    )
    generations: int | None = Field(
        None, ge=0, description="Breed exactly this many. By default until converged, or 100 for classic."
    )
    start: Literal["gaussians", "wells"] = Field(
        "gaussians", description="The first generation: random Gaussians, or sums of Gaussians on the wells."
    )

    @property
    def individuals(self) -> int:
        return self.population or DEFAULT_POPULATION[self.preset]

    @property
    def last_generation(self) -> int | None:
        """None if the run is to stop on its own evidence."""
        return DEFAULT_GENERATIONS[self.preset] if self.generations is None else self.generations

    def memory(self, points: int) -> float:
        """Working copies and snapshots of the population, the states found, and the table of energies."""
        vectors = 12 * self.individuals + 3 * (self.states or 1) + 40
        return 8.0 * points * vectors + 24.0 * self.individuals * (self.last_generation or 1000)
