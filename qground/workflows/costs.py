"""How summaries and figures show a method's work, access and verdicts."""

from collections import Counter
from collections.abc import Mapping, Sequence

from qground.optimize.arrays import Array
from qground.output.blocks import Paragraph, Table

WORK_UNIT = "Work is counted in energies of a whole vector."
COST_AXES = {"work": "work (energies of a whole vector)", "seconds": "time (s)"}


def access_text(access: Sequence[str]) -> str:
    return ", ".join(access) or "nothing"


def access_note(accesses: Mapping[str, Sequence[str] | None]) -> Paragraph:
    """Say what each method used, with one line for all that used the same."""
    users: dict[str, list[str]] = {}
    for label, access in accesses.items():
        if access is not None:
            users.setdefault(access_text(access), []).append(label)
    lines = [f"  {', '.join(labels)}: {text}" for text, labels in users.items()]
    return Paragraph([f"{WORK_UNIT} Access:", *lines] if lines else [], "aside")


def with_access(name: str, access: Sequence[str] | None) -> str:
    """A legend's entry, such as "lanczos [gradient]"."""
    return name if access is None else f"{name} [{access_text(access)}]"


def verdict_table(verdicts: Mapping[str, Array]) -> Table:
    """Count, for the report, how often each method got each verdict."""
    counts = {label: Counter(each.ravel().tolist()) for label, each in verdicts.items()}
    names = sorted({verdict for count in counts.values() for verdict in count if verdict})
    rows = ([label, *(f"{count[verdict]:,}" for verdict in names)] for label, count in counts.items())
    return Table([["method", *names], *rows], report_only=True)
