"""Read the [methods.LABEL] tables. Only those that will run have their options checked."""

from collections.abc import Iterable, Mapping
from typing import Any

from qground.input.document import table
from qground.input.formula import Formula
from qground.input.functions import formula
from qground.input.parameters import check_name
from qground.optimize.errors import InputError, suggestion
from qground.optimize.options import shown
from qground.problems.problem import Problem
from qground.solvers.crosscheck import REFERENCE
from qground.solvers.kinds import default_methods, find_solver, is_kind, solver_kinds
from qground.solvers.solver import MethodOptions, MethodSpec


def read_methods(
    tables: Mapping[str, Any], chosen: Iterable[str] | None, parameters: Mapping[str, float], problem: Problem
) -> dict[str, MethodSpec]:
    """The methods to run: the chosen labels or bare kinds; else every table; else the default methods."""
    kinds = {label: _kind(label, table(tables, label, f"[methods.{label}]")) for label in tables}
    labels = [chosen] if isinstance(chosen, str) else list(chosen or kinds or default_methods(problem))
    specs = {}
    for label in labels:
        if label == REFERENCE:
            raise InputError("method 'reference': it runs beside any method, as the check. Choose another.")
        if not isinstance(label, str) or not (label in kinds or is_kind(label)):
            hint = suggestion(str(label), [*kinds, *solver_kinds()])
            raise InputError(f"method {shown(label)}: unknown. {hint}")
        kind, place = kinds.get(label, label), f"[methods.{label}]"
        solver, keys = find_solver(kind), dict(table(tables, label))
        keys.pop("kind", None)
        options = solver.parse_options(keys, place, problem)
        if missing := solver.missing(problem):
            raise InputError(
                f"{place}: {kind} needs {missing[0]}, which this kind of problem does not have. "
                f"Use {' or '.join(default_methods(problem))}."
            )
        specs[label] = MethodSpec(kind, options, _trial(options, place, parameters))
    return specs


def _kind(label: Any, keys: Mapping[str, Any]) -> str:
    if not (isinstance(label, str) and label):
        raise InputError(f"[methods] {shown(label)}: not a label. Give each method some text as its label.")
    if label == REFERENCE:
        raise InputError("[methods.reference]: the label is taken by the SciPy check. Choose another.")
    kind = keys.get("kind", label)
    if isinstance(kind, str) and is_kind(kind):
        return kind
    hint = suggestion(str(kind), solver_kinds())
    if "kind" in keys:
        raise InputError(f"[methods.{label}] kind = {shown(kind)}: unknown method. {hint}")
    raise InputError(f'[methods.{label}]: unknown method. {hint} A label of your own needs a kind = "...".')


def _trial(options: MethodOptions, place: str, parameters: Mapping[str, float]) -> Formula | None:
    """A formula ansatz. Its own parameters hide those of the input that have the same name."""
    text = vars(options).get("formula")
    if text is None:
        return None
    free = tuple(getattr(options, "parameters", None) or ())
    for name in free:
        check_name(name, f"{place} parameters")
    trial = formula(text, f"{place} formula", parameters, free)
    for name in free:
        if not trial.uses(name):
            raise InputError(f"{place} parameters: the formula has no '{name}'. Use it there, or remove it.")
    return trial
