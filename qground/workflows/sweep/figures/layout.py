"""Laying a sweep out on paper: one key runs along x, and the others make a family of curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogFormatter, MaxNLocator, MultipleLocator

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.sweep.result import NOT_RUN, OK, Sweep

BLOCH_PHASE = "system.bloch_phase"
GRID_SIZES = ("grid.points", "grid.size")
MOST_CURVES, MOST_MARKERS, MOST_NAMES = 9, 40, 12
FAILED: dict[str, Any] = {
    "marker": "x",
    "color": "#CC0000",
    "linestyle": "",
    "markersize": 6,
    "markeredgewidth": 1.5,
}
SKIPPED: dict[str, Any] = {"marker": "|", "color": "#888888", "linestyle": "", "markersize": 6}


@dataclass(frozen=True, eq=False)
class Scale:
    """Where a key's values stand on an axis. Text, or a list with an infinity, is evenly spaced."""

    key: str
    order: Array  # sorts the sweep's values
    places: Array  # rising
    names: list[str] | None

    @classmethod
    def of(cls, sweep: Sweep, key: str) -> "Scale":
        values = sweep.axes[key]
        if values.dtype != object and np.isfinite(values).all():
            return cls(key, np.argsort(values), np.sort(values), None)
        counted = np.arange(len(values))
        return cls(key, counted, counted, [style.literal(str(value), 16) for value in values])

    @property
    def is_geometric(self) -> bool:
        """Whether the values are spread more evenly on a logarithmic axis, and over a wide range."""
        low, middle, high = self.places[0], np.median(self.places), self.places[-1]
        return self.names is None and 0 < 8 * low <= high and middle < (low + high) / 3

    def label(self, axes: Axes, which: Literal["x", "y"] = "x", *, log: bool = False) -> None:
        axis, low, high = getattr(axes, f"{which}axis"), self.places[0], self.places[-1]
        axis.set_label_text(style.literal(self.key, 36))
        if self.names:
            stride = math.ceil(len(self.names) / MOST_NAMES)
            crowded = which == "x" and sum(map(len, self.names[::stride])) > 24
            slant = {"rotation": 30, "ha": "right"} if crowded else {}
            axis.set_ticks(self.places[::stride], self.names[::stride], **slant)
        elif (log and low > 0) or self.is_geometric:
            axes.set(**{f"{which}scale": "log"})
            if high < 1e5 and low >= 1:
                axis.set_major_formatter(LogFormatter())
                axis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
        elif self.key == BLOCH_PHASE and 3 < high - low < 13:
            axis.set_major_locator(MultipleLocator(math.pi / 2))
            axis.set_major_formatter(FuncFormatter(_in_half_turns))
        elif self.places.dtype.kind == "i":
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _in_half_turns(angle: float, _: Any) -> str:
    quarters = round(2 * angle / math.pi)
    count, divisor = (abs(quarters), "/2") if quarters % 2 else (abs(quarters) // 2, "")
    return rf"${'-' * (quarters < 0)}{count if count > 1 else ''}\pi{divisor}$" if count else "$0$"


def ranked_keys(sweep: Sweep) -> list[str]:
    """The keys, that which best suits the x axis first."""

    def merit(key: str) -> tuple[bool, bool, bool, int]:
        count = len(sweep.values[key])
        return count > 1, key in (BLOCH_PHASE, *GRID_SIZES), Scale.of(sweep, key).names is None, count

    return sorted(sweep.values, key=merit, reverse=True)


class Layout:
    """The sweep's arrays as (member, place, ...): a member of the family fixes every key but those shown."""

    def __init__(self, sweep: Sweep, *shown: str) -> None:
        self.sweep = sweep
        self.scales = [Scale.of(sweep, key) for key in shown or ranked_keys(sweep)[:1]]
        self.x = self.scales[0]
        self._others = [key for key in sweep.values if key not in [scale.key for scale in self.scales]]
        self._counts = [len(sweep.values[key]) for key in self._others]
        self.size = math.prod(self._counts)
        self.members = np.linspace(0, self.size - 1, min(self.size, MOST_CURVES)).round().astype(int)
        self.statuses = self.arranged(sweep.statuses)

    def arranged(self, values: Array) -> Array:
        """NaN stands in for an infinity, which no axis can show."""
        keys = list(self.sweep.values)
        wanted = [keys.index(key) for key in [*self._others, *(scale.key for scale in self.scales)]]
        moved = np.moveaxis(values, wanted, range(len(keys)))
        rows = moved.reshape(self.size, *moved.shape[len(self._others) :])[self.members]
        for axis, scale in enumerate(self.scales, 1):
            rows = rows.take(scale.order, axis)
        return np.where(np.isfinite(rows), rows, np.nan) if rows.dtype.kind == "f" else rows

    @property
    def names(self) -> list[str]:
        """Each member's values of the keys that vary."""
        return [self._name(np.unravel_index(member, self._counts)) for member in self.members]

    def _name(self, indices: Sequence[Any]) -> str:
        parts = []
        for key, index, count in zip(self._others, indices, self._counts, strict=True):
            value = self.sweep.values[key][index]
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            parts += [f"{style.literal(key.rpartition('.')[2], 16)} = {style.literal(text, 18)}"] * (
                count > 1
            )
        return ", ".join(parts)

    def figure(self, subject: str, panels: int) -> tuple[Figure, list[Axes]]:
        """Up to three panels in a row. The title says so if some of the family is left out."""
        columns = 2 if panels == 4 else min(panels, 3)
        rows = math.ceil(panels / columns)
        if self.size > len(self.members):
            subject += f" ({len(self.members)} of {self.size:,} cuts)"
        height = 4.4 if panels == 1 else 1.2 + 2.3 * rows
        figure = style.new_figure(self.sweep.title, subject, (8.4 if columns == 3 else 6.8, height))
        return figure, [figure.add_subplot(rows, columns, 1 + index) for index in range(panels)]

    def shade(self, member: int) -> Any:
        count = len(self.members)
        few = count <= len(style.COLOURS)
        return style.COLOURS[member] if few else colormaps["viridis"](0.9 * member / (count - 1))

    def curve(self, axes: Axes, values: Array, shade: Any, dashes: Any = "-") -> Line2D:
        """A point between two gaps is always marked, or it would not be seen."""
        known = np.r_[False, ~np.isnan(values), False]
        marked = known[1:-1] if len(values) <= MOST_MARKERS else known[1:-1] & ~known[:-2] & ~known[2:]
        words = isinstance(self.sweep.values[self.x.key][0], str) and self.x.names  # not to be joined
        look = {"color": shade, "linestyle": "" if words else dashes, "markevery": marked}
        return axes.plot(self.x.places, values, marker="o", markersize=5 if words else 3, **look)[0]

    def finish(self, axes: Axes, members: slice = slice(None), *, log: bool = False) -> None:
        """Label the x axis, and mark on it the points that failed or were not run."""
        self.x.label(axes, log=log)
        axes.grid(color=style.FAINT)
        for chosen, look in zip(troubles(self.statuses[members]), (FAILED, SKIPPED), strict=True):
            places = self.x.places[chosen.any(axis=0)]
            places = places[:: 1 + len(places) // 400]
            if len(places):
                axes.plot(places, 0 * places, transform=axes.get_xaxis_transform(), clip_on=False, **look)

    def legend(self, figure: Figure, lines: Sequence[Line2D], names: Sequence[str]) -> None:
        entries = [(line, name) for line, name in zip(lines, names, strict=True) if name]
        marks = ((FAILED, "failed or not trusted"), (SKIPPED, NOT_RUN))
        for chosen, (look, name) in zip(troubles(self.statuses), marks, strict=True):
            entries += [(Line2D([], [], **look), name)] * bool(chosen.any())
        if entries:
            columns = max(1, 84 // (8 + max(len(name) for _, name in entries)))
            style.legend_below(figure, [line for line, _ in entries], [name for _, name in entries], columns)


def troubles(statuses: Array) -> tuple[Array, Array]:
    """Which points failed, and which were not run."""
    return (statuses != OK) & (statuses != NOT_RUN), statuses == NOT_RUN
