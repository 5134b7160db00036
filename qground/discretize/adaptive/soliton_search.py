"""An attractive condensate: converge a soliton in each well, and refine the lowest on the whole domain.

Each well is tried in a window of its own, on a mesh that resolves a soliton there. Wells are therefore
compared by their true energies, and the cost grows only in proportion to their number.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from qground.discretize.adaptive.analysis import reaching_beyond
from qground.discretize.adaptive.asymptotic_scan import scan_to_infinity
from qground.discretize.adaptive.first_mesh import CHECKING_ORDER, MAX_PASSES, ORDER
from qground.discretize.adaptive.interacting_box import SAFETY, unconverged
from qground.discretize.adaptive.loop import (
    NEGLIGIBLE,
    Pass,
    Refinement,
    Settings,
    refine,
    refine_interval,
    with_unsettled,
)
from qground.discretize.adaptive.partition import split
from qground.discretize.adaptive.soliton_wells import (
    SOLITON_REACH,
    Soliton,
    Well,
    find_wells,
    soliton_energy,
    soliton_width,
)
from qground.discretize.adaptive.wkb_kernels import pieces_needed
from qground.discretize.discrete import Eigensolver, Guess
from qground.discretize.elements import Partition, SpectralElements, resolution
from qground.discretize.equation import End, Equation, Interval
from qground.discretize.functional import EnergyFunctional
from qground.discretize.sampling import kinetic_at
from qground.optimize.arrays import Array

# In widths of a free soliton: the elements in a window, and the widest on which the attraction acts.
ELEMENT_WIDTH, WIDEST_ELEMENT = 2.2, 4.0
MAX_WELLS = 2000  # they take about a minute
FEW_WELLS = 16  # are tried in any case, since they may rule out the rest
MAX_WINDOWS, WINDOW_GROWTH = 40, 3  # for one well, each centred on the state that the last one held
FIRST_WINDOW = 8  # its half-width, in widths of a state inside the well
SNAP = 0.1  # of a window's half-width: an end moves out by so much to meet an edge, and leaves no sliver
MARGIN = 10  # a well is given up once it lies above the best by so many error estimates
FURTHER_GAIN = 1e-3  # of the kinetic energy: how much a minimisation that did not converge may still gain
SAME_PEAK = 0.9  # of a state's greatest density: a well with more than this needs no start of its own
RIVALS = 3  # the lowest minima, from which the reference starts
FLOATS_PER_WIDTH = 1e6  # fewer cannot describe a soliton

TOO_MANY = (
    "{} of the wells that could hold the condensate were not tried, so a lower state may exist. "
    "Narrow [system] domain to the wells that matter, or make it periodic with fewer periods"
)
UNDECIDED = "the minimisation did not converge in the well at x = {}, which may hold a lower state"
ESCAPES = (
    "No well holds the condensate: its energy is lowest far away, where V levels off. "
    "The energy is that limit, and the soliton's place is arbitrary."
)
UNRESOLVED = "the soliton has left the part of the mesh that resolves it. Narrow [system] domain"


def resolves_solitons(elements: SpectralElements, strength: float) -> Array:
    """For each element, whether it is narrow enough to give a soliton its true energy."""
    return _in_soliton_widths(elements, strength) <= WIDEST_ELEMENT


def _in_soliton_widths(elements: SpectralElements, strength: float) -> Array:
    return np.diff(elements.partition.edges) / soliton_width(elements.local_kinetic.min(axis=1), strength)


def _with_same_peak(found: Refinement) -> Soliton:
    mesh = found.elements.mesh
    density = mesh.wavefunctions(found.levels.vectors[0]) ** 2
    return Soliton(float(mesh.x[density.argmax()]), float(1 / (2 * density.max())))


@dataclass(frozen=True, eq=False)
class Minimum:
    """The state that was found from one well."""

    well: Well
    found: Refinement

    @property
    def energy(self) -> float:
        return float(self.found.levels.energies[0])

    @property
    def soliton(self) -> Soliton:
        return _with_same_peak(self.found)

    @property
    def has_left_its_well(self) -> bool:
        """Whether the state is sliding towards another well, which has a start of its own."""
        soliton = self.soliton
        return abs(soliton.centre - self.well.centre) > SOLITON_REACH * max(
            soliton.width, self.well.free_width
        )

    def guess_on(self, elements: SpectralElements) -> Guess | None:
        levels = self.found.levels
        vectors = elements.resampled(self.found.elements, levels.vectors)
        return Guess(levels.energies, vectors, self.found.tolerances)

    def peaks_at(self, x: Array) -> Array:
        """Whether the density at each place is nearly the greatest."""
        elements, (start, stop) = self.found.elements, self.found.elements.mesh.domain
        peaks, inside = np.zeros(x.size, bool), (x >= start) & (x <= stop)
        density = elements.interpolated(self.found.levels.vectors, x[inside])[0] ** 2
        peaks[inside] = density * 2 * self.soliton.width > SAME_PEAK
        return peaks


@dataclass(eq=False)
class SolitonSearch:
    """`starting_from(solitons)` is the condensate's equation, whose minimisation starts from those states.

    `start` is a one-particle solution, and `linear_solver` finds others.
    """

    starting_from: Callable[[tuple[Soliton, ...]], Equation]
    strength: float
    repulsion: float  # of the nuclei, which V leaves out
    solver: Eigensolver
    linear_solver: Eigensolver
    start: Refinement
    settings: Settings

    def __post_init__(self) -> None:
        self.equation = self.starting_from(())
        self.settings = replace(self.settings, safety=SAFETY)
        scans = [self.start.scan, None if self.equation.finite else scan_to_infinity(self.equation)]
        self.scans = [scan for scan in scans if scan]
        self.lowest = math.inf  # of the energies so far, with its error

    def run(self) -> Refinement:
        minima, doubt = self._minima()
        found = self._on_whole_domain(minima)
        # The wide elements beyond the window confine the state nearly as its walls did.
        window, omitted = minima[0].found, self._omitted_attraction(found)
        errors = np.maximum(found.errors, self._wall_energy(window.elements, window.levels.vectors)) + omitted
        found = replace(found, warnings=[ESCAPES] if minima[0].well.is_asymptote else [])
        if doubt:
            return replace(found, errors=errors + math.inf, failure=doubt)
        missed = errors[0] > max(found.tolerances[0], found.errors[0]) * (1 + NEGLIGIBLE)
        failure = found.failure or (UNRESOLVED if missed else "")
        return self._with_unsettled_stretches(replace(found, errors=errors, failure=failure))

    def _with_unsettled_stretches(self, found: Refinement) -> Refinement:
        """Add the error from stretches of the formula that may hide a well as low as a soliton needs."""
        # The scan of the first box is the finer one, so the scan to infinity counts only beyond it.
        near, *far = (scan.unsettled for scan in self.scans)
        beyond = (reaching_beyond(each, self.start.elements.mesh.domain) for each in far)
        free = soliton_energy(found.elements.local_kinetic.min(), self.strength)
        floors = found.levels.energies - self.repulsion - free
        return with_unsettled(self.equation, found, np.concatenate([near, *beyond]), floors)

    def _wells(self) -> list[Well]:
        """The wells in the first box, deepest first, and then those beyond it, nearest first."""
        mesh = self.start.elements.mesh
        x = np.unique(np.concatenate([mesh.nodes, *(scan.x for scan in self.scans)]))
        start, stop = mesh.domain
        wells = find_wells(self.equation, self.strength, x, stop - start)
        wells.sort(key=lambda well: max(start - well.centre, well.centre - stop, 0))
        own = self._one_particle_well()
        is_weak = own.width < self._free_width(own.centre)
        return [own, *wells] if is_weak or not start <= wells[0].centre <= stop else wells

    def _minima(self) -> tuple[list[Minimum], str]:
        """The lowest minima in rising order, and the reason if a lower one may have been missed."""
        wells = self._wells()
        centres, widths, bounds = np.array([(it.centre, it.free_width, it.bound) for it in wells]).T
        too_far = widths < FLOATS_PER_WIDTH * resolution(1, 1) * np.abs(centres)
        untried, undecided = np.ones(len(wells), bool), []
        minima: list[Minimum] = []
        too_far[0] = False
        for tried in range(len(wells) + 1):
            waiting = np.flatnonzero(untried & ~too_far)
            if not waiting.size or (tried >= FEW_WELLS and tried + waiting.size > MAX_WELLS):
                break
            minimum = self._minimum_from(wells[waiting[0]])
            untried[waiting[0]] = False
            found = minimum.found
            if not (found.failure or cast(EnergyFunctional, found.problem).restarts(found.levels.vectors[0])):
                untried &= ~minimum.peaks_at(centres)
            if not found.levels.converged and not minimum.has_left_its_well:
                gain = FURTHER_GAIN * found.problem.energy_scale(found.levels.vectors[0])
                undecided.append((max(minimum.energy - gain, minimum.well.bound + self.repulsion), minimum))
            minima = sorted([*minima, minimum], key=lambda it: it.energy)[:RIVALS]
            untried &= bounds + self.repulsion < self.lowest - NEGLIGIBLE * minima[0].found.tolerances[0]
        if untried.any():
            return minima, TOO_MANY.format(f"{np.count_nonzero(untried):,}")
        places = [it.soliton.centre for low, it in undecided if low < self.lowest and it is not minima[0]]
        return minima, UNDECIDED.format(self.equation.length_text(places[0], ".6g")) if places else ""

    def _one_particle_well(self) -> Well:
        """The place and the width of the one-particle state, to which a weak attraction keeps close."""
        peak = _with_same_peak(self.start)
        return Well(peak.centre, peak.width, peak.width, -math.inf)

    def _free_width(self, place: float) -> float:
        return float(soliton_width(kinetic_at(self.equation, np.array([place]))[0], self.strength))

    def _minimum_from(self, well: Well) -> Minimum:
        """Minimise in a window, which grows and follows the state until its walls do not matter."""
        solitons, centre, previous = well.solitons, well.centre, None
        radius = FIRST_WINDOW * well.width
        box = self.start.elements.mesh.domain  # which mostly suffices, since an attraction narrows a state
        for _ in range(MAX_WINDOWS):
            radius = min(radius, SOLITON_REACH * self._free_width(centre))
            elements = self._window(centre, radius, box if box[0] < centre < box[1] else self.equation.domain)
            equation = self._in_window(self.starting_from(solitons), elements.partition.domain)
            minimum = Minimum(well, self._refined(equation, elements, previous, self._reason_to_give_up))
            found = minimum.found
            walls = self._wall_energy(found.elements, found.levels.vectors)
            self.lowest = min(self.lowest, minimum.energy + float(found.errors[0]))
            if walls < NEGLIGIBLE * max(found.tolerances[0], found.errors[0]):  # inf if it was given up
                break
            if minimum.has_left_its_well:
                break
            if set(box) & set(elements.partition.domain) - set(self.equation.domain):
                box = self.equation.domain
            solitons, previous = (minimum.soliton,), minimum
            centre, radius = minimum.soliton.centre, WINDOW_GROWTH * radius
        return minimum

    def _refined(
        self,
        equation: Equation,
        elements: SpectralElements,
        previous: Minimum | None,
        reason_to_stop: Callable[[Pass, int], str],
    ) -> Refinement:
        is_safe = previous and previous.found.problem.warm_start_is_safe
        limit = self.settings.max_elements + elements.partition.edges.size
        return refine(
            equation,
            self.solver,
            elements,
            replace(self.settings, max_elements=limit),
            even=False,
            guess=previous.guess_on(elements) if previous and is_safe else None,
            reason_to_stop=reason_to_stop,
        )

    def _reason_to_give_up(self, current: Pass, passes: int) -> str:
        error = current.expected[0] + self._wall_energy(current.elements, current.levels.vectors)
        is_higher = current.levels.energies[0] - MARGIN * error > self.lowest
        return "another well is lower" if is_higher else unconverged(current, passes)

    def _wall_energy(self, elements: SpectralElements, vectors: Array) -> float:
        """A generous estimate of what a window's own walls add: their forces times its length."""
        window = elements.partition.domain
        own = np.not_equal(window, self.equation.domain)
        return float(elements.wall_forces(vectors)[0] @ own) * (window[1] - window[0])

    def _in_window(self, equation: Equation, window: Interval) -> Equation:
        """The equation between walls, except where the window reaches the domain's own ends."""
        if window == equation.domain:
            return equation
        ends: list[End] = [
            "neumann" if condition == "neumann" and end == own else "dirichlet"
            for end, own, condition in zip(window, equation.domain, equation.boundary, strict=True)
        ]
        return replace(equation, domain=window, boundary=(ends[0], ends[1]))

    def _window(self, centre: float, radius: float, limits: Interval) -> SpectralElements:
        """Elements that resolve V and a soliton within this radius, and within the limits."""
        (start, stop), edges = limits, self.start.elements.partition.edges
        low, high, slack = centre - radius, centre + radius, SNAP * radius
        spans = [(max(low, start), min(high, stop))]
        if self.equation.periodic and (low - slack < start or high + slack > stop):
            shifts = np.array([-1, 0, 1]) * (stop - start)
            spans = [(low + shift, high + shift) for shift in shifts.tolist()]
            ends = [end for span in spans for end in span if start < end < stop]
            for end in ends:
                edges = np.union1d(edges, end) if np.abs(edges - end).min() > slack / 2 else edges
            partition = replace(self.start.elements.partition, edges=edges)
        else:
            low, high = spans[0]
            low = float(edges[(edges <= low + slack / 2) & (edges > low - slack)].min(initial=math.inf))
            high = float(edges[(edges >= high - slack / 2) & (edges < high + slack)].max(initial=-math.inf))
            window = low if low < math.inf else spans[0][0], high if high > -math.inf else spans[0][1]
            partition = self._partition(window)
        equation = self._in_window(self.equation, partition.domain)
        for _ in range(MAX_PASSES):
            elements = SpectralElements(equation, partition, ORDER, CHECKING_ORDER)
            middles = elements.local_x.mean(axis=1)
            inside = np.any([(middles > low) & (middles < high) for low, high in spans], axis=0)
            pieces = np.ceil(_in_soliton_widths(elements, self.strength) / ELEMENT_WIDTH)
            pieces = np.maximum(np.minimum(pieces, SOLITON_REACH), self._pieces_for_potential(elements))
            finer = split(elements, np.where(inside, pieces, 1).astype(int), False)
            if finer is None or finer.edges.size > self.settings.max_elements + edges.size:
                break
            partition = finer
        return elements

    def _pieces_for_potential(self, elements: SpectralElements) -> Array:
        """The cuts that WKB asks for in every well that is low enough to matter."""
        binding = -float(soliton_energy(elements.local_kinetic.max(), self.strength))
        level = min(self.lowest - self.repulsion, float(self.start.levels.energies[0])) + binding
        return pieces_needed(elements, self.start.scan, level, 1.0)

    def _partition(self, interval: Interval) -> Partition:
        """The one-particle edges in this interval. What lies beyond the first box is meshed afresh."""
        (low, high), first = interval, self.start.elements.partition
        start, stop = first.domain
        parts = [_part(first, max(low, start), min(high, stop))] if low < stop and high > start else []
        for outside in ((low, min(high, start)), (max(low, stop), high)):
            if outside[0] < outside[1]:
                equation = self._in_window(self.equation.one_particle(), outside)
                parts.append(refine_interval(equation, self.linear_solver, Settings(None)).elements.partition)
        return _joined(parts)

    def _on_whole_domain(self, minima: list[Minimum]) -> Refinement:
        """Refine the lowest minimum, on its window's mesh with the one-particle mesh around it."""
        window = minima[0].found.elements.partition
        (low, high), (start, stop) = window.domain, self.start.elements.mesh.domain
        sides = [self._partition(side) for side in ((start, low), (high, stop)) if side[0] < side[1]]
        partition = _joined([window, *sides])
        elements = SpectralElements(self.equation.in_box(partition.domain), partition, ORDER, CHECKING_ORDER)
        solitons = tuple(it.soliton for it in minima if low <= it.soliton.centre <= high)
        return self._refined(self.starting_from(solitons), elements, minima[0], unconverged)

    def _omitted_attraction(self, found: Refinement) -> float:
        """The size of the interaction energy on the elements that are too wide to carry it."""
        elements = found.elements
        psi = elements.local_wavefunctions(found.levels.vectors[0])
        by_element = np.vecdot(psi**4, elements.local_weights)
        return -self.strength / 2 * float(by_element @ ~resolves_solitons(elements, self.strength))


def _part(partition: Partition, low: float, high: float) -> Partition:
    edges = partition.edges
    return replace(
        partition,
        edges=np.r_[low, edges[(edges > low) & (edges < high)], high],
        poles=tuple(place for place in partition.poles if low <= place <= high),
        walls=tuple(place for place in partition.walls if low <= place <= high),
    )


def _joined(parts: list[Partition]) -> Partition:
    return replace(
        parts[0],
        exact=any(part.exact for part in parts),
        edges=np.unique(np.concatenate([part.edges for part in parts])),
        poles=tuple(sorted({place for part in parts for place in part.poles})),
        walls=tuple(sorted({place for part in parts for place in part.walls})),
    )
