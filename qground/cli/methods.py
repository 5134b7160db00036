"""`qground methods`: the kinds of method and their options, from the declarations that validate them."""

import json
from collections.abc import Iterable, Mapping
from textwrap import fill
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from qground.cli.terminal import emit
from qground.optimize.errors import InputError, suggestion

GLUE = "\N{NO-BREAK SPACE}"  # keeps each setting on one line


def methods(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="Leave it out to list them all.")
    ] = None,
) -> None:
    """List every kind of method with its options and their defaults, or explain those of one.

    \b
    Example:
      qground methods nelder-mead
    """
    from qground.solvers.kinds import solver_kinds
    from qground.solvers.solver import MethodOptions
    from qground.solvers.variational.options import VariationalOptions

    kinds = solver_kinds()
    if kind is not None:
        if kind not in kinds:
            raise InputError(f"method {kind!r}: unknown. {suggestion(kind, kinds)}")
        _explain(f"[methods.{kind}]", kinds[kind].options_type().model_fields)
        return
    common = MethodOptions.model_fields
    ansatz = VariationalOptions.model_fields
    width = max(map(len, kinds))
    for name in kinds:
        own = _without(kinds[name].options_type().model_fields, ansatz)
        settings = ", ".join(_setting(key, field).replace(" ", GLUE) for key, field in own.items())
        lines = fill(
            settings,
            110,
            break_on_hyphens=False,
            initial_indent=f"{name:{width}}  ",
            subsequent_indent=" " * (width + 2),
        )
        emit(lines.replace(GLUE, " "))
    _explain("\nEvery kind also takes:", common)
    _explain("\nThe minimisers, which are all but cg and ga, work on an ansatz:", _without(ansatz, common))
    emit("\nTo have the options of one kind explained: qground methods KIND")


def _explain(heading: str, fields: Mapping[str, Any]) -> None:
    emit(heading)
    settings = {_setting(key, field): field for key, field in fields.items()}
    width = max(map(len, settings))
    for setting, field in settings.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        among = f" One of: {', '.join(map(str, choices))}." if choices else ""
        emit(f"  {setting:{width}}  {field.description or ''}{among}")


def _setting(key: str, field: Any) -> str:
    """As it is written in the input file."""
    default = field.get_default(call_default_factory=True)
    return f"{key} = {'(unset)' if default is None else json.dumps(default)}"


def _without(fields: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: field for key, field in fields.items() if key not in keys}
