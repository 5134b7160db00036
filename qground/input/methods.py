"""The [methods.LABEL] tables. Only those that will run have their options imported and checked."""

from collections.abc import Iterable, Mapping
from typing import Any

from qground.input.document import table
from qground.input.formula import Formula
from qground.input.functions import formula
from qground.input.parameters import check_name
from qground.optimize.errors import InputError, suggestion
from qground.optimize.options import shown
from qground.problems.particles import Contact, SoftCoulomb
from qground.problems.problem import Problem
from qground.solvers.registry import KINDS, ON_THE_GRID
from qground.solvers.solver import MethodOptions, MethodSpec


def default_methods(document: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that apply. Only cg handles a state that is more than one function of x."""
    interaction = document.get("interaction")
    electrons = isinstance(interaction, Mapping) and interaction.get("kind") == "soft-coulomb"
    return ("cg",) if electrons else ("cg", "ga", "anneal")


def check_methods_apply(problem: Problem, specs: Mapping[str, MethodSpec]) -> None:
    for label, spec in specs.items():
        if isinstance(problem.interaction, SoftCoulomb) and spec.kind != "cg":
            raise InputError(
                f"[methods.{label}]: {spec.kind} varies one function of x, and a state of several electrons "
                "is more than that. Use cg."
            )
        if problem.interaction and (spec.options.states or 1) > 1:
            raise InputError(
                f"[methods.{label}] states: with an interaction only the ground state is found. Leave it out."
            )


def read_methods(
    tables: Mapping[str, Any],
    chosen: Iterable[str] | None,
    parameters: Mapping[str, float],
    defaults: Iterable[str],
    problem: Problem,
) -> dict[str, MethodSpec]:
    """The chosen labels or bare kinds; else every table; else the default methods."""
    kinds = {label: _kind(label, table(tables, label, f"[methods.{label}]")) for label in tables}
    labels = [chosen] if isinstance(chosen, str) else list(chosen or kinds or defaults)
    specs = {}
    for label in labels:
        if label == "reference":
            raise InputError("method 'reference': it runs beside any method, as the check. Choose another.")
        if not isinstance(label, str) or not (label in kinds or label in KINDS):
            raise InputError(f"method {shown(label)}: unknown. {suggestion(str(label), [*kinds, *KINDS])}")
        kind, place = kinds.get(label, label), f"[methods.{label}]"
        keys = {key: value for key, value in table(tables, label).items() if key != "kind"}
        if isinstance(problem.interaction, Contact) and kind not in ON_THE_GRID:
            from qground.solvers.variational.kinds import condensate_defaults

            keys = condensate_defaults(kind, keys) | keys
        options = KINDS[kind].options.parse(keys, place)
        specs[label] = MethodSpec(kind, options, _trial(options, place, parameters))
    return specs


def _kind(label: Any, keys: Mapping[str, Any]) -> str:
    if not (isinstance(label, str) and label):
        raise InputError(f"[methods] {shown(label)}: not a label. Give each method some text as its label.")
    if label == "reference":
        raise InputError("[methods.reference]: the label is taken by the SciPy check. Choose another.")
    kind = keys.get("kind", label)
    if isinstance(kind, str) and kind in KINDS:
        return kind
    hint = suggestion(str(kind), KINDS)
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
