"""The result of running each method over many seeds, in the input's units."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np

from qground.optimize.arrays import Array
from qground.output.blocks import Block, Heading, Paragraph, Table
from qground.output.digits import level_lines
from qground.output.export import Columns
from qground.output.group import Quantity, members
from qground.output.result import Figures, Study, register_result

Z_95 = 1.959963984540054  # 95% of a normal distribution lies within this many standard deviations

COSTS_TO_TARGET = ("evaluations_to_target", "seconds_to_target")
WITH_QUARTILES = ("errors", "evaluations", "seconds", *COSTS_TO_TARGET)
RUN_COLUMNS = ("seeds", "energies", "errors", "overlaps", "verdicts", "stops", *WITH_QUARTILES[1:])
TRIALS_JSON = (
    *("kind", "runs", "agreed", "success_rate", "success_interval", "target", "reached"),
    *("median_error", "median_evaluations", "median_seconds", "seeds", "verdicts", "errors", "evaluations"),
)


class Spread(NamedTuple):
    """The quartiles of a quantity over some runs, or NaN if no run has a value."""

    lower: float
    median: float
    upper: float

    @classmethod
    def of(cls, values: Array) -> "Spread":
        """Interpolate linearly, as np.quantile does, but allow for inf.

        A run that never reached its target counts as inf, so that giving up cannot make a method look quick.
        """
        known = np.sort(values[~np.isnan(values)]).astype(float)
        if not len(known):
            return cls(math.nan, math.nan, math.nan)
        places = (len(known) - 1) * np.array([0.25, 0.5, 0.75])
        below, above = known[np.floor(places).astype(int)], known[np.ceil(places).astype(int)]
        steps = np.subtract(above, below, out=np.zeros(3), where=above != below)
        return cls(*(below + steps * (places % 1)).tolist())

    def as_text(self, style: str) -> str:
        """Write "median [lower, upper]", with each number in the format `style`."""
        if math.isnan(self.median):
            return "none"
        lower, median, upper = (format(value, style) if value < math.inf else "never" for value in self)
        return median if lower == upper else f"{median} [{lower}, {upper}]"


@dataclass(frozen=True, eq=False)
class Trials:
    """One method's runs in a comparison. Each array has an entry, or a row, for each run."""

    kind: str
    deterministic: bool  # it draws no random number, and so ran once
    target: float  # the error to be reached: the one asked for, or else the method's own tolerance
    seeds: Annotated[Array, Quantity("seed", heading="seed", name="seed")]
    # The verdict of the cross-check, or "failed" for a run that left no state.
    verdicts: Annotated[Array, Quantity("seed", heading="verdict")]
    # "finished", the budget that ran out, or the cause of the failure.
    stops: Annotated[Array, Quantity("seed", heading="stop")]
    # The ground energy, that less the reference's, and the overlap with its state. NaN for a failed run.
    energies: Annotated[Array, Quantity("seed", "energy", "energy")]
    errors: Annotated[Array, Quantity("seed", "energy", "error")]
    overlaps: Annotated[Array, Quantity("seed", heading="overlap")]
    evaluations: Annotated[Array, Quantity("seed", heading="evaluations")]
    seconds: Annotated[Array, Quantity("seed", "seconds", "time")]
    # inf if the run never came within `target`.
    evaluations_to_target: Annotated[Array, Quantity("seed", heading="evaluations to target")]
    seconds_to_target: Annotated[Array, Quantity("seed", "seconds", "time to target")]
    # The lowest error so far, at some of the steps. A short row ends in NaN.
    history_evaluations: Annotated[Array, Quantity("seed step")]
    history_seconds: Annotated[Array, Quantity("seed step", "seconds")]
    history_errors: Annotated[Array, Quantity("seed step", "energy")]

    @property
    def runs(self) -> int:
        return len(self.seeds)

    @property
    def agreed(self) -> int:
        """How many runs agree with the reference."""
        return int((self.verdicts == "agrees").sum())

    @property
    def reached(self) -> int:
        """How many runs came within `target`."""
        return int(np.isfinite(self.seconds_to_target).sum())

    @property
    def success_rate(self) -> float:
        return self.agreed / self.runs

    @property
    def success_interval(self) -> tuple[float, float]:
        """Wilson's 95% score interval: the rates p with |rate - p| <= z sqrt(p (1 - p) / runs).

        E. B. Wilson, J. Am. Stat. Assoc. 22, 209 (1927).
        """
        rate, weight = self.success_rate, Z_95**2 / self.runs
        if self.deterministic:
            return rate, rate
        centre, half = rate + weight / 2, math.sqrt(weight * rate * (1 - rate) + weight**2 / 4)
        lower, upper = (centre - half) / (1 + weight), (centre + half) / (1 + weight)
        return (lower if rate > 0 else 0.0), (upper if rate < 1 else 1.0)

    def spread(self, name: str) -> Spread:
        """Return the quartiles of "errors", "evaluations", "seconds", "seconds_to_target" or the like."""
        return Spread.of(getattr(self, name))

    @property
    def median_error(self) -> float:
        return self.spread("errors").median

    @property
    def median_evaluations(self) -> float:
        return self.spread("evaluations").median

    @property
    def median_seconds(self) -> float:
        return self.spread("seconds").median


@register_result
@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Study):
    """Each method over the seeds `seed`, `seed` + 1, ..., all on one grid and against one reference.

    It also has the attributes of `Study`.

    Attributes
    ----------
    methods : mapping of str to Trials
        Each method's runs, by label, with statistics such as `success_rate` and `median_error`.
    seeds : int
        How many seeds were asked for.
    energies, error_estimates : ndarray, shape (level,)
        The reference's levels, and their estimated distance from the continuum answer.
    grid : str
        A description of the grid.

    Examples
    --------
    >>> import qground
    >>> well = {"system": {"domain": [-8, 8]}, "potential": {"formula": "x^2 / 2"}}
    >>> qground.compare(well, methods=["cg"], seeds=2).methods["cg"].success_rate
    1.0
    """

    kind: ClassVar[str] = "compare"

    methods: Mapping[str, Trials]
    seeds: int
    energies: Annotated[Array, Quantity("level", "energy")]
    error_estimates: Annotated[Array, Quantity("level", "energy")]
    grid: str

    def json_fields(self) -> dict[str, Any]:
        methods = {
            label: {name: getattr(trials, name) for name in TRIALS_JSON}
            | {f"median_{name}": trials.spread(name).median for name in COSTS_TO_TARGET}
            | {"quartiles": {name: trials.spread(name) for name in WITH_QUARTILES}}
            for label, trials in self.methods.items()
        }
        return super().json_fields() | {"methods": methods}

    def tables(self) -> dict[str, Columns]:
        """Return a table with a row for each method, and one with a row for each run."""
        labels, methods = np.array(list(self.methods), object), self.methods.values()
        by_method = {
            "method": labels,
            "runs": np.array([trials.runs for trials in methods]),
            "agreed": np.array([trials.agreed for trials in methods]),
            "success rate, lower bound": np.array([trials.success_interval[0] for trials in methods]),
            "success rate, upper bound": np.array([trials.success_interval[1] for trials in methods]),
            f"target ({self.units.energy})": np.array([trials.target for trials in methods]),
        }
        by_run = {"method": labels.repeat(by_method["runs"])}
        for name in RUN_COLUMNS:
            heading = members(Trials)[name].quantity.label(self.units)
            by_run[heading] = np.concatenate([getattr(trials, name) for trials in methods])
            if name in WITH_QUARTILES:
                for n, quartile in enumerate(("lower quartile of", "median", "upper quartile of")):
                    by_method[f"{quartile} {heading}"] = np.array([it.spread(name)[n] for it in methods])
        return {"methods": by_method, "runs": by_run}

    def summary(self) -> list[Block]:
        unit = self.units.energy
        success = [["method", "agreed", "rate", "95% interval", f"error ({unit})", "evaluations"]]
        cost = [["method", "time (s)", f"target ({unit})", "reached", "time to target (s)"]]
        for label, trials in self.methods.items():
            success.append([label, *_success_cells(trials)])
            cost.append([label, *_cost_cells(trials)])
        grid = f"Grid: {self.grid}. Seeds: {self.seed} to {self.seed + self.seeds - 1}."
        return [
            Heading("The reference's levels"),
            Paragraph(level_lines(self.energies, self.error_estimates, unit), "numbers"),
            Paragraph([self.title, grid], "aside"),
            Heading("Methods"),
            Table(success),
            Table(cost),
            Paragraph(["Figures are medians, with quartiles in brackets."], "aside"),
            verdict_table({label: trials.verdicts for label, trials in self.methods.items()}),
        ]

    def figures(self) -> Figures:
        from qground.workflows.compare import figures

        return {
            "success": partial(figures.success_figure, self),
            "spread": partial(figures.spread_figure, self),
            "target": partial(figures.target_figure, self),
            "convergence": partial(figures.bands_figure, self),
        }


def _success_cells(trials: Trials) -> list[str]:
    return [
        f"{trials.agreed}/{trials.runs}",
        f"{trials.success_rate:.0%}",
        "deterministic" if trials.deterministic else "{:.0%} to {:.0%}".format(*trials.success_interval),
        trials.spread("errors").as_text(".1e"),
        trials.spread("evaluations").as_text(",.0f"),
    ]


def _cost_cells(trials: Trials) -> list[str]:
    return [
        trials.spread("seconds").as_text(".3g"),
        f"{trials.target:.1e}",
        f"{trials.reached}/{trials.runs}",
        trials.spread("seconds_to_target").as_text(".3g"),
    ]


def verdict_table(verdicts: Mapping[str, Array]) -> Table:
    """Count, for the report, how often each method got each verdict."""
    counts = {label: Counter(each.ravel().tolist()) for label, each in verdicts.items()}
    names = sorted({verdict for count in counts.values() for verdict in count if verdict})
    rows = ([label, *(f"{count[verdict]:,}" for verdict in names)] for label, count in counts.items())
    return Table([["method", *names], *rows], report_only=True)
