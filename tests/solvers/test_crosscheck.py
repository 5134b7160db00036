import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal

import qground
from qground.discretize.uniform import UniformDifferences
from qground.problems.one_particle import OneParticle
from qground.solvers.cg import CgOptions
from qground.solvers.crosscheck import judged, run_reference
from qground.solvers.run import MethodResult, Outcome, reported_levels
from qground.solvers.solver import MethodSpec


def judge(tilt, mix, tolerance, constant=0.0):
    """The verdict on a mixture of the two lowest states of a deep double well."""
    problem = OneParticle(lambda x: 20 * (x**2 - 4) ** 2 + tilt * x + constant, (-4, 4))
    hamiltonian = UniformDifferences(problem, 201, 2)
    pair = np.linalg.eigh(hamiltonian.matrix.toarray())[1][:, :2]
    vectors = (pair @ [np.sqrt(1 - mix), np.sqrt(mix)])[None]
    spec = MethodSpec("cg", CgOptions(tolerance=tolerance))
    outcome = Outcome(MethodResult("cg", *reported_levels(hamiltonian, vectors), seconds=0), vectors)
    return judged(hamiltonian, spec, outcome, run_reference(problem.reference, hamiltonian, 1, [spec]))


@pytest.mark.parametrize("constant", [0, 1e4])
@pytest.mark.parametrize(("mix", "verdict"), [(0, "agrees"), (0.05, "approximate"), (1, "wrong-state")])
def test_the_overlap_decides_between_wells(mix, verdict, constant):
    result = judge(1e-3, mix, None, constant)
    assert result.verdict == verdict
    assert result.overlap == pytest.approx(1 - mix, abs=1e-6)
    assert result.error == pytest.approx(4e-3 * mix, abs=1e-4 * mix + 1e-10)


def test_levels_within_the_tolerance_count_as_one():
    assert judge(1e-3, 1, tolerance=0.01).verdict == "agrees"
    assert judge(0, 0.5, tolerance=None).verdict == "agrees"


def test_a_method_that_ran_out_before_its_last_state_does_not_agree():
    problem = {"potential": {"kind": "harmonic"}, "methods": {"cg": {"states": 30, "max_evaluations": 40}}}
    with pytest.warns(qground.QgroundWarning):
        assert qground.solve(problem).methods["cg"].verdict != "agrees"


def test_the_reference_copes_with_a_crowded_continuum_above_the_level(levels):
    result = levels("-1/cosh(x - 1234.5)^2", (-5000, 5000))
    assert result.methods["reference"].energies == pytest.approx([-0.5], abs=1e-10)


@pytest.mark.parametrize(("upper", "verdict"), [(0, "agrees"), (0.05, "approximate"), (1, "wrong-state")])
def test_a_band_of_more_levels_than_the_reference_holds_counts_as_one(upper, verdict):
    problem = OneParticle(lambda x: 100 * np.cos(2 * np.pi * x), (0, 600))
    hamiltonian = UniformDifferences(problem, 6001, 2)
    well = eigh_tridiagonal(hamiltonian.bands[0, 2990:3019], hamiltonian.bands[1, 2990:3018])[1]
    vectors = np.zeros((1, 5999))  # in three of the wells, and mixed from their first two bands
    vectors[0, 2990:3019] = np.sqrt(1 - upper) * well[:, 0] + np.sqrt(upper) * well[:, 3]
    spec = MethodSpec("cg", CgOptions(tolerance=1.0))
    outcome = Outcome(MethodResult("cg", *reported_levels(hamiltonian, vectors), seconds=0), vectors)
    result = judged(hamiltonian, spec, outcome, run_reference(problem.reference, hamiltonian, 1, [spec]))
    assert (result.verdict, result.overlap) == (verdict, pytest.approx(1 - upper, abs=1e-3))
