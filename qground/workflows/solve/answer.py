"""From the methods' outcomes to the run's answer, with every reason to doubt it."""

import math
from collections.abc import Mapping

import numpy as np

from qground.discretize.adaptive import Discretization
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.lobatto import gauss_panels
from qground.discretize.sampling import raw_potential
from qground.input.job import Job
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.problems.curve import Curve
from qground.problems.problem import Problem
from qground.solvers.crosscheck import REFERENCE, judged
from qground.solvers.outcome import MethodResult, Outcome
from qground.workflows.solve.result import Result

LOOSE = 0.02  # of the kinetic energy: an interpolation spread that deserves a warning


def conclude(job: Job, grid: Discretization, outcomes: Mapping[str, Outcome], interrupted: bool) -> Result:
    if not outcomes:
        raise InputError("[methods]: the budgets allow no trial state at all. Raise max_evaluations.")
    hamiltonian, reference = grid.hamiltonian, outcomes.get(REFERENCE)
    methods = {
        label: judged(grid.functional, spec, outcomes[label], reference)
        if reference
        else outcomes[label].result
        for label, spec in job.methods.items()
        if label in outcomes
    }
    if reference:
        methods[REFERENCE] = reference.result
    label = _answering(outcomes, grid.states, interrupted)
    answer = methods[label]
    energies, wavefunctions = answer.energies[: grid.states], answer.wavefunctions[: grid.states]
    errors = grid.errors(energies)

    doubts = ["The run was interrupted; these are the best states so far."] if interrupted else []
    # A grid that missed its tolerance is reason enough, and explains whatever else went wrong on it.
    doubts += grid.doubts() or _method_doubts(label, methods, outcomes[label].converged) + _reference_doubts(
        reference
    )
    ordered = answer.kind in ("cg", REFERENCE) and outcomes[label].converged
    observables, unconverged = grid.observables(energies, wavefunctions, outcomes[label].vectors, ordered)
    notes = [*job.notes, *unconverged, *grid.warnings(errors, tabulated=bool(job.curve))]
    spread = interpolation_spread(job.curve, grid)[: len(energies)] if job.curve else None
    if spread is not None and (loose := spread > LOOSE * observables["kinetic_energy"].max(initial=0)).any():
        notes.append(
            f"The table leaves E{loose.argmax()} open: another interpolation moves it by "
            f"{spread[loose][0]:.2g} {job.units.energy}. Add rows, or check [potential] interpolation: "
            'steps need "linear", and smooth curves "spline".'
        )
    if answer.kind not in ("cg", REFERENCE):
        notes.append(f"The answer is {label}'s, and no reference checked it.")
    if not interrupted:
        notes += [
            f"{name} stopped before it had a state to show." for name in job.methods if name not in methods
        ]
    return Result(
        energies=energies,
        error_estimates=errors,
        wavefunctions=wavefunctions,
        trusted=not doubts,
        warnings=doubts + notes,
        observables=observables,
        methods=methods,
        answered_by=label,
        x=hamiltonian.mesh.x,
        weights=hamiltonian.mesh.weights,
        potential=_potential_on_mesh(job.problem, hamiltonian),
        grid=hamiltonian.description,
        units=job.units,
        input=job.resolved,
        title=job.title,
        seed=job.seed,
        status="interrupted" if interrupted else "complete",
        table=job.curve,
        interpolation_spread=spread,
    )


def interpolation_spread(curve: Curve, grid: Discretization) -> Array:
    """|<psi| V' - V |psi>| for each level: to first order, how far another interpolation V' moves it.

    V' - V vanishes on every row of the table, so it is integrated between the rows, and not just
    sampled on the mesh. |psi|^2 is taken as straight between the nodes of the converged mesh.
    """
    mesh = grid.continuum.hamiltonian.mesh
    edges = np.union1d(np.r_[mesh.domain, mesh.x], curve.knots(*mesh.domain))
    x, weights = gauss_panels(edges, 3)
    change = curve.ambiguity(x) * weights
    left, share = np.divmod(np.interp(x, mesh.x, np.arange(mesh.x.size)), 1)
    on_nodes = sum(
        np.bincount(left.astype(int) + side, change * part, mesh.x.size + 1)[:-1]
        for side, part in enumerate((1 - share, share))
    )
    return np.abs(np.abs(grid.continuum.levels.vectors) ** 2 @ (on_nodes / mesh.weights)[mesh.free])


def _answering(outcomes: Mapping[str, Outcome], states: int, interrupted: bool) -> str:
    """cg's label, else the reference's, else that of the method which got lowest."""
    whole_cg = [
        label
        for label, outcome in outcomes.items()
        if outcome.result.kind == "cg"
        and len(outcome.vectors) >= states
        and (outcome.converged or not interrupted)
    ]
    if whole_cg:
        return min(whole_cg, key=lambda label: (not outcomes[label].converged, label != "cg"))
    if REFERENCE in outcomes:
        return REFERENCE
    return min(outcomes, key=lambda label: outcomes[label].result.energies[0])


def _method_doubts(label: str, methods: Mapping[str, MethodResult], converged: bool) -> list[str]:
    answer, fix = methods[label], "Raise its budget, or use its default settings."
    if answer.kind != "cg" or answer.verdict == "agrees":
        return []
    if answer.verdict:
        if converged:
            fix = "V may be too singular, or the levels too crowded. Soften V, or ask for fewer states."
        levels = methods[REFERENCE].energies
        gaps = np.abs(answer.energies[: len(levels)] - levels)
        detail = (
            f"E{gaps.argmax()} differs by {gaps.max():.1e}, "
            f"and the ground states' overlap is {answer.overlap:.6f}"
        )
        return [f"{label} and the reference disagree: {detail}. {fix}"]
    return [] if converged else [f"{label} stopped before it converged. {fix}"]


def _reference_doubts(reference: Outcome | None) -> list[str]:
    if reference is None or reference.converged:
        return []
    return [
        "The reference's self-consistent iteration did not converge, so nothing confirms the answer. "
        "Levels may be degenerate, or the particles barely bound."
    ]


def _potential_on_mesh(problem: Problem, hamiltonian: Hamiltonian) -> Array:
    """V as H holds it. On a wall, where psi is zero and V may be undefined, it is still a finite number."""
    mesh = hamiltonian.mesh
    potential = np.empty(mesh.x.size)
    potential[mesh.free] = hamiltonian.potential
    walls = [
        (wall, inner)
        for wall, inner in ((0, mesh.free.start), (mesh.x.size - 1, mesh.free.stop - 1))
        if wall != inner
    ]
    if walls:
        values = raw_potential(problem, mesh.x[[wall for wall, _ in walls]])
        for (wall, inner), value in zip(walls, values, strict=True):
            potential[wall] = value if math.isfinite(value) else potential[inner]
    return potential
