"""Gauss-Seidel relaxation, compiled: psi <- psi + a b for one bump b after another, each at its best height.

A bump touches only its own window of nodes, so a narrow one is cheap on any grid. Here functions
are values of psi, not vectors, and `matrix` is A = H - zero in the form that operators.py describes.
"""

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.compiled import kernel

MIN_NEW_PART = 1e-6  # of <b|b>; a bump with less outside psi and the lower states has lost its digits
MIN_NORM_RATIO, MAX_NORM = 1e-3, 1e30  # so has a sum that cancels most of psi; a larger norm may overflow


@kernel
def square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def shape_bump(
    bump: Array, window: Array, carrier: Array, x: Array, period: float, centre: int, reach: int
) -> int:
    """Set bump = (1 - t^2)^2 carrier, list its nodes in `window`, and return how many they are.

    t runs linearly in x from 0 at the centre to 1 at `reach` nodes to either side. A side that would
    pass an end stays flat, unless the domain is a ring of length `period`.
    """
    size, count = x.size, 0
    for side in (-1, 1):
        turns, edge = divmod(centre + side * reach, size)
        slope = 1 / (x[edge] + turns * period - x[centre]) if period or not turns else 0.0
        node, origin = centre, x[centre]
        for step in range(reach):
            if step or side > 0:
                t = (x[node] - origin) * slope
                bump[node] = (1 - t * t) ** 2 * carrier[node]
                window[count] = node
                count += 1
            node += side
            if node < 0 or node == size:
                if not period:
                    break
                node, origin = node - side * size, origin - side * period
    return count


@kernel
def multiply(matrix: tuple, functions: Array, out: Array) -> None:
    """out = w A psi, for each row psi of `functions`."""
    starts, columns, couplings, onsite, _ = matrix
    for row in range(len(functions)):
        psi = functions[row]
        for i in range(psi.size):
            total = onsite[i] * psi[i]
            for k in range(starts[i], starts[i + 1]):
                total += couplings[k] * (psi[columns[k]] - psi[i])
            out[row, i] = total


@kernel
def elements(matrix: tuple, window: Array, b: Array, u: Array) -> tuple:
    """<b|u>, <b|b>, <b|A|u> and <b|A|b>, for a b that is zero outside the window."""
    starts, columns, couplings, onsite, weights = matrix
    bu = bau = 0 * u[0]
    bb = bab = 0.0
    for i in window:
        row_u, row_b = onsite[i] * u[i], onsite[i] * b[i]
        for k in range(starts[i], starts[i + np.uint32(1)]):
            row_u += couplings[k] * (u[columns[k]] - u[i])
            row_b += couplings[k] * (b[columns[k]] - b[i])
        bu += weights[i] * b[i].conjugate() * u[i]
        bb += weights[i] * square(b[i])
        bau += b[i].conjugate() * row_u
        bab += (b[i].conjugate() * row_b).real
    return bu, bb, bau, bab


@kernel
def relax(
    u: Array,
    bumps: Array,
    carriers: Array,
    x: Array,
    period: float,
    matrix: tuple,
    quartic: Array,
    lower: Array,
    levels: Array,
    bump: Array,
    window: Array,
    overlaps: Array,
) -> float:
    """Try u + a b for each row (centre, half-width, carrier) of `bumps`, and keep it if its energy is lower.

    E = level + field, with level = <u|A|u>/<u|u> and field = sum(quartic |u|^4)/<u|u>^2. u starts out
    orthogonal to the `lower` states, whose `levels` are known, and their share is taken out of every
    matrix element. The last three arguments are scratch: zeros, 0..n-1, and zeros (2, lower).
    `quartic` and `lower` include the weights. Returns the fall in energy.
    """
    _, norm, _, level = elements(matrix, window, u, u)
    level, field, fall = level / norm, 0.0, 0.0
    for i in range(quartic.size):
        field += quartic[i] * (square(u[i]) / norm) ** 2
    lower_u, lower_b = overlaps[0], overlaps[1]

    for row in range(len(bumps)):
        count = shape_bump(bump, window, carriers[bumps[row, 2]], x, period, bumps[row, 0], bumps[row, 1])
        nodes = window[:count]
        bu, bb, bau, bab = elements(matrix, nodes, bump, u)
        whole = bb
        for j in range(levels.size):
            share = 0 * u[0]
            for i in nodes:
                share += lower[j, i].conjugate() * bump[i]
            lower_b[j] = share
            bu -= share.conjugate() * lower_u[j]
            bau -= share.conjugate() * lower_u[j] * levels[j]
            bb -= square(share)
            bab -= square(share) * levels[j]
        coupling, excess = bau - level * bu, bab - level * bb

        # The 2x2 problem between u and the rest of b. For a condensate, its quadratic model.
        slope, curvature, new = coupling, excess, bb - square(bu) / norm
        if quartic.size:
            bfu, bfb = 0 * u[0], 0.0
            for i in nodes:
                mean_field = quartic[i] * square(u[i]) / norm
                bfu += mean_field * bump[i].conjugate() * u[i]
                bfb += mean_field * square(bump[i])
            slope += 2 * (bfu - field * bu)
            curvature += 6 * bfb - 2 * field * bb + 4 * (bu.conjugate() * (field * bu - 2 * bfu)).real / norm
        curvature = abs(curvature - 2 * (bu.conjugate() * slope).real / norm)
        divisor = (curvature + np.sqrt(curvature**2 + 4 * square(slope) * new / norm)) / 2
        divisor += (slope * bu.conjugate()).real / norm

        if new > MIN_NEW_PART * whole and abs(divisor) > 0:
            height = slope * (-1 / divisor)
            growth = 2 * (height.conjugate() * bu).real + square(height) * bb
            grown = norm + growth
            level_change = (2 * (height.conjugate() * coupling).real + square(height) * excess) / grown
            field_change = -field * growth * (norm + grown) / grown**2
            if quartic.size:
                for i in nodes:
                    added = height * bump[i]
                    denser = 2 * (u[i].conjugate() * added).real + square(added)
                    field_change += quartic[i] * denser * (2 * square(u[i]) + denser) / grown**2
            if level_change + field_change < 0 and MIN_NORM_RATIO * norm < grown < MAX_NORM:
                for i in nodes:
                    u[i] += height * bump[i]
                for j in range(levels.size):
                    lower_u[j] += height * lower_b[j]
                norm, level, field = grown, level + level_change, field + field_change
                fall -= level_change + field_change
        for i in nodes:
            bump[i] = 0
    return fall
