"""Gauss-Seidel relaxation: psi <- psi + a b for one bump b after another, each at its best height a.

The best a solves the 2x2 eigenproblem of A = H - zero in the span of psi and b. With N = <psi|psi> and
E = <psi|A|psi> / N, let d = b - psi <psi|b> / N be the part of b that is orthogonal to psi. Then

    | 0   g* | | 1 |         | N    0   | | 1 |
    | g   h  | | t |  =  dE  | 0  <d|d> | | t |,     g = <b|A - E|psi>,   h = <d|A - E|d>.

Its lower root has t = -g / D, where D = (h + sqrt(h^2 + 4 |g|^2 <d|d> / N)) / 2. The state psi + t d is a
multiple of psi + a b, with a = -g / (D + g <psi|b> / N). Only the real part of that divisor is used, so the
change in energy is computed anew before a step is taken.

A bump touches only its own window of nodes, so a narrow one is cheap on any grid. Functions are values of
psi here, not vectors, and <f|g> = sum_i w_i f_i* g_i. `matrix` is a `DifferenceMatrix`.
"""

# mypy: disable-error-code="valid-type"
from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs, sqrt

Number: Any = cython.fused_type(cython.double, cython.doublecomplex)

# Of <b|b>. A bump with less outside psi and the lower states has lost its digits.
MIN_ORTHOGONAL_PART = cython.declare(cython.double, 1e-6)
MIN_NORM_RATIO = cython.declare(cython.double, 1e-3)  # so has a sum that cancels most of psi
MAX_NORM = cython.declare(cython.double, 1e30)  # a larger one may overflow


@cython.final
@cython.cclass
class Window:
    """The nodes of a bump: two ranges, of which the second is empty unless the bump wraps round a ring."""

    first: Index[2]
    stop: Index[2]

    def __init__(self, size: Index) -> None:
        self.first, self.stop = [0, 0], [size, 0]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def conj(z: Number) -> Number:
    if Number is cython.double:
        return z
    else:
        return z.conjugate()


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def real_product(y: Number, z: Number) -> float:
    """Re(y* z)."""
    if Number is cython.double:
        return y * z
    else:
        return y.real * z.real + y.imag * z.imag


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def shape_bump(
    bump: Number[::1],
    window: Window,
    factors: Number[:, ::1],
    factor: Index,
    x: cython.double[::1],
    period: float,
    centre: Index,
    reach: Index,
) -> cython.void:
    """Set bump = (1 - t^2)^2 f, where f is a row of `factors`, and put its nodes in `window`.

    t runs linearly in x from 0 at the centre to 1 at `reach` nodes to either side. A side that would
    pass an end stays flat, unless the domain is a ring of length `period`.
    """
    size: Index = x.shape[0]
    left, right, origin = centre - reach, centre + reach, x[centre]
    left_slope = right_slope = 0.0
    if left >= 0 or period:
        left_slope = 1 / (origin - (x[left] if left >= 0 else x[left + size] - period))
    if right < size or period:
        right_slope = 1 / ((x[right] if right < size else x[right - size] + period) - origin)
    window.first[0], window.stop[0] = max(left + 1, 0), min(right, size)
    window.first[1] = window.stop[1] = 0
    for i in range(window.first[0], centre):
        t = (x[i] - origin) * left_slope
        bump[i] = (1 - t * t) * (1 - t * t) * factors[factor, i]
    for i in range(centre, window.stop[0]):
        t = (x[i] - origin) * right_slope
        bump[i] = (1 - t * t) * (1 - t * t) * factors[factor, i]
    if period and (left + 1 < 0 or right > size):
        if right > size:
            window.stop[1], origin, slope = right - size, origin - period, right_slope
        else:
            window.first[1], window.stop[1] = left + 1 + size, size
            origin, slope = origin + period, left_slope
        for i in range(window.first[1], window.stop[1]):
            t = (x[i] - origin) * slope
            bump[i] = (1 - t * t) * (1 - t * t) * factors[factor, i]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def coupling_sums(
    row_starts: Index[::1],
    columns: Index[::1],
    couplings: Number[::1],
    i: Index,
    f: Number[::1],
    g: Number[::1],
) -> tuple[Number, Number]:
    """sum_j coupling_ij (f_j - f_i), and the same for g."""
    k, stop = row_starts[i], row_starts[i + 1]
    fi, gi = f[i], g[i]
    f_sum: Number = 0
    g_sum: Number = 0
    if stop - k >= 4 and columns[stop - 1] - columns[k] == stop - 1 - k:  # adjacent columns vectorise
        f_sums: Number[4] = [0, 0, 0, 0]
        g_sums: Number[4] = [0, 0, 0, 0]
        j, blocks = columns[k], (stop - k) // 4
        for block in range(blocks):
            for lane in range(4):
                n = 4 * block + lane
                f_sums[lane] = f_sums[lane] + couplings[k + n] * (f[j + n] - fi)
                g_sums[lane] = g_sums[lane] + couplings[k + n] * (g[j + n] - gi)
        f_sum = (f_sums[0] + f_sums[2]) + (f_sums[1] + f_sums[3])
        g_sum = (g_sums[0] + g_sums[2]) + (g_sums[1] + g_sums[3])
        k += 4 * blocks
    while k < stop:
        f_sum += couplings[k] * (f[columns[k]] - fi)
        g_sum += couplings[k] * (g[columns[k]] - gi)
        k += 1
    return f_sum, g_sum


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def overlap(states: Number[:, ::1], j: Index, b: Number[::1], first: Index, stop: Index) -> Number:
    """sum_i states[j, i]* b_i over a range of nodes, in partial sums so that it vectorises."""
    sums: Number[4] = [0, 0, 0, 0]
    blocks = (stop - first) // 4
    for block in range(blocks):
        for lane in range(4):
            i = first + 4 * block + lane
            sums[lane] = sums[lane] + conj(states[j, i]) * b[i]
    rest: Number = 0
    for i in range(first + 4 * blocks, stop):
        rest += conj(states[j, i]) * b[i]
    return rest + (sums[0] + sums[2]) + (sums[1] + sums[3])


def multiply(matrix: Any, functions: Number[:, ::1], out: Number[:, ::1]) -> None:
    """out = w A psi, for each row psi of `functions`."""
    row_starts: Index[::1] = matrix.row_starts
    columns: Index[::1] = matrix.columns
    couplings: Number[::1] = matrix.couplings
    onsite: Number[::1] = matrix.onsite
    f_sum: Number
    g_sum: Number
    with np.errstate(all="ignore"), cython.nogil:
        for row in range(0, functions.shape[0], 2):  # two rows in one pass over the matrix
            other = min(row + 1, functions.shape[0] - 1)
            f: Number[::1] = functions[row]
            g: Number[::1] = functions[other]
            for i in range(f.shape[0]):
                f_sum, g_sum = coupling_sums(row_starts, columns, couplings, i, f, g)
                out[row, i], out[other, i] = onsite[i] * f[i] + f_sum, onsite[i] * g[i] + g_sum


def relax(
    psi: Number[::1],
    bumps: Index[:, ::1],
    factors: Number[:, ::1],
    x: cython.double[::1],
    period: float,
    matrix: Any,
    quartic: cython.double[::1],
    lower: Number[:, ::1],
    lower_levels: cython.double[::1],
) -> float:
    """Add to psi each bump (centre, half-width, row of `factors`) that lowers E. Return the fall in E.

    E = level + interaction = <psi|A|psi> / N + sum(quartic |psi|^4) / N^2. `quartic` is empty for a linear
    problem. Otherwise g and h are the slope and curvature of E's quadratic model. psi starts out orthogonal
    to the `lower` states, and their share is taken out of every matrix element, but not out of psi.
    `quartic` and `lower` include the weights. A name such as b_A_psi stands for <b|A|psi>.
    """
    row_starts: Index[::1] = matrix.row_starts
    columns: Index[::1] = matrix.columns
    couplings: Number[::1] = matrix.couplings
    onsite: Number[::1] = matrix.onsite
    weights: cython.double[::1] = matrix.weights
    b: Number[::1] = np.zeros_like(psi)
    lower_psi: Number[::1] = np.zeros(lower.shape[0], matrix.onsite.dtype)
    lower_b: Number[::1] = np.zeros_like(lower_psi)
    window: Window = Window(psi.shape[0])
    psi_sum: Number
    b_sum: Number
    norm = level = interaction = fall = 0.0

    with np.errstate(all="ignore"), cython.nogil:
        for i in range(psi.shape[0]):
            psi_sum, b_sum = coupling_sums(row_starts, columns, couplings, i, psi, psi)
            norm += weights[i] * real_product(psi[i], psi[i])
            level += real_product(psi[i], onsite[i] * psi[i] + psi_sum)
        level /= norm
        for i in range(quartic.shape[0]):
            density = real_product(psi[i], psi[i]) / norm
            interaction += quartic[i] * density * density

        for row in range(bumps.shape[0]):
            shape_bump(b, window, factors, bumps[row, 2], x, period, bumps[row, 0], bumps[row, 1])
            b_psi: Number = 0
            b_A_psi: Number = 0
            b_b = b_A_b = 0.0
            for part in range(2):
                for i in range(window.first[part], window.stop[part]):
                    psi_sum, b_sum = coupling_sums(row_starts, columns, couplings, i, psi, b)
                    b_psi += weights[i] * conj(b[i]) * psi[i]
                    b_b += weights[i] * real_product(b[i], b[i])
                    b_A_psi += conj(b[i]) * (onsite[i] * psi[i] + psi_sum)
                    b_A_b += real_product(b[i], onsite[i] * b[i] + b_sum)
            whole_b_b = b_b
            for j in range(lower.shape[0]):
                share: Number = overlap(lower, j, b, window.first[0], window.stop[0])
                share += overlap(lower, j, b, window.first[1], window.stop[1])
                lower_b[j] = share
                b_psi -= conj(share) * lower_psi[j]
                b_A_psi -= conj(share) * lower_psi[j] * lower_levels[j]
                b_b -= real_product(share, share)
                b_A_b -= real_product(share, share) * lower_levels[j]
            residual: Number = b_A_psi - level * b_psi  # <b|A - level|psi>
            excess = b_A_b - level * b_b  # <b|A - level|b>

            g: Number = residual
            h, d_d = excess, b_b - real_product(b_psi, b_psi) / norm
            if quartic.shape[0]:
                b_U_psi: Number = 0  # with the mean field U = quartic |psi|^2 / N
                b_U_b = 0.0
                for part in range(2):
                    for i in range(window.first[part], window.stop[part]):
                        mean_field = quartic[i] * real_product(psi[i], psi[i])
                        b_U_psi += mean_field * conj(b[i]) * psi[i]
                        b_U_b += mean_field * real_product(b[i], b[i])
                b_U_psi, b_U_b = b_U_psi * (1 / norm), b_U_b / norm
                g += 2 * (b_U_psi - interaction * b_psi)
                h += 6 * b_U_b - 2 * interaction * b_b
                h += 4 * real_product(b_psi, interaction * b_psi - 2 * b_U_psi) / norm
            g_b_psi = real_product(b_psi, g) / norm
            h = fabs(h - 2 * g_b_psi)  # where E curves downward, the step is still a short one downhill
            divisor = 0.0
            if d_d > MIN_ORTHOGONAL_PART * whole_b_b:
                divisor = (h + sqrt(h * h + 4 * real_product(g, g) * d_d / norm)) / 2 + g_b_psi

            if fabs(divisor) > 0:
                a: Number = g * (-1 / divisor)
                growth = 2 * real_product(a, b_psi) + real_product(a, a) * b_b
                new_norm = norm + growth
                level_change = (2 * real_product(a, residual) + real_product(a, a) * excess) / new_norm
                interaction_change = 0.0
                if quartic.shape[0]:
                    interaction_change = -interaction * growth * (norm + new_norm)
                    for part in range(2):
                        for i in range(window.first[part], window.stop[part]):
                            added = real_product(a * b[i], 2 * psi[i] + a * b[i])  # to |psi|^2
                            density = real_product(psi[i], psi[i])
                            interaction_change += quartic[i] * added * (2 * density + added)
                    interaction_change /= new_norm * new_norm
                if level_change + interaction_change < 0 and MIN_NORM_RATIO * norm < new_norm < MAX_NORM:
                    for part in range(2):
                        for i in range(window.first[part], window.stop[part]):
                            psi[i] = psi[i] + a * b[i]
                    for j in range(lower.shape[0]):
                        lower_psi[j] = lower_psi[j] + a * lower_b[j]
                    norm, level = new_norm, level + level_change
                    interaction += interaction_change
                    fall -= level_change + interaction_change
            for part in range(2):
                for i in range(window.first[part], window.stop[part]):
                    b[i] = 0
    return fall
