"""The layout of a sweep's figures: one key runs along x, and the others give a family of curves."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogFormatter, MaxNLocator, MultipleLocator

from qground.optimize.arrays import Array
from qground.output import style
from qground.workflows.sweep.result import NOT_RUN, OK, Sweep

BLOCH_PHASE = "system.bloch_phase"
GRID_SIZES = ("grid.points", "grid.size")
MAX_CURVES = 9  # of a family; more colours cannot be told apart
MAX_MARKERS = 40  # on a longer curve, markers would merge
MAX_FAILURE_MARKS = 400  # along an axis; more would only cover each other
MAX_TICK_LABELS = 12  # more would overlap
MAX_TICK_TEXT = 24  # tick labels with more characters than this in all are slanted
LOG_RANGE = 8  # values that span a smaller factor are easier to read on a linear axis
FAILED: dict[str, Any] = {"marker": "x", "color": "#CC0000", "mew": 1.5, "label": "failed or not trusted"}
SKIPPED = {"marker": "|", "color": style.DARK_GREY, "label": NOT_RUN}


class Scale:
    """The positions of a key's values on an axis. Unless all are finite numbers, they are evenly spaced."""

    def __init__(self, sweep: Sweep, key: str) -> None:
        values = sweep.axes[key]
        numeric = values.dtype != object and np.isfinite(values).all()
        self.key = key
        self.order = np.argsort(values) if numeric else np.arange(len(values))
        self.positions = values[self.order] if numeric else self.order
        self.names = None if numeric else [style.literal(str(value), 16) for value in values]
        low, middle, high = self.positions[0], np.median(self.positions), self.positions[-1]
        # Evenly spaced values have their median at (low + high) / 2, and geometric ones well below that.
        self.is_geometric = numeric and 0 < LOG_RANGE * low <= high and middle < (low + high) / 3

    def label(self, axes: Axes, which: Literal["x", "y"] = "x", *, log: bool = False) -> None:
        """Give an axis the key's name, and the scale and ticks that suit its values."""
        axis, low, high = getattr(axes, f"{which}axis"), self.positions[0], self.positions[-1]
        axis.set_label_text(style.literal(self.key, 36))
        if self.names:
            stride = math.ceil(len(self.names) / MAX_TICK_LABELS)
            crowded = which == "x" and sum(map(len, self.names[::stride])) > MAX_TICK_TEXT
            slant = {"rotation": 30, "ha": "right"} if crowded else {}
            axis.set_ticks(self.positions[::stride], self.names[::stride], **slant)
        elif (log and low > 0) or self.is_geometric:
            axes.set(**{f"{which}scale": "log"})
            if high < 1e5 and low >= 1:  # short enough to write without exponents
                axis.set_major_formatter(LogFormatter())
                axis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
        elif self.key == BLOCH_PHASE and 3 < high - low < 13:  # from about pi to 4 pi
            axis.set_major_locator(MultipleLocator(math.pi / 2))
            axis.set_major_formatter(FuncFormatter(_multiple_of_pi))
        elif self.positions.dtype.kind == "i":
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _multiple_of_pi(angle: float, _: Any) -> str:
    """Format a multiple of pi/2 as a tick label."""
    quarters = round(2 * angle / math.pi)
    count, divisor = (abs(quarters), "/2") if quarters % 2 else (abs(quarters) // 2, "")
    return rf"${'-' * (quarters < 0)}{count if count > 1 else ''}\pi{divisor}$" if count else "$0$"


def ranked_keys(sweep: Sweep) -> list[str]:
    """Return the swept keys, beginning with the one that best suits the x axis."""

    def suitability(key: str) -> tuple[bool, bool, bool, int]:
        count = len(sweep.values[key])
        return count > 1, key in (BLOCH_PHASE, *GRID_SIZES), Scale(sweep, key).names is None, count

    return sorted(sweep.values, key=suitability, reverse=True)


class Layout:
    """A sweep with the keys `shown` on the axes. Each set of values of the other keys is a family member."""

    def __init__(self, sweep: Sweep, *shown: str) -> None:
        self.sweep = sweep
        self.scales = [Scale(sweep, key) for key in shown or ranked_keys(sweep)[:1]]
        self.x = self.scales[0]
        self._others = [key for key in sweep.values if key not in [scale.key for scale in self.scales]]
        self.size = math.prod(len(sweep.values[key]) for key in self._others)  # of the whole family
        self.members = style.spaced_indices(self.size, MAX_CURVES)  # those that are drawn
        self.names = [self._name(member) for member in self.members]
        self.statuses = self.arranged(sweep.statuses)

    def arranged(self, values: Array) -> Array:
        """Return one of the sweep's arrays as (member, position, ...), with NaN in place of infinities."""
        keys = list(self.sweep.values)
        wanted = [keys.index(key) for key in [*self._others, *(scale.key for scale in self.scales)]]
        moved = np.moveaxis(values, wanted, range(len(keys)))
        rows = moved.reshape(self.size, *moved.shape[len(self._others) :])[self.members]
        for axis, scale in enumerate(self.scales, 1):
            rows = rows.take(scale.order, axis)
        return np.where(np.isfinite(rows), rows, np.nan) if rows.dtype.kind == "f" else rows

    def _name(self, member: int) -> str:
        """Return a member's values of the keys that vary, such as "mass = 2, depth = 5"."""
        varied = {key: self.sweep.values[key] for key in self._others if len(self.sweep.values[key]) > 1}
        indices = np.unravel_index(member, [len(values) for values in varied.values()])
        parts = []
        for (key, values), index in zip(varied.items(), indices, strict=True):
            value = values[int(index)]
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            parts.append(f"{style.literal(key.rpartition('.')[2], 16)} = {style.literal(text, 18)}")
        return ", ".join(parts)

    def figure(self, subject: str, panels: int) -> tuple[Figure, list[Axes]]:
        """Return a figure with up to three panels in a row. The title says if members are left out."""
        columns = 2 if panels == 4 else min(panels, 3)
        rows = math.ceil(panels / columns)
        if self.size > len(self.members):
            subject += f" ({len(self.members)} of {self.size:,} combinations)"
        height = 4.4 if panels == 1 else 1.2 + 2.3 * rows
        figure = style.new_figure(self.sweep.title, subject, (8.4 if columns == 3 else 6.8, height))
        return figure, [figure.add_subplot(rows, columns, 1 + index) for index in range(panels)]

    def colour(self, member: int) -> Any:
        count = len(self.members)
        few = count <= len(style.COLOURS)
        return style.COLOURS[member] if few else colormaps["viridis"](0.9 * member / (count - 1))

    def curve(self, axes: Axes, values: Array, colour: Any, dashes: Any = "-") -> Line2D:
        """Draw values against the x key. An isolated point always has a marker, or it would not show."""
        known = np.r_[False, ~np.isnan(values), False]
        marked = known[1:-1] if len(values) <= MAX_MARKERS else known[1:-1] & ~known[:-2] & ~known[2:]
        categorical = isinstance(self.sweep.values[self.x.key][0], str) and self.x.names
        look = {"color": colour, "linestyle": "" if categorical else dashes, "markevery": marked}
        return axes.plot(self.x.positions, values, marker="o", markersize=5 if categorical else 3, **look)[0]

    def finish(self, axes: Axes, members: slice = slice(None), *, log: bool = False) -> None:
        """Label the x axis, and mark on it the points that failed or were not run."""
        self.x.label(axes, log=log)
        axes.grid()
        for chosen, look in failure_marks(self.statuses[members]):
            x = self.x.positions[chosen.any(axis=0)]
            x = x[:: 1 + len(x) // MAX_FAILURE_MARKS]
            axes.plot(x, 0 * x, transform=axes.get_xaxis_transform(), clip_on=False, **look)

    def legend(self, figure: Figure, curves: Iterable[tuple[Line2D, str]] = ()) -> None:
        """Add a legend of the named curves and the failure marks, in as many columns as fit."""
        entries = [(line, name) for line, name in curves if name]
        entries += [(Line2D([], [], **look), look["label"]) for _, look in failure_marks(self.statuses)]
        longest = max((len(name) for _, name in entries), default=0)
        style.legend_below(figure, entries, columns=max(1, 84 // (8 + longest)))


def failure_marks(statuses: Array) -> Iterator[tuple[Array, dict[str, Any]]]:
    """Yield a mask and a marker style for the points that failed, and for those not run, if there are any."""
    for chosen, look in ((statuses != OK) & (statuses != NOT_RUN), FAILED), (statuses == NOT_RUN, SKIPPED):
        if chosen.any():
            yield chosen, {"linestyle": "", **look}
