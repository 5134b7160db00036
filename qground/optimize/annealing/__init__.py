"""Simulated annealing: one loop of proposal x acceptance x schedule."""

from copy import copy
from typing import Any

from pydantic import create_model

from qground.optimize.annealing.loop import Annealing
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.entry import Entry

__all__: list[str] = []  # parts are chosen, and a user's own are passed, as options

# Many chains, each on its own until it is stranded, so that one of them starts in a narrow well.
INDEPENDENT = {"walkers": 128, "draws": 128, "exchange": "rejoin", "cooling": 0.9, "freezing": 1e-4}


def variant(summary: str, proposal: str, acceptance: str, schedule: str, **others: Any) -> Entry:
    """The same loop and keys, with other defaults."""
    defaults = INDEPENDENT | {"proposal": proposal, "acceptance": acceptance, "schedule": schedule} | others
    fields: dict[str, Any] = {}
    for key, default in defaults.items():
        field = copy(AnnealingOptions.model_fields[key])
        field.default = default
        fields[key] = (field.annotation, field)
    return Entry(
        create_model("AnnealingOptions", __base__=AnnealingOptions, __doc__=summary, **fields), Annealing
    )


ANNEALERS = {
    "anneal": Entry(AnnealingOptions, Annealing),
    "anneal-classical": variant(
        "Gaussian moves at T0 / ln t.", "gaussian", "metropolis", "logarithmic", step=0.05
    ),
    "anneal-fast": variant("Cauchy moves at T0 / t.", "cauchy", "metropolis", "inverse", step=0.3),
    "anneal-generalized": variant(
        "Cauchy moves, with Tsallis's weight.", "cauchy", "tsallis", "inverse", step=0.3
    ),
    "anneal-hybrid": variant(
        "Leapfrog moves along the gradient.", "leapfrog", "metropolis", "exponential", walkers=64, draws=256
    ),
    "anneal-press": variant(
        "One variable redrawn at a time.", "redraw", "metropolis", "geometric", stop_when_stuck=True
    ),
    "anneal-corana": variant(
        "One variable at a time, each held at 50% acceptance.",
        "coordinate",
        "metropolis",
        "geometric",
        adapt=True,
    ),
    "threshold": variant(
        "Any rise below a falling threshold is taken.", "gaussian", "threshold", "geometric"
    ),
    "deluge": variant("Any value below a falling level is taken.", "gaussian", "deluge", "geometric"),
}
