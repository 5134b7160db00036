import pytest

from examples.sine_squared import main


def test_the_minimum_and_the_specific_heat_of_a_bowl(tmp_path):
    numbers = main(tmp_path)
    assert numbers["lowest"] == pytest.approx(0.01760353, abs=1e-8)
    assert numbers["x"] == pytest.approx(1.04144168, abs=1e-5)
    assert numbers["cold_heat"] == pytest.approx(0.5, abs=0.05)
    assert (tmp_path / "sine_squared.png").stat().st_size
