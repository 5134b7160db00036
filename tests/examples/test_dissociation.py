import pytest

from examples.dissociation import main

ATOM = -0.669777  # the soft-Coulomb hydrogen atom


def test_the_exact_bond_breaks_into_two_atoms_and_ldas_does_not(tmp_path):
    curves = main(tmp_path, [1.5998, 20])
    assert curves["exact"][0] == pytest.approx(-1.45246583, abs=1e-8)
    assert curves["exact"][1] == pytest.approx(2 * ATOM, abs=1e-5)
    assert curves["lda"][1] > 2 * ATOM + 0.1
    assert (tmp_path / "dissociation.png").stat().st_size
