"""The flag --plugin, which runs a Python file that registers methods. No input file can name one."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qground.optimize.errors import InputError

Plugins = Annotated[
    list[str] | None,
    Option("--plugin", metavar="FILE.py", help="Run this Python file, which registers methods. Repeatable."),
]


def load_plugins(files: Iterable[str]) -> None:
    """Import each file. Like a script, it can import the modules beside it."""
    for number, file in enumerate(files):
        from qground.solvers.added import described

        path = Path(file).resolve()
        if not path.is_file():
            raise InputError(
                f"--plugin {file}: no such file. Name a Python file that calls qground.register."
            )
        loader = SourceFileLoader(f"qground_plugin_{number}", str(path))
        spec: Any = spec_from_loader(loader.name, loader)
        module = sys.modules[loader.name] = module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            with redirect_stdout(sys.stderr):  # standard output is kept for the result
                exec(loader.source_to_code(path.read_bytes(), str(path)), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"--plugin {file}: {described(error)} Fix that file.") from error
