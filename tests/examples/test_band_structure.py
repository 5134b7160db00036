import pytest
from scipy.special import mathieu_a, mathieu_b

from examples.band_structure import main


def test_the_bands_end_on_mathieus_characteristic_values(tmp_path):
    edges = main(tmp_path)
    assert edges == [
        pytest.approx((mathieu_a(n, 1) / 2, mathieu_b(n + 1, 1) / 2), abs=1e-9) for n in range(4)
    ]
    assert (tmp_path / "band_structure.png").stat().st_size
