"""The keys of a cg table."""

from typing import ClassVar, Literal

from pydantic import Field

from qground.solvers.solver import MethodOptions


class CgOptions(MethodOptions):
    """Conjugate gradients on the Rayleigh quotient."""

    relative_tolerance: ClassVar[float] = 1e-10

    variant: Literal["locally-optimal", "polak-ribiere", "fletcher-reeves", "steepest"] = Field(
        "locally-optimal", description="How the last step enters the next."
    )
    precondition: bool = Field(True, description="Divide the gradient by H - shift. Off: the textbook forms.")
    coarse_start: bool = Field(
        True, description="Start from the solution on a coarser grid, if there is one."
    )
