"""Find the rigid or relaxed scan in an ORCA log.

ORCA ends a scan with a plain table of the energies of the method that was asked for. cclib reads neither
that table nor those energies, only their SCF part and some corrections, so it is not used here.
"""

import re
from itertools import takewhile

from qground.input.table.formats.logs import ANGLE, LENGTH, find_lines, scan_units, written_by
from qground.input.table.formats.text import TableText
from qground.optimize.errors import InputError

BANNER = "O   R   C   A"
SURFACE = "The Calculated Surface using the 'Actual Energy'"
UNCONVERGED = "The optimization did not converge"

_ROW = re.compile(r"\s*[-+]?\.?\d")
_COORDINATE = re.compile(r"\s*(Bond|Angle|Dihedral)\s*\(")
_INPUT_IN_BOHR = re.compile(r"\|\s*\d+>[^#]*\bbohrs\b", re.I)


def read_orca_scan(lines: list[str], lines_are_chosen: bool) -> TableText | None:
    """Return the log with the lines of its scan chosen, or None if this is no ORCA log."""
    if not written_by(lines, BANNER):
        return None
    scans = [rows for index in find_lines(lines, SURFACE) if (rows := _rows_below(lines, index))]
    if not scans:
        return TableText(lines, remark="This ORCA log has no finished scan.")
    if len(scans) > 1 and not lines_are_chosen:
        keys = "; ".join(f"lines = [{first}, {last}]" for first, last in scans)
        raise InputError(f"this ORCA log holds {len(scans)} scans. Choose one with [potential] {keys}.")
    notes = []
    if count := len(find_lines(lines, UNCONVERGED)):
        notes.append(f"{count} of its optimisations did not converge, so V may be too high there.")
    return TableText(lines, chosen=scans[0], units=scan_units(_coordinate_units(lines)), notes=notes)


def _rows_below(lines: list[str], heading: int) -> tuple[int, int] | None:
    """Return the numbers of the first and the last line of the table under a heading."""
    count = len(list(takewhile(_ROW.match, lines[heading + 1 :])))
    return (heading + 2, heading + 1 + count) if count else None


def _coordinate_units(lines: list[str]) -> list[str]:
    """A relaxed scan names its kind of coordinate, but a rigid one only a variable."""
    matches = (_COORDINATE.match(lines[index]) for index in find_lines(lines, "range="))
    units = sorted({LENGTH if match[1] == "Bond" else ANGLE for match in matches if match}) or [LENGTH, ANGLE]
    return [] if LENGTH in units and any(map(_INPUT_IN_BOHR.match, lines)) else units
