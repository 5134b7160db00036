"""An energy that is updated over a window equals that of the whole vector, and costs the window's share."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qground.discretize.windows import WholeEnergies
from tests.reading import read_job

WELL = {
    "system": {"domain": [-4, 5]},
    "potential": {"formula": "x^2 + 1e3"},
    "grid": {"points": 41, "order": 6},
}
RING = WELL | {"system": {"domain": [-4, 5], "boundary": "periodic"}}
TWISTED = WELL | {"system": RING["system"] | {"bloch_phase": 1.0}}
CONTACT = {"interaction": {"kind": "contact", "strength": 3}}
CASES = {
    "walls": (WELL, 0),
    "elements": ({"system": WELL["system"], "potential": WELL["potential"]}, 1),
    "ring": (RING, 2),
    "twisted": (TWISTED, 2),
    "condensate": (WELL | CONTACT, 0),
}


def discretized(keys):
    return read_job(keys).problem.discretize().problem


@pytest.mark.parametrize("name", CASES)
def test_each_rise_is_that_of_whole_energies(name):
    keys, states = CASES[name]
    problem = discretized(keys)

    @settings(max_examples=10, deadline=None, derandomize=True)
    @given(st.integers(0, 2**32))
    def check(seed):
        rng, size = np.random.default_rng(seed), problem.size

        def draw(*shape):
            return rng.normal(size=shape) + (1j * rng.normal(size=shape) if "twisted" in name else 0)

        lower, psi, change = np.linalg.qr(draw(size, states)).Q.T, draw(size), draw(size)
        quick, plain = problem.window_energies(lower), WholeEnergies(problem, lower)
        quick.load(psi, change)
        plain.load(copy := psi.copy(), change)
        for accepted in rng.random(8) < 0.5:
            window = int(rng.integers(size)), int(rng.integers(size + 1))
            assert quick.trial(*window) == pytest.approx(plain.trial(*window), rel=1e-8, abs=1e-9)
            if accepted:
                quick.accept(), plain.accept()
        assert psi == pytest.approx(copy)

    check()


def test_a_trial_costs_its_share_of_the_nodes():
    problem, charges = discretized(WELL | {"grid": {"points": 1002}}), []
    windows = problem.window_energies(np.zeros((0, 1000)), charges.append)
    windows.load(np.ones(1000), np.ones(1000))
    windows.trial(5, 36), windows.trial(0, 1000)
    assert charges == pytest.approx([1, (36 + 64) / 1000, 1])


def test_a_change_that_leaves_nothing_is_never_a_gain():
    problem = discretized(WELL)
    windows = problem.window_energies(np.zeros((0, 39)))
    windows.load(psi := np.ones(39), -psi)
    assert windows.trial(0, 39) == np.inf
    windows.accept()
    assert (psi == 1).all()
