"""Look up atomic masses by the names of isotopes."""

import re
import unicodedata

from qground.optimize.errors import InputError
from qground.optimize.options import shown

HYDROGENS = {"D": 2, "T": 3}
LISTED_ISOTOPES = 3  # as examples, for an element that has no natural ones
NAME = re.compile(r"\^?(\d{1,3})[- ]?([A-Za-z]{1,2})|([A-Za-z]{1,2})[- ]?(\d{0,3})")


def split_isotope(name: str) -> tuple[str, int | None]:
    """Return the symbol and mass number of "35Cl", "Cl-35", "Cl35" or "D". Other text has the symbol ""."""
    match = NAME.fullmatch(unicodedata.normalize("NFKC", name).strip())
    if match is None:
        return "", None
    number = match[1] or match[4]
    return match[2] or match[3], int(number) if number else None


def isotope_mass(name: str) -> float:
    """Return the neutral atom's mass in u. A symbol is enough if the element has one natural isotope."""
    import periodictable

    symbol, number = split_isotope(name)
    symbol = symbol.capitalize()
    if symbol in HYDROGENS and number in (None, HYDROGENS[symbol]):
        symbol, number = "H", HYDROGENS[symbol]
    element = next((each for each in periodictable.elements if each.symbol == symbol), None)
    if element is None:
        raise InputError(f'{shown(name)} is not an isotope. Write one as "35Cl", "Cl-35" or "D".')
    natural = sorted((each for each in element if each.abundance), key=lambda each: -each.abundance)
    if number is None and len(natural) == 1:
        return float(natural[0].mass)
    if number not in element.isotopes:
        choices = " or ".join(
            f'"{each.isotope}{symbol}"' for each in natural or list(element)[:LISTED_ISOTOPES]
        )
        cause = "has several isotopes" if number is None else f"has no isotope of mass number {number}"
        raise InputError(f"{symbol} {cause}. Name one, such as {choices}.")
    return float(element[number].mass)
