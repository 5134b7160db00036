import pytest

from examples.double_well import main


def test_both_find_the_deep_well_and_fast_annealing_is_ahead_on_average(tmp_path):
    numbers = main(tmp_path)
    for found in numbers.values():
        assert found["lowest"] == pytest.approx(-78.332331, abs=1e-4)
        assert found["x"] == pytest.approx(-2.903534, abs=2e-3)
    assert numbers["anneal-fast"]["mean"] < numbers["anneal-classical"]["mean"] < -50.058893
    assert (tmp_path / "double_well.png").stat().st_size
