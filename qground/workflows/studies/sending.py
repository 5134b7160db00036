"""Sending a study to a process that was not forked, together with the user's functions and methods."""

import pickle
import sys
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from qground.optimize.errors import InputError
from qground.solvers.function.solver import unwrapped
from qground.solvers.kinds import ADDED, register
from qground.workflows.studies.table import Row
from qground.workflows.task import Progress

INSTALLED = frozenset({"site-packages", "dist-packages"})  # the folders of modules that a worker can import


class PackedPlan:
    """A plan as bytes. Each process that it reaches unpacks it once, and keeps what the plan then caches."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return PackedPlan, (self.content,)

    @cached_property
    def plan(self) -> Any:
        registered, plan = pickle.loads(self.content)
        for solver in registered:
            register(solver)
        return plan

    def try_run(self, index: int, progress: Progress) -> Row:
        return self.plan.try_run(index, progress)


def packed(plan: Any) -> PackedPlan:
    """A method from a script, a notebook or a plugin is sent as code, since no worker could import it."""
    import cloudpickle

    solvers = [spec.solver for job in plan.samples for spec in job.methods.values()]
    registered = {solver for solver in solvers if ADDED.get(solver.name) is solver}
    with ExitStack() as stack:
        for module in filter(None, map(_own_module, solvers)):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return PackedPlan(cloudpickle.dumps((registered, plan)))
        except Exception as error:  # any object may refuse in its own way
            raise InputError(
                f"a Python function of the study cannot be sent to other processes ({error}). "
                "Keep open files, locks and the like out of it, or run in one process."
            ) from error


def _own_module(solver: type) -> ModuleType | None:
    """The module that defines a method, unless it is qground's or that of an installed package."""
    name = getattr(unwrapped(getattr(solver, "function", solver)), "__module__", None) or ""
    module = sys.modules.get(name)
    file = getattr(module, "__file__", None)
    if not file or name.partition(".")[0] in ("qground", *sys.stdlib_module_names):
        return None
    return None if INSTALLED.intersection(Path(file).parts) else module
