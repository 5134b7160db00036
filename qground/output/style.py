"""Drawing any figure in the common style: colours, panels, legends and axes. pyplot is never used."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qground.optimize.arrays import Array
from qground.output.result import BaseResult

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY)
INK, DARK_GREY, GREY, FAINT = "#222222", "#888888", "#BBBBBB", "#EEEEEE"
DASHES = ("-", (0, (5, 2.5)), (0, (1.2, 1.8)), (0, (6, 2, 1, 2)))
SETTINGS: dict[str, Any] = {
    "font.size": 9.5,
    "figure.titlesize": 11,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "grid.color": FAINT,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.5,
    "savefig.dpi": 180,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "qground",  # the same figure gives the same file
}
ROUNDING = 4 * np.finfo(float).eps  # a relative error below a few roundings has no meaning
MAX_TITLE, MAX_HEADING = 45, 76  # characters of the user's title, and of title and subject, that fit a line
LABEL_SPACING = 0.05  # of an axis's height; labels that are closer would overlap


@contextmanager
def styled() -> Iterator[None]:
    """Apply SETTINGS. Matplotlib reads them both when a figure is built and when it is rendered."""
    with matplotlib.style.context(SETTINGS, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def draw(result: BaseResult, name: str) -> Figure:
    """Draw one figure, such as "states" or "population-ga"."""
    with styled():
        return result.figures()[name]()


def render(figure: Figure, format: str) -> bytes:
    """Return the contents of a "png", "pdf" or "svg" file."""
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=format)
    return buffer.getvalue()


def new_figure(title: str, subject: str, size: tuple[float, float]) -> Figure:
    """Return an empty figure headed "title: subject". A long title is shortened to fit on one line."""
    figure = Figure(figsize=size, layout="constrained")
    short_title = literal(title, min(MAX_TITLE, MAX_HEADING - len(subject)))
    figure.suptitle(f"{short_title}: {subject}" if title else subject[0].upper() + subject[1:])
    return figure


def legend_below(
    figure: Figure, entries: Iterable[tuple[Line2D, str]], columns: int = 4, **look: Any
) -> None:
    """Put a legend of (line, name) pairs below the panels, unless there are none."""
    if pairs := list(entries):
        lines, names = zip(*pairs, strict=True)
        figure.legend(lines, names, loc="outside lower center", ncols=min(len(pairs), columns), **look)


def label_right(axes: Axes, text: str, y: float, x: float = 1.01, **look: Any) -> None:
    """Write text just to the right of a panel, at the height of the value y."""
    axes.annotate(text, (x, y), xycoords=("axes fraction", "data"), va="center", **look)


def whole_decades(axes: Axes, which: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, with limits at the powers of ten that enclose the data."""
    low, high = getattr(axes.dataLim, f"interval{which}")
    powers = (np.floor(np.log10(0.9 * low)), np.ceil(np.log10(1.1 * high))) if 0 < low <= high else (0, 1)
    axes.set(**{f"{which}lim": [10.0**power for power in powers]})
    axes.set(**{f"{which}scale": "log"})
    getattr(axes, f"{which}axis").set_minor_formatter("")


def literal(text: str, width: int = 24) -> str:
    """Return a user's text as one short line, with "$" escaped so that it does not start mathematics."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    short = line if len(line) <= width else line[: width - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return short.replace("$", r"\$")


def method_line(labels: Iterable[str], label: str) -> dict[str, Any]:
    """Return a method's colour and dashes. The reference is broad and grey, so others show on top of it."""
    if label == "reference":
        return {"color": GREY, "linewidth": 5, "zorder": 1.5}
    rank = [other for other in labels if other != "reference"].index(label)
    return {"color": nth_colour(rank), "linestyle": DASHES[rank % len(DASHES)]}


def colour(labels: Iterable[str], label: str) -> str:
    """Return the colour of one method among `labels`, which is the same in every figure."""
    return str(method_line(labels, label)["color"])


def nth_colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def spaced_indices(count: int, most: int) -> Array:
    """Return at most `most` evenly spaced indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def positive(values: Array) -> Array:
    """Replace by NaN the values that a logarithmic axis cannot show."""
    return np.where(values > 0, values, np.nan)


def above_rounding(errors: Array, energy: float) -> Array:
    """Return |errors|, raised to the rounding error of `energy` so that a logarithmic axis can show zeros."""
    distance = np.abs(np.where(np.isfinite(errors), errors, np.nan))
    return np.maximum(distance, ROUNDING * (abs(energy) or np.nanmax(distance, initial=0.0) or 1.0))
