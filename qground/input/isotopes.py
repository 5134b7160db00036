"""Atomic masses, from the names of isotopes."""

import re
import unicodedata

from qground.optimize.errors import InputError

HYDROGENS = {"D": 2, "T": 3}
NAME = re.compile(r"\^?(\d{1,3})[- ]?([A-Za-z]{1,2})|([A-Za-z]{1,2})[- ]?(\d{0,3})")


def split_isotope(name: str) -> tuple[str, int | None] | None:
    """The symbol and mass number of "35Cl", "Cl-35", "Cl35" or "D"; None for text of another shape."""
    match = NAME.fullmatch(unicodedata.normalize("NFKC", name).strip())
    if match is None:
        return None
    number = match[1] or match[4]
    return match[2] or match[3], int(number) if number else None


def isotope_mass(name: str) -> float:
    """The neutral atom's mass in u. An element's symbol will do if nature has only one isotope of it."""
    import periodictable

    symbol, number = split_isotope(name) or ("", None)
    symbol = symbol.capitalize()
    if symbol in HYDROGENS and number in (None, HYDROGENS[symbol]):
        symbol, number = "H", HYDROGENS[symbol]
    element = next((each for each in periodictable.elements if each.symbol == symbol), None)
    if element is None:
        raise InputError(f'{name[:40]!r} is not an isotope. Write one as "35Cl", "Cl-35" or "D".')
    natural = sorted((each for each in element if each.abundance), key=lambda each: -each.abundance)
    if number is None and len(natural) == 1:
        return float(natural[0].mass)
    if number not in element.isotopes:
        choices = " or ".join(f'"{each.isotope}{symbol}"' for each in natural or list(element)[:3])
        cause = "has several isotopes" if number is None else f"has no isotope of mass number {number}"
        raise InputError(f"{symbol} {cause}. Name one, such as {choices}.")
    return float(element[number].mass)
