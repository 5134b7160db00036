import numpy as np
import pytest

from qground.discretize.discrete import Record
from qground.problems.units import Units
from qground.solvers.run import MethodResult
from qground.workflows.solve.result import Result


@pytest.fixture
def result():
    """Two plane waves on a ring, with a record of every shape and the most awkward of labels."""
    x = np.linspace(0, 1, 400, endpoint=False)
    waves = np.exp(2j * np.pi * np.outer([0, 1], x))
    energies = np.array([0.0, 2 * np.pi**2])
    records = {
        "history/evaluations": Record(np.array([1, 5, 9]), ("step",)),
        "history/energy": Record(np.array([3.0, 2.0, 1.0]), ("step",), "energy"),
        "bracket": Record(np.array([-1.0, 1.0]), ("bound",), "energy"),
        "population/energies": Record(np.arange(6.0).reshape(3, 2), ("generation", "individual"), "energy"),
        "population/generation": Record(np.array([0, 10, 20]), ("generation",)),
        "population/wavefunctions": Record(waves[None], ("snapshot", "individual", "x"), "amplitude"),
        "parameter_names": Record(np.array(["width", "\N{GREEK SMALL LETTER ALPHA}"]), ("parameter",)),
    }
    search = MethodResult(
        "ga", energies[:1], waves[:1], 0.5, 9, "max_seconds", 0.1, 0.0, 1.0, "agrees", records
    )
    reference = MethodResult("reference", energies, waves, 0.25)
    return Result(
        energies=energies,
        error_estimates=np.array([1e-9, np.inf]),
        wavefunctions=waves,
        trusted=False,
        warnings=["first", "zweite Warnung \N{DEGREE SIGN}"],
        observables={"width": np.ones(2), "d/dx": np.array([[0, 1j], [-1j, 0]]), "level": np.eye(2)},
        methods={
            "ga": search,
            **dict.fromkeys(["a/b", ".", "x", "%2F", ""], reference),
            "reference": reference,
        },
        answered_by="a/b",
        x=x,
        weights=np.full(400, 1 / 400),
        potential=np.r_[np.nan, np.zeros(398), 1e100],
        grid="uniform",
        units=Units("nm", "meV"),
        input={
            "seed": 2**70,
            "system": {"domain": [0.0, float("inf")]},
            "observables": {"d/dx": "x", "level": "1"},
        },
        title="<b>$\\frac",
        seed=2**70,
        status="interrupted",
    )
