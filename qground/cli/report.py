"""`qground report`: a saved result as one page to send to a colleague."""

from pathlib import Path
from typing import Annotated

import typer

from qground.cli import arguments
from qground.cli.terminal import emit
from qground.optimize.errors import InputError


def report(
    file: arguments.ResultFile,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="An .html file or a folder; by default the result's."
        ),
    ] = None,
) -> None:
    """Write one self-contained HTML page for a run or a study.

    It holds the problem, the verdicts, the warnings, the figures and the input that repeats the work.

    \b
    Example:
      qground report outputs/xe_cluster.h5 -o xenon.html
    """
    from qground.output import check_writable
    from qground.output.files import replacing
    from qground.output.report import as_html
    from qground.workflows.loading import load

    result, path = load(file), _page_path(Path(file), output)
    check_writable(path, source=file)
    text = as_html(result, Path(file).stem)
    with replacing(path, overwrite=True) as draft:
        draft.write_text(text, encoding="utf-8")
    emit(str(path))


def _page_path(file: Path, output: str | None) -> Path:
    """Return where the page goes. Only a file whose name ends in .html or .htm is ever replaced."""
    path = Path(output) if output else file.parent
    if not output or output.endswith("/") or path.is_dir() or not path.suffix:
        return path / f"{file.stem}.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: a report is an HTML page. End its name with .html, or name a folder.")
    return path
