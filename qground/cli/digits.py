"""Writing a number with just the digits that its error supports."""

import math
from decimal import Context, Decimal


def rounded(value: float, error: float) -> str:
    """The value, down to the decimal place of the error's first digit. All of it if the error is unknown."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return repr(float(value))
    place = _one_digit(max(error, math.ulp(value))).adjusted()
    digits = Context(prec=30).quantize(Decimal(float(value)), Decimal(1).scaleb(place))
    if not digits:
        return f"{abs(digits):f}" if -16 <= place <= 0 else "0"
    return f"{digits:f}" if place <= 0 and digits.adjusted() >= -4 else f"{digits:e}"


def with_error(value: float, error: float, unit: str) -> str:
    """As in "-24.2291 +- 0.0009 hartree"."""
    if not math.isfinite(error):
        return f"{rounded(value, error)} {unit} (error unknown)"
    return f"{rounded(value, error)} +- {float(_one_digit(error)):g} {unit}"


def _one_digit(error: float) -> Decimal:
    return Decimal(f"{error:.0e}")
