"""One run, from an input to a Result."""

import hashlib
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from qground.arrays import Array
from qground.config import read_job
from qground.config.job import Job
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.sampling import raw_potential
from qground.errors import InputError, QgroundWarning, located
from qground.methods.crosscheck import compare
from qground.methods.observables import first_lobe_positive, measure, sample_operator
from qground.methods.registry import KINDS
from qground.methods.solver import MethodSpec, Solver
from qground.model.problem import Problem
from qground.model.result import MethodResult, Record, Result
from qground.optimize.driver import Run, Tally, drive
from qground.refine import Discretization, discretize

REFERENCE = "reference"


class Watcher:
    """Told of a run's progress. Raising KeyboardInterrupt from here stops the run and keeps what was found."""

    def announce(self, text: str) -> None:
        """Something that the user should know now."""

    def begin(self, label: str) -> None:
        """A method starts."""

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        """A method has made a step."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's result, with the vectors that the cross-check needs."""

    result: MethodResult
    vectors: Array
    converged: bool = True


def solve(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    methods: Sequence[str] | None = None,
    check: bool = True,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """Solve an input file, or a mapping of the same shape in which the potential may be a callable.

    `methods` picks labels or kinds, `check=False` skips the SciPy reference, and `overrides` maps
    dotted keys such as "grid.points" to values. Nothing is written unless `output` is given; an
    earlier file of that name is moved aside unless `overwrite` is set.

    Bad input raises InputError. A result that can't be trusted comes with a QgroundWarning.
    """
    job = read_job(source, methods=methods, overrides=overrides, seed=seed)
    if output is not None:
        from qground import storage

        storage.check_writable(output)
    result = run_job(job, check=check)
    if output is not None:
        result = storage.save(result, output, overwrite=overwrite)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if not result.trusted:
        warnings.warn(" ".join(result.warnings), QgroundWarning, stacklevel=2)
    return result


def run_job(job: Job, *, check: bool = True, watcher: Watcher | None = None) -> Result:
    """Discretize, run the reference and each method, and judge them."""
    watcher = watcher or Watcher()
    with located(job.source):
        grid = discretize(job.problem)
        for name, operator in job.problem.observables.items():
            sample_operator(name, operator, grid.hamiltonian.mesh.nodes)
        attempts = [Attempt(label, spec, grid) for label, spec in job.methods.items()]
    outcomes: dict[str, Outcome] = {}
    interrupted = False
    try:
        if check:
            watcher.begin(REFERENCE)
            outcomes[REFERENCE] = run_reference(grid, [attempt.spec for attempt in attempts])
        for attempt in attempts:
            with located(job.source):
                outcome = attempt.run(job.seed, watcher)
            if outcome:
                outcomes[attempt.label] = outcome
            if attempt.stop == "interrupted":
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        if not outcomes:
            raise
        interrupted = True
    return conclude(job, grid, outcomes, interrupted)


class Attempt:
    """One method on one grid. Making it checks the method's options against the grid."""

    def __init__(self, label: str, spec: MethodSpec, grid: Discretization) -> None:
        self.label, self.grid, self.stop = label, grid, ""
        self.spec = spec
        if spec.kind == "cg" and spec.options.states is None:
            self.spec = replace(spec, options=spec.options.model_copy(update={"states": grid.states}))
        self.tally = Tally(spec.options.max_evaluations or math.inf)
        with located(f"[methods.{label}]"):
            self.solver: Solver = KINDS[spec.kind].solver(grid.hamiltonian, self.spec, self.tally)
        # Refinement is itself a run of plain cg, so cg keeps those states, and is charged for them.
        self.keeps_refinement = grid.adaptive and spec.kind == "cg" and spec.options == type(spec.options)()

    def run(self, seed: int, watcher: Watcher) -> Outcome | None:
        watcher.begin(self.label)
        earlier_evaluations, earlier_seconds = 0, 0.0
        if self.keeps_refinement:
            run = self.grid.continuum.levels.run
            earlier_evaluations = self.grid.continuum.evaluations - run.tally.evaluations
            earlier_seconds = self.grid.seconds - run.seconds
        else:
            self.solver.prepare(watcher.announce)
            run = drive(
                self.solver,
                Run(self.tally),
                stream(seed, self.label),
                self.spec.options.max_seconds or math.inf,
                lambda run: watcher.advance(self.label, run, self.solver.progress(run.state)),
            )
        self.stop = run.stop or ""
        finding, hamiltonian = self.solver.finding(run.state), self.grid.hamiltonian
        if finding is None:
            return None
        evaluations, seconds, energies = np.array(run.history.rows).reshape(-1, 3).T
        history = {
            "history/evaluations": Record(evaluations.astype(np.int64) + earlier_evaluations, ("step",)),
            "history/seconds": Record(seconds + earlier_seconds, ("step",), "seconds"),
            "history/energy": Record(energies, ("step",), "energy"),
        }
        result = MethodResult(
            self.spec.kind,
            *levels_of(hamiltonian, finding.vectors),
            seconds=run.seconds + earlier_seconds,
            evaluations=run.tally.evaluations + earlier_evaluations,
            stop=self.stop,
            records={**history, **finding.records},
        )
        return Outcome(result, finding.vectors, run.state is not None and run.state.converged)


def stream(seed: int, label: str) -> np.random.Generator:
    """A method's own random numbers, whichever other methods run."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f"{seed}/{label}".encode()).digest()))


def levels_of(hamiltonian: Hamiltonian, vectors: Array) -> tuple[Array, Array]:
    """Energies are always recomputed from the states. Rounding alone can swap a tight doublet's two."""
    energies = hamiltonian.energies(vectors)
    rising = np.maximum.accumulate(energies)
    if (rising != energies).any():
        energies = np.where(rising - energies <= 2 * hamiltonian.rounding(vectors), rising, energies)
    return energies, first_lobe_positive(hamiltonian.mesh.wavefunctions(vectors))


def tolerances(hamiltonian: Hamiltonian, spec: MethodSpec, vectors: Array) -> Array:
    """How near to each of these states' levels a method must come."""
    if spec.options.tolerance:
        return np.full(len(vectors), spec.options.tolerance)
    scales = np.array([hamiltonian.energy_scale(vector) for vector in vectors])
    return np.maximum(spec.options.relative_tolerance * scales, 4 * hamiltonian.rounding(vectors))


def run_reference(grid: Discretization, specs: list[MethodSpec]) -> Outcome:
    from qground.methods.reference import reference_states

    hamiltonian, began = grid.hamiltonian, perf_counter()
    count = max(grid.states, *(spec.options.states or 1 for spec in specs), 1)
    vectors = reference_states(
        hamiltonian,
        count,
        lambda states: max((tolerances(hamiltonian, spec, states).max() for spec in specs), default=0.0),
    )
    levels = levels_of(hamiltonian, vectors[: grid.states])
    return Outcome(MethodResult(REFERENCE, *levels, seconds=perf_counter() - began), vectors)


def judged(hamiltonian: Hamiltonian, spec: MethodSpec, outcome: Outcome, reference: Outcome) -> MethodResult:
    allowed = tolerances(hamiltonian, spec, reference.vectors[: len(outcome.vectors)])
    levels = hamiltonian.energies(reference.vectors)
    found = compare(outcome.result.energies, outcome.vectors, levels, reference.vectors, allowed)
    return replace(
        outcome.result,
        tolerance=float(allowed[0]),
        error=found.error,
        overlap=found.overlap,
        verdict=found.verdict,
    )


def conclude(job: Job, grid: Discretization, outcomes: dict[str, Outcome], interrupted: bool) -> Result:
    """Pick the run's answer, and say why it can't be trusted if it can't."""
    hamiltonian, reference = grid.hamiltonian, outcomes.get(REFERENCE)
    methods = {
        label: judged(hamiltonian, spec, outcomes[label], reference) if reference else outcomes[label].result
        for label, spec in job.methods.items()
        if label in outcomes
    }
    if reference:
        methods[REFERENCE] = reference.result
    if not methods:
        raise InputError(
            f"{job.source or 'input'}: [methods]: the budgets allow no trial state at all. Raise max_evaluations."
        )
    whole_cg = [
        label
        for label, method in methods.items()
        if method.kind == "cg" and len(method.energies) >= grid.states
    ]
    label = min(
        methods,
        key=lambda label: (
            not (label in whole_cg and (outcomes[label].converged or not interrupted)),
            label != REFERENCE,
            not outcomes[label].converged if label in whole_cg else methods[label].energies[0],
            label != "cg",
        ),
    )
    answer = methods[label]
    energies, wavefunctions = answer.energies[: grid.states], answer.wavefunctions[: grid.states]
    errors = grid.errors(energies)
    if not grid.adaptive:
        errors += hamiltonian.rounding(outcomes[label].vectors[: grid.states])

    doubts = ["The run was interrupted; these are the best states so far."] if interrupted else []
    if grid.adaptive and grid.continuum.trouble:
        worst = int(np.argmax(grid.continuum.errors / grid.continuum.tolerances))
        doubts.append(
            f"The tolerance was missed: E{worst} may be off by {grid.continuum.errors[worst]:.1e}, "
            f"not {grid.continuum.tolerances[worst]:.1e}. Likely cause: {grid.continuum.trouble}."
        )
    if answer.kind == "cg" and answer.verdict not in (None, "agrees"):
        doubts.append(
            f"{label} and the reference disagree: E0 differs by {answer.error:.1e}, with overlap {answer.overlap:.6f}. "
            "Raise its budget, or use its default settings."
        )
    elif answer.kind == "cg" and not reference and not outcomes[label].converged:
        doubts.append(f"{label} stopped before it converged. Raise its budget, or use its default settings.")
    notes = grid.warnings(job.problem, errors)
    if label != REFERENCE and answer.kind != "cg":
        notes.append(f"The answer is {label}'s, and no reference checked it.")
    notes += [
        f"{name} stopped before it had a state to show."
        for name in job.methods
        if name not in methods and not interrupted
    ]

    mesh = hamiltonian.mesh
    return Result(
        energies=energies,
        error_estimates=errors,
        wavefunctions=wavefunctions,
        trusted=not doubts,
        warnings=doubts + notes,
        observables=measure(hamiltonian, energies, wavefunctions, job.problem.observables),
        methods=methods,
        answered_by=label,
        x=mesh.x,
        weights=mesh.weights,
        potential=potential_on_mesh(job.problem, hamiltonian),
        grid=hamiltonian.description,
        units=job.units,
        input=job.resolved,
        title=job.title,
        seed=job.seed,
        status="interrupted" if interrupted else "complete",
    )


def potential_on_mesh(problem: Problem, hamiltonian: Hamiltonian) -> Array:
    """V as H holds it. On a wall, where psi is zero and V may be undefined, it is always a finite number."""
    mesh = hamiltonian.mesh
    potential = np.empty(mesh.x.size)
    potential[mesh.free] = hamiltonian.potential
    for wall, inner in ((0, mesh.free.start), (mesh.x.size - 1, mesh.free.stop - 1)):
        if wall != inner:
            value = raw_potential(problem, mesh.x[wall, None])[0]
            potential[wall] = value if math.isfinite(value) else potential[inner]
    return potential
