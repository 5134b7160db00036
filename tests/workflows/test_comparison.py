import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import qground
from qground.workflows.compare.trials import Spread, median_interval


@pytest.fixture(scope="module")
def comparison(xenon, tmp_path_factory):
    path = tmp_path_factory.mktemp("comparison") / "xe.h5"
    qground.compare(xenon, seeds=5, seed=3, target=1e-6, output=path)
    return qground.load(path)


def test_the_tuned_ga_is_told_from_the_classic_one(comparison):
    cg, tuned, classic = comparison.methods.values()
    assert [(it.runs, it.agreed, it.reached) for it in (cg, tuned, classic)] == [
        (1, 1, 1),
        (5, 5, 5),
        (5, 0, 0),
    ]
    assert classic.success_interval[1] < tuned.success_interval[0]
    assert classic.spread("seconds_to_target").median == math.inf
    assert comparison.trusted


def test_a_run_is_that_of_solve_with_its_seed(comparison, xenon):
    alone, trials = qground.solve(xenon, seed=5).methods["ga"], comparison.methods["ga"]
    assert list(trials.seeds) == [3, 4, 5, 6, 7]
    assert (trials.energies[2], trials.errors[2]) == (alone.energies[0], alone.error)
    assert trials.evaluations[2] == alone.evaluations
    within = alone.records["history/energy"].values - (alone.energies[0] - alone.error) <= 1e-6
    assert trials.evaluations_to_target[2] == alone.records["history/evaluations"].values[within][0]


def test_a_shared_budget_holds_for_every_method(xenon):
    for trials in qground.compare(xenon, seeds=2, max_evaluations=500).methods.values():
        assert trials.evaluations.max() <= 500
        assert trials.deterministic or set(trials.stops) == {"max_evaluations"}


@pytest.mark.parametrize("agreed", range(6))
def test_the_interval_is_wilsons(comparison, agreed):
    verdicts = np.array(["agrees"] * agreed + ["approximate"] * (5 - agreed))
    interval = replace(comparison.methods["ga"], verdicts=verdicts).success_interval
    assert interval == pytest.approx(tuple(binomtest(agreed, 5).proportion_ci(method="wilson")))


def test_all_methods_share_one_falling_ladder(xenon):
    found = qground.compare(xenon, seeds=3, targets=[1e-8, 1e3, 1e-4])
    assert list(found.targets) == [1e3, 1e-4, 1e-8]
    assert [list(it.fraction_reached) for it in found.methods.values()] == [[1, 1, 1], [1, 1, 1], [1, 0, 0]]
    assert list(found.methods["classic"].median_work_to_target[1:]) == [math.inf] * 2
    alone = qground.solve(xenon, seed=1).methods["ga"]
    errors = alone.records["history/energy"].values - found.energies[0]
    first = [alone.records["history/work"].values[errors <= target][0] for target in found.targets]
    assert list(found.methods["ga"].work_to_targets[1]) == first


@pytest.mark.parametrize(("spring", "first"), [(16, 1e-2), (16e12, 1e4)])
def test_the_default_ladder_follows_the_kinetic_energy(spring, first):
    """The oscillator's is sqrt(spring) / 4."""
    found = qground.compare({"potential": {"kind": "harmonic", "spring": spring}}, methods=["cg"])
    assert found.targets == pytest.approx(first / 100.0 ** np.arange(5))


@pytest.mark.parametrize(("runs", "ranks"), [(6, (1, 6)), (10, (2, 9)), (20, (6, 15)), (100, (40, 61))])
def test_the_interval_of_a_median_has_the_ranks_of_the_sign_test(runs, ranks):
    assert median_interval(np.arange(runs, 0, -1.0)) == ranks
    assert np.isnan(median_interval(np.arange(5.0))).all()


def test_quartiles_skip_failures_and_count_never_as_longest():
    assert Spread.of(np.array([4.0, 1, np.nan, 2, 3])) == (1.75, 2.5, 3.25)
    assert Spread.of(np.array([1.0, 2, 3, np.inf, np.inf])) == (2, 3, math.inf)


@pytest.mark.parametrize(
    "keys",
    [
        {"seeds": 0},
        {"seeds": 10**9},
        {"target": -1},
        {"max_seconds": math.nan},
        {"jobs": 0},
        {"resume": True},
    ],
)
def test_bad_arguments_are_named(xenon, keys):
    with pytest.raises(qground.InputError, match=next(iter(keys))):
        qground.compare(xenon, **keys)
