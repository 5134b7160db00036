import os
import signal
import socket
import threading
from dataclasses import fields

import numpy as np
import pytest

import qground
from qground.workflows.studies import cluster as dask_workers
from qground.workflows.studies import workers as processes

SPRINGS = np.linspace(1, 4, 12)


def gaussian(problem, rng):
    return problem.vector(lambda x: np.exp(-(x**2) / 2))


@pytest.fixture(scope="module")
def scheduler():
    """A real cluster on loopback, with two worker processes that are restarted if they die."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=100,
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(params=["jobs", "scheduler"])
def workers(request):
    return {"jobs": 2} if request.param == "jobs" else {"scheduler": request.getfixturevalue("scheduler")}


def test_a_comparison_is_the_same_wherever_it_runs(xenon, workers):
    here, there = qground.compare(xenon, seeds=3), qground.compare(xenon, seeds=3, **workers)
    for label, trials in here.methods.items():
        for name in (field.name for field in fields(trials) if "seconds" not in field.name):
            np.testing.assert_array_equal(getattr(there.methods[label], name), getattr(trials, name))


def test_killing_a_worker_loses_no_point(workers, tmp_path):
    parent, token = os.getpid(), tmp_path / "token"
    token.touch()

    def fatal_once(x):
        if os.getpid() != parent and os.path.exists(token):
            os.remove(token)
            os.kill(os.getpid(), signal.SIGKILL)
        return x

    well = {"potential": {"kind": "harmonic"}, "observables": {"x": fatal_once}}
    sweep = qground.sweep(well, {"potential.spring": SPRINGS}, **workers)
    assert not token.exists()
    assert sweep.energies[:, 0] == pytest.approx(np.sqrt(SPRINGS) / 2, abs=1e-10)


def test_a_point_that_always_kills_its_worker_spares_the_rest():
    parent = os.getpid()

    def fatal_if_wide(x):
        if os.getpid() != parent and np.max(x) > 20:
            os.kill(os.getpid(), signal.SIGKILL)
        return x**2 / 2

    well = {"system": {"domain": [-8, 8]}, "potential": fatal_if_wide}
    with pytest.warns(qground.QgroundWarning, match="worker process died"):
        sweep = qground.sweep(well, {"system.domain.1": [8, 9, 30, 10, 11, 12]}, jobs=2)
    np.testing.assert_allclose(sweep.energies[:, 0], [0.5, 0.5, np.nan, 0.5, 0.5, 0.5])


def test_workers_that_are_not_forked_are_sent_functions_and_registered_methods(monkeypatch, registries):
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    qground.register(gaussian, name="registered")
    well = {"system": {"domain": [-8, 8]}, "potential": lambda x: x**2 / 2}
    sweep = qground.sweep(well, {"system.mass": [1, 4]}, methods=["registered"], jobs=2)
    assert sweep.methods["registered"].energies == pytest.approx([1 / 2, 1 / 4 + 1 / 16])


def test_a_function_that_cannot_be_sent_is_explained(monkeypatch):
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    lock = threading.Lock()
    well = {"system": {"domain": [-8, 8]}, "potential": lambda x: x**2 + lock.locked()}
    with pytest.raises(qground.InputError, match="jobs = 2: a Python function of the study cannot be sent"):
        qground.sweep(well, {"seed": [1, 2]}, jobs=2)


def test_a_users_method_runs_on_any_workers(workers, registries):
    qground.register(gaussian, name="registered")
    well = {"potential": {"kind": "harmonic"}}
    found = qground.compare(well, methods=[gaussian, "registered"], seeds=3, **workers)
    assert [(trials.agreed, trials.median_work) for trials in found.methods.values()] == [(3, 1), (3, 1)]


def test_a_plugin_and_the_module_beside_it_reach_a_cluster(command, scheduler, tmp_path, registries):
    (tmp_path / "shapes.py").write_text("import numpy as np\ndef bell(x):\n    return np.exp(-x**2 / 2)\n")
    (tmp_path / "mine.py").write_text(
        "import qground, shapes\n"
        "qground.register(lambda problem, rng: problem.vector(shapes.bell), name='bell')\n"
    )
    ran = command(f"compare well.toml --plugin mine.py --method bell --seeds 2 --scheduler {scheduler}")
    assert ran.status == 0 and "2/2" in ran.out
    assert "--plugin mine.py" in qground.load("outputs/well.h5").command()


def test_an_unreachable_scheduler_is_explained(command, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
    ran = command(f"sweep well.toml --vary potential.spring=1,2 --scheduler {address}")
    assert ran.status == 2
    assert ran.err.startswith(f"error: scheduler {address}: no Dask scheduler can be reached")
