"""Random mutations of one individual, each of which is kept if the energy falls.

A mutation is a bump b = (1 - t^2)^2, t = (x - centre) / half-width, with a random amplitude a. It is added,
psi + a b f, where f is the envelope; or it is multiplied in, psi max(1 + a b, 0). H is not known here.
"""

# mypy: disable-error-code="valid-type"
from __future__ import annotations

from typing import Any

import cython
from cython import Py_ssize_t as Index

Number: Any = cython.fused_type(cython.double, cython.doublecomplex)

# A step size grows after a success and shrinks after a failure, and is steady if one trial in ten succeeds.
# That is half of Rechenberg's one in five, since the step must also suit the places that lag behind.
STEP_RISE = cython.declare(cython.double, 1.3)
STEP_FALL = cython.declare(cython.double, 1.3 ** (-1.0 / 9))
MIN_STEP = cython.declare(cython.double, 1e-12)  # a smaller change to psi is close to rounding
MAX_STEP = cython.declare(cython.double, 30.0)  # a larger one only replaces psi by the bump


def mutate(
    psi: Number[::1],
    change: Number[::1],
    envelope: Number[::1],
    x: cython.double[::1],
    period: float,
    centres: Index[::1],
    half_widths: cython.double[::1],
    amplitudes: Number[::1],
    kinds: Index[::1],
    steps: cython.double[::1],
    energies: Any,
    tried: Index[::1],
) -> None:
    """Try each bump on psi, and adapt the step size of its kind. Odd kinds are multiplied in.

    a is the bump's entry in `amplitudes` times its step size. `period` is 0 unless the domain is a ring.
    `energies` is a `WindowEnergies` that has loaded psi and `change`. It may end the loop by raising
    BudgetSpent, so `tried[0]` counts the trials.
    """
    size: Index = psi.shape[0]
    trial, accept = energies.trial, energies.accept
    i: Index
    first: Index
    count: Index
    direction: Index
    t: float
    origin: float
    for bump in range(centres.shape[0]):
        centre, kind, slope = centres[bump], kinds[bump], 1 / half_widths[bump]
        a: Number = amplitudes[bump] * steps[kind]
        first, count = centre, 0
        for side in range(2):  # rightwards from the centre, and then leftwards from its neighbour
            i, direction, origin = centre - side, 1 - 2 * side, x[centre]
            while count < size:
                if not 0 <= i < size:
                    if not period:
                        break
                    i, origin = i - direction * size, origin - direction * period
                t = (x[i] - origin) * slope
                if t * t >= 1:
                    break
                height: Number = a * ((1 - t * t) * (1 - t * t))
                if kind % 2 == 0:
                    change[i] = height * envelope[i]
                elif Number is cython.double:
                    change[i] = max(height, -1.0) * psi[i]  # an exact zero is what a hard wall needs
                else:
                    change[i] = height * psi[i] if height.real > -1 else -psi[i]
                if side:
                    first = i
                i, count = i + direction, count + 1
        rise: float = trial(first, count)
        tried[0] += 1
        if rise < 0:
            accept()
            steps[kind] = min(steps[kind] * STEP_RISE, MAX_STEP)
        elif rise > 0:
            steps[kind] = max(steps[kind] * STEP_FALL, MIN_STEP)
