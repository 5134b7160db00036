"""What the WKB approximation says about the states before they are known, compiled.

At energy E the local wavenumber is k = sqrt(|V - E| / c). Where V < E, psi oscillates with the phase
integral k dx. Elsewhere it decays as exp(-integral k dx), counted from the nearest turning point.
"""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import ceil, exp, log, sqrt

Values: Any = cython.typedef(cython.const[cython.double][::1])
Strided: Any = cython.typedef(cython.const[cython.double][:])
Table: Any = cython.typedef(cython.const[cython.double][:, ::1])
Vector: Any = cython.typedef(cython.double[::1])
Indices: Any = cython.typedef(cython.Py_ssize_t[::1])

PI = cython.declare(cython.double, np.pi)
INFINITE = cython.declare(cython.double, np.inf)
ALLOWED = cython.declare(cython.double, -1.0)  # in place of an action, it marks a cell where V < E

# For the first mesh. One element spans so many radians or e-foldings of psi, and lengths of V's own scale.
PHASE = cython.declare(cython.double, 6.5)
DECAY = cython.declare(cython.double, 4.0)
BENDING = cython.declare(cython.double, 2.0)
NEGLIGIBLE_DECAY = cython.declare(cython.double, 17.0)  # e-foldings, after which one element spans the rest
SAFE_DECAY = cython.declare(cython.double, 12.5)  # a little more than DEEP
FAR_DECAY = cython.declare(cython.double, 24.0)  # an element from DEEP to here fails `pieces_needed`

# For a given mesh.
MAX_ACTION = cython.declare(cython.double, 7.0)  # radians, or e-foldings, that one element follows well
DEEP = cython.declare(cython.double, 11.0)  # e-foldings into a barrier, where the density is below 1e-9
IMPENETRABLE = cython.declare(cython.double, 1e-3)  # k times the spacing of floats; no mesh follows more
HIDDEN = cython.declare(cython.double, 0.5)  # a well is hidden if the nodes miss this part of its depth
# Pieces in one pass. Few where psi decays, since much of that element soon stops mattering.
MAX_PIECES_IN_WELL = cython.declare(cython.double, 8)
MAX_PIECES_AT_TURNING_POINT = cython.declare(cython.double, 3)
MAX_PIECES_IN_BARRIER = cython.declare(cython.double, 2)


def rough_level(potential: Any, weights: Any, kinetic: float, states: Index) -> tuple[float, float]:
    """Estimate level n as the least, over widths W, of c (pi n / W)^2 + the mean of V over its lowest W.

    Without `weights`, each value of V stands for a length of 1. The lowest V is returned too.
    """
    equal: cython.bint = weights is None
    if equal:
        ordered = lengths_in_order = potential.copy()
        ordered.sort()
    else:
        order = potential.argsort(axis=None)
        ordered, lengths_in_order = potential.take(order), weights.take(order)
    values: Values = ordered
    lengths: Values = lengths_in_order
    width: float = 0
    area: float = 0
    level: float = INFINITE
    with cython.nogil:
        for i in range(values.shape[0]):
            length = 1.0 if equal else lengths[i]
            width, area = width + length, area + length * values[i]
            level = min(level, (area + kinetic * (PI * states) ** 2 / width) / width)
    return level, values[0]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def decay_exponents(actions: Vector, ring: cython.bint, decay: Vector) -> cython.void:
    """The decay of psi from the nearest allowed cell to each cell, given the integral of k over each."""
    count = actions.shape[0]
    for i in range(count):
        decay[i] = INFINITE
    for backwards in range(2):
        total: float = INFINITE
        for step in range(2 * count if ring else count):  # twice round a ring, to come from beyond its seam
            i = step - count if step >= count else step
            i = count - 1 - i if backwards else i
            total = 0.0 if actions[i] == ALLOWED else total
            decay[i] = min(decay[i], total)
            total += max(actions[i], 0.0)


def element_density(
    potential: Strided, stiffness: Values, level: float, ring: cython.bint, order: float
) -> Any:
    """How many elements each of these equal cells needs, the most that V's shape asks of one, and the decay.

    `stiffness` is c over the cell's length squared. The density follows k, or the wavenumber of V's own
    shape: the larger of (V''''/c)^(1/6) and (V''/c)^(1/4). A polynomial's error goes as its width to the
    power `order`, so the width may grow by e for each `order` e-foldings that psi has decayed.
    """
    count = potential.shape[0]
    result, exponents = np.zeros(count), np.empty(count)
    density: Vector = result
    excess: Vector = np.empty(count)
    actions: Vector = np.empty(count)
    decay: Vector = exponents
    sharpest: float = 0
    with cython.nogil:
        for i in range(count):
            excess[i] = (potential[i] - level) / stiffness[i]
            actions[i] = min(sqrt(excess[i]), NEGLIGIBLE_DECAY) if excess[i] > 0 else ALLOWED
        decay_exponents(actions, ring, decay)
        for i in range(count):
            if decay[i] > NEGLIGIBLE_DECAY:
                continue
            j = min(max(i, 2), count - 3)
            second = excess[j - 1] + excess[j + 1] - 2 * excess[j]
            fourth = abs(excess[j - 2] + excess[j + 2] - 2 * excess[j] - 4 * second)
            square: float = max(sqrt(abs(second)), (BENDING / DECAY) ** 2 * excess[i])
            if fourth > square * square * square:
                square = exp(log(fourth) / 3)  # quicker than cbrt
            shape = sqrt(square) / BENDING * (exp(-decay[i] / order) if decay[i] else 1)
            density[i] = max(shape, sqrt(max(-excess[i], 0.0)) / PHASE)
            sharpest = max(sharpest, shape)
    return result, sharpest, exponents


def equal_shares(
    density: Values, decay: Values, start: float, stop: float, widening: float, even: cython.bint, most: Index
) -> Any:
    """The edges of elements with equal shares of the density. None if there are over `most`, or two meet.

    The density is divided by `widening`. If `even`, the edges are symmetric about the centre.
    An element that would reach from where psi matters to far into a barrier gets one more edge.
    """
    cells = density.shape[0]
    floor = 2.0 / cells  # two more elements, spread evenly, so that no stretch goes without
    total: float = 0
    for i in range(cells // 2 if even else cells):  # the samples of an even V need not be quite symmetric
        total += (1 + even) * (density[i] / widening + floor)
    if not total < most:
        return None
    count = 2 * cython.cast(Index, ceil(total / 2))
    edges: list = [start]
    cell: Index = 0
    before: float = 0
    for e in range(1, (count // 2 if even else count) + 1):
        first = cell
        while cell < cells - 1 and before + density[cell] / widening + floor < e * total / count:
            before, cell = before + density[cell] / widening + floor, cell + 1
        nearest: float = INFINITE
        farthest: float = 0
        for i in range(first, cell + 1):
            nearest, farthest = min(nearest, decay[i]), max(farthest, decay[i])
        for i in range(first + 1, cell if nearest < SAFE_DECAY < FAR_DECAY < farthest else 0):
            if (decay[i] < SAFE_DECAY) != (decay[i + 1] < SAFE_DECAY):
                edges.append(start + (stop - start) * (i + 1 if decay[i] < SAFE_DECAY else i) / cells)
        place = cell + (e * total / count - before) / (density[cell] / widening + floor)
        edges.append(start + (stop - start) * place / cells)
    edges.pop()
    if even:
        edges += [(start + stop) / 2, *[(start + stop) - it for it in edges[:0:-1]]]
    edges.append(stop)
    for e in range(1, len(edges)):
        if not edges[e - 1] < edges[e]:
            return None
    return np.array(edges)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def lowest_between_nodes(potential: Table, e: Index) -> float:
    """An element's least V. Between nodes, a minimum may lie as far below as its neighbours lie above."""
    lowest: float = INFINITE
    last = potential.shape[1] - 2
    for q in range(1, last + 1):
        value = potential[e, q]
        before = potential[e, q - 1] if q > 1 else potential[e - 1, last] if e else value
        after = potential[e, q + 1] if q < last else potential[e + 1, 1] if e + 1 < len(potential) else value
        lowest = min(lowest, 2 * value - max(before, after) if value < min(before, after) else value)
    return lowest


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def least(values: Values, start: Index, stop: Index) -> float:
    """The minimum over a range, or inf if that is empty. Four are kept side by side, for speed."""
    lanes = cython.declare(cython.double[4])
    for lane in range(4):
        lanes[lane] = INFINITE
    whole = (stop - start) // 4
    for block in range(whole):
        for lane in range(4):
            lanes[lane] = min(lanes[lane], values[start + 4 * block + lane])
    for i in range(start + 4 * whole, stop):
        lanes[0] = min(lanes[0], values[i])
    return min(min(lanes[0], lanes[1]), min(lanes[2], lanes[3]))


def pieces_needed(elements: Any, scan: Any, level: float, leeway: float) -> Any:
    """Into how many pieces each element must be cut to follow any state up to `level`, in any well.

    This looks at V alone, so it also refines a well that the present states have missed. An element that
    exceeds its limit by less than the factor `leeway` is left whole.
    """
    potential: Table = elements.local_potential
    kinetic: Table = elements.local_kinetic
    weights: Values = elements.rule.weights
    edges: Values = elements.partition.edges
    samples: Values = scan.potential
    firsts: Indices = scan.x.searchsorted(elements.partition.edges)
    ring: cython.bint = elements.mesh.ring
    resolution: float = elements.resolution
    count = potential.shape[0]
    result = np.empty(count, np.intp)
    pieces: Indices = result
    wanted: Vector = np.empty(count)
    actions: Vector = np.empty(count)
    decay: Vector = np.empty(count)
    hidden: Vector = np.empty(count)
    deepest: Index = 0
    bottom: float = INFINITE
    with cython.nogil:
        for e in range(count):
            half = (edges[e + 1] - edges[e]) / 2
            lowest: float = INFINITE
            highest: float = -INFINITE
            softest: float = INFINITE
            slowest: float = INFINITE
            action: float = 0
            for q in range(1, potential.shape[1] - 1):
                wavenumber = sqrt(abs(potential[e, q] - level) / kinetic[e, q])
                action += wavenumber * weights[q] * half
                lowest, highest = min(lowest, potential[e, q]), max(highest, potential[e, q])
                softest, slowest = min(softest, kinetic[e, q]), min(slowest, wavenumber)
            scanned = min(level, least(samples, firsts[e], firsts[e + 1]))
            allowed: cython.bint = scanned < level or lowest_between_nodes(potential, e) < level
            actions[e] = ALLOWED if allowed else min(action, DEEP)
            if lowest < bottom:
                deepest, bottom = e, lowest
            most: float = MAX_PIECES_AT_TURNING_POINT if allowed else MAX_PIECES_IN_BARRIER
            followed: cython.bint = action <= leeway * MAX_ACTION or slowest * resolution > IMPENETRABLE
            most = MAX_PIECES_IN_WELL if highest < level else most
            wanted[e] = 1 if followed else min(max(ceil(action / MAX_ACTION), 2), most)
            # A well that the scan found, and that is deep enough to bind, must also show at the nodes.
            depth = level - scanned
            hidden[e] = lowest - scanned > HIDDEN * depth and depth * half * half > softest
        actions[deepest] = ALLOWED
        decay_exponents(actions, ring, decay)
    element: Index
    for element, _ in elements.touching(elements.partition.singularities):
        hidden[element] = 0
    for e in range(count):
        pieces[e] = cython.cast(Index, max(wanted[e] if decay[e] < DEEP else 1, 1 + hidden[e]))
    return result
