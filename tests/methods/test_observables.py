import numpy as np
import pytest

import qground


@pytest.mark.parametrize("grid", [{}, {"points": 401, "order": 12}, {"basis": "oscillator", "size": 20}])
def test_the_oscillators_observables(grid):
    problem = {
        "system": {"domain": [-11, 13], "states": 4},
        "potential": {"formula": "(x - 1)^2/2"},
        "observables": {"dipole": "x - 1"},
        "grid": grid,
    }
    found, n = qground.solve(problem, methods=["cg"]).observables, np.arange(4)
    assert found["position"] == pytest.approx(np.ones(4), abs=1e-9)
    assert found["width"] == pytest.approx(np.sqrt(n + 0.5), abs=1e-9)
    assert found["kinetic_energy"] == pytest.approx((n + 0.5) / 2, abs=1e-9)
    assert found["potential_energy"] == pytest.approx((n + 0.5) / 2, abs=1e-9)
    assert list(found["nodes"]) == list(n)
    ladder = -np.diag(np.sqrt(n[1:] / 2), 1)  # negative, because each state's first lobe is positive
    assert found["dipole"] == pytest.approx(ladder + ladder.T, abs=1e-9)
