"""A control lacks the part that it is named for, uses the same work, and does worse than the whole method."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qground
from qground.solvers.genetic.adaptive import Adaptive
from qground.solvers.genetic.classic import Classic
from qground.solvers.genetic.memetic import Memetic

XENON = {"potential": {"kind": "xe-cluster"}, "grid": {"points": 1001}}
WELL = {"system": {"domain": [-6, 6]}, "potential": {"formula": "x^4/4 - x^2 + x/5"}, "grid": {"points": 61}}


@pytest.mark.parametrize(
    ("keys", "controls"),
    [
        ({"kind": "ga", "preset": "adaptive"}, ["no-crossover", "one-individual"]),
        ({"kind": "anneal"}, ["quench", "random"]),
    ],
)
def test_the_whole_method_has_the_lowest_mean_error_on_xenon(keys, controls):
    methods = qground.compare(XENON | {"methods": {"it": keys}}, seeds=3, controls=True).methods
    assert list(methods) == ["it", *(f"it:{name}" for name in controls)]
    whole, *others = methods.values()
    for control in others:
        assert control.work == pytest.approx(whole.work, rel=0.01)
        assert np.mean(control.errors) > np.mean(whole.errors)


@pytest.mark.parametrize("preset", ["memetic", "adaptive", "classic"])
@pytest.mark.parametrize(("control", "individuals"), [("no-crossover", 8), ("one-individual", 1)])
def test_a_gas_controls_never_cross(preset, control, individuals, monkeypatch):
    crossed = []
    monkeypatch.setattr(Memetic, "cross", lambda *arguments: crossed.append(1))
    monkeypatch.setattr(Adaptive, "crossed", lambda *arguments: crossed.append(1))
    monkeypatch.setattr(Classic, "crossed", lambda _, couples, rng: crossed.extend(couples) or couples)
    keys = {"preset": preset, "control": control, "population": 8, "generations": 10}
    found = qground.solve(WELL | {"methods": {"ga": keys}}).methods["ga"]
    energies = found.records["population/energies"].values
    assert not crossed and energies.shape == (11, individuals)
    assert energies[-1, 0] < energies[0, 0]


@pytest.mark.parametrize(("control", "rises"), [(None, True), ("quench", False)])
def test_a_quench_never_goes_uphill(control, rises):
    trial = {"formula": "exp(-a*(x - b)^2)", "parameters": {"a": [0.1, 3], "b": [-3, 3]}}
    keys = trial | {"walkers": 1, "sweeps": 1, "temperature": 5, "cooling": 0.95}
    found = qground.solve(WELL | {"methods": {"anneal": keys | ({"control": control} if control else {})}})
    means = found.methods["anneal"].records["annealing/mean_energy"].values
    assert (np.diff(means) > 0).any() == rises


def test_greedy_steps_and_local_search_are_named():
    methods = {
        "ga": {"preset": "tuned"},
        "anneal": {},
        "greedy": {"kind": "anneal", "growth": "greedy"},
        "nelder-mead": {},
        "wide": {"kind": "anneal", "step": 0.9},
        "draws": {"kind": "anneal", "control": "random"},
        "alone": {"kind": "ga", "preset": "adaptive", "control": "one-individual"},
    }
    result = qground.solve(
        WELL | {"methods": {name: keys | {"max_work": 500} for name, keys in methods.items()}}
    )
    qualifiers = [result.methods[name].qualifier for name in methods]
    assert qualifiers == ["memetic", "", *["greedy growth"] * 3, "random", "adaptive, one-individual"]


def test_a_sweep_names_greedy_growth_only_if_every_point_used_it():
    given = WELL | {"methods": {"anneal": {"max_work": 2000}}}
    assert (
        not qground.sweep(given, {"methods.anneal.growth": ["restarts", "greedy"]})
        .methods["anneal"]
        .qualifier
    )


def test_an_annealer_that_grows_greedily_on_one_problem_is_still_ranked():
    problems = [WELL, WELL | {"interaction": {"kind": "contact", "strength": 1}}]
    found = qground.compare(problems, methods=["anneal"], seeds=1, max_work=2000)
    assert list(found.work_ratios()) == ["anneal (greedy growth on 1)"]


def test_a_search_runs_on_one_blas_thread():
    threads = []

    def counting(problem, rng):
        threads.extend(pool["num_threads"] for pool in threadpool_info())
        return problem.vector(np.cos)

    with threadpool_limits(2):
        qground.solve(WELL, methods=[counting])
    assert set(threads) == {1}
