"""`qground plot`: a saved result's figures, as files."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qground.cli import arguments
from qground.cli.terminal import emit
from qground.optimize.errors import InputError, suggestion

if TYPE_CHECKING:
    from qground.output.result import BaseResult


class Format(StrEnum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


def plot(
    file: arguments.ResultFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A folder; by default the result's. Or a .png, .pdf or .svg file, for one figure.",
        ),
    ] = None,
    format: Annotated[Format, typer.Option(case_sensitive=False, help="The figures' format.")] = Format.PNG,
    names: Annotated[
        list[str] | None,
        typer.Option("--figure", metavar="NAME", help="Draw only this one, such as states. Repeatable."),
    ] = None,
) -> None:
    """Draw the figures of a saved result.

    A run has: states, convergence, population-LABEL for each genetic algorithm, and annealing-LABEL
    for each annealer; and density, if its particles interact.
    A comparison has: success, spread, target and convergence. A sweep has: levels,
    and where they apply map, error, observables and methods. A relaxation has: geometry and descent. A
    trajectory has: path and energy.

    \b
    Examples:
      qground plot outputs/xe_cluster.h5 --format pdf
      qground plot outputs/xe_cluster.h5 --figure convergence -o convergence.svg
    """
    from qground.workflows.loading import load

    result = load(file)
    if not result.figures():
        raise InputError(f"{file}: this result has no figures. `qground show` prints its summary.")
    if output and output.suffix[1:].lower() in list(Format):
        name, *others = names or list(result.figures())[:1]
        if others:
            raise InputError(f"{output}: a file holds one figure. Name a folder, or give --figure once.")
        emit(str(_write_figure(result, name, output)))
        return
    beside = output / Path(file).name if output else Path(file)
    for path in write_figures(result, beside, format, names):
        emit(str(path))


def write_figures(
    result: "BaseResult", beside: Path, format: str = Format.PNG, names: Sequence[str] | None = None
) -> Iterator[Path]:
    """Write xe.states.png and the rest beside xe.h5, and yield each path as it is written."""
    for name in names or result.figures():
        yield _write_figure(result, name, beside.parent / f"{beside.stem}.{name}.{format}")


def _write_figure(result: "BaseResult", name: str, path: Path) -> Path:
    from qground.output.files import replacing
    from qground.output.plots import draw, render

    if name not in (known := list(result.figures())):
        raise InputError(f"--figure {name}: this result has no such figure. {suggestion(name, known)}")
    with replacing(path, overwrite=True) as draft:
        draft.write_bytes(render(draw(result, name), path.suffix[1:].lower()))
    return path
