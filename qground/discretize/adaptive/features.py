"""Finding where a function is not smooth, from its values alone.

A fourth difference is tiny where a function is smooth on the scale of the step. It has a spike at a
step, a kink, a pole or a narrow well. Zooming in on the spike tells these apart.
"""

from dataclasses import dataclass

import numpy as np

from qground.discretize.discrete import EPSILON
from qground.discretize.elements import resolution
from qground.discretize.equation import Interval
from qground.discretize.sampling_kernels import find_spikes
from qground.optimize.arrays import Array, FunctionOfX

WINDOW = 6  # cells on each side of a spike that are sure to hold its cause
CONTRAST = 30  # a spike is this much rougher than a block nearby; a smooth V varies less
TIE = 1e-9  # neighbouring blocks that are equal to within this count as one spike
SCAN_ROUNDING, ZOOM_ROUNDING = 1e3 * EPSILON, 64 * EPSILON  # in a fourth difference, over the values
MAX_SPIKES = 400  # bounds the work on a noisy function

ZOOM_CELLS, KEPT_CELLS = 96, 8  # each zoom keeps 8 cells of 96, and so magnifies 12 times
SMOOTH_FALL = 5000  # a smooth function's fourth difference falls by 12^4 = 20,736, a kink's by 12
SMOOTH_WIDTH = 3  # a feature that first looks smooth in a window is about this many windows wide
MAX_NEIGHBOURS = 6  # rounds of looking for further corners beside those just found
NEIGHBOURHOOD, BLIND_SPOT = 3, 1e-4  # in windows: how far that search reaches, and where it begins
CLEARANCE, NARROWEST_SPAN = 1e3, 1e4  # the least blind spot, and the least span to search, in resolutions
MAX_DIGITS = 12  # a place with more significant digits is no round number
_NO_WINDOWS = np.empty((0, 2))
_FRACTIONS = np.linspace(0, 1, ZOOM_CELLS + 1)


@dataclass(frozen=True)
class Feature:
    """A sharp point if its width is zero, and else a smooth feature of about that width."""

    place: float
    width: float = 0.0
    may_be_singular: bool = True  # as a pole or a branch point is, and a step or a kink is not


def roughness(values: Array) -> Array:
    """The size of the fourth differences along the last axis."""
    for _ in range(4):
        values = values[..., 1:] - values[..., :-1]
    return np.abs(values)


def spikes(x: Array, values: Array) -> Array:
    """Windows (spike, end) round the places where an evenly sampled function is far rougher than nearby."""
    found = find_spikes(x, np.ascontiguousarray(values), CONTRAST, TIE, SCAN_ROUNDING)
    if not found:
        return _NO_WINDOWS
    tallest = np.array([index for _, index in sorted(found, key=lambda spike: -spike[0])[:MAX_SPIKES]])
    return x[np.clip(tallest[:, None] + [-WINDOW, WINDOW], 0, x.size - 1)]


def zoom(function: FunctionOfX, windows: Array, finest: float) -> list[Feature]:
    """Magnify the roughest point of each window until it looks smooth, or floats can go no finer."""
    features: list[Feature] = []
    previous_peaks, depth = np.zeros(len(windows)), 0
    while len(windows):
        widths = windows[:, 1] - windows[:, 0]
        x = windows[:, :1] + widths[:, None] * _FRACTIONS
        values = function(x)
        rough = roughness(values)
        rows, centres = np.arange(len(x)), rough.argmax(axis=1) + 2
        peaks = rough[rows, centres - 2]
        from_x = np.abs(values[:, -1] - values[:, 0]) * np.abs(x[:, 0]) / widths
        lost_in_rounding = peaks <= ZOOM_ROUNDING * (np.abs(values[rows, centres]) + from_x)
        smooth = peaks < previous_peaks / SMOOTH_FALL
        at_limit = widths <= KEPT_CELLS * finest
        done = smooth | lost_in_rounding | at_limit
        for row in np.flatnonzero(done):
            centre, cell = float(x[row, centres[row]]), widths[row] / ZOOM_CELLS
            if at_limit[row]:
                features.append(Feature(roundest(centre, max(finest / 2, 2 * cell))))
            elif smooth[row]:
                features.append(Feature(centre, float(SMOOTH_WIDTH * widths[row])))
            elif depth > 1:  # a kink that stayed sharp until rounding hid it
                features.append(Feature(roundest(centre, ZOOM_CELLS // 2 * cell)))
        ends = np.clip(centres[~done, None] + [-KEPT_CELLS // 2, KEPT_CELLS // 2], 0, ZOOM_CELLS)
        windows, previous_peaks = np.take_along_axis(x[~done], ends, axis=1), peaks[~done]
        depth += 1
    return features


def locate(function: FunctionOfX, windows: Array, known: list[Feature], domain: Interval) -> list[Feature]:
    """The new features in these windows, and sharp ones beside those, such as a narrow well's other side.

    Known ones are skipped. Finding a kink twice, at places that differ by rounding, would leave a sliver.
    """
    finest, places = resolution(*domain), np.array([feature.place for feature in known])
    windows = windows[~((windows[:, :1] <= places) & (places <= windows[:, 1:])).any(axis=1)]
    found = latest = zoom(function, windows, finest)
    for _ in range(MAX_NEIGHBOURS):
        sharp = np.sort([*domain, *(feature.place for feature in known + found if not feature.width)])
        beside = []
        for place in (feature.place for feature in latest if not feature.width):
            width = np.ptp(windows[np.abs(windows.mean(axis=1) - place).argmin()])
            reach, gap = NEIGHBOURHOOD * width, max(BLIND_SPOT * width, CLEARANCE * finest)
            before, after = sharp[sharp < place - gap], sharp[sharp > place + gap]
            beside += [(max(place - reach, before[-1] + gap), place - gap)] if before.size else []
            beside += [(place + gap, min(place + reach, after[0] - gap))] if after.size else []
        spans = np.array([span for span in beside if span[1] - span[0] > NARROWEST_SPAN * finest])
        latest = []
        for feature in zoom(function, spans.reshape(-1, 2), finest):
            if not feature.width and all(abs(feature.place - other.place) > gap for other in latest):
                latest.append(feature)
        if not latest:
            break
        found = found + latest
    return found


def roundest(number: float, slack: float) -> float:
    """The number with the fewest digits within the slack, so that a pole at 0.3 is met exactly."""
    candidates = (0.0, *(float(f"{number:.{digits}e}") for digits in range(MAX_DIGITS)), number)
    return next(candidate for candidate in candidates if abs(candidate - number) <= slack)
