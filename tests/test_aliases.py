"""Names that an earlier release documented still lead to the same things."""

import subprocess
import sys

import numpy as np
import pytest

import qground


@pytest.mark.parametrize(
    "line",
    [
        "import qground.model.potentials as old, qground.problems.potentials as new",
        "import qground.options; old, new = qground.options.Options, qground.optimize.options.Options",
        "import qground; old, new = qground.errors.InputError, qground.InputError",
        "from qground.optimize.driver import EvaluationCounter as new, Tally as old",
    ],
)
def test_an_old_import_works_in_a_new_process(line):
    subprocess.run([sys.executable, "-c", f"{line}; assert old is new"], check=True)


def test_an_objective_still_has_its_tally():
    from qground.optimize.driver import Tally
    from qground.optimize.objective import Objective

    objective = Objective(lambda x: (x**2).sum(axis=1), -np.ones(1), np.ones(1), Tally())
    objective(np.array([[0.5], [1.0]]))
    assert (objective.tally.evaluations, objective.tally.value) == (2, 0.25)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(qground, "no_such_name")
