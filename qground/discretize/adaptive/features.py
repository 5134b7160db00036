"""Finding where a function is not smooth, from its values alone.

A fourth difference is tiny where a function is smooth on the scale of the step, and spikes at a
step, a kink, a pole or a narrow well. Zooming in on the spike tells these apart.
"""

from dataclasses import dataclass

import numpy as np

from qground.discretize.elements import resolution
from qground.discretize.hamiltonian import EPSILON
from qground.optimize.arrays import Array, FunctionOfX

BLOCK = 8  # cells of a scan that are judged together
MOST_SPIKES = 400
MOST_SIBLINGS = 6
_ZOOM = np.linspace(0, 1, 97)


@dataclass(frozen=True)
class Feature:
    """A sharp point if its width is zero, and else a smooth feature of about that width."""

    place: float
    width: float = 0.0


def roughness(values: Array) -> Array:
    """The size of the fourth differences along the last axis."""
    for _ in range(4):
        values = values[..., 1:] - values[..., :-1]
    return np.abs(values)


def spikes(x: Array, values: Array) -> Array:
    """Windows (spike, end) around the places where an evenly sampled function is far rougher than nearby."""
    rough = roughness(values)
    blocks = rough.size // BLOCK
    peaks = rough[: blocks * BLOCK : BLOCK].copy()
    for offset in range(1, BLOCK):
        np.maximum(peaks, rough[offset : blocks * BLOCK : BLOCK], out=peaks)
    around = np.concatenate([peaks[5:0:-1], peaks, peaks[-2:-7:-1]])
    calm = np.minimum(np.minimum(around[:-10], around[10:]), np.minimum(around[3:-7], around[7:-3]))
    found = np.flatnonzero(
        (peaks > 30 * calm) & (peaks > around[4:-6] * (1 - 1e-9)) & (peaks >= around[6:-4])
    )
    if not found.size:
        return np.empty((0, 2))
    centres = found * BLOCK + 2 + rough[: blocks * BLOCK].reshape(blocks, BLOCK)[found].argmax(axis=1)
    rise = np.abs(values[centres + 1] - values[centres - 1]) * np.abs(
        x[centres] / (x[centres + 1] - x[centres])
    )
    typical = np.sort(np.abs(values[:: values.size // 32]))[8]
    real = peaks[found] > 1e3 * EPSILON * (np.abs(values[centres]) + rise + typical)
    tallest = centres[real][np.argsort(-peaks[found][real], kind="stable")[:MOST_SPIKES]]
    return x[np.clip(tallest[:, None] + [-6, 6], 0, x.size - 1)]


def zoom(function: FunctionOfX, windows: Array, least: float) -> list[Feature]:
    """Close in on the roughest point of each window.

    At each twelvefold zoom the fourth difference stays as it is at a step, falls twelvefold at a
    kink, and falls by 12^4 once the function is smooth.
    """
    features: list[Feature] = []
    before, depth = np.zeros(len(windows)), 0
    while len(windows):
        widths = windows[:, 1] - windows[:, 0]
        x = windows[:, :1] + widths[:, None] * _ZOOM
        values = function(x)
        rough = roughness(values)
        rows, centres = np.arange(len(x)), rough.argmax(axis=1) + 2
        peaks = rough[rows, centres - 2]
        rise = np.abs(values[:, -1] - values[:, 0]) * np.abs(x[:, 0]) / widths
        lost = peaks <= 64 * EPSILON * (np.abs(values[rows, centres]) + rise)
        smooth = peaks < before / 5000
        finest = widths <= 8 * least
        for row in np.flatnonzero(smooth | lost | finest):
            centre, cell = x[row, centres[row]], widths[row] / 96
            if smooth[row] and not finest[row]:
                features.append(Feature(float(centre), float(3 * widths[row])))
            elif depth > 1 or finest[row]:
                reach = least / 2 if finest[row] else 48 * cell
                features.append(Feature(plainest(float(centre), max(reach, 2 * cell))))
        going = ~(smooth | lost | finest)
        ends = np.clip(centres[going, None] + [-4, 4], 0, _ZOOM.size - 1)
        windows, before = np.take_along_axis(x[going], ends, axis=1), peaks[going]
        depth += 1
    return features


def locate(
    function: FunctionOfX, windows: Array, known: list[Feature], domain: tuple[float, float]
) -> list[Feature]:
    """The new features in these windows, and the sharp ones beside those, such as a narrow well's far side.

    Known ones are passed over: finding a kink twice, at places that differ by rounding, would leave a sliver.
    """
    finest, places = resolution(*domain), np.array([feature.place for feature in known])
    windows = windows[~((windows[:, :1] <= places) & (places <= windows[:, 1:])).any(axis=1)]
    found = latest = zoom(function, windows, finest)
    for _ in range(MOST_SIBLINGS):
        sharp = np.sort([*domain, *(feature.place for feature in known + found if not feature.width)])
        beside = []
        for place in (feature.place for feature in latest if not feature.width):
            low, high = windows[np.abs(windows.mean(axis=1) - place).argmin()]
            reach, gap = 3 * (high - low), max(1e-4 * (high - low), 1e3 * finest)
            before, after = sharp[sharp < place - gap], sharp[sharp > place + gap]
            beside += [(max(place - reach, before[-1] + gap), place - gap)] if before.size else []
            beside += [(place + gap, min(place + reach, after[0] - gap))] if after.size else []
        spans = np.array([span for span in beside if span[1] - span[0] > 1e4 * finest]).reshape(-1, 2)
        latest = []
        for feature in zoom(function, spans, finest):
            if not feature.width and all(abs(feature.place - other.place) > gap for other in latest):
                latest.append(feature)
        if not latest:
            break
        found = found + latest
    return found


def plainest(number: float, slack: float) -> float:
    """The number of fewest digits within the slack: a pole at 0.3 is then met exactly."""
    candidates = (0.0, *(float(f"{number:.{digits}e}") for digits in range(12)), number)
    return next(candidate for candidate in candidates if abs(candidate - number) <= slack)
