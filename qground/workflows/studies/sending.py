"""Sending a study to a process that was not forked, together with the user's functions and methods."""

import pickle
import sys
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from qground.optimize.errors import InputError
from qground.solvers.added import unwrapped
from qground.solvers.kinds import register
from qground.workflows.studies.table import Row
from qground.workflows.task import Progress

INSTALLED = frozenset({"site-packages", "dist-packages"})  # the folders of modules that a worker can import
IMPORTABLE = frozenset({"qground", *sys.stdlib_module_names})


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

    added = [spec for job in plan.samples for spec in job.methods.values() if spec.users_code]
    registered = {spec.solver for spec in added if not spec.unregistered}
    with ExitStack() as stack:
        for module in _own_modules([spec.users_code for spec in added]):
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


def _own_modules(methods: list[Any]) -> list[ModuleType]:
    """The modules that define these methods, and those beside them, unless they are installed."""
    homes = [sys.modules.get(getattr(unwrapped(method), "__module__", "")) for method in methods]
    folders = {Path(file).parent for home in homes if (file := getattr(home, "__file__", None))}
    folders = {folder for folder in folders if not INSTALLED.intersection(folder.parts)}
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name
        and name.partition(".")[0] not in IMPORTABLE
        and Path(vars(module).get("__file__") or "").parent in folders
    ]
