"""The keys of a variational method: those of the ansatz, joined to those of its minimiser."""

from collections.abc import Mapping
from copy import copy
from functools import cache
from typing import Any, ClassVar, Literal, Self, cast

from pydantic import Field, create_model, field_validator, model_validator

from qground.optimize.annealing import ANNEALERS
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.local import LOCAL
from qground.optimize.registry import MINIMISERS
from qground.solvers.solver import MethodOptions

MAX_GAUSSIANS = 64  # an evaluation costs their cube, and more are nearly dependent
MAX_STATES = 24  # each further state adds a term to SIZES, and the sum must not pass MAX_GAUSSIANS
MAX_PARAMETER = 1e150  # its square is still finite
# The numbers of terms that each ansatz tries in turn, for one state.
SIZES = {"gaussians": (1, 2, 3, *range(4, 41, 2)), "basis": (8, 16, 32, 64), "formula": (1,)}
RESTART_SIZES = (5, 16, 28, 40)  # each cooling starts afresh, so the steps are longer
BYTES_PER_NUMBER = 32  # two copies of a complex number
GUESSES = 256  # for each size; they are the most sets of parameters that are evaluated at once
# Shorter searches than the minimisers' own defaults, because here they start from the best of many guesses.
DEFAULTS: dict[str, dict[str, Any]] = {
    "anneal": {"cooling": 0.7},
    "grid": {"samples": 2000},
    "random": {"samples": 2000},
    "random-walk": {"walkers": 16, "steps": 200},
    "multistart": {"runs": 8, "iterations": 100},
    **{name: {"iterations": 1000} for name in LOCAL},
}
# A move changes only a few Gaussians, so they need fewer walkers than the coupled coefficients of a basis.
GAUSSIAN_DEFAULTS: dict[str, dict[str, Any]] = {
    **{name: {"walkers": 16, "sweeps": 8} for name in ANNEALERS},
    "anneal": {"walkers": 16},
    "anneal-hybrid": {"walkers": 16, "sweeps": 2},
}
GENERAL_ANNEALER_KEYS = ("draws", "step", "adapt", "freezing")  # restarts would ignore them
RESTART_DEFAULTS = {"walkers": 4, "cooling": 0.6}  # a few walkers that move often do better than many
# Each of a condensate's energies is a Newton solve, and further Gaussians gain more than a slow search does.
CONDENSATE_DEFAULTS: dict[str, dict[str, Any]] = {"anneal": {"walkers": 8, "cooling": 0.3}}


class VariationalOptions(MethodOptions):
    """The choice of ansatz, which is the same for every minimiser."""

    relative_tolerance: ClassVar[float] = 1e-4  # a few terms cannot match the grid's own accuracy
    minimiser: ClassVar[str]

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
            if max(-low, high) > MAX_PARAMETER:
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
        if self.ansatz == "gaussians" and (self.terms or 0) > MAX_GAUSSIANS:
            raise ValueError(f"terms = {self.terms} is past the limit of {MAX_GAUSSIANS} Gaussians. Lower it")
        if self.terms is not None and self.terms < (self.states or 1):
            raise ValueError(f"{self.states} states need as many terms or more. Raise terms, or leave it out")
        if self.ansatz == "gaussians" and (self.states or 1) > MAX_STATES:
            raise ValueError(f"Gaussians serve for at most {MAX_STATES} states. Lower states, or use cg")
        return self

    @property
    def restarts(self) -> bool:
        """Whether all Gaussians are annealed together, by moves of one term at a time."""
        return False

    @property
    def guesses(self) -> int:
        return GUESSES

    @property
    def qualifier(self) -> str:
        """The choice of the best among random new terms may do more than the minimiser does."""
        return "greedy growth" if len(self.sizes) > 1 else ""

    @property
    def sizes(self) -> list[int]:
        """The numbers of terms to work through."""
        sizes = RESTART_SIZES if self.restarts else SIZES[self.ansatz]
        return [self.terms] if self.terms else [(self.states or 1) - 1 + size for size in sizes]

    def memory(self, points: int) -> float:
        """Bytes for each term's values on the mesh, and for its coefficient in each state of a batch."""
        numbers = self.sizes[-1] * (points + self.guesses * (self.states or 1))
        return super().memory(points) + BYTES_PER_NUMBER * numbers

    def __reduce__(self) -> tuple[Any, ...]:
        """pickle cannot import a class that `kind_options` has made, so it makes the class again."""
        return _blank_options, (self.minimiser,), self.__getstate__()


class SvmOptions(VariationalOptions):
    """The stochastic variational method."""

    minimiser: ClassVar[str] = "svm"

    candidates: int = Field(
        64, ge=1, le=10_000, description="Random Gaussians from which each term is chosen."
    )

    @model_validator(mode="after")
    def _takes_only_gaussians(self) -> Self:
        if self.ansatz != "gaussians":
            raise ValueError(
                f'svm chooses among Gaussians, and takes no ansatz = "{self.ansatz}". Use anneal'
            )
        return self

    @property
    def guesses(self) -> int:
        return self.candidates

    @property
    def qualifier(self) -> str:
        """The method's own name says that it is greedy."""
        return ""

    @property
    def sizes(self) -> list[int]:
        """One term is added at a time."""
        return list(range(self.states or 1, super().sizes[-1] + 1))


class AnnealerOptions(VariationalOptions):
    """What every annealer adds to the keys of the ansatz."""

    control: Literal["quench", "random"] | None = Field(
        None, description='A control: "quench" accepts only downhill moves, and "random" only draws points.'
    )

    @property
    def controls(self) -> tuple[str, ...]:
        return ("quench", "random")

    @property
    def qualifier(self) -> str:
        return "" if self.restarts or self.control == "random" else super().qualifier


class AnnealOptions(AnnealerOptions):
    """The default annealer, which has its own way to anneal Gaussians."""

    growth: Literal["restarts", "greedy"] = Field(
        "restarts",
        description="Anneal afresh with more terms (walkers = 4, cooling = 0.6), or grow as svm does.",
    )

    @model_validator(mode="before")
    @classmethod
    def _other_parts_imply_greedy_growth(cls, given: Any) -> Any:
        if has_term_moves(given):
            return given
        if given.get("growth") == "restarts":
            raise ValueError(
                'growth = "restarts" anneals Gaussians, with its own proposal and acceptance. '
                "For another ansatz, proposal, acceptance, draws, step, adapt or freezing, "
                'set growth = "greedy"'
            )
        return {"growth": "greedy", **given}

    @property
    def restarts(self) -> bool:
        return self.growth == "restarts"


@cache
def kind_options(kind: str) -> type[VariationalOptions]:
    """The keys of the method that uses this minimiser. The class is built on demand, as that is slow."""
    if kind == SvmOptions.minimiser:
        return SvmOptions
    own, fields = MINIMISERS[kind].options, dict[str, Any]()
    for key, default in DEFAULTS.get(kind, {}).items():
        field = copy(own.model_fields[key])
        field.default = default
        fields[key] = (field.annotation, field)
    keys = AnnealOptions if kind == "anneal" else AnnealerOptions if kind in ANNEALERS else VariationalOptions
    bases: Any = (keys, own)
    name = f"{kind.title().replace('-', '')}Options"
    model = cast(type[VariationalOptions], create_model(name, __base__=bases, **fields))
    model.minimiser = kind
    return model


def _blank_options(kind: str) -> VariationalOptions:
    return kind_options(kind).model_construct()


def gaussian_defaults(kind: str, keys: Mapping[str, Any], linear: bool) -> dict[str, Any]:
    """The defaults for a Gaussian ansatz. A condensate has its own, unless `terms` is given."""
    if keys.get("ansatz", "gaussians") != "gaussians" or keys.get("formula") is not None:
        return {}
    defaults = GAUSSIAN_DEFAULTS.get(kind, {})
    if not linear:
        defaults = defaults | (CONDENSATE_DEFAULTS.get(kind, {}) if keys.get("terms") is None else {})
        # Restarts work too, but at a Newton solve for each move they end up less accurate in more time.
        return defaults | ({"growth": "greedy"} if kind == "anneal" else {})
    restarts = kind == "anneal" and keys.get("growth") != "greedy" and has_term_moves(keys)
    return RESTART_DEFAULTS if restarts else defaults


def has_term_moves(keys: Mapping[str, Any]) -> bool:
    """Whether these keys of `anneal` keep the ansatz, moves and acceptance rule that are compiled."""
    usual: dict[str, Any] = {
        "ansatz": "gaussians",
        "formula": None,
        "proposal": "jumps",
        "acceptance": "metropolis",
    }
    usual |= {key: AnnealingOptions.model_fields[key].default for key in GENERAL_ANNEALER_KEYS}
    return all(keys.get(key, value) == value for key, value in usual.items())
