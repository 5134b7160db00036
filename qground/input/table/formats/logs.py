"""What the logs of quantum chemistry programs have in common."""

from collections.abc import Sequence

BANNER_LINES = 1000  # a program names itself at the start, but a batch script may print before it
LENGTH, ANGLE = "angstrom", "degree"


def written_by(lines: list[str], *banners: str) -> bool:
    """Whether the start of the file has one of a program's banners."""
    start = "\n".join(lines[:BANNER_LINES])
    return any(banner in start for banner in banners)


def find_lines(lines: list[str], text: str) -> list[int]:
    """Return the indices of the lines that contain this text."""
    return [index for index, line in enumerate(lines) if text in line]


def scan_units(coordinate: Sequence[str]) -> dict[str, Sequence[str]]:
    """Return the units of a scan, given those that its coordinate may have."""
    return {"length": coordinate, "energy": ["hartree"]}
