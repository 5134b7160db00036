"""Every minimiser is a kind of method."""

import pickle

import pytest

import qground
from qground.optimize.registry import MINIMISERS
from qground.solvers.kinds import solver_kinds

pytestmark = pytest.mark.parametrize("kind", MINIMISERS)


@pytest.mark.parametrize(("reach", "grid"), [(8, {"grid": {"points": 161}}), (100, {})])
def test_one_gaussian_solves_a_displaced_oscillator(kind, reach, grid):
    given = {"system": {"domain": [-reach, reach]}, "potential": {"formula": "(x - 1.7)^2 / 2"}, **grid}
    found = qground.solve({**given, "methods": {kind: {"terms": 1}}}).methods[kind]
    assert found.energies[0] == pytest.approx(0.5, abs=0.05)
    assert found.error > -1e-12
    assert found.overlap > 0.95
    close = found.error <= found.tolerance and found.overlap >= 0.999
    assert found.verdict == ("agrees" if close else "approximate")


def test_its_options_can_be_sent_to_another_process(kind):
    options = solver_kinds()[kind].options_type().parse({"terms": 2}, "")
    assert pickle.loads(pickle.dumps(options)) == options
