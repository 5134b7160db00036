import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

import qground
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.uniform import UniformDifferences
from qground.problems.one_particle import OneParticle
from qground.solvers.crosscheck import ReferenceGaveUp
from qground.solvers.reference import search
from qground.solvers.reference.inverse import BandMatrix
from qground.solvers.reference.search import reference_states
from qground.solvers.reference.weight import weight_within

RING = ("periodic", "periodic")


def states(hamiltonian, count, reach=0.0, hint=None):
    found = reference_states(hamiltonian, count, lambda _: reach, hint)
    assert found.conj() @ found.T == pytest.approx(np.eye(len(found)), abs=1e-9)
    return found


def wells(number, depth, **keys):
    problem = OneParticle(lambda x: depth * np.cos(2 * np.pi * x), (0, number), **keys)
    return UniformDifferences(problem, 10 * number + 1, 2)


def dense_spectrum(hamiltonian):
    levels, columns = np.linalg.eigh(hamiltonian.apply(np.eye(hamiltonian.potential.size, dtype=complex)).T)
    return levels, columns.T


@pytest.mark.parametrize("phase", [0.0, 0.7, np.pi])
def test_windows_miss_no_level_of_a_free_ring(phase):
    ring = OneParticle(lambda x: 0 * x, (0, 2 * np.pi), boundary=RING, bloch_phase=phase)
    elements = SpectralElements(ring, Partition(np.linspace(0, 2 * np.pi, 41)), 16)
    exact = np.sort((np.arange(-50, 50) + phase / (2 * np.pi)) ** 2 / 2)
    assert elements.energies(states(elements, 70)[:70]) == pytest.approx(exact[:70], abs=1e-9)


@pytest.mark.parametrize("depth", [3, 300, 30_000])
@pytest.mark.parametrize("keys", [{}, {"boundary": RING}])
def test_bands_of_any_width_match_the_dense_matrix(depth, keys):
    hamiltonian = wells(30, depth, **keys)
    found = hamiltonian.energies(states(hamiltonian, 70)[:70])
    assert found == pytest.approx(dense_spectrum(hamiltonian)[0][:70], abs=1e-9)


def test_parity_alternates_through_doublets_that_rounding_cannot_split():
    hamiltonian = UniformDifferences(OneParticle(lambda x: 200 * (x**2 - 4) ** 2, (-4, 4)), 401, 2)
    found = states(hamiltonian, 30)
    assert np.vecdot(found, found[:, ::-1]) == pytest.approx([1, -1] * 15, abs=1e-12)


@pytest.mark.parametrize("hint", [None, 0.5, 0.5001, 1.5, 40.0, -1e9, 1e300, np.nan])
def test_a_wrong_hint_changes_nothing(hint):
    elements = SpectralElements(
        OneParticle(lambda x: x**2 / 2, (-9, 9)), Partition(np.linspace(-9, 9, 9)), 16
    )
    assert elements.energies(states(elements, 1, hint=hint)) == pytest.approx([0.5], abs=1e-13)


def test_a_tiny_element_costs_no_digits():
    edges = np.sort(np.r_[np.linspace(-9, 9, 9), 1e-9])
    elements = SpectralElements(OneParticle(lambda x: x**2 / 2, (-9, 9)), Partition(edges), 16)
    assert elements.energies(states(elements, 3)) == pytest.approx([0.5, 1.5, 2.5], abs=1e-11)


def test_levels_within_reach_are_held_only_while_they_are_few():
    assert len(states(wells(5, 30), 1, reach=5.0)) == 5
    assert len(states(wells(300, 30), 1, reach=5.0)) == 1


def test_a_band_of_thousands_of_levels_takes_few_solves(monkeypatch):
    """Lanczos with a shift far below such a band needs many thousands."""
    solves, inverse = [], BandMatrix.inverse

    def counted(matrix, *arguments, **keywords):
        solve = inverse(matrix, *arguments, **keywords)
        return lambda right: solves.append(len(np.atleast_2d(right))) or solve(right)

    monkeypatch.setattr(BandMatrix, "inverse", counted)
    lattice = UniformDifferences(OneParticle(lambda x: -np.cos(x), (0, 6000 * np.pi)), 60_001, 2)
    step = np.pi / 10
    diagonal, beside = step**-2 - np.cos(step * np.arange(1, 60_000)), np.full(59_998, -0.5 / step**2)
    lowest = eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))
    assert lattice.energies(states(lattice, 1)) == pytest.approx(lowest, abs=1e-12)
    assert 0 < sum(solves) < 200


@pytest.mark.parametrize("order", [2, 8])
@pytest.mark.parametrize("boundary", ["dirichlet", "periodic"])
def test_no_sparse_factorization_limits_the_size(monkeypatch, order, boundary):
    """SuperLU's 32-bit sizes overflow at 12 million points, which are too many for a test."""
    from scipy.sparse.linalg._dsolve import _superlu

    for routine in ("gstrf", "gssv"):
        monkeypatch.delattr(_superlu, routine)
    system = {"domain": [-8, 8], "states": 3, "boundary": boundary}
    well = {"system": system, "potential": {"formula": "x^2/2"}, "grid": {"points": 2001, "order": order}}
    result = qground.solve(well, methods=["cg"])
    assert result.methods["reference"].energies == pytest.approx([0.5, 1.5, 2.5], abs=1e-4)


@pytest.mark.parametrize("keys", [{}, {"boundary": RING, "bloch_phase": 0.7}])
@pytest.mark.parametrize("outside", [0, 0.05, 1])
def test_the_weight_in_a_window_is_bounded_closely_from_below(keys, outside):
    hamiltonian = wells(60, 3, **keys)
    levels, vectors = dense_spectrum(hamiltonian)
    vectors = vectors if keys else np.linalg.eigh(hamiltonian.apply(np.eye(len(levels))))[1].T
    mix = np.random.default_rng(1).normal(size=len(levels))
    mix[:30] *= np.sqrt(1 - outside) / np.linalg.norm(mix[:30])
    mix[30:] *= np.sqrt(outside) / np.linalg.norm(mix[30:])
    bound = weight_within(hamiltonian, mix @ vectors, levels[0], levels[29:31].mean() - levels[0])
    assert 1 - outside - 1e-3 <= bound <= 1 - outside + 1e-9


def test_it_gives_up_where_rounding_hides_more_levels_than_it_can_hold(monkeypatch):
    monkeypatch.setattr(search, "MAX_EXTRA_LEVELS", 5)
    problem = OneParticle(lambda x: 1e9 + 3000 * np.cos(2 * np.pi * x), (0, 30))
    with pytest.raises(ReferenceGaveUp):
        states(UniformDifferences(problem, 601, 2), 1)
