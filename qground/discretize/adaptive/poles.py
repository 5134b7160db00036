"""What an infinity of V does to the spectrum, judged from the power law V ~ A / distance^power."""

from typing import Literal

import numpy as np

from qground.discretize.elements import resolution
from qground.discretize.sampling import kinetic_at, raw_potential
from qground.optimize.errors import InputError
from qground.problems.problem import Problem


def classify(problem: Problem, place: float) -> Literal["finite", "pole", "wall"]:
    """Whether V is finite at this place, integrable, or holds psi at zero.

    Refuse a V with no ground state.
    """
    start, stop = problem.domain
    kinds = {_side(problem, place, side) for side in (-1, 1) if (start, stop)[side > 0] != place}
    return "wall" if "wall" in kinds else "pole" if "pole" in kinds else "finite"


def _side(problem: Problem, place: float, side: int) -> str:
    distances = resolution(*problem.domain) * np.array([1e3, 1e4, 1e5])
    x = place + side * distances
    values = raw_potential(problem, x)
    if not np.isfinite(values).all():
        return "finite"  # a hard wall, or else sampling will name the fault
    near, far = values[0] - values[1], values[1] - values[2]
    if near * far <= 0 or abs(near) < 0.5 * abs(far) or abs(near) < 1e-6 * abs(values[0]):
        return "finite"
    power = float(np.log10(near / far))
    pinned = place in problem.domain and problem.boundary[side < 0] == "dirichlet"
    if near > 0:
        return "wall" if power > 0.99 else "pole"
    if pinned:
        # psi = 0 tames a pole up to -c / (4 x^2).
        critical = -kinetic_at(problem, x)[0] / (4 * distances[0] ** 2)
        if power < 1.99 or (power < 2.01 and values[0] >= 1.001 * critical):
            return "wall" if power > 0.99 else "pole"
        fix = "Soften the pole, or end the domain short of it."
    elif power < 0.99:
        return "pole"
    else:
        fix = f"Soften the pole, or make x = {place:g} an end of the domain, with psi = 0 there."
    raise InputError(
        f"[potential]: there is no ground state. V falls as -1/distance^{power:.2g} at x = {place:g}, "
        f"so the energy is unbounded below: a state gains without limit by shrinking onto that point. {fix}"
    )


def exact_place(problem: Problem, place: float) -> float:
    """The very number, among those next to `place`, at which V is infinite."""
    if not place or place in problem.domain:
        return place
    x = place + np.spacing(place) * np.arange(-4096, 4097)
    return float(x[np.nan_to_num(np.abs(raw_potential(problem, x)), nan=np.inf).argmax()])


def core_width(problem: Problem, place: float) -> float:
    """How far a wall steeper than 1/distance^2 keeps psi out, however weak it is; zero for any other."""
    start, stop = problem.domain
    distances = np.geomspace(1e3 * resolution(start, stop), 1e-3 * (stop - start), 30)
    x = place + (1 if place < (start + stop) / 2 else -1) * distances
    with np.errstate(over="ignore"):
        strengths = raw_potential(problem, x) * distances**2 / kinetic_at(problem, x)
    weak = np.flatnonzero(strengths < 1)
    return float(distances[weak[0]]) if weak.size and strengths[0] > max(1, 2 * strengths[weak[0]]) else 0.0
