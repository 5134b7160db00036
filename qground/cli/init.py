"""`qground init`: the example inputs."""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from qground.cli.terminal import emit
from qground.errors import InputError, suggestion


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
    """Write a commented example input, or list the examples.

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
    target = _copy(example, output or Path(), overwrite)
    emit(f"Wrote {target}. Next: qground solve {shlex.quote(str(target))}")


def examples() -> dict[str, Path]:
    """A wheel has the inputs inside the package, and a checkout has them beside it."""
    package = Path(__file__).parents[1]
    folder = package / "inputs" if (package / "inputs").is_dir() else package.parent / "inputs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _copy(example: Path, target: Path, overwrite: bool) -> Path:
    text = example.read_bytes()
    try:
        if target.is_dir():
            target /= example.name
        if not target.parent.exists():
            target.parent.mkdir(parents=True)
        with target.open("wb" if overwrite else "xb") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{target}: it exists already. Add --overwrite, or choose a name with -o.") from None
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}. Choose a path with -o.") from None
    return target
