"""Loops over sampled values, compiled: their range, their symmetry, their spikes, and weighted sums."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import sqrt

Values: Any = cython.typedef(cython.const[cython.double][::1])
Table: Any = cython.typedef(cython.const[cython.double][:, ::1])
Vector: Any = cython.typedef(cython.double[::1])
Matrix: Any = cython.typedef(cython.double[:, ::1])

TYPICAL_SAMPLES = cython.declare(cython.const[cython.int], 32)  # are enough for an order of magnitude
LANES = cython.declare(cython.const[cython.int], 8)  # sums kept side by side, so that a loop vectorises
SUM_BLOCK = cython.declare(cython.const[cython.int], 1024)  # terms; sums of blocks gather less rounding
BLOCK = cython.declare(cython.const[cython.int], 8)  # cells judged together, as a feature spoils five
NEAR = cython.declare(cython.const[cython.int], 2)  # a spike is compared with the blocks this far away,
FAR = cython.declare(cython.const[cython.int], 5)  # and this far


def all_within(values: Values, limit: float) -> bool:
    """Whether |value| < limit throughout. It may also be false if many values are near the limit."""
    sums = cython.declare(cython.double[8])
    total: float = 0
    with cython.nogil:
        for lane in range(LANES):
            sums[lane] = 0
        whole = values.shape[0] // LANES
        for block in range(whole):
            for lane in range(LANES):
                sums[lane] += abs(values[block * LANES + lane])
        for i in range(whole * LANES, values.shape[0]):
            total += abs(values[i])
        for lane in range(LANES):
            total += sums[lane]
    return total < limit


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def typical_size(values: Values) -> float:
    """The lower quartile of |values|, which neither poles nor walls affect."""
    sizes = cython.declare(cython.double[32])
    stride = 1 + values.shape[0] // TYPICAL_SAMPLES
    count = (values.shape[0] + stride - 1) // stride
    for i in range(count):  # an insertion sort
        size, place = abs(values[i * stride]), i
        while place and sizes[place - 1] > size:
            sizes[place] = sizes[place - 1]
            place -= 1
        sizes[place] = size
    return sizes[count // 4]


def is_mirrored(values: Values, x: Values, rounding: float) -> bool:
    """Whether samples at mirrored places agree, to this relative rounding of the values and of the places."""
    last = values.shape[0] - 1
    even: cython.bint = True
    with cython.nogil:
        least_gap = rounding * typical_size(values)
        x_rounding = rounding / 4 * max(abs(x[0]), abs(x[last]))
        for i in range(values.shape[0] // 2):
            gap = abs(values[i] - values[last - i]) - rounding * abs(values[i])
            if gap > least_gap:  # then the slope must explain the gap
                before = max(i - 1, 0)
                if gap * (x[i + 1] - x[before]) > x_rounding * abs(values[i + 1] - values[before]):
                    even = False
                    break
    return even


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fourth_difference(values: Values, i: Index) -> float:
    """Its size, over the five values from i on. Differences of differences keep a constant's digits out."""
    first, second = values[i + 1] - values[i], values[i + 2] - values[i + 1]
    third, fourth = values[i + 3] - values[i + 2], values[i + 4] - values[i + 3]
    return abs((fourth - first) - 3 * (third - second))


def largest_roughness(values: Values) -> float:
    largest: float = 0
    for i in range(values.shape[0] - 4):
        largest = max(largest, fourth_difference(values, i))
    return largest


def find_spikes(x: Values, values: Values, contrast: float, tie: float, rounding: float) -> list[Any]:
    """(height, index) wherever the fourth difference is `contrast` times that nearby, and above rounding.

    Neighbouring blocks whose heights agree to the fraction `tie` count as one spike.
    """
    blocks = (values.shape[0] - 4) // BLOCK
    peaks: Vector = np.empty(blocks + 2 * FAR)  # reflected at each end
    rough = cython.declare(cython.double[8])
    with cython.nogil:
        for block in range(blocks):
            for i in range(BLOCK):
                rough[i] = fourth_difference(values, block * BLOCK + i)
            lower = max(max(rough[0], rough[1]), max(rough[2], rough[3]))
            peaks[FAR + block] = max(lower, max(max(rough[4], rough[5]), max(rough[6], rough[7])))
        for i in range(1, FAR + 1):
            peaks[FAR - i], peaks[FAR + blocks - 1 + i] = peaks[FAR + i], peaks[FAR + blocks - 1 - i]
    found, typical = [], typical_size(values)
    for block in range(blocks):
        at = FAR + block
        background = min(min(peaks[at - FAR], peaks[at + FAR]), min(peaks[at - NEAR], peaks[at + NEAR]))
        peak = peaks[at]
        if peak > contrast * background and peak > peaks[at - 1] * (1 - tie) and peak >= peaks[at + 1]:
            start = block * BLOCK
            for i in range(block * BLOCK, (block + 1) * BLOCK):
                start = i if fourth_difference(values, i) > fourth_difference(values, start) else start
            i = start + 2
            from_x = abs((values[i + 1] - values[i - 1]) * x[i] / (x[i + 1] - x[i]))  # rounding x moves f
            if peak > rounding * (abs(values[i]) + from_x + typical):
                found.append((peak, i))
    return found


def weighted_means(states: Table, values: Values, stride: Index) -> Any:
    """sum u^2, and the means of `values` and of their sizes with the weights u^2, as (3, state).

    Only every `stride`-th node counts.
    """
    result = np.zeros((3, states.shape[0]))
    means: Matrix = result
    count = (states.shape[1] + stride - 1) // stride
    with cython.nogil:
        for row in range(states.shape[0]):
            for block in range((count + SUM_BLOCK - 1) // SUM_BLOCK):
                norm: float = 0
                total: float = 0
                size: float = 0
                for i in range(block * SUM_BLOCK, min((block + 1) * SUM_BLOCK, count)):
                    square = states[row, i * stride] * states[row, i * stride]
                    term = square * values[i * stride]
                    norm, total, size = norm + square, total + term, size + abs(term)
                means[0, row] += norm
                means[1, row] += total
                means[2, row] += size
            if means[0, row]:
                means[1, row] /= means[0, row]
                means[2, row] /= means[0, row]
    return result


def first_lobes(states: Table, least: float) -> list[int]:
    """For each state, the first node at which it exceeds the part `least` of its peak.

    The ground state has one lobe, whatever ripples an approximate method has left on it, so it gets its peak.
    """
    found = []
    for row in range(states.shape[0]):
        peak: float = 0
        for i in range(states.shape[1]):
            peak = max(peak, abs(states[row, i]))
        first: Index = 0
        while first + 1 < states.shape[1] and abs(states[row, first]) < (least * peak if row else peak):
            first += 1
        found.append(first)
    return found


def position_moments(states: Table, x: Values, share: float, end: float) -> Any:
    """<x> and sqrt(<(x - <x>)^2>) of normalised states. The first node has a `share` of itself at `end`."""
    results = np.empty(states.shape[0]), np.empty(states.shape[0])
    means: Vector = results[0]
    widths: Vector = results[1]
    with cython.nogil:
        for row in range(states.shape[0]):
            moved = share * states[row, 0] * states[row, 0]
            mean = moved * (end - x[0]) + _moment(states, row, x, 0, False)
            variance = moved * ((end - mean) ** 2 - (x[0] - mean) ** 2) + _moment(states, row, x, mean, True)
            means[row], widths[row] = mean, sqrt(variance)
    return results


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _moment(states: Table, row: Index, x: Values, centre: float, squared: cython.bint) -> float:
    total: float = 0
    for block in range((states.shape[1] + SUM_BLOCK - 1) // SUM_BLOCK):
        part: float = 0
        for i in range(block * SUM_BLOCK, min((block + 1) * SUM_BLOCK, states.shape[1])):
            term = states[row, i] * states[row, i] * (x[i] - centre)
            part += term * (x[i] - centre) if squared else term
        total += part
    return total
