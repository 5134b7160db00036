"""The local density approximation for unpolarised soft-Coulomb electrons of softening 1, in atomic units.

The correlation fit is that of Helbig et al., Phys. Rev. A 83, 032503 (2011). Each function returns
the energy per electron e(n), and the potential d(n e)/dn.
"""

import numpy as np

from qground.optimize.arrays import Array

EMPTY = 1e-30  # a density below this is raised to it, where both energies are negligible
K0_CUTOFF = 50.0  # K0 is below 1e-22 beyond this
SMALL_ARGUMENT = 1e-4  # below this, 1 - q K1(q) loses its digits, and its expansion is used
# The parameters of the fit.
A, C, D, E, ALPHA, BETA, M = 18.40, 7.501, 0.10185, 0.012827, 1.511, 0.258, 4.424


def exchange(density: Array) -> tuple[Array, Array]:
    """e = -1/pi integral_0^R K0(q) (1 - q/R) dq, with R = pi n. The integral of q K0 is 1 - R K1(R)."""
    from scipy.special import iti0k0, k0, k1

    limit = np.pi * np.maximum(density, EMPTY)
    q = np.minimum(limit, K0_CUTOFF)
    plain = iti0k0(q)[1]
    weighted = np.where(q > SMALL_ARGUMENT, 1 - q * k1(q), q**2 / 2 * (k0(q) + 0.5))
    return -(plain - weighted / limit) / np.pi, -plain / np.pi


def correlation(density: Array) -> tuple[Array, Array]:
    """e = -(r + E r^2) ln(1 + alpha r + beta r^m) / (2 (A + C r^2 + D r^3)), with r = 1/(2n)."""
    r = 1 / (2 * np.maximum(density, EMPTY))
    top, bottom = r + E * r**2, A + C * r**2 + D * r**3
    inside = ALPHA * r + BETA * r**M
    energy = -top * np.log1p(inside) / (2 * bottom)
    log_slope = (  # d ln e / d ln r
        (r + 2 * E * r**2) / top
        + (ALPHA * r + M * BETA * r**M) / ((1 + inside) * np.log1p(inside))
        - (2 * C * r**2 + 3 * D * r**3) / bottom
    )
    return energy, energy * (1 - log_slope)
