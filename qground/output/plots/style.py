"""The look that all figures share, and the scale on which they measure energies."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qground.optimize.arrays import Array
from qground.solvers.outcome import MethodResult

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", (0, (5, 2.5)), (0, (1.2, 1.8)), (0, (6, 2, 1, 2)))
INK, GREY, FAINT = "#222222", "#BBBBBB", "#EEEEEE"
SETTINGS: dict[str, Any] = {
    "font.size": 9.5,
    "figure.titlesize": 11,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.5,
    "savefig.dpi": 180,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "qground",  # the same figure gives the same file
}


@contextmanager
def styled() -> Iterator[None]:
    """Matplotlib reads its settings both when a figure is built and when it is rendered."""
    with matplotlib.style.context(SETTINGS, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def render(figure: Figure, format: str) -> bytes:
    """The contents of a "png", "pdf" or "svg" file."""
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=format)
    return buffer.getvalue()


def new_figure(title: str, subject: str, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(
        f"{literal(title, min(45, 76 - len(subject)))}: {subject}"
        if title
        else subject[0].upper() + subject[1:]
    )
    return figure


def legend_below(figure: Figure, lines: Sequence[Line2D], names: Sequence[str], columns: int = 4) -> None:
    if names:
        figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), columns))


def whole_decades(axes: Axes, which: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, from one power of ten to another around what has been drawn."""
    low, high = getattr(axes.dataLim, f"interval{which}")
    first, last = (
        (np.floor(np.log10(0.9 * low)), np.ceil(np.log10(1.1 * high))) if 0 < low <= high else (0, 1)
    )
    axes.set(**{f"{which}lim": (10.0**first, 10.0**last)})
    axes.set(**{f"{which}scale": "log"})
    getattr(axes, f"{which}axis").set_minor_formatter("")


def literal(text: str, width: int = 24) -> str:
    """A user's text on one short line, with no dollar sign taken for the start of mathematics."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    short = line if len(line) <= width else line[: width - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return short.replace("$", r"\$")


def colour(labels: Iterable[str], label: str) -> str:
    """A method has the same colour in every figure."""
    return COLOURS[_rank(labels, label) % len(COLOURS)]


def dashes(labels: Iterable[str], label: str) -> Any:
    """A method has the same dash pattern in every figure."""
    return DASHES[_rank(labels, label) % len(DASHES)]


def _rank(labels: Iterable[str], label: str) -> int:
    return [other for other in labels if other != "reference"].index(label)


def has_record(method: MethodResult, path: str) -> bool:
    return path in method.records and method.records[path].values.size > 0


def above_rounding(errors: Array, ground: float) -> Array:
    """|error|, but never below the rounding of the ground energy, and NaN where it is not finite."""
    distance = np.abs(np.where(np.isfinite(errors), errors, np.nan))
    rounding = 4 * np.finfo(float).eps * (abs(ground) or np.nanmax(distance, initial=0.0) or 1.0)
    return np.maximum(distance, rounding)
