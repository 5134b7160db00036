import pytest

from examples.stencil_order import main


def test_each_slope_is_the_stencils_order(tmp_path):
    assert main(tmp_path) == pytest.approx({2: 2, 4: 4, 6: 6, 8: 8}, abs=0.1)
    assert (tmp_path / "stencil_order.png").stat().st_size
