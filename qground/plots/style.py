"""The look that all figures share, and the scale on which they measure energies."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from qground.arrays import Array
from qground.model.result import MethodResult, Result

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", (0, (5, 2.5)), (0, (1.2, 1.8)), (0, (6, 2, 1, 2)))
INK, GREY = "#222222", "#BBBBBB"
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


def new_figure(result: Result, subject: str, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(
        f"{literal(result.title, 45)}: {subject}" if result.title else subject[0].upper() + subject[1:]
    )
    return figure


def literal(text: str, width: int = 24) -> str:
    """A user's text on one short line, with no dollar sign taken for the start of mathematics."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    short = line if len(line) <= width else line[: width - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return short.replace("$", r"\$")


def colour(result: Result, label: str) -> str:
    """A method has the same colour in every figure."""
    return COLOURS[_rank(result, label) % len(COLOURS)]


def line_style(result: Result, label: str) -> dict[str, Any]:
    """Dashes over a broad grey reference, so that curves which coincide all stay visible."""
    if label == "reference":
        return {"color": GREY, "linewidth": 5, "zorder": 1.5}
    return {"color": colour(result, label), "linestyle": DASHES[_rank(result, label) % len(DASHES)]}


def _rank(result: Result, label: str) -> int:
    return [other for other in result.methods if other != "reference"].index(label)


def has_record(method: MethodResult, path: str) -> bool:
    return path in method.records and method.records[path].values.size > 0


def baseline(result: Result) -> tuple[float, str]:
    """What errors are measured from, and its symbol: the reference's ground energy, else the lowest found."""
    grounds = {label: float(each.energies[0]) for label, each in result.methods.items() if len(each.energies)}
    if "reference" in grounds:
        return grounds["reference"], r"E_\mathrm{ref}"
    return min(grounds.values(), default=0.0), r"E_\mathrm{lowest}"


def excess(energies: Array, result: Result) -> Array:
    """|E - baseline| for a logarithmic axis: never below rounding, and NaN where E is not finite."""
    ground = baseline(result)[0]
    distance = np.abs(np.where(np.isfinite(energies), energies, np.nan) - ground)
    rounding = 4 * np.finfo(float).eps * (abs(ground) or np.nanmax(distance, initial=0.0) or 1.0)
    return np.maximum(distance, rounding)
