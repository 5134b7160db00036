"""The options of simulated annealing, which include its proposal, acceptance rule and schedule."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from qground.optimize.options import Options

OrFunction = WrapValidator(lambda given, check: given if callable(given) else check(given))


class AnnealingOptions(Options):
    """The defaults are those of `anneal`: jumps and differences, the Metropolis rule, geometric cooling."""

    proposal: Annotated[
        Literal["jumps", "gaussian", "cauchy", "leapfrog", "redraw", "coordinate"], OrFunction
    ] = Field("jumps", description="How a walker moves. In Python also a function move(x, rng).")
    acceptance: Literal["metropolis", "tsallis", "threshold", "deluge"] = Field(
        "metropolis", description="Which moves are accepted."
    )
    schedule: Annotated[
        Literal["geometric", "exponential", "logarithmic", "inverse", "adaptive", "constant"], OrFunction
    ] = Field("geometric", description="How T falls. In Python also a function that gives T / T0 at stage t.")

    walkers: int = Field(64, ge=1, le=10_000, description="How many chains are cooled side by side.")
    draws: int = Field(256, ge=1, le=1000, description="Trial points for each walker; the lowest are kept.")
    exchange: Literal["resample", "rejoin", "none"] = Field(
        "resample",
        description="Between stages: resample by weight, move trapped walkers to the best point, or neither.",
    )
    sweeps: int | None = Field(
        None,
        ge=1,
        description="Moves of each walker at each temperature. By default it grows with the variables.",
    )
    temperature: float | None = Field(
        None, gt=0, description="The first temperature. By default `heating` finds it."
    )
    heating: Literal["spread", "walk", "doubling"] = Field(
        "spread", description="How the first temperature is found."
    )

    step: float = Field(
        0.1, gt=0, le=1e6, description="The first width of a move, as a fraction of the range."
    )
    adapt: bool = Field(False, description="Hold widths at 40% to 60% acceptance, rather than follow T.")
    covariance: list[list[float]] | None = Field(
        None, description="Of the first Gaussian moves. It replaces `step`."
    )
    leaps: int = Field(2, ge=1, le=10_000, description="Leapfrog steps in one move.")
    epsilon: float = Field(0.2, gt=0, le=10, description="Tsallis's eps. Near 0 it gives Metropolis's rule.")
    cooling: float = Field(
        0.8, gt=0, lt=1, description="Geometric: each temperature as a fraction of the last."
    )
    rate: float = Field(0.2, gt=0, le=10, description="Exponential: c in T0 exp(-c t).")
    delta: float = Field(
        0.5, gt=0, description="Adaptive: how far one stage's weights may differ from the last's."
    )

    freezing: float = Field(
        1e-10, gt=0, description="Stop once var(E) / T is this fraction of the fall in mean energy."
    )
    stages: int | None = Field(
        None, ge=1, description="The most temperatures. By default 100 for a schedule too slow to freeze."
    )
    stop_when_stuck: bool = Field(False, description="Stop after a stage in which no move was accepted.")

    @model_validator(mode="before")
    @classmethod
    def _user_move_has_one_walker(cls, given: Any) -> Any:
        """A user's moves are made one at a time, so a batch of walkers would be no faster."""
        return {"walkers": 1, **given} if callable(given.get("proposal")) else given

    @model_validator(mode="after")
    def _check_covariance(self) -> Self:
        if (rows := self.covariance) is None:
            return self
        if self.proposal != "gaussian":
            raise ValueError(
                'a covariance shapes only Gaussian moves. Remove it, or set proposal = "gaussian"'
            )
        if not rows or any(len(row) != len(rows) for row in rows):
            raise ValueError("the covariance must be square, with a row for each variable")
        matrix = np.array(rows)
        if not np.allclose(matrix, matrix.T, atol=0) or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise ValueError("the covariance must be symmetric and positive definite")
        return self
