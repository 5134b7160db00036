"""A Bose-Einstein condensate. The Gross-Pitaevskii energy per boson is <psi|H|psi> + g/2 integral psi^4."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import Field

from qground.discretize.adaptive.box import NothingBound
from qground.discretize.adaptive.loop import Refinement, Settings, refine_interval
from qground.discretize.discrete import Eigensolver, KernelForm, LinearMap, Record, inner
from qground.discretize.equation import Capability
from qground.discretize.functional import EnergyFunctional
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.sampling import well_floors
from qground.optimize.arrays import Array
from qground.optimize.options import Options
from qground.problems.interacting import InteractingProblem
from qground.problems.observables import LEVEL
from qground.problems.problem import register_problem

MAX_WELLS = 8  # the deepest, in each of which a soliton is tried
SOLITON_BOX = 15  # the half-width of the first box, in widths 4c/|g| of the soliton
MAX_EXPONENT = 300  # keeps cosh finite
NEGATIVE_LOBE = 1e-3  # of the peak: a smaller negative value is noise, and no node

# For the reference. Energies are in units of the kinetic energy.
MAX_NEWTON_STEPS = 400  # a few tens are usual
LAST_STEP = 1e-10  # the length of a step that ends the iteration; the next would be below rounding
DAMPING_RISE, DAMPING_FALL = 8, 4  # after a step that raises the energy, and one that lowers it
SMALL_DAMPING, LEAST_DAMPING = 1e-3, 1e-5  # a short step means convergence only if it is hardly damped
SAME_ENERGY, SAME_STATE = 1e-11, 0.9  # two minima tie within this energy, and are one above this overlap
# The state must be the ground state of its own mean field: to this error in the level, and in the overlap.
LEVEL_ERROR, LEVEL_ROUNDING, OVERLAP_ERROR = 1e-6, 4e4, 1e-8


class GrossPitaevskii(EnergyFunctional):
    def __init__(self, hamiltonian: Hamiltonian, strength: float, repulsion: float) -> None:
        super().__init__(hamiltonian, repulsion)
        self.strength = strength
        self.coupling = strength / self.mesh.root_weights**2  # g psi^2 = coupling u^2

    def interaction_energies(self, vector: Array) -> dict[str, float]:
        return {"interaction_energy": float(self.coupling @ vector**4) / 2}

    def interaction_on_nodes(self, vector: Array) -> Array:
        return self.coupling * vector**4 / 2

    def energies(self, vectors: Array) -> Array:
        quartic = vectors**4 @ self.coupling / (2 * inner(vectors, vectors) ** 2)
        return self.hamiltonian.energies(vectors) + quartic + self.repulsion

    def apply(self, vectors: Array) -> Array:
        return self.hamiltonian.apply(vectors) + self.coupling * vectors**3

    def kernel_form(self) -> KernelForm:
        form = self.hamiltonian.kernel_form()
        return replace(form, offset=form.offset + self.repulsion, quartic=self.coupling / 2)

    def improved(self, vector: Array) -> Array:
        """Take |psi|. The ground state has no node, and a descent that keeps one ends on a dark soliton."""
        return self.normalised(vector if vector.min() > -NEGATIVE_LOBE * vector.max() else np.abs(vector))

    def amplitudes(self, vectors: Array) -> Array:
        return vectors

    def records(self, vector: Array) -> dict[str, Record]:
        records = super().records(vector)
        return {**records, "mean_field": Record(self.strength * records["density"].values, ("x",), "energy")}

    def preconditioner(self, vector: Array) -> LinearMap:
        """Half the Hessian is H + 3 g psi^2 - mu. Attraction makes that indefinite, so then 3 becomes 1."""
        hessian = self.hamiltonian.plus((3 if self.strength > 0 else 1) * self.coupling * vector**2)
        return self.tangent_inverse(hessian, self.last_level(vector), vector)

    def starts(self) -> list[Array]:
        """Repulsion has one positive minimum. Attraction may gather the state in any well, as a soliton."""
        if self.strength >= 0:
            return super().starts()
        x, (start, stop) = self.mesh.nodes, self.mesh.domain
        firsts, lasts = well_floors(self.potential)
        free_ends = np.compress(np.equal(self.mesh.boundary, "neumann"), self.mesh.domain)
        centres = np.append(((x[firsts] + x[lasts]) / 2)[:MAX_WELLS], free_ends)
        width = 4 * self.box_energy * (stop - start) ** 2 / -self.strength  # 4c / |g|
        distances = np.clip((x - centres[:, None]) / width, -MAX_EXPONENT, MAX_EXPONENT)
        solitons = self.hamiltonian.smooth_vector() / np.cosh(distances)
        return [self.normalised(vector) for vector in (*solitons, *super().starts())]

    @property
    def warm_start_is_safe(self) -> bool:
        """With attraction, a finer mesh may favour another well."""
        return self.strength >= 0 and super().warm_start_is_safe


class ContactKeys(Options):
    strength: float = Field(description="g, in energy times length; negative attracts.")


@register_problem
class Condensate(InteractingProblem):
    name, Keys = "contact", ContactKeys
    capabilities = frozenset({Capability.ONE_FUNCTION, Capability.MATRIX_FORM})

    def discretized(self, hamiltonian: Hamiltonian) -> GrossPitaevskii:
        return GrossPitaevskii(hamiltonian, self.keys.strength, self.repulsion)

    def first_solution(self, solver: Eigensolver, tolerance: float | None) -> Refinement:
        """Attraction binds a soliton even where V alone binds nothing."""
        try:
            return super().first_solution(solver, tolerance)
        except NothingBound:
            if self.keys.strength >= 0 or callable(self.kinetic):
                raise
            half, (start, stop) = SOLITON_BOX * 4 * self.kinetic / -self.keys.strength, self.domain
        centre = min(max(0.0, start + half), stop - half)
        return refine_interval(
            self.one_particle().in_box((centre - half, centre + half)), solver, Settings(None)
        )

    def own_observables(
        self, discrete: GrossPitaevskii, energies: Array, vectors: Array, ordered: bool
    ) -> dict[str, Record]:
        mu = Record(discrete.last_levels(vectors, energies), LEVEL, "energy")
        return super().own_observables(discrete, energies, vectors, ordered) | {"chemical_potential": mu}

    def reference(
        self, discrete: GrossPitaevskii, count: int, reach: Callable[[Array], float]
    ) -> tuple[Array, bool]:
        """Newton's method from each start. SciPy then checks the lowest state against its own H + g psi^2."""
        from qground.solvers.crosscheck import weight_beyond
        from qground.solvers.reference.search import reference_states

        found = np.array([_newton(discrete, start) for start in discrete.starts()])
        energies, scale = discrete.energies(found), discrete.energy_scale(found[0])
        minima = [found[np.argmax(energies <= energies.min() + SAME_ENERGY * scale)]]
        for other in found:
            if discrete.overlaps(np.array(minima), other).max() < SAME_STATE:
                minima.append(other)

        lowest = minima[0]
        mean_field = discrete.hamiltonian.plus(discrete.coupling * lowest**2)
        tolerance = LEVEL_ERROR * scale + LEVEL_ROUNDING * float(discrete.rounding(lowest))
        states = reference_states(mean_field, 1, lambda _: tolerance)
        level = float(mean_field.energies(states[0]))
        same_level = abs(discrete.last_level(lowest) - level) < tolerance
        overlap = max(
            ((states @ lowest) ** 2).sum(), weight_beyond(mean_field, lowest, level, tolerance, len(states))
        )
        return np.array(minima), bool(same_level and overlap > 1 - OVERLAP_ERROR)


def _newton(functional: GrossPitaevskii, vector: Array) -> Array:
    """Levenberg-Marquardt steps on the unit sphere: (H + 3 g psi^2 - mu + damping) step = -residual."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    energy, damping = float(functional.energies(vector)), functional.energy_scale(vector)
    for _ in range(MAX_NEWTON_STEPS):
        scale, mu = functional.energy_scale(vector), functional.last_level(vector)
        diagonal = sparse.diags_array(3 * functional.coupling * vector**2 - mu + damping)
        solve = splu((functional.hamiltonian.matrix + diagonal).tocsc(), "NATURAL").solve
        downhill, along = solve(mu * vector - functional.apply(vector)), solve(vector)
        step = downhill - (vector @ downhill) / (vector @ along) * along
        trial = functional.improved(vector + step)
        gain = energy - float(functional.energies(trial))
        if gain < -float(functional.rounding(vector)):
            damping *= DAMPING_RISE
            continue
        vector, energy = trial, energy - gain
        if np.linalg.norm(step) < LAST_STEP and damping < SMALL_DAMPING * scale:
            break
        damping = max(damping / DAMPING_FALL, LEAST_DAMPING * scale)
    return vector
