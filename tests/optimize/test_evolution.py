import numpy as np
import pytest

from qground.optimize.annealing import ANNEALERS
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.optimize.evolution import EVOLUTION, Population, roulette
from qground.optimize.objective import Objective

GLOBAL = ANNEALERS | EVOLUTION


def build(name, function=None, reach=5.0, **options):
    objective = Objective(function, np.full(2, -reach), np.full(2, reach), EvaluationCounter())
    return GLOBAL[name].method(objective, GLOBAL[name].options(**options), None)


def finish(method, seed=0):
    return drive(method, Run(method.objective.counter), np.random.default_rng(seed))


def parents(genes):
    return Population(rng=np.random.default_rng(0), genes=genes, costs=np.zeros(len(genes)), first_spread=1)


@pytest.mark.parametrize("name", GLOBAL)
@pytest.mark.parametrize(("length", "energy"), [(1e-10, 1e-20), (1e6, 1e9)])
def test_a_narrow_deep_well_beats_three_broad_ones_in_any_units(name, length, energy):
    centres = np.array([[3, 3], [-3, 3], [3, -3], [-3.5, -2]])

    def wells(points):
        squares = ((points[:, None] / length - centres) ** 2).sum(axis=2)
        return energy * (1000 - np.exp(-squares / [2, 2, 2, 0.05]) @ [1, 0.9, 0.8, 1.1])

    assert finish(build(name, wells, 5 * length)).counter.point / length == pytest.approx(
        centres[3], abs=0.03
    )


def test_bit_strings_cover_the_range_and_neighbours_differ_in_one_bit():
    ga, points = build("binary-ga", bits=4), np.c_[np.linspace(-5, 5, 16), np.full(16, 5.0)]
    genes = ga.encode(points, None)
    assert ga.decode(genes) == pytest.approx(points)
    assert (genes[1:] != genes[:-1]).sum(axis=1).tolist() == [1] * 15


def test_on_the_roulette_wheel_low_cost_is_fit():
    assert roulette(np.array([5.0, -2.0, np.inf, 1e9])) == pytest.approx([0.3, 0.4, 0.1, 0.2])


def test_six_pairs_in_ten_cross_at_one_point():
    children = build("binary-ga", mutation=0).breed(
        parents(np.repeat([[False] * 40, [True] * 40], 4000, axis=0))
    )
    cuts = (children[:, 1:] != children[:, :-1]).sum(axis=1)
    assert cuts.max() == 1
    assert cuts.mean() == pytest.approx(0.6 / 2, abs=0.02)  # half of the pairs are alike


def test_one_bit_in_a_hundred_flips():
    assert build("binary-ga").breed(parents(np.zeros((4000, 40), bool))).mean() == pytest.approx(
        0.01, rel=0.1
    )


@pytest.mark.parametrize(("name", "mixed"), [("evolutionary-programming", 0), ("evolution-strategy", 0.25)])
def test_only_the_strategy_recombines(name, mixed):
    """Half of the pairs are unlike, and half of their children take a variable from each."""
    genes = np.repeat([[[-1, -1], [1e-6, 1e-6]], [[1, 1], [1e-6, 1e-6]]], 2000, axis=0)
    points = build(name).breed(parents(genes))[:, 0]
    assert points.shape == (4000, 2)
    assert np.mean(points.prod(axis=1) < 0) == pytest.approx(mixed, abs=0.025)


def test_tournaments_keep_the_best_and_some_of_the_worse_half():
    kept = build("evolutionary-programming").select(np.arange(400.0), np.random.default_rng(0))
    assert len(set(kept)) == 200 and 0 in kept
    assert 0 < np.sum(kept >= 200) < 50


def test_the_strategy_keeps_the_best_half():
    assert sorted(build("evolution-strategy").select(np.array([4.0, 1, 7, 9, 2, 8]), None)) == [0, 1, 4]


def test_step_sizes_adapt_themselves_to_each_variable():
    method = build("evolution-strategy", lambda points: ((points * [1, 100]) ** 2).sum(axis=1), draws=1)
    loose, stiff = np.median(finish(method).state.genes[:, 1], axis=0)
    assert 10 * stiff < loose < 1e-2
