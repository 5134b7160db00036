import numpy as np
import pytest

import qground

LINE = [-np.inf, np.inf]
LDA = {"kind": "soft-coulomb", "theory": "lda"}


def solve(potential, interaction, domain=LINE, **more):
    problem = {"system": {"domain": domain}, "potential": potential, "interaction": interaction}
    return qground.solve(problem | more, methods=["cg"])


def nuclei(positions, charges):
    return {"kind": "nuclei", "positions": positions, "charges": charges}


def test_a_condensate_spills_into_a_well_that_one_particle_never_sees():
    """Each trap holds its share s of the particles as a lone condensate of strength g s."""
    both = solve({"formula": "min(x^2/2, (x - 40)^2/2 + 3)"}, {"kind": "contact", "strength": 100})
    share = both.weights @ (both.density * (both.x > 20))
    first, second = (
        solve({"formula": "x^2/2"}, {"kind": "contact", "strength": 100 * part})
        for part in (1 - share, share)
    )
    assert 0.2 < share < 0.5
    assert both.energies[0] == pytest.approx(
        (1 - share) * first.energies[0] + share * (second.energies[0] + 3), abs=1e-9
    )


def test_distant_neutral_atoms_keep_their_own_electrons():
    def energy(positions, charges):
        return solve(nuclei(positions, charges), LDA | {"electrons": sum(charges)}).energies[0]

    assert energy([-30, 30], [4, 2]) == pytest.approx(energy([0], [4]) + energy([0], [2]), abs=1e-5)


@pytest.mark.parametrize("charges", [[1, 1], [3, 1]])
def test_self_consistency_survives_a_broken_bond(charges):
    result = solve(nuclei([-10, 10], charges), LDA | {"electrons": sum(charges)})
    assert result.trusted and abs(result.methods["cg"].error) < 1e-11


def test_a_wide_trap_is_refined_for_the_interactions_sake():
    result = solve({"formula": "0.00125*x^2"}, LDA | {"electrons": 4})
    assert result.trusted
    assert result.energies[0] == pytest.approx(1.14453894708, abs=1e-9)  # from a separate sine-basis code


def test_a_hard_wall_is_an_end_of_the_domain():
    walled = solve({"formula": "where(abs(x) < 4, 0, 1e30)"}, LDA, [-6, 6])
    assert walled.trusted
    assert walled.energies == pytest.approx(solve({"formula": "0"}, LDA, [-4, 4]).energies, abs=1e-9)


def test_an_lda_anion_is_called_unbound():
    with pytest.warns(qground.QgroundWarning, match="not bound"):
        qground.solve({"potential": nuclei([0], [1]), "interaction": LDA}, check=False)


@pytest.mark.parametrize("interaction", [LDA | {"electrons": 4}, {"kind": "soft-coulomb", "spin": "triplet"}])
def test_a_grid_with_no_room_for_the_orbitals_is_refused(interaction):
    with pytest.raises(qground.InputError, match="too small for the 2 orbitals"):
        solve({"formula": "0"}, interaction, [0, 5], grid={"points": 3})
