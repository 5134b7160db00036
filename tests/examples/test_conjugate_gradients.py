from examples.conjugate_gradients import main


def test_two_conjugate_steps_beat_seventy_five_steepest_ones(tmp_path):
    found = main(tmp_path)
    assert found["steepest-descent"]["steps"] == 75
    assert 1e-6 < found["steepest-descent"]["error"] < 5e-6
    assert found["conjugate-gradients"]["steps"] == 2
    assert found["conjugate-gradients"]["error"] < 1e-13
    assert (tmp_path / "conjugate_gradients.png").stat().st_size
