import numpy as np

from examples.log_determinant import main


def test_each_estimate_is_within_its_error_of_the_sum_over_plane_waves(tmp_path):
    found = main(tmp_path)
    assert (np.abs(found["values"] - found["exact"]) < 3 * found["errors"]).all()
    assert found["errors"][-1] < 1e-3 * found["exact"]
    assert (tmp_path / "log_determinant.png").stat().st_size
