"""The functional that the methods get, and what is known of its distance from the continuum."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qground.discretize.adaptive.forces import hellmann_feynman
from qground.discretize.adaptive.levels import Refined
from qground.discretize.adaptive.operators import operator_matrix
from qground.discretize.adaptive.walls import wall_warnings
from qground.discretize.elements import SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array
from qground.problems.interacting import Interacting
from qground.problems.problem import Problem
from qground.solvers.observables import measure, on_nodes, sample_operator


@dataclass(frozen=True, eq=False)
class Discretization:
    """`functional` is the one-particle `hamiltonian` itself, unless the particles interact."""

    problem: Problem
    functional: Hamiltonian | Interacting
    hamiltonian: Hamiltonian
    continuum: Refined
    seconds: float

    @property
    def adaptive(self) -> bool:
        return self.hamiltonian is self.continuum.hamiltonian

    @property
    def states(self) -> int:
        """How many of the asked states exist."""
        return len(self.continuum.errors)

    def errors(self, energies: Array) -> Array:
        """How far these levels may be from the continuum's."""
        count = len(energies)
        return np.abs(energies - self.continuum.levels.energies[:count]) + self.continuum.errors[:count]

    def check_operators(self) -> None:
        """Refuse an undefined operator before the methods run, not after."""
        for name, operator in self.problem.observables.items():
            x = self.continuum.hamiltonian.local_x[:, 1] if self.adaptive else self.hamiltonian.mesh.nodes
            sample_operator(name, operator, x)

    def observables(
        self, energies: Array, wavefunctions: Array, vectors: Array, ordered: bool
    ) -> tuple[dict[str, Array], list[str]]:
        """The built-in ones and the user's matrices, with a warning for each that did not converge.

        `ordered` says that a count of the levels has shown state k to be level k.
        """
        hamiltonian, mesh, nuclei = self.hamiltonian, self.hamiltonian.mesh, self.problem.nuclei
        signed = mesh.vectors(wavefunctions[:, mesh.free])
        found, warnings = measure(hamiltonian, energies, signed, ordered), []
        rows = signed[:, None]  # the one-particle vectors of each state
        if isinstance(self.functional, Interacting):
            del found["nodes"]
            values = {**self.functional.parts(vectors[0]), **self.functional.levels(vectors[0])}
            found |= {name: np.array([value]) for name, value in values.items()}
            rows = self.functional.rows(vectors[0])[None]
        if nuclei:
            found["forces"] = np.array([hellmann_feynman(nuclei, hamiltonian, each) for each in rows])
        for name, operator in self.problem.observables.items():
            if isinstance(hamiltonian, SpectralElements):
                found[name], converged = operator_matrix(
                    hamiltonian, signed, name, operator, self.problem.domain
                )
                if not converged:
                    warnings.append(
                        f"The observable {name} did not converge: it may be infinite, or outreach the box."
                    )
            else:
                found[name] = (
                    signed.conj() * on_nodes(mesh, partial(sample_operator, name, operator))
                ) @ signed.T
        return found, warnings

    def doubts(self) -> list[str]:
        """A missed tolerance. A grid that the user fixed has none to miss."""
        continuum = self.continuum
        if not (self.adaptive and continuum.trouble):
            return []
        if np.isinf(continuum.errors).all():
            return [f"The tolerance was missed: {continuum.trouble}."]
        worst = int(np.argmax(continuum.errors / continuum.tolerances))
        return [
            f"The tolerance was missed: E{worst} may be off by {continuum.errors[worst]:.1e}, "
            f"not {continuum.tolerances[worst]:.1e}. Likely cause: {continuum.trouble}."
        ]

    def warnings(self, errors: Array, tabulated: bool) -> list[str]:
        continuum, tolerances = self.continuum, self.continuum.tolerances
        if not self.adaptive and len(errors) == self.states:
            tolerances = np.maximum(tolerances, errors)
        fix = "extend the table" if tabulated else "widen [system] domain, or make that end infinite"
        warnings = continuum.warnings + wall_warnings(self.problem, continuum, tolerances, fix)
        if continuum.trouble and not self.adaptive:
            warnings.append(f"This grid's error is itself uncertain. Likely cause: {continuum.trouble}.")
        return warnings
