"""The kernels give the same numbers compiled and uncompiled, and a run says when they are uncompiled."""

import json
import os
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

from qground.solvers import compiled

# Two complex states on a ring, a condensate, and a hard wall on which many Gaussians vanish altogether.
SCRIPT = """
import json, numpy as np, qground
from qground.solvers.genetic import relaxation_kernels

methods = {"cg": {}, "ga": {"generations": 2, "population": 4}, "anneal": {"max_evaluations": 60}}
methods["adaptive"] = {"kind": "ga", "preset": "adaptive", "max_evaluations": 300}
ring = {"domain": [0, np.pi], "boundary": "periodic", "bloch_phase": 1.0}
contact = {"kind": "contact", "strength": 3}
kinked = "x^2/2 - exp(-abs(x - 0.3)) / sqrt(x^2 + 1)"
jobs = [
    {"system": ring, "potential": {"formula": "cos(2*x)"}},
    {"system": {"domain": [-5, 5]}, "potential": {"formula": kinked}, "interaction": contact},
    {"system": {"domain": [-5, 5]}, "potential": lambda x: np.where(abs(x) < 1.1, 0, np.inf)},
]
energies = []
for job, states in zip(jobs, [2, 1, 1]):
    methods["ga"]["states"] = states
    result = qground.solve({**job, "grid": {"points": 41, "order": 6}, "methods": methods})
    energies += [energy for method in result.methods.values() for energy in method.energies]
print(json.dumps([relaxation_kernels.__file__, energies]))
"""


def python(*arguments, uncompiled, cwd=None):
    environment = {**os.environ, "QGROUND_UNCOMPILED": str(int(uncompiled))}
    environment["PYTHONPATH"] = str(compiled.PACKAGE.parent)
    command = [sys.executable, "-W", "error::RuntimeWarning", *arguments]
    run = subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run


def test_the_sources_give_the_same_energies_and_one_notice():
    slow, usual = (python("-c", SCRIPT, uncompiled=flag) for flag in (True, False))
    (file, energies), (_, expected) = json.loads(slow.stdout), json.loads(usual.stdout)
    assert file.endswith("relaxation_kernels.py")
    assert energies == pytest.approx(expected, rel=1e-8)
    assert slow.stderr.count(compiled.SLOW) == 1
    assert (compiled.SLOW in usual.stderr) == bool(compiled.uncompiled_kernels())


@pytest.mark.parametrize(("flags", "notices"), [([], 1), (["--quiet"], 0)])
def test_the_command_gives_the_notice_unless_it_is_quiet(tmp_path, flags, notices):
    (tmp_path / "well.toml").write_text('[potential]\nkind = "harmonic"\n')
    arguments = "-m", "qground", "solve", "well.toml", "--method", "cg", *flags
    run = python(*arguments, uncompiled=True, cwd=tmp_path)
    assert run.stderr.count(compiled.SLOW) == notices
    assert compiled.SLOW not in run.stdout


def test_a_kernel_counts_as_compiled_only_for_this_python(tmp_path):
    (folder := tmp_path / "inner").mkdir()
    built = ["a_kernels" + EXTENSION_SUFFIXES[0], "b_kernels.cpython-30-other.so"]
    for name in ["a_kernels.py", "b_kernels.py", "c_kernels.py", "plain.py", *built]:
        (folder / name).touch()
    assert compiled.uncompiled_kernels(tmp_path) == ["b_kernels", "c_kernels"]
