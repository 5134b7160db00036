"""The [potential] table: each way of giving V is a reader in READERS."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qground.arrays import FunctionOfX
from qground.config.document import plain
from qground.config.functions import PythonFunction, Quiet, function_of_x
from qground.config.schema import Function
from qground.errors import InputError, suggestion
from qground.options import Options, shown


@dataclass(frozen=True)
class GivenPotential:
    """V, and what its source knows about it."""

    function: FunctionOfX
    resolved: dict[str, Any]
    breakpoints: tuple[float, ...] = ()
    # From c = hbar^2 / 2m and the number of states.
    default_domain: Callable[[float, int], tuple[float, float]] | None = None
    # From the two ends; raises InputError.
    check_domain: Callable[[float, float], None] | None = None


class FormulaKeys(Options):
    """[potential], where it is a formula."""

    formula: Function


def _read_formula(keys: Mapping[str, Any], parameters: Mapping[str, float]) -> GivenPotential:
    for key in keys:
        if key != "formula":
            raise InputError(
                f"[potential] {key}: unknown key beside a formula. "
                "A formula's numbers go under [parameters], and the domain under [system]."
            )
    given = FormulaKeys.parse(keys, "[potential]").formula
    return GivenPotential(function_of_x(given, "[potential] formula", parameters), {"formula": plain(given)})


def _read_kind(keys: Mapping[str, Any], parameters: Mapping[str, float]) -> GivenPotential:
    from qground.model.potentials import POTENTIALS

    own = dict(keys)
    kind = own.pop("kind")
    if not isinstance(kind, str) or kind not in POTENTIALS:
        raise InputError(
            f"[potential] kind = {shown(kind)}: unknown kind. {suggestion(str(kind), POTENTIALS)}"
        )
    potential = POTENTIALS[kind].parse(own, "[potential]")
    resolved = {"kind": str(kind), **vars(potential)}
    return GivenPotential(
        Quiet(potential), resolved, potential.breakpoints(), potential.domain, potential.check_domain
    )


READERS = {"kind": _read_kind, "formula": _read_formula}


def read_potential(given: Any, parameters: Mapping[str, float]) -> GivenPotential:
    """From the table, or from a Python callable in its place."""
    if callable(given):
        return GivenPotential(PythonFunction(given, "[potential]"), {"formula": plain(given)})
    mend = 'Write [potential], and below it formula = "x^2/2" or kind = "harmonic".'
    if not isinstance(given, Mapping):
        cause = "[potential]: it is missing" if given is None else f"potential = {shown(given)}: not a table"
        raise InputError(f"{cause}. {mend}")
    chosen = [key for key in READERS if key in given]
    if len(chosen) > 1:
        raise InputError(f"[potential]: it has both {' and '.join(chosen)}. Give only one.")
    if not chosen:
        for key in given:
            if (hint := suggestion(str(key), READERS)).startswith("Did"):
                raise InputError(f"[potential] {key}: unknown key. {hint}")
        raise InputError(f"[potential]: it has none of {', '.join(READERS)}. {mend}")
    return READERS[chosen[0]](given, parameters)
