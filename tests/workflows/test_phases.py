import numpy as np
import pytest

import qground
from qground.workflows.sweep.run import SweepPlan

TILTED = {
    "system": {"domain": [-5, 5], "states": 2},
    "parameters": {"b": 0.5, "tilt": 0.5},
    "potential": {"formula": "b*(x^2 - 4)^2 + tilt*x"},
    "observables": {"a": "x"},
}
RING = {
    "system": {"domain": [0, "2*pi"], "boundary": "periodic", "states": 3},
    "parameters": {"depth": 2, "centre": 0},
    "potential": {"formula": "-depth*cos(x - centre)"},
    "observables": {"a": "sin(x - centre) + cos(x - centre)"},
}


def matrices(problem, vary, **keywords):
    return qground.sweep(problem, vary, **keywords).observables["a"].values


def largest_step(values):
    return max(np.nanmax(np.abs(np.diff(values, axis=axis))) for axis in range(values.ndim - 2))


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"system.domain": [-np.inf, np.inf]},
        {"system.boundary": "neumann"},
        {"system.boundary": "periodic"},
        {"grid.points": 201, "grid.order": 4},
        {"grid.basis": "sine", "grid.size": 60},
    ],
)
def test_an_element_keeps_its_sign_when_a_lobe_fades_from_sight(overrides):
    """With psi0 > 0 and psi1 positive on the left of its node x0, <0|x|1> = <0|x - x0|1> is negative."""
    found = matrices(TILTED, {"parameters.b": "0.40:0.54:8"}, overrides=overrides)
    assert (found[:, 0, 1] < 0).all()
    assert (found[:, 1, 0] < 0).all()


def test_signs_hold_through_crossings_far_narrower_than_a_step():
    vary = {"parameters.b": [0.3, 0.9, 1.5], "parameters.tilt": "-0.5:0.5:4"}
    assert (matrices(TILTED, vary)[..., 0, 1] < 0).all()


def test_signs_hold_for_a_well_that_moves_by_more_than_its_width():
    well = {"system": {"domain": [-12, 12], "states": 6}, "potential": {"formula": "(x - b)^2 / 2"}}
    found = matrices(TILTED | well, {"parameters.b": [-4, -2, 0, 4]})
    assert found.diagonal(1, 1, 2) == pytest.approx(np.tile(-np.sqrt(np.arange(1, 6) / 2), (4, 1)))


def test_the_first_point_has_the_signs_of_a_single_run():
    first = matrices(TILTED, {"parameters.b": [0.54, 0.4]})[0]
    alone = qground.solve(TILTED, methods=["cg"], overrides={"parameters.b": 0.54})
    assert first == pytest.approx(alone.observables["a"])


@pytest.mark.parametrize("depth", [2, 200])
def test_turning_a_ring_and_its_operator_changes_no_element(depth):
    found = matrices(RING, {"parameters.centre": "0:2*pi:40"}, overrides={"parameters.depth": depth})
    assert abs(found[0, 0, 1]) > 0.1
    assert np.abs(found - found[0]).max() < 1e-7


@pytest.mark.parametrize(
    "vary",
    [
        {"system.bloch_phase": "-pi:pi:41"},
        {"parameters.centre": "2.6:3.6:6", "system.bloch_phase": "-0.6:0.6:7"},
        {"system.bloch_phase": "2.6:3.6:6", "parameters.depth": [2, 2.1], "parameters.centre": "0:1:5"},
    ],
)
def test_elements_are_continuous_through_bloch_phases(vary):
    found = matrices(RING, vary)
    assert np.abs(found[..., 0, 1]).min() > 0.4
    assert largest_step(found) < 0.15
    assert found == pytest.approx(found.conj().swapaxes(-1, -2))


def test_an_element_that_passes_through_zero_changes_sign():
    problem = RING | {"observables": {"a": "(centre - 3) * sin(x - centre)"}}
    centres = np.linspace(2, 4, 10)
    ratios = matrices(problem, {"parameters.centre": centres})[:, 0, 1] / (centres - 3)
    assert ratios == pytest.approx(np.full(10, ratios[0]))


def test_states_keep_their_signs_where_levels_cross():
    """The even and the odd state of the first excited pair change places at depth 0."""
    ring = RING | {
        "potential": {"formula": "-depth*cos(2*(x - centre))"},
        "parameters": {"depth": 0, "centre": 1},
    }
    found = matrices(ring, {"parameters.depth": "-0.02:0.02:5"})
    assert found[-1, 0, [2, 1]] == pytest.approx(found[0, 0, [1, 2]], abs=0.05)


def test_phases_are_carried_across_a_failed_point():
    with pytest.warns(qground.QgroundWarning):
        found = matrices(RING, {"parameters.centre": [np.inf, 2.8, 3, np.inf, 3.3, 3.5]})
    assert np.abs(found[[2, 4, 5]] - found[1]).max() < 1e-7


@pytest.mark.parametrize(
    ("problem", "vary"),
    [
        (TILTED, {"parameters.tilt": [0.5, 0.6], "parameters.b": "0.40:0.54:5"}),
        (RING, {"parameters.centre": [3, 3.3], "system.bloch_phase": "0:1:5"}),
    ],
)
def test_jobs_and_a_resume_change_nothing(problem, vary, tmp_path, monkeypatch):
    whole, run = matrices(problem, vary), SweepPlan.run
    assert np.array_equal(matrices(problem, vary, jobs=2), whole)

    def interrupted(plan, index, progress):
        if index == 4:
            raise KeyboardInterrupt
        return run(plan, index, progress)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(SweepPlan, "run", interrupted)
        matrices(problem, vary, output=tmp_path / "a.h5")
    assert np.array_equal(matrices(problem, vary, output=tmp_path / "a.h5", resume=True), whole)
