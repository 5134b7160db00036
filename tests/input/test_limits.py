import resource

import pytest

from qground import InputError, solve
from qground.input import limits
from tests.reading import read_job

GB = 10**9


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"grid.points": 20_000_001}, "limit is 20,000,000 points"),
        ({"system.states": 2001}, "limit is 2,000 states"),
        ({"grid.points": 10**7, "system.states": 100}, r"\[grid\] points = 10000000: .* 2.0 GB"),
        ({"grid": {"basis": "sine", "size": 10**5}}, r"\[grid\] size = 100000: .* 2.0 GB"),
        ({"methods.ga.population": 10**9}, r"\[methods.ga\] population = 1000000000 .* 2.0 GB"),
        ({"methods.ga.population": 10**400}, r"\[methods.ga\] population"),
    ],
)
def test_a_refusal_names_the_limit(overrides, message, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 2 * GB)
    with pytest.raises(InputError, match=message):
        read_job({"potential": {"kind": "box"}}, overrides=overrides)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8.192 * GB),
        (
            {
                "proc/self/cgroup": "0::/job/step",
                "sys/fs/cgroup/job/step/memory.max": "max",
                "sys/fs/cgroup/job/memory.max": f"{3 * GB}",
                "sys/fs/cgroup/job/memory.stat": f"anon {GB}\nfile {GB}",
            },
            2 * GB,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/\n4:memory:/unseen",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": f"{GB}",
                "sys/fs/cgroup/memory/memory.stat": "total_rss 0",
            },
            GB,
        ),
    ],
)
def test_available_memory_is_the_least_of_machine_and_control_groups(files, expected, tmp_path):
    for name, text in {"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert limits.available_memory(tmp_path) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "expected"), [(resource.RLIMIT_AS, 0.488 * GB), (resource.RLIMIT_DATA, 0.744 * GB)]
)
def test_available_memory_is_what_a_ulimit_leaves(kind, expected, tmp_path, monkeypatch):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/status").write_text("Name:\tpython\nVmSize:\t 500000 kB\nVmData:\t 250000 kB\n")
    monkeypatch.setattr(resource, "getrlimit", lambda it: (GB if it == kind else resource.RLIM_INFINITY,) * 2)
    assert limits.available_memory(tmp_path) == pytest.approx(expected)


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        RuntimeError("can't start new thread"),
        OSError(12, "no"),
        ImportError("failed to map segment"),
    ],
)
def test_running_out_of_memory_is_a_clear_error(error, monkeypatch):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("qground.workflows.solve.run.run_job", fail)
    with pytest.raises(InputError, match=r"memory ran out.* Use fewer points") as refusal:
        solve({"potential": {"kind": "harmonic"}})
    assert isinstance(refusal.value, MemoryError)


def test_a_table_that_would_not_fit_is_refused_before_it_is_split(tmp_path, monkeypatch):
    (tmp_path / "curve.dat").write_text("".join(f"{n} {n}\n" for n in range(200_000)))
    monkeypatch.setattr(limits, "available_memory", lambda: 0.02 * GB)
    with pytest.raises(InputError, match=r"curve.dat: reading it needs about .* 20 MB that is available"):
        read_job({"potential": {"file": tmp_path / "curve.dat"}})
