"""Simulated annealing: every variant is a choice of proposal, acceptance rule and cooling schedule."""

from copy import copy
from typing import Any

from pydantic import create_model

from qground.optimize.annealing.loop import Annealing
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.entry import Entry

# The variants run many independent chains, so that at least one is likely to start in a narrow well.
INDEPENDENT = {"walkers": 128, "draws": 128, "exchange": "rejoin", "cooling": 0.9, "freezing": 1e-4}


def variant(proposal: str, acceptance: str, schedule: str, **others: Any) -> Entry:
    """Return an annealer with the same loop and keys, but other defaults."""
    defaults = INDEPENDENT | {"proposal": proposal, "acceptance": acceptance, "schedule": schedule} | others
    fields: dict[str, Any] = {}
    for key, default in defaults.items():
        field = copy(AnnealingOptions.model_fields[key])
        field.default = default
        fields[key] = (field.annotation, field)
    return Entry(create_model("AnnealingOptions", __base__=AnnealingOptions, **fields), Annealing)


ANNEALERS = {
    "anneal": Entry(AnnealingOptions, Annealing),
    # The schedule of Geman and Geman (1984).
    "anneal-classical": variant("gaussian", "metropolis", "logarithmic", step=0.05),
    "anneal-fast": variant("cauchy", "metropolis", "inverse", step=0.3),  # Szu and Hartley (1987)
    "anneal-generalized": variant("cauchy", "tsallis", "inverse", step=0.3),
    # Salazar and Toral (1997).
    "anneal-hybrid": variant("leapfrog", "metropolis", "exponential", walkers=64, draws=256),
    "anneal-press": variant("redraw", "metropolis", "geometric", stop_when_stuck=True),
    "anneal-corana": variant("coordinate", "metropolis", "geometric", adapt=True),  # Corana et al. (1987)
    "threshold": variant("gaussian", "threshold", "geometric"),  # Dueck and Scheuer (1990)
    "deluge": variant("gaussian", "deluge", "geometric"),  # Dueck (1993)
}
