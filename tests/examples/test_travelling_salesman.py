import numpy as np
import pytest

from examples.travelling_salesman import anneal, decode, length, main, reversal


def test_the_ordinal_code_indexes_the_towns_not_yet_visited():
    code = np.array([[9, 4, 3, 3, 5, 1, 4, 2, 2, 1]])
    assert (decode(code - 1) + 1).tolist() == [[9, 4, 3, 5, 8, 1, 10, 6, 7, 2]]


def test_four_edges_give_the_whole_change_in_length():
    rng = np.random.default_rng(1)
    towns, tour = rng.random((7, 2)) @ [1, 1j], np.arange(7.0)
    for _ in range(100):
        before = length(tour, towns)
        tour, change = reversal(towns)(tour, rng)
        assert length(tour, towns) == pytest.approx(before + change)


@pytest.mark.parametrize("method", ["anneal-classical", "anneal-generalized"])
def test_towns_on_a_circle_are_visited_in_a_polygon(method):
    towns = np.exp(2j * np.pi * np.random.default_rng(0).permutation(20) / 20)
    assert length(anneal(towns, method, 3000), towns) == pytest.approx(40 * np.sin(np.pi / 20))


def test_annealing_beats_the_ga_and_the_ga_beats_chance(tmp_path):
    """Through n even towns the best tour is about 0.71 sqrt(n) + 0.55 long, and a random one 0.52 n."""
    lengths = main(tmp_path, count=40, evaluations=8000)
    for found in lengths.values():
        assert max(found["classical"], found["generalized"]) < 1.2 * (0.71 * 40**0.5 + 0.55)
        assert found["classical"] < found["GA"] < 0.75 * 0.52 * 40
    assert (tmp_path / "travelling_salesman.png").stat().st_size
