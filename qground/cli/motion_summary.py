"""A relaxation or a trajectory as text."""

import math

import numpy as np

from qground.cli.digits import rounded
from qground.cli.summary import Table, aligned, closing_lines, level_lines
from qground.cli.terminal import printable
from qground.problems.units import factor
from qground.workflows.nuclei.result import Motion, Relaxation, Trajectory


def motion_summary(study: Motion) -> str:
    about = [study.title, f"Grid: {study.grid}. Seed: {study.seed}."]
    paragraphs = [
        [*level_lines(study), *path_lines(study)],
        [printable(line) for line in about if line],
        *map(aligned, tables(study)),
        closing_lines(study),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def path_lines(study: Motion) -> list[str]:
    if isinstance(study, Relaxation):
        lines = [f"{study.minimiser} tried {study.evaluations:,} geometries in {study.seconds:.1f} s."]
        massless = "masses" not in study.input["potential"]
        return lines + ["For harmonic frequencies, give [potential] masses."] * massless
    assert isinstance(study, Trajectory)
    time, energy = study.units.label("time"), study.units.energy
    femtoseconds = study.times[-1] / (2 * math.pi * factor(energy, "THz")) * 1e3
    conserved = "The total energy, with friction's heat," if study.friction else "The total energy"
    lines = [
        f"{study.steps:,} steps of {study.time_step:.6g} {time} ({femtoseconds:.4g} fs in all) "
        f"took {study.seconds:.1f} s.",
        f"{conserved} holds to {study.drift:.1e} {energy}.",
    ]
    if study.friction:
        lines.append(f"Friction of {study.friction:g} {energy}/hbar took {study.heat[-1]:.6g} {energy}.")
    elif math.isfinite(period := study.period):
        lines.append(f"The period is {period:.5g} {time}: hbar omega = {2 * math.pi / period:.5g} {energy}.")
    return lines


def tables(study: Motion) -> list[Table]:
    """The final geometry, its modes, and the methods that solved it. An empty one is left out."""
    units, positions = study.units, study.positions
    nuclei = [
        ["nucleus", f"position ({units.length})", "distance to last", f"force ({units.label('force')})"]
    ]
    resolution = 1e-7 * study.input["potential"]["softening"]
    for n, (place, force) in enumerate(zip(positions, study.forces, strict=True)):
        gap = rounded(abs(place - positions[n - 1]), resolution) if n else ""
        nuclei.append([str(n), rounded(place, resolution), gap, f"{force:.1e}"])
    modes = [["mode", f"hbar omega ({units.energy})", "wavenumber (cm-1)"]]
    if isinstance(study, Relaxation):
        for n, sizes in enumerate(np.c_[study.frequencies, study.wavenumbers]):
            modes.append([str(n), *(f"{abs(size):.5g}" + " (imaginary)" * int(size < 0) for size in sizes)])
    methods = [["method", f"E0 ({units.energy})", "verdict"]]
    rows = zip(study.method, study.method_energies, study.method_verdicts, strict=True)
    methods += [[label, f"{energy:#.16g}", verdict] for label, energy, verdict in rows]
    return [table for table in (nuclei, modes, methods) if len(table) > 1]
