import numpy as np
import pytest

from qground import InputError
from qground.input.job import build_job
from qground.input.memo import Memo
from qground.input.overrides import apply_overrides

DOCUMENT = {
    "system": {"domain": [-5, "5*b"], "mass": "b"},
    "parameters": {"a": 1, "b": "2*a"},
    "potential": {"formula": "b*x^2"},
}


def test_a_changed_parameter_reaches_all_that_depends_on_it():
    memo = Memo()
    for a in (1, 3, 1):
        job = build_job(apply_overrides(DOCUMENT, {"parameters.a": a}), methods=["cg"], read=memo)
        assert (job.problem.domain, job.problem.kinetic) == ((-5, 10 * a), pytest.approx(1 / (4 * a)))
        assert job.problem.potential(np.ones(1)) == 2 * a
        assert job.resolved["parameters"]["a"] == a


@pytest.mark.parametrize("key", ["parameters.a", "system.states", "seed"])
def test_true_is_refused_even_after_1(key):
    memo = Memo()
    build_job(apply_overrides(DOCUMENT, {key: 1}), methods=["cg"], read=memo)
    with pytest.raises(InputError, match="= true: it should be a number"):
        build_job(apply_overrides(DOCUMENT, {key: True}), methods=["cg"], read=memo)


def test_an_unchanged_potential_is_not_read_again():
    memo = Memo()
    first, second = (
        build_job(apply_overrides(DOCUMENT, {"system.mass": mass}), methods=["cg"], read=memo)
        for mass in (1, 2)
    )
    assert first.problem.potential is second.problem.potential
    assert second.problem.kinetic == 0.25
