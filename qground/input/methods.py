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
from qground.solvers.kinds import default_methods, solver_kinds
from qground.solvers.solver import MethodOptions, MethodSpec


def read_methods(
    tables: Mapping[str, Any], chosen: Iterable[str] | None, parameters: Mapping[str, float], problem: Problem
) -> dict[str, MethodSpec]:
    """The methods to run: the chosen labels or bare kinds; else every table; else the default methods."""
    solvers = solver_kinds()
    kinds = {label: _kind(label, table(tables, label, f"[methods.{label}]")) for label in tables}
    labels = [chosen] if isinstance(chosen, str) else list(chosen or kinds or default_methods(problem))
    specs = {}
    for label in labels:
        if label == REFERENCE:
            raise InputError("method 'reference': it runs beside any method, as the check. Choose another.")
        if not isinstance(label, str) or not (label in kinds or label in solvers):
            raise InputError(f"method {shown(label)}: unknown. {suggestion(str(label), [*kinds, *solvers])}")
        kind, place = kinds.get(label, label), f"[methods.{label}]"
        keys = {key: value for key, value in table(tables, label).items() if key != "kind"}
        options = solvers[kind].parse_options(keys, place, problem)
        if missing := solvers[kind].missing(problem):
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
    if isinstance(kind, str) and kind in solver_kinds():
        return kind
    hint = suggestion(str(kind), solver_kinds())
    if "kind" in keys:
        raise InputError(f"[methods.{label}] kind = {shown(kind)}: unknown method. {hint}")
    raise InputError(f'[methods.{label}]: unknown method. {hint} A label of your own needs a kind = "...".')


def _trial(options: MethodOptions, place: str, parameters: Mapping[str, float]) -> Formula | None:
    """A formula ansatz. Its own parameters hide those of the input that have the same name."""
    text = getattr(options, "formula", None)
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
