from qground.solvers.kinds import solver_kinds


def test_every_kind_is_listed_with_all_of_its_options(qground):
    ran = qground("methods")
    assert ran.status == 0
    for name, kind in solver_kinds().items():
        assert f"\n{name} " in f"\n{ran.out}"
        assert all(f"{key} = " in ran.out for key in kind.options_type().model_fields)


def test_one_kind_is_explained(qground):
    out = qground("methods newton").out
    assert 'line_search = "brent"' in out
    assert "golden, parabolic, brent, bisection" in out


def test_an_unknown_kind_gets_a_suggestion(qground):
    ran = qground("methods neldermead")
    assert ran.status == 2
    assert "Did you mean 'nelder-mead'?" in ran.err
