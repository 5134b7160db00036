"""The figures of studies, drawn from closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from qground.discretize.discrete import Record
from qground.output.style import draw, render
from qground.problems.units import Units
from qground.workflows.compare.figures import band
from qground.workflows.compare.result import Comparison
from qground.workflows.compare.trials import Trials
from qground.workflows.sweep.figures.levels import observed_order
from qground.workflows.sweep.result import NOT_RUN, OK, Sweep, SweptMethod

NASTY = r"<script> $\frac"
COMMON = {"units": Units(), "input": {}, "flags": [], "trusted": True, "warnings": [], "title": NASTY}


def sweep_of(values, energies, **fields):
    statuses = np.where(np.isnan(energies).all(axis=-1), "it broke", OK).astype(object)
    blank = {"statuses": statuses, "error_estimates": 0 * energies, "observables": {}, "methods": {}}
    return Sweep(**COMMON, values=values, energies=energies, **blank | fields)


def trials():
    """Three runs whose errors fall as 1, 2 and 4 over the evaluations. The first ends early."""
    spent = np.array([[1, 10, np.nan], [1, 10, 100], [1, 10, 100]])
    errors, reached = np.array([[1], [2], [4]]) / spent, np.array([np.inf, 100, 100])
    last, cost = np.array([0.1, 0.02, 0.04]), np.array([10, 100, 100])
    verdicts = np.array(["approximate", "agrees", "agrees"])
    runs = (np.arange(3), verdicts, np.full(3, "finished"), 1 + last, last, np.ones(3), cost, cost / 1e3)
    return Trials("ga", False, 0.05, *runs, reached, reached / 1e3, spent, spent / 1e3, errors)


def with_ladder(runs):
    """The same runs with their evaluations as work, and the targets 0.5 and 0.05."""
    work = np.array([[10, np.inf], [10, 100], [10, 100]])
    costs = {
        "work_to_targets": work,
        "seconds_to_targets": work / 1e3,
        "history_work": runs.history_evaluations,
    }
    return replace(
        runs, work=runs.evaluations, access=["energies"], tolerance=0.05, qualifier="memetic", **costs
    )


def comparison_of(targets=None, **methods):
    reference = {"energies": np.ones(1), "error_estimates": np.zeros(1), "grid": ""}
    return Comparison(**COMMON, methods=methods, seeds=3, targets=targets, **reference)


def test_a_run_that_has_ended_stays_in_the_band():
    places, (lower, median, upper) = band(trials(), "evaluations")
    assert (places[0], places[-1], median[0]) == (1, 100, 2)
    assert (lower[-1], median[-1], upper[-1]) == pytest.approx((0.03, 0.04, 0.07))


def test_a_run_that_misses_the_target_keeps_the_curve_below_one():
    [line] = draw(comparison_of(ga=trials()), "target").axes[0].lines
    assert line.get_ydata()[-1] == pytest.approx(2 / 3)


def test_the_distribution_of_work_counts_every_pair_of_a_run_and_a_target():
    figure = draw(comparison_of(np.array([0.5, 0.05]), ga=with_ladder(trials())), "work")
    together, first, second = (axes.lines[0] for axes in figure.axes)
    assert list(together.get_xdata()[1:-1]) == [10, 10, 10, 100, 100]
    assert [line.get_ydata()[-1] for line in (together, first, second)] == pytest.approx([5 / 6, 1, 2 / 3])
    assert figure.legends[0].texts[0].get_text() == "ga (memetic) [energies]"


@pytest.mark.parametrize("ladder", [False, True])
def test_no_figure_has_evaluations_on_an_axis(ladder):
    comparison = (
        comparison_of(np.array([0.5, 0.05]), ga=with_ladder(trials()))
        if ladder
        else comparison_of(ga=trials())
    )
    labels = [axes.get_xlabel() for name in comparison.figures() for axes in draw(comparison, name).axes]
    assert "time (s)" in labels and not any("evaluations" in label for label in labels)


def test_a_method_whose_runs_all_failed_is_drawn_beside_the_others():
    blank = ("errors", "history_errors", "history_evaluations", "history_seconds")
    failed = replace(trials(), **{name: np.nan * getattr(trials(), name) for name in blank})
    comparison = comparison_of(**{NASTY: trials(), "_failed": failed})
    for name in comparison.figures():
        picture = render(draw(comparison, name), "svg")
        assert b"_failed" in picture and b"<script>" not in picture.replace(b"<!-- <script>", b"")


def test_levels_are_sorted_along_the_key_and_failures_are_marked():
    springs = [4.0, 1.0, -1.0, 9.0, 2.0]
    energies = np.array([[1.0], [0.5], [np.nan], [1.5], [np.nan]])
    sweep = sweep_of({"k": springs}, energies, statuses=np.array([OK, OK, "no well", OK, NOT_RUN]))
    level, failed, skipped = draw(sweep, "levels").axes[0].lines
    np.testing.assert_array_equal(level.get_data(), [[-1, 1, 2, 4, 9], [np.nan, 0.5, np.nan, 1, 1.5]])
    assert (list(failed.get_xdata()), list(skipped.get_xdata())) == ([-1], [2])


def test_a_bloch_sweep_is_a_band_structure_whichever_key_comes_first():
    phases = np.linspace(-np.pi, np.pi, 3)
    energies = -np.outer([1, 2, 3, 4], np.cos(phases))[..., None]
    figure = draw(sweep_of({"t": [1, 2, 3, 4], "system.bloch_phase": phases.tolist()}, energies), "levels")
    assert figure.get_suptitle().endswith("band structure") and figure.axes[1].get_title() == "t = 2"
    assert list(figure.axes[1].lines[0].get_ydata()) == [2, -2, 2]


def test_a_map_puts_each_energy_at_its_keys():
    masses, springs = [1, 2, 3], [1, 2, 3, 4]
    energies = 0.5 * np.sqrt(np.outer(1 / np.array(masses), springs))
    axes = draw(sweep_of({"m": masses, "k": springs}, energies[..., None]), "map").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("k", "m")
    np.testing.assert_array_equal(axes.collections[0].get_array(), energies)


@pytest.mark.parametrize("order", [2, 4, 8])
def test_the_order_is_read_between_coarse_grids_and_rounding(order):
    intervals = 10 * 2.0 ** np.arange(12)
    errors = 1 / (1 + (intervals / 10) ** order) + 1e-14
    assert observed_order(intervals, errors) == pytest.approx(order, abs=0.1)


def test_observables_of_any_shape_and_text_values_are_drawn():
    keys, ones = ("methods.ga.start", "a$b$"), np.ones((2, 2))
    observables = {
        NASTY: Record(np.ones((2, 2, 1, 1), complex), (*keys, "bra", "ket")),
        "forces": Record(np.arange(12.0).reshape(2, 2, 1, 3), (*keys, "level", "nucleus"), "force"),
    }
    values = dict(zip(keys, ([NASTY, "b"], [[0, 1], NASTY]), strict=True))
    methods = {NASTY: SweptMethod(ones, 0 * ones, np.full((2, 2), "agrees"), ones, ones)}
    sweep = sweep_of(values, ones[..., None], observables=observables, methods=methods)
    assert list(sweep.figures()) == ["levels", "observables", "methods"]
    assert all(render(draw(sweep, name), "svg") for name in sweep.figures())
    assert len(draw(sweep, "observables").axes[1].lines) == 2 * 3


def test_a_sweep_in_which_every_point_failed_still_has_its_figures():
    sweep = sweep_of({"grid.points": [1, 2, 0], "k": [1, 2, 3]}, np.empty((3, 3, 0)))
    for name in ("levels", "map", "error"):
        assert b"failed or not trusted" in render(draw(sweep, name), "svg")
