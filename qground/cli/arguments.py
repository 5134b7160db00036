"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

InputFile = Annotated[str, Argument(metavar="INPUT", help="A TOML input file. `qground init` writes one.")]
ResultFile = Annotated[str, Argument(metavar="FILE.h5", help="A saved result of any command.")]
Methods = Annotated[
    list[str] | None,
    Option("--method", metavar="LABEL", help="Run only this method: a label or a kind. Repeatable."),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override an input key, as in grid.points=2001. Repeatable."),
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Override the input's random seed.")]
Output = Annotated[
    str | None,
    Option("--output", "-o", metavar="FILE.h5", help="Where to save. By default outputs/<input stem>.h5."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result; do not move it aside.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the summary.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only warnings, errors and, if asked, JSON.")]
Plot = Annotated[bool, Option("--plot", help="Draw the figures beside the result.")]
Resume = Annotated[bool, Option("--resume", help="Go on from the last checkpoint; with none, start afresh.")]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", help="Run on this many local processes.")]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://HOST:8786."),
]


def output_path(source: str, output: str | None, ending: str = "") -> str:
    return output or str(Path("outputs", f"{Path(source).stem}{ending}.h5"))
