"""Names that earlier releases documented. Programs that import them keep working.

Nothing in the package uses these names. They are supplied by an import hook, so that none of the
modules behind them is loaded before a program asks for it.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

MOVED_MODULES = {
    "qground.errors": "qground.optimize.errors",
    "qground.model": None,  # it only holds the next two
    "qground.model.potentials": "qground.problems.potentials",
    "qground.model.units": "qground.problems.units",
    "qground.options": "qground.optimize.options",
}


def _old_names_in_driver(driver: Any) -> None:
    driver.Tally = driver.EvaluationCounter


def _old_names_in_objective(objective: Any) -> None:
    objective.Objective.tally = property(attrgetter("counter"))


RENAMED_IN: dict[str, Callable[[Any], None]] = {
    "qground.optimize.driver": _old_names_in_driver,
    "qground.optimize.objective": _old_names_in_objective,
}


class _MovedLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        if new_name := MOVED_MODULES[module.__name__]:
            sys.modules[module.__name__] = import_module(new_name)


class _RenamingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        RENAMED_IN[module.__name__](module)


class _AliasFinder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED_MODULES:
            return ModuleSpec(name, _MovedLoader(), is_package=MOVED_MODULES[name] is None)
        if name in RENAMED_IN and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _RenamingLoader(name, spec.origin)
            return spec
        return None


def install(public_name: Callable[[str], Any]) -> Callable[[str], Any]:
    """Make the old names importable. Return the package's __getattr__, extended to the moved modules."""
    sys.meta_path.insert(0, _AliasFinder())

    def attribute(name: str) -> Any:
        return import_module(f"qground.{name}") if f"qground.{name}" in MOVED_MODULES else public_name(name)

    return attribute
