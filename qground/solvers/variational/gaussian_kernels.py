"""The Rayleigh-Ritz problem H c = E S c for Gaussians g_i, with H_ij = <g_i|A|g_j> and S_ij = <g_i|g_j>.

S is nearly singular if two terms are alike, so the problem is put in shift-invert form. With a shift s below
every level, and the Cholesky factorization L L* = H - s S, it becomes the ordinary eigenproblem

    (L^-1 S L^-*) y = y / (E - s),     c = L^-* y.

The lowest levels are the largest eigenvalues, so they keep their digits beside a term of enormous energy.

While one term g moves, the others' eigenproblem is solved only once. With its eigenvalues m_k and its
solutions c_k, the levels s + x of all terms together are the roots of the secular equation

    <g|H - s|g> - x - sum_k |<c_k|H - s - x|g>|^2 / (1 - m_k x) = 0,

and one of them lies between each two neighbouring poles x = 1 / m_k.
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
MIN_INVERSE = cython.declare(cython.double, 1e-13)  # of the largest m_k; a smaller one is rounding
MAX_ROOT_STEPS = cython.declare(cython.int, 60)  # enough for bisection, though two or three are usual
# The last step to a root, over the root's distance from its pole. The error left is about its square.
LAST_ROOT_STEP = cython.declare(cython.double, 1e-5)
REPULSION_STEPS = cython.declare(cython.int, 4)  # enough for 1%
# The arithmetic operations for one node of a Gaussian, and for one pole in a step towards a root.
SAMPLE_OPERATIONS = cython.declare(cython.double, 32)
POLE_OPERATIONS = cython.declare(cython.double, 14)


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
) -> float:
    """Replace term i by a normalised Gaussian, lowered to meet zero at `cutoff` widths from its centre.

    It is summed over its periodic images, one for each of the `phases`. The middle one is not displaced.
    Return the count of operations.
    """
    for n in range(windows[i, 0], windows[i, 1]):
        terms[i, n] = 0
    first: Index = nodes.shape[0]
    last: Index = 0
    operations = 0.0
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
        operations += SAMPLE_OPERATIONS * (stop - start)
    norm = sqrt(real(dot(terms, i, terms, i, first, last)))
    if norm > 0:
        scale = 1 / norm
        for n in range(first, last):
            terms[i, n] = terms[i, n] * scale
    windows[i, 0], windows[i, 1] = min(first, last), last
    return operations


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def multiply(
    row_starts: Index[::1],
    columns: Index[::1],
    entries: Number[::1],
    diagonal: cython.double[::1],
    first_coupled: Index[::1],
    last_coupled: Index[::1],
    terms: Number[:, ::1],
    products: Number[:, ::1],
    windows: Index[:, ::1],
    magnitudes: cython.double[::1],
    i: Index,
) -> float:
    """Put A g_i in products[i], and sum_n |A_nn| |g_in|^2 in magnitudes[i]. Return the operations."""
    first: Index = 0
    last: Index = 0
    if windows[i, 0] < windows[i, 1]:
        first, last = first_coupled[windows[i, 0]], last_coupled[windows[i, 1] - 1] + 1
    windows[i, 2], windows[i, 3] = first, last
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
    magnitudes[i] = magnitude
    return 2.0 * (row_starts[last] - row_starts[first]) + 3.0 * (last - first)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def matrix_elements(
    terms: Number[:, ::1],
    products: Number[:, ::1],
    windows: Index[:, ::1],
    i: Index,
    j: Index,
    overlap: Number[:, ::1],
    energy: Number[:, ::1],
) -> float:
    """Fill in S_ij and H_ij, for j <= i. Return the count of operations."""
    first, stop = max(windows[i, 0], windows[j, 2]), min(windows[i, 1], windows[j, 3])
    overlap[i, j] = dot(terms, i, terms, j, first, stop)
    energy[i, j] = dot(terms, i, products, j, first, stop)
    return 4.0 * max(stop - first, 0)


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
    for i in range(magnitudes.shape[0]):  # the rounding errors of the two triangles cancel only together
        for j in range(i):
            matrix[i, j] = (matrix[i, j] + conj(matrix[j, i])) * 0.5
    return lowest - gap


def shift_invert(
    space: Any,
    cache: Any,
    points: cython.const[cython.double][:, ::1],
    shifts: cython.double[::1],
    factors: Number[:, :, ::1],
    matrices: Number[:, :, ::1],
    operations: cython.double[::1],
) -> None:
    """For each point, fill in the shift s, the factor L, and L^-1 S L^-*. space.py describes the arguments.

    Point k is compared with entry k of the cache, and only the terms that differ are computed anew.
    The `operations` on their nodes are counted. Nothing else depends on what the cache held before.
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
    all_windows: Index[:, :, ::1] = cache.windows
    all_terms: Number[:, :, ::1] = cache.terms
    all_products: Number[:, :, ::1] = cache.products
    all_magnitudes: cython.double[:, ::1] = cache.magnitudes
    all_overlaps: Number[:, :, ::1] = cache.overlap
    all_energies: Number[:, :, ::1] = cache.energy
    parameters: cython.double[:, :, ::1] = cache.parameters
    changed: Index[::1] = np.zeros(parameters.shape[1], np.intp)

    with np.errstate(all="ignore"), cython.nogil:
        for row in range(points.shape[0]):
            k = row % parameters.shape[0]
            windows: Index[:, ::1] = all_windows[k]
            terms: Number[:, ::1] = all_terms[k]
            products: Number[:, ::1] = all_products[k]
            magnitudes: cython.double[::1] = all_magnitudes[k]
            overlap: Number[:, ::1] = all_overlaps[k]
            energy: Number[:, ::1] = all_energies[k]
            count = 0.0
            for i in range(parameters.shape[1]):
                centre: float = points[row, 2 * i]
                log_width: float = points[row, 2 * i + 1]
                changed[i] = centre != parameters[k, i, 0] or log_width != parameters[k, i, 1]
                if changed[i]:
                    parameters[k, i, 0], parameters[k, i, 1] = centre, log_width
                    count += sample(
                        nodes, envelope, phases, cutoff, centre, exp(log_width), terms, windows, i
                    )
                    count += multiply(
                        row_starts,
                        columns,
                        entries,
                        diagonal,
                        first_coupled,
                        last_coupled,
                        terms,
                        products,
                        windows,
                        magnitudes,
                        i,
                    )
                for j in range(i + 1):
                    if changed[i] or changed[j]:
                        count += matrix_elements(terms, products, windows, i, j, overlap, energy)
            shifts[row] = transform(overlap, energy, magnitudes, factors[row], matrices[row])
            operations[row] = count


def shift_invert_without(
    cache: Any, i: Index, shifts: cython.double[::1], factors: Number[:, :, ::1], matrices: Number[:, :, ::1]
) -> None:
    """The same for the first points in the cache, with term i set to zero. `move_term` then puts it back."""
    magnitudes: cython.double[:, ::1] = cache.magnitudes
    overlap: Number[:, :, ::1] = cache.overlap
    energy: Number[:, :, ::1] = cache.energy
    with np.errstate(all="ignore"), cython.nogil:
        for k in range(shifts.shape[0]):
            for j in range(magnitudes.shape[1]):
                overlap[k, max(i, j), min(i, j)] = energy[k, max(i, j), min(i, j)] = 0
                factors[k, j, j] = 1  # in case no other term touches the mesh
            magnitudes[k, i], energy[k, i, i] = 0, 1
            shifts[k] = transform(overlap[k], energy[k], magnitudes[k], factors[k], matrices[k])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def project(
    overlap: Number[:, ::1],
    energy: Number[:, ::1],
    i: Index,
    shift: float,
    factor: Number[:, ::1],
    axes: Number[:, ::1],
    border: Number[:, ::1],
) -> cython.void:
    """Put <c_k|g_i> in border[0], and <c_k|H - s|g_i> in border[1]. Its other two rows are work space.

    L^-1 is applied first, and then the `axes` y_k. The c_k themselves may be huge, and would lose digits.
    """
    size: Index = overlap.shape[0]
    for k in range(size):
        border[0, k] = border[1, k] = 0
    for j in range(size):
        s: Number = 0
        h: Number = 0
        if j != i:
            s = overlap[j, i] if j > i else conj(overlap[i, j])
            h = (energy[j, i] if j > i else conj(energy[i, j])) - shift * s
        for k in range(j):
            s, h = s - factor[j, k] * border[2, k], h - factor[j, k] * border[3, k]
        scale = 1 / real(factor[j, j])
        s, h = s * scale, h * scale
        border[2, j], border[3, j] = s, h
        for k in range(size):
            border[0, k] = border[0, k] + conj(axes[j, k]) * s
            border[1, k] = border[1, k] + conj(axes[j, k]) * h


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def pole(inverses: cython.double[::1], level: Index) -> float:
    """A level of the other terms, above the shift. The `inverses` m_k rise, so it is counted from the end."""
    last: Index = inverses.shape[0] - 1
    if level < 0:
        return -INFINITE
    if level < last and inverses[last - level] > MIN_INVERSE * inverses[last]:
        return 1 / inverses[last - level]
    return INFINITE


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def secular_root(
    inverses: cython.double[::1],
    border: Number[:, ::1],
    own: float,
    level: Index,
    roots: cython.double[::1],
) -> Index:
    """Find roots[level], starting from its old value, for `own` = <g|H - s|g>. Return the count of steps.

    Each step keeps the nearer pole exactly and takes the rest as linear, which gives a quadratic equation.
    A step that leaves the bracket is replaced by bisection.
    """
    below, above = pole(inverses, level - 1), pole(inverses, level)
    if not below < above or (below == -INFINITE and above == INFINITE):
        roots[level] = own if below == -INFINITE else below
        return 0
    low, high, x = below, above, roots[level]
    if not below < x < above:
        x = above if level == 0 else below if above == INFINITE else (below + above) / 2
    steps: Index = 0
    while steps < MAX_ROOT_STEPS:
        steps += 1
        upper: cython.bint = above - x <= x - below
        near: Index = inverses.shape[0] - (level + 1 if upper else level)
        place, side = above if upper else below, -1.0 if upper else 1.0
        rest, slope = own - x, 1.0  # the function without the nearer pole, and minus its derivative
        for k in range(inverses.shape[0]):
            denominator = 1 - inverses[k] * x
            if k != near and denominator != 0:
                element = border[1, k] - x * border[0, k]
                amplitude = element * (1 / denominator)
                rest -= real(conj(amplitude) * element)
                slope += real(conj(amplitude) * (inverses[k] * amplitude - 2 * border[0, k]))
        s, at_pole = border[0, near], border[1, near] - place * border[0, near]
        residue = place * real(conj(at_pole) * at_pole)
        rest -= place * real(conj(s) * (2 * at_pole + (place - x) * s))
        slope = max(slope - place * real(conj(s) * s), ROUNDING)
        if x != place:
            if rest > residue / (place - x):
                low = x
            else:
                high = x
        middle = side * (rest - slope * (place - x))
        radical = sqrt(middle * middle + 4 * slope * residue)
        distance = 2 * residue / (radical - middle) if middle < 0 else (radical + middle) / (2 * slope)
        new = place + side * distance
        if fabs(new - x) <= LAST_ROOT_STEP * distance + ROUNDING * fabs(x):
            x = new
            break
        if not (low <= new <= high or high - low < INFINITE):
            break
        x = new if low <= new <= high else (low + high) / 2
    roots[level] = x
    return steps


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def repulsion(levels: cython.double[::1], first: Index, stop: Index, coupling: float) -> float:
    """The level repulsion of repulsion_kernels.py, on levels[first] from the others before `stop`."""
    y = coupling
    for _ in range(REPULSION_STEPS if stop > first + 1 else 0):
        total = 1.0
        for level in range(first + 1, stop):
            share = y / (levels[level] - levels[first] + y)
            total += share if share > 0 else 0.0
        y = coupling * total
    return y - coupling


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def mirror(value: float, low: float, high: float) -> float:
    """Reflect a value at the bounds, which keeps a step symmetric."""
    return min(max(min(max(value, 2 * low - value), 2 * high - value), low), high)


def move_term(
    space: Any, cache: Any, moves: Any, i: Index, others: Any, factors: Number[:, :, ::1]
) -> tuple[float, int]:
    """Try a run of moves on term i of each walker. Return the operations, and how many moves were accepted.

    moves.py describes `moves`. `others` holds the shifts of `shift_invert_without`, the
    offset of the energy, and the eigenvalues and eigenvectors of its matrices.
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
    all_windows: Index[:, :, ::1] = cache.windows
    all_terms: Number[:, :, ::1] = cache.terms
    all_products: Number[:, :, ::1] = cache.products
    all_magnitudes: cython.double[:, ::1] = cache.magnitudes
    all_overlaps: Number[:, :, ::1] = cache.overlap
    all_energies: Number[:, :, ::1] = cache.energy
    shifts: cython.double[::1] = others[0]
    offset: float = others[1]
    all_inverses: cython.double[:, ::1] = others[2]
    all_axes: Number[:, :, ::1] = others[3]
    points: cython.double[:, ::1] = moves.points
    steps: cython.double[:, ::1] = moves.steps
    draws: cython.double[:, :, ::1] = moves.draws
    outcomes: cython.double[:, ::1] = moves.outcomes
    bounds: cython.double[:, ::1] = moves.bounds
    states: Index = moves.states
    coupling: float = moves.coupling
    reach: float = moves.reach
    wider: float = moves.WIDER
    narrower: float = moves.NARROWER
    min_step: float = moves.MIN_STEP
    size: Index = factors.shape[1]
    border: Number[:, ::1] = np.empty((4, size), space.entries.dtype)
    roots: cython.double[::1] = np.zeros(size)
    count = 0.0
    accepted: Index = 0

    with np.errstate(all="ignore"), cython.nogil:
        for k in range(points.shape[0]):
            windows: Index[:, ::1] = all_windows[k]
            terms: Number[:, ::1] = all_terms[k]
            products: Number[:, ::1] = all_products[k]
            magnitudes: cython.double[::1] = all_magnitudes[k]
            overlap: Number[:, ::1] = all_overlaps[k]
            energy: Number[:, ::1] = all_energies[k]
            inverses: cython.double[::1] = all_inverses[k]
            axes: Number[:, ::1] = all_axes[k]
            factor: Number[:, ::1] = factors[k]
            shift, tries = shifts[k], draws.shape[1]
            # The last pass tries no move, but leaves the cache with the term that was kept.
            for move in range(tries + 1):
                centre: float = points[k, 2 * i]
                log_width: float = points[k, 2 * i + 1]
                jump: cython.bint = move < tries and draws[k, move, 3] > 0
                if jump:
                    centre, log_width = draws[k, move, 0], draws[k, move, 1]
                elif move < tries:
                    centre += steps[k, i] * draws[k, move, 0] * exp(log_width)
                    centre = mirror(centre, bounds[0, 0], bounds[1, 0])
                    log_width = mirror(
                        log_width + steps[k, i] * draws[k, move, 1], bounds[0, 1], bounds[1, 1]
                    )
                count += sample(nodes, envelope, phases, cutoff, centre, exp(log_width), terms, windows, i)
                count += multiply(
                    row_starts,
                    columns,
                    entries,
                    diagonal,
                    first_coupled,
                    last_coupled,
                    terms,
                    products,
                    windows,
                    magnitudes,
                    i,
                )
                for j in range(size):
                    count += matrix_elements(terms, products, windows, max(i, j), min(i, j), overlap, energy)
                if move == tries:
                    break
                project(overlap, energy, i, shift, factor, axes, border)
                count += 6 * size * size
                own = real(energy[i, i]) - shift + ROUNDING * (magnitudes[i] + fabs(shift))
                found: Index = 0
                mean = 0.0
                while found < states or (
                    found < size and pole(inverses, found - 1) < roots[states - 1] + reach
                ):
                    if magnitudes[i] > 0:
                        count += POLE_OPERATIONS * size * secular_root(inverses, border, own, found, roots)
                    else:  # the term misses every node
                        roots[found] = pole(inverses, found)
                    mean += roots[found] / states if found < states else 0.0
                    found += 1
                if found > states and roots[found - 1] > roots[states - 1] + reach:
                    found -= 1
                mean = offset + (shift + mean)
                merit = mean - repulsion(roots, states - 1, found, coupling) / states
                taken: cython.bint = merit <= outcomes[k, 0] + draws[k, move, 2]
                if taken:
                    points[k, 2 * i], points[k, 2 * i + 1] = centre, log_width
                    outcomes[k, 0], outcomes[k, 1], outcomes[k, 2] = merit, mean, offset + (shift + roots[0])
                    accepted += 1
                if not jump:
                    steps[k, i] = min(max(steps[k, i] * (wider if taken else narrower), min_step), 1.0)
    return count, accepted
