"""Arguments and flags that several commands share."""

from typing import Annotated

from typer import Argument, Option

InputFile = Annotated[str, Argument(metavar="INPUT", help="A TOML input file. `qground init` writes one.")]
ResultFile = Annotated[str, Argument(metavar="FILE.h5", help="A result that `qground solve` saved.")]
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
