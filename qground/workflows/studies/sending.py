"""Sending a study to a process that was not forked, together with the user's functions and methods."""

import pickle
import sys
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from qground.optimize.errors import InputError
from qground.solvers.function.solver import unwrapped
from qground.solvers.kinds import ADDED, register

INSTALLED = frozenset({"site-packages", "dist-packages"})  # the folders of modules that a worker can import


def packed(plan: Any) -> bytes:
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
            return cloudpickle.dumps((registered, plan))
        except Exception as error:  # any object may refuse in its own way
            raise InputError(
                f"a Python function of the study cannot be sent to other processes ({error}). "
                "Keep open files, locks and the like out of it, or run in one process."
            ) from error


def unpacked(content: bytes) -> Any:
    registered, plan = pickle.loads(content)
    for solver in registered:
        register(solver)
    return plan


def _own_module(solver: type) -> ModuleType | None:
    """The module that defines a method, unless it is qground's or that of an installed package."""
    name = getattr(unwrapped(getattr(solver, "function", solver)), "__module__", None) or ""
    module = sys.modules.get(name)
    file = getattr(module, "__file__", None)
    if not file or name.partition(".")[0] in ("qground", *sys.stdlib_module_names):
        return None
    return None if INSTALLED.intersection(Path(file).parts) else module
