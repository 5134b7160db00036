"""From a document, the input as plain tables, to a Job."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from qground.config.document import mentions, plain, table
from qground.config.job import Job
from qground.config.limits import check_memory
from qground.config.methods import read_methods
from qground.config.parameters import read_observables, read_parameters
from qground.config.potential import read_potential
from qground.config.problem import build_problem, check_states
from qground.config.schema import GridKeys, Heading, System
from qground.errors import InputError, located, suggestion
from qground.model.problem import Problem, UniformGrid
from qground.model.units import Units
from qground.options import shown

HEADING = ("title", "seed")
TABLES = ("units", "system", "potential", "parameters", "grid", "observables", "methods")
# Where each key belongs, for one that is found elsewhere.
HOMES = {
    **dict.fromkeys(HEADING, "above the first table"),
    **dict.fromkeys(System.model_fields, "under [system]"),
    **dict.fromkeys(GridKeys.model_fields, "under [grid]"),
    **dict.fromkeys(("kind", "formula"), "under [potential]"),
}


def build_job(document: Mapping[str, Any], *, methods: Iterable[str] | None = None, source: str = "") -> Job:
    """Validate a document, which is left as it is. `source` is the path that begins each message."""
    with located(source):
        _check_layout(document)
        heading = Heading.parse({key: document[key] for key in HEADING if key in document}, "")
        units, unit_kinetic = _read_units(table(document, "units"))
        system = System.parse(table(document, "system"), "[system]")
        grid = GridKeys.parse(table(document, "grid"), "[grid]")
        parameters, given_parameters = read_parameters(table(document, "parameters"))
        potential = read_potential(document.get("potential"), parameters)
        observables, given_observables = read_observables(table(document, "observables"), parameters)
        problem = build_problem(system, grid, potential, parameters, observables, unit_kinetic)
        specs = read_methods(table(document, "methods"), methods, parameters)
        for name in parameters:
            if name in potential.resolved and not mentions(document, name):
                raise InputError(f"[parameters] {name}: no formula uses it. Move it under [potential].")
        for label, spec in specs.items():
            check_states(problem, spec.options.states or 1, f"[methods.{label}]")
        check_memory(problem, specs)

    tables = {
        "system": _resolved_system(system, problem),
        "potential": potential.resolved,
        "parameters": given_parameters,
        "grid": vars(grid) | (vars(problem.grid) if isinstance(problem.grid, UniformGrid) else {}),
        "observables": given_observables,
        "methods": {label: {"kind": spec.kind, **spec.options.model_dump()} for label, spec in specs.items()},
    }
    resolved = {**vars(heading), "units": dict(vars(units))}
    resolved |= {name: keys for name, keys in plain(tables).items() if keys}
    return Job(problem, specs, units, heading.seed, heading.title, source, resolved)


def _check_layout(document: Mapping[str, Any]) -> None:
    """Find unknown tables, and known keys under the wrong one."""
    for key in document:
        if key not in HEADING and key not in TABLES:
            mend = f"It belongs {HOMES[key]}." if key in HOMES else suggestion(str(key), HEADING + TABLES)
            raise InputError(f"{key}: unknown key. {mend}")
    for name in ("system", "grid", "potential"):
        keys = document.get(name)
        for key in keys if isinstance(keys, dict) else ():
            if key in HOMES and HOMES[key] != f"under [{name}]":
                raise InputError(f"[{name}] {key}: unknown key here. It belongs {HOMES[key]}.")


def _read_units(given: Mapping[str, Any]) -> tuple[Units, float]:
    """The units, and in them c = hbar^2 / 2m for a mass of 1."""
    for key, name in given.items():
        atomic = asdict(Units())
        if key not in atomic:
            raise InputError(f"[units] {key}: unknown key. {suggestion(str(key), atomic)}")
        if name != atomic[key]:
            raise InputError(f"[units] {key} = {shown(name)}: unknown unit. Give numbers in '{atomic[key]}'.")
    return Units(), 0.5


def _resolved_system(system: System, problem: Problem) -> dict[str, Any]:
    keys = dict(vars(system), domain=system.domain or problem.domain)
    if system.mass is None and system.kinetic is None:
        keys["mass"] = 1.0
    return keys
