"""Compiled loops for Gaussians g: H_ij = <g_i|A|g_j>, S_ij = <g_i|g_j>, and their shift-invert form."""

import math
from typing import NamedTuple

import numpy as np

from qground.discretize.discrete import EPSILON
from qground.optimize.arrays import Array
from qground.solvers.compiled import kernel

CUTOFF = 4.5  # in widths; a Gaussian has fallen to 2e-9 there
CUTOFF_VALUE = math.exp(-(CUTOFF**2))
ROUNDING = 8 * EPSILON  # of a matrix element, relative to the numbers that cancel in it
GAP_DIVISOR, GAP_GROWTH = 64, 16  # the shift starts close below the best term, and falls fast until safe


class Space(NamedTuple):
    """The mesh, with the domain scaled to [0, 1], and the matrix A of the functional in CSR form."""

    nodes: Array
    envelope: Array  # times sqrt(weights)
    turns: Array  # the periodic images that a term may have: just 0, unless on a ring
    phases: Array  # the Bloch factor of each image
    data: Array
    indices: Array
    indptr: Array
    diagonal: Array  # |A_nn|
    first_coupled: Array  # A joins the nodes from n on to none before first_coupled[n],
    last_coupled: Array  # and those up to n to none after last_coupled[n]


class Cache(NamedTuple):
    """The terms last seen in each row of a batch. A move changes few, and only those are computed anew."""

    parameters: Array  # (slot, term, 2): centre and log-width
    windows: Array  # (slot, term, 4): the nodes on which g is not zero, then those of A g
    terms: Array  # (slot, term, node): g, normalised
    products: Array  # (slot, term, node): A g
    noise: Array  # (slot, term): the size of the numbers that cancel in <g|A|g>
    overlap: Array  # (slot, term, term): <g_i|g_j> for j <= i
    energy: Array  # (slot, term, term): <g_i|A|g_j> for j <= i


@kernel
def count_below(nodes: Array, place: float) -> int:
    """numpy.searchsorted, which numba is slow to compile."""
    low, high = 0, nodes.size
    while low < high:
        middle = (low + high) // 2
        if nodes[middle] < place:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def dot(left: Array, right: Array) -> complex:
    total = 0.0
    for n in range(left.size):
        total += left[n].conjugate() * right[n]
    return total


@kernel
def sample(space: Space, centre: float, width: float, term: Array, window: Array) -> None:
    """Replace `term` by a normalised Gaussian, lowered to meet zero at the ends of its window."""
    for n in range(window[0], window[1]):
        term[n] = 0.0
    first, last = term.size, 0
    for image in range(space.turns.size):
        middle = centre + space.turns[image]
        if middle + CUTOFF * width < 0 or middle - CUTOFF * width > 1:
            continue
        start = count_below(space.nodes, middle - CUTOFF * width)
        stop = count_below(space.nodes, middle + CUTOFF * width)
        nodes, envelope, part = space.nodes[start:stop], space.envelope[start:stop], term[start:stop]
        phase, decay = space.phases[image], -1 / (width * width)
        for n in range(part.size):
            distance = nodes[n] - middle
            part[n] += phase * envelope[n] * (math.exp(decay * distance * distance) - CUTOFF_VALUE)
        first, last = min(first, start), max(last, stop)
    part = term[first:last]
    norm = math.sqrt(dot(part, part).real)
    if norm > 0:
        for n in range(part.size):
            part[n] *= 1 / norm
    window[0], window[1] = min(first, last), last


@kernel
def multiply(space: Space, term: Array, product: Array, window: Array) -> float:
    """Put A g in `product`, and return sum |A_nn| |g_n|^2."""
    window[2] = window[3] = 0
    if window[0] < window[1]:
        window[2], window[3] = space.first_coupled[window[0]], space.last_coupled[window[1] - 1] + 1
    data, indices, indptr, diagonal = space.data, space.indices, space.indptr, space.diagonal
    noise = 0.0
    for n in range(np.uint64(window[2]), np.uint64(window[3])):  # unsigned indices need no check of sign
        total = 0.0
        for entry in range(indptr[n], indptr[n + np.uint64(1)]):
            total += data[entry] * term[indices[entry]]
        product[n] = total
        noise += diagonal[n] * (term[n].conjugate() * term[n]).real
    return noise


@kernel
def refresh(space: Space, cache: Cache, slot: int, point: Array) -> None:
    """Bring a slot to the terms of `point`. The outcome does not depend on what it held before."""
    parameters, windows = cache.parameters[slot], cache.windows[slot]
    terms, products = cache.terms[slot], cache.products[slot]
    changed = 0  # one bit for each term
    for i in range(len(parameters)):
        centre, log_width = point[2 * i], point[2 * i + 1]
        if centre != parameters[i, 0] or log_width != parameters[i, 1]:
            changed |= 1 << i
            parameters[i, 0], parameters[i, 1] = centre, log_width
            sample(space, centre, math.exp(log_width), terms[i], windows[i])
            cache.noise[slot, i] = multiply(space, terms[i], products[i], windows[i])
        for j in range(i + 1):
            if changed & (1 << i | 1 << j):
                start, stop = max(windows[i, 0], windows[j, 2]), min(windows[i, 1], windows[j, 3])
                cache.overlap[slot, i, j] = dot(terms[i, start:stop], terms[j, start:stop])
                cache.energy[slot, i, j] = dot(terms[i, start:stop], products[j, start:stop])


@kernel
def cholesky(overlap: Array, energy: Array, noise: Array, shift: float, factor: Array) -> bool:
    """L L* = H - shift S + R, if that is positive definite.

    The diagonal R is as large as the rounding in the matrices. It penalises the huge, cancelling
    coefficients of near-dependent terms, with which rounding alone would give energies below E0.
    """
    for i in range(len(factor)):
        for j in range(i + 1):
            rest = energy[i, j] - shift * overlap[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k].conjugate()
            if j < i:
                factor[i, j] = rest * (1 / factor[j, j].real)
            else:
                pivot = rest.real + ROUNDING * (noise[i] + abs(shift))
                if not pivot > 0:
                    return False
                factor[i, i] = math.sqrt(pivot)
    return True


@kernel
def divide(factor: Array, matrix: Array) -> None:
    """Replace X by (L^-1 X)*."""
    size = len(factor)
    for i in range(size):
        for k in range(i):
            weight = factor[i, k]
            for j in range(size):
                matrix[i, j] -= weight * matrix[k, j]
        weight = 1 / factor[i, i].real
        for j in range(size):
            matrix[i, j] *= weight
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j], matrix[j, i] = matrix[j, i].conjugate(), matrix[i, j].conjugate()


@kernel
def shift_invert(
    space: Space, cache: Cache, points: Array, shifts: Array, factors: Array, matrices: Array
) -> None:
    """For each point, a shift below its levels, the factor L, and L^-1 S L^-*.

    The eigenvalues of that matrix are 1 / (E - shift). The lowest levels are its largest, so they
    keep their digits beside a term of enormous energy, and S need not be invertible.
    """
    for row in range(len(points)):
        slot = row % len(cache.noise)
        refresh(space, cache, slot, points[row])
        overlap, energy, noise = cache.overlap[slot], cache.energy[slot], cache.noise[slot]
        matrix = matrices[row]
        lowest, gap = math.inf, math.inf
        for i in range(noise.size):
            if noise[i] > 0:  # a far shift would cost the levels their digits
                lowest, gap = min(lowest, energy[i, i].real), min(gap, noise[i] / GAP_DIVISOR)
        while gap < math.inf and not cholesky(overlap, energy, noise, lowest - gap, factors[row]):
            gap *= GAP_GROWTH
        shifts[row] = 0.0
        if gap < math.inf:  # else no term touches the mesh, and the matrix stays zero
            shifts[row] = lowest - gap
            for i in range(noise.size):
                for j in range(i + 1):
                    matrix[i, j], matrix[j, i] = overlap[i, j], overlap[i, j].conjugate()
            divide(factors[row], matrix)
            divide(factors[row], matrix)
