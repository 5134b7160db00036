"""[relax] and [dynamics]. Every command checks them, and only those two act on them."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, PositiveFloat

from qground.input.document import table
from qground.optimize.errors import InputError, suggestion
from qground.optimize.options import Options, shown
from qground.problems.problem import Problem

MOST_STEPS = 1_000_000


class RelaxKeys(Options):
    minimiser: str = Field("newton", description="Any method of qground.optimize.")
    force_tolerance: PositiveFloat | None = Field(
        None, description="The largest force to leave. By default 1e-8 e^2 / softening^2."
    )
    max_evaluations: int = Field(2000, ge=1, description="How many geometries the minimiser may try.")


class DynamicsKeys(Options):
    """Times are in hbar / energy."""

    time_step: PositiveFloat | None = Field(None, description="By default it follows from energy_tolerance.")
    steps: int | None = Field(None, ge=1, le=MOST_STEPS, description="How many; or give the duration.")
    duration: PositiveFloat | None = Field(
        None, description="By default ten vibrations, or with friction until the nuclei rest."
    )
    friction: float = Field(0.0, ge=0, description="gamma in dv/dt = F/M - gamma v.")
    velocities: list[float] | None = Field(None, description="At the start; zero by default.")
    energy_tolerance: PositiveFloat | None = Field(
        None, description="How far the total energy may stray. By default 1e-6 hartree."
    )
    snapshots: int = Field(200, ge=2, le=10_000, description="The most densities to keep.")


def read_motion(document: Mapping[str, Any], problem: Problem) -> dict[str, dict[str, Any]]:
    """The two tables, with just the keys that were given."""
    relax = RelaxKeys.parse(table(document, "relax"), "[relax]")
    dynamics = DynamicsKeys.parse(table(document, "dynamics"), "[dynamics]")
    if "minimiser" in relax.model_fields_set:
        from qground.optimize.registry import MINIMISERS

        if relax.minimiser not in MINIMISERS:
            hint = suggestion(relax.minimiser, MINIMISERS)
            raise InputError(f"[relax] minimiser = {shown(relax.minimiser)}: unknown. {hint}")
    if dynamics.steps and dynamics.duration and dynamics.time_step:
        raise InputError("[dynamics] time_step, steps and duration: any two fix the third. Leave one out.")
    speeds, nuclei = dynamics.velocities, problem.nuclei
    if nuclei and speeds is not None and len(speeds) != len(nuclei.positions):
        raise InputError(
            f"[dynamics] velocities: {len(speeds)} for {len(nuclei.positions)} positions. Give one for each."
        )
    return {
        "relax": relax.model_dump(exclude_unset=True),
        "dynamics": dynamics.model_dump(exclude_unset=True),
    }
