"""The Rayleigh-Ritz problem H c = E S c for Gaussians g_i, with H_ij = <g_i|A|g_j> and S_ij = <g_i|g_j>.

S is nearly singular if two terms are alike, so the problem is put in shift-invert form. With a shift s below
every level, and the Cholesky factorization L L* = H - s S, it becomes the ordinary eigenproblem

    (L^-1 S L^-*) y = y / (E - s),     c = L^-* y.

The lowest levels are the largest eigenvalues, so they keep their digits beside a term of enormous energy.
"""

# mypy: disable-error-code="valid-type"
from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import exp, fabs, sqrt

Number: Any = cython.fused_type(cython.double, cython.doublecomplex)

INFINITE = cython.declare(cython.double, np.inf)
# Of a matrix element, relative to the numbers that cancel in it.
ROUNDING = cython.declare(cython.double, 8 * float(np.finfo(float).eps))
# The shift starts close below the best term's energy, and falls fast until it is below every level.
GAP_DIVISOR = cython.declare(cython.double, 64)
GAP_GROWTH = cython.declare(cython.double, 16)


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
def real(z: Number) -> float:
    if Number is cython.double:
        return z
    else:
        return z.real


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def quick_exp(t: float) -> float:
    """exp(t) = exp(t / 64)^64 by Taylor series, within 1e-14 for -21 < t <= 0. Unlike exp, it vectorises."""
    z = t * (1.0 / 64)
    y = 1.0 / 120 + z * (1.0 / 720 + z * (1.0 / 5040 + z * (1.0 / 40320)))
    y = 1 + z * (1 + z * (1.0 / 2 + z * (1.0 / 6 + z * (1.0 / 24 + z * y))))
    for _ in range(6):
        y *= y
    return y


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def count_below(nodes: cython.double[::1], place: float) -> Index:
    """How many nodes lie below a place, by bisection."""
    low: Index = 0
    high: Index = nodes.shape[0]
    while low < high:
        middle = (low + high) // 2
        if nodes[middle] < place:
            low = middle + 1
        else:
            high = middle
    return low


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def dot(left: Number[:, ::1], i: Index, right: Number[:, ::1], j: Index, first: Index, stop: Index) -> Number:
    """<left[i]|right[j]> over a range of nodes, in partial sums so that it vectorises."""
    sums: Number[8] = [0, 0, 0, 0, 0, 0, 0, 0]
    blocks = max(stop - first, 0) // 8
    for block in range(blocks):
        for lane in range(8):
            n = first + 8 * block + lane
            sums[lane] = sums[lane] + conj(left[i, n]) * right[j, n]
    rest: Number = 0
    for n in range(first + 8 * blocks, stop):
        rest += conj(left[i, n]) * right[j, n]
    return rest + ((sums[0] + sums[2]) + (sums[4] + sums[6])) + ((sums[1] + sums[3]) + (sums[5] + sums[7]))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def sample(
    nodes: cython.double[::1],
    envelope: cython.double[::1],
    phases: Number[::1],
    cutoff: float,
    centre: float,
    width: float,
    terms: Number[:, ::1],
    windows: Index[:, ::1],
    i: Index,
) -> cython.void:
    """Replace term i by a normalised Gaussian, lowered to meet zero at `cutoff` widths from its centre.

    It is summed over its periodic images, one for each of the `phases`. The middle one is not displaced.
    """
    for n in range(windows[i, 0], windows[i, 1]):
        terms[i, n] = 0
    first: Index = nodes.shape[0]
    last: Index = 0
    decay, at_cutoff = -1 / (width * width), quick_exp(-cutoff * cutoff)
    for image in range(phases.shape[0]):
        middle, phase = centre + (image - phases.shape[0] // 2), phases[image]
        if middle + cutoff * width < 0 or middle - cutoff * width > 1:
            continue
        start, stop = count_below(nodes, middle - cutoff * width), count_below(nodes, middle + cutoff * width)
        for n in range(start, stop):
            distance = nodes[n] - middle
            gaussian = quick_exp(decay * distance * distance) - at_cutoff
            terms[i, n] = terms[i, n] + phase * (envelope[n] * gaussian)
        first, last = min(first, start), max(last, stop)
    norm = sqrt(real(dot(terms, i, terms, i, first, last)))
    if norm > 0:
        scale = 1 / norm
        for n in range(first, last):
            terms[i, n] = terms[i, n] * scale
    windows[i, 0], windows[i, 1] = min(first, last), last


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def multiply(
    row_starts: Index[::1],
    columns: Index[::1],
    entries: Number[::1],
    diagonal: cython.double[::1],
    terms: Number[:, ::1],
    products: Number[:, ::1],
    i: Index,
    first: Index,
    last: Index,
) -> float:
    """Put A g_i in products[i], on a range of nodes. Return sum_n |A_nn| |g_in|^2."""
    magnitude = 0.0
    for n in range(first, last):
        k, stop = row_starts[n], row_starts[n + 1]
        total: Number = 0
        if stop - k >= 4 and columns[stop - 1] - columns[k] == stop - 1 - k:  # adjacent columns vectorise
            sums: Number[4] = [0, 0, 0, 0]
            j, blocks = columns[k], (stop - k) // 4
            for block in range(blocks):
                for lane in range(4):
                    sums[lane] = sums[lane] + entries[k + 4 * block + lane] * terms[i, j + 4 * block + lane]
            total = (sums[0] + sums[2]) + (sums[1] + sums[3])
            k += 4 * blocks
        while k < stop:
            total += entries[k] * terms[i, columns[k]]
            k += 1
        products[i, n] = total
        magnitude += diagonal[n] * real(conj(terms[i, n]) * terms[i, n])
    return magnitude


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def cholesky(
    overlap: Number[:, ::1],
    energy: Number[:, ::1],
    magnitudes: cython.double[::1],
    shift: float,
    factor: Number[:, ::1],
) -> cython.bint:
    """Factor L L* = H - shift S + R, and return whether that is positive definite.

    The diagonal R is as large as the rounding in the matrices. It penalises the huge, cancelling
    coefficients of near-dependent terms, with which rounding alone would give energies below E0.
    """
    for j in range(factor.shape[0]):
        pivot = real(energy[j, j]) - shift * real(overlap[j, j]) - real(dot(factor, j, factor, j, 0, j))
        pivot += ROUNDING * (magnitudes[j] + fabs(shift))
        if not pivot > 0:
            return False
        factor[j, j] = sqrt(pivot)
        scale = 1 / sqrt(pivot)
        for i in range(j + 1, factor.shape[0]):
            factor[i, j] = (energy[i, j] - shift * overlap[i, j] - dot(factor, j, factor, i, 0, j)) * scale
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def solve_and_transpose(factor: Number[:, ::1], matrix: Number[:, ::1]) -> cython.void:
    """Replace X by (L^-1 X)*, by forward substitution. Done twice, this turns S into L^-1 S L^-*."""
    size: Index = factor.shape[0]
    for i in range(size):
        for k in range(i):
            weight = factor[i, k]
            for j in range(size):
                matrix[i, j] = matrix[i, j] - weight * matrix[k, j]
        scale = 1 / real(factor[i, i])
        for j in range(size):
            matrix[i, j] = matrix[i, j] * scale
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j], matrix[j, i] = conj(matrix[j, i]), conj(matrix[i, j])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def transform(
    overlap: Number[:, ::1],
    energy: Number[:, ::1],
    magnitudes: cython.double[::1],
    factor: Number[:, ::1],
    matrix: Number[:, ::1],
) -> float:
    """Find a shift below the levels and return it. Put L in `factor`, and L^-1 S L^-* in `matrix`."""
    lowest, gap = INFINITE, INFINITE
    for i in range(magnitudes.shape[0]):
        if magnitudes[i] / GAP_DIVISOR > 0:  # a far shift would cost the levels their digits
            lowest, gap = min(lowest, real(energy[i, i])), min(gap, magnitudes[i] / GAP_DIVISOR)
    while gap < INFINITE and not cholesky(overlap, energy, magnitudes, lowest - gap, factor):
        gap *= GAP_GROWTH
    if not gap < INFINITE:  # no term touches the mesh, and the matrix stays zero
        return 0.0
    for i in range(magnitudes.shape[0]):
        for j in range(i + 1):
            matrix[i, j], matrix[j, i] = overlap[i, j], conj(overlap[i, j])
    solve_and_transpose(factor, matrix)
    solve_and_transpose(factor, matrix)
    return lowest - gap


def shift_invert(
    space: Any,
    cache: Any,
    points: cython.const[cython.double][:, ::1],
    shifts: cython.double[::1],
    factors: Number[:, :, ::1],
    matrices: Number[:, :, ::1],
) -> None:
    """For each point, fill in the shift s, the factor L, and L^-1 S L^-*. space.py describes the arguments.

    Point k is compared with entry k of the cache, and only the terms that differ are computed anew.
    The outcome does not depend on what the cache held before.
    """
    nodes: cython.double[::1] = space.nodes
    envelope: cython.double[::1] = space.envelope
    phases: Number[::1] = space.phases
    cutoff: float = space.cutoff
    row_starts: Index[::1] = space.row_starts
    columns: Index[::1] = space.columns
    entries: Number[::1] = space.entries
    diagonal: cython.double[::1] = space.diagonal
    first_coupled: Index[::1] = space.first_coupled
    last_coupled: Index[::1] = space.last_coupled
    parameters: cython.double[:, :, ::1] = cache.parameters
    all_windows: Index[:, :, ::1] = cache.windows
    all_terms: Number[:, :, ::1] = cache.terms
    all_products: Number[:, :, ::1] = cache.products
    magnitudes: cython.double[:, ::1] = cache.magnitudes
    overlap: Number[:, :, ::1] = cache.overlap
    energy: Number[:, :, ::1] = cache.energy
    changed: Index[::1] = np.zeros(parameters.shape[1], np.intp)

    with np.errstate(all="ignore"), cython.nogil:
        for row in range(points.shape[0]):
            k = row % parameters.shape[0]
            windows: Index[:, ::1] = all_windows[k]
            terms: Number[:, ::1] = all_terms[k]
            products: Number[:, ::1] = all_products[k]
            for i in range(parameters.shape[1]):
                centre: float = points[row, 2 * i]
                log_width: float = points[row, 2 * i + 1]
                changed[i] = centre != parameters[k, i, 0] or log_width != parameters[k, i, 1]
                if changed[i]:
                    parameters[k, i, 0], parameters[k, i, 1] = centre, log_width
                    sample(nodes, envelope, phases, cutoff, centre, exp(log_width), terms, windows, i)
                    first: Index = 0
                    stop: Index = 0
                    if windows[i, 0] < windows[i, 1]:
                        first, stop = first_coupled[windows[i, 0]], last_coupled[windows[i, 1] - 1] + 1
                    windows[i, 2], windows[i, 3] = first, stop
                    magnitudes[k, i] = multiply(
                        row_starts, columns, entries, diagonal, terms, products, i, first, stop
                    )
                for j in range(i + 1):
                    if changed[i] or changed[j]:
                        first, stop = max(windows[i, 0], windows[j, 2]), min(windows[i, 1], windows[j, 3])
                        overlap[k, i, j] = dot(terms, i, terms, j, first, stop)
                        energy[k, i, j] = dot(terms, i, products, j, first, stop)
            shifts[row] = transform(overlap[k], energy[k], magnitudes[k], factors[row], matrices[row])
