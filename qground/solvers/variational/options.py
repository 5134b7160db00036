"""The keys of a method that works on an ansatz."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from qground.solvers.solver import MethodOptions

MOST_GAUSSIANS, MOST_STATES = 64, 24
GROWTH = {"gaussians": (1, 2, 3, *range(4, 41, 2)), "basis": (8, 16, 32, 64), "formula": (1,)}


class VariationalOptions(MethodOptions):
    """The choice of ansatz, which is the same for every minimiser."""

    relative_tolerance: ClassVar[float] = 1e-4

    ansatz: Literal["gaussians", "basis", "formula"] = Field(
        "gaussians", description="The family of trial states."
    )
    terms: int | None = Field(
        None,
        ge=1,
        le=2000,
        description="How many Gaussians or basis functions. By default they are added while they help.",
    )
    formula: str | None = Field(None, description="The trial state, as a formula in x and the parameters.")
    parameters: dict[str, tuple[float, float]] = Field(
        default_factory=dict, description="The range of each parameter of the formula: name = [low, high]."
    )

    @model_validator(mode="before")
    @classmethod
    def _formula_implies_its_ansatz(cls, given: Any) -> Any:
        return {"ansatz": "formula", **given} if given.get("formula") is not None else given

    @field_validator("parameters")
    @classmethod
    def _ranges_rise(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in ranges.items():
            if not low < high:
                raise ValueError(f"write the range of {name} as [low, high], with low below high")
            if max(-low, high) > 1e150:
                raise ValueError(f"the range of {name} goes past the limit of 1e150. Narrow it")
        return ranges

    @model_validator(mode="after")
    def _keys_suit_the_ansatz(self) -> Self:
        if self.ansatz != "formula":
            if self.formula is not None or self.parameters:
                raise ValueError(
                    f'ansatz = "{self.ansatz}" takes no formula or parameters. '
                    'Remove them, or give both with ansatz = "formula"'
                )
        elif self.formula is None or not self.parameters:
            raise ValueError(
                "a formula ansatz needs a formula and the ranges of its parameters, "
                'such as formula = "exp(-a*x^2)" and parameters = {a = [0.1, 5]}'
            )
        elif self.terms is not None:
            raise ValueError("a formula ansatz has no terms. Remove the key terms")
        if self.ansatz == "gaussians" and (self.terms or 0) > MOST_GAUSSIANS:
            raise ValueError(
                f"terms = {self.terms} is past the limit of {MOST_GAUSSIANS} Gaussians. Lower it"
            )
        if self.terms is not None and self.terms < (self.states or 1):
            raise ValueError(f"{self.states} states need as many terms or more. Raise terms, or leave it out")
        if self.ansatz == "gaussians" and (self.states or 1) > MOST_STATES:
            raise ValueError(f"Gaussians serve for at most {MOST_STATES} states. Lower states, or use cg")
        return self

    @property
    def sizes(self) -> list[int]:
        """The numbers of terms to work through."""
        return [self.terms] if self.terms else [(self.states or 1) - 1 + size for size in GROWTH[self.ansatz]]

    def memory(self, points: int) -> float:
        """Each term on the mesh, and a batch of points that may hold each term once for each state."""
        return super().memory(points) + 32.0 * self.sizes[-1] * (points + 256 * (self.states or 1))
