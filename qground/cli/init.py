"""`qground init`: the example inputs."""

import filecmp
import os
import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from qground.cli.terminal import emit
from qground.optimize.errors import InputError, suggestion


def init(
    name: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help="Leave it out to list them.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", help="A file or a folder. By default EXAMPLE.toml."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file of that name.")] = False,
) -> None:
    """Write a commented example input, with its table if it has one, or list the examples.

    \b
    Example:
      qground init xe_cluster
    """
    known = examples()
    if name is None:
        width = max(map(len, known), default=0)
        for stem, path in known.items():
            emit(f"{stem:{width}}  {tomllib.loads(path.read_text(encoding='utf-8')).get('title', '')}")
        return
    example = known.get(name.removesuffix(".toml").replace("-", "_"))
    if example is None:
        raise InputError(f"{name}: there is no such example. {suggestion(name, known)}")
    target = output or Path()
    target = target / example.name if os.path.isdir(target) else target
    copies = {target: example}
    data = tomllib.loads(example.read_text(encoding="utf-8"))["potential"].get("file")
    if data and not _is_copy(target.parent / data, example.parent / data):
        copies[target.parent / data] = example.parent / data
    for path in copies:
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path}: it exists already. Add --overwrite, or choose another place with -o.")
    for path, original in copies.items():
        _copy(original, path)
    emit(f"Wrote {' and '.join(map(str, copies))}. Next: qground solve {shlex.quote(str(target))}")


def examples() -> dict[str, Path]:
    """A wheel has the inputs inside the package, and a checkout has them beside it."""
    package = Path(__file__).parents[1]
    folder = package / "inputs" if (package / "inputs").is_dir() else package.parent / "inputs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _is_copy(path: Path, original: Path) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK) and filecmp.cmp(path, original, shallow=False)


def _copy(original: Path, target: Path) -> None:
    try:
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
        target.write_bytes(original.read_bytes())
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}. Choose a path with -o.") from None
