"""Interval arithmetic: bounds on every value that a formula takes, as NumPy computes it, over a range of x.

Rounded sums, products and quotients are monotonic, so the values at the corners bound them. The bounds of
library functions are moved outwards by a few units in the last place. NaN is tracked beside the bounds.

Where x occurs twice these bounds are loose. The mean-value form f(m) + f'(X) (X - m) then tightens them, with
a running bound on the rounding error added (Moore, Kearfott and Cloud, Introduction to Interval Analysis).
"""

# mypy: disable-error-code="valid-type"
from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc import math

from qground.discretize.intervals.tape import Op, Test

CONSTANT = cython.declare(cython.int, Op.CONSTANT.value)
X = cython.declare(cython.int, Op.X.value)
ADD = cython.declare(cython.int, Op.ADD.value)
SUBTRACT = cython.declare(cython.int, Op.SUBTRACT.value)
MULTIPLY = cython.declare(cython.int, Op.MULTIPLY.value)
DIVIDE = cython.declare(cython.int, Op.DIVIDE.value)
SQUARE = cython.declare(cython.int, Op.SQUARE.value)
ABS = cython.declare(cython.int, Op.ABS.value)
ROUNDED = cython.declare(cython.int, Op.ROUNDED.value)
INTERSECTION = cython.declare(cython.int, Op.INTERSECTION.value)
HULL = cython.declare(cython.int, Op.HULL.value)
UNLESS_NAN = cython.declare(cython.int, Op.UNLESS_NAN.value)
LESS = cython.declare(cython.int, Op.LESS.value)
LESS_EQUAL = cython.declare(cython.int, Op.LESS_EQUAL.value)
EQUAL = cython.declare(cython.int, Op.EQUAL.value)
SIGN_BIT = cython.declare(cython.int, Op.SIGN_BIT.value)
WHERE = cython.declare(cython.int, Op.WHERE.value)
MIN = cython.declare(cython.int, Op.MIN.value)
MAX = cython.declare(cython.int, Op.MAX.value)
POWER = cython.declare(cython.int, Op.POWER.value)
ATAN2 = cython.declare(cython.int, Op.ATAN2.value)
HYPOT = cython.declare(cython.int, Op.HYPOT.value)
LOGADDEXP = cython.declare(cython.int, Op.LOGADDEXP.value)
SIN = cython.declare(cython.int, Op.SIN.value)
COS = cython.declare(cython.int, Op.COS.value)
SINC = cython.declare(cython.int, Op.SINC.value)
COSH = cython.declare(cython.int, Op.COSH.value)
FLOOR = cython.declare(cython.int, Op.FLOOR.value)
CEIL = cython.declare(cython.int, Op.CEIL.value)
TRUNC = cython.declare(cython.int, Op.TRUNC.value)
SQRT = cython.declare(cython.int, Op.SQRT.value)
LOG = cython.declare(cython.int, Op.LOG.value)
LOG2 = cython.declare(cython.int, Op.LOG2.value)
LOG10 = cython.declare(cython.int, Op.LOG10.value)
LOG1P = cython.declare(cython.int, Op.LOG1P.value)
ACOSH = cython.declare(cython.int, Op.ACOSH.value)
ASIN = cython.declare(cython.int, Op.ASIN.value)
ACOS = cython.declare(cython.int, Op.ACOS.value)
ATANH = cython.declare(cython.int, Op.ATANH.value)
EXP = cython.declare(cython.int, Op.EXP.value)
EXP2 = cython.declare(cython.int, Op.EXP2.value)
EXPM1 = cython.declare(cython.int, Op.EXPM1.value)
CBRT = cython.declare(cython.int, Op.CBRT.value)
SINH = cython.declare(cython.int, Op.SINH.value)
ASINH = cython.declare(cython.int, Op.ASINH.value)
ATAN = cython.declare(cython.int, Op.ATAN.value)
TANH = cython.declare(cython.int, Op.TANH.value)
ERF = cython.declare(cython.int, Op.ERF.value)
ERFC = cython.declare(cython.int, Op.ERFC.value)
IS_CONSTANT = cython.declare(cython.int, Test.CONSTANT.value)
ONE_SIGN = cython.declare(cython.int, Test.ONE_SIGN.value)
FAR_FROM_ZERO = cython.declare(cython.int, Test.FAR_FROM_ZERO.value)

NEVER = cython.declare(cython.int, 0)  # how often a value is NaN
SOMETIMES = cython.declare(cython.int, 1)
ALWAYS = cython.declare(cython.int, 2)

INFINITE = cython.declare(cython.double, np.inf)
PI = cython.declare(cython.double, np.pi)
EPSILON = cython.declare(cython.double, float(np.finfo(float).eps))
LIBRARY_ERROR = cython.declare(cython.double, 8 * EPSILON)  # two libraries' functions differ by less
POWER_ERROR = cython.declare(cython.double, 64 * EPSILON)  # a power may be a chain of products
ERFC_ERROR = cython.declare(cython.double, 1e-12)  # SciPy's loses digits in the tail,
TINY = cython.declare(cython.double, 1e-305)  # and libraries underflow at different places
ERROR_MARGIN = cython.declare(cython.double, 8)  # on the running error, which is only of first order
SMALL_ERROR = cython.declare(cython.double, 0.01)  # relative; first order holds below this
SINC_SLOPE = cython.declare(cython.double, 1.4)  # the steepest that sinc gets

POLE_RATIO = cython.declare(cython.double, 16)  # the factor of Test.FAR_FROM_ZERO
HUGE = cython.declare(cython.double, 1e150)  # from here on a denominator is about to overflow, not to vanish
SLOW_RATIO = cython.declare(cython.double, 4)  # the factor of Test.SLOW, and its units
SLOW_UNITS = cython.declare(cython.double, 4)
TEST_BITS = cython.declare(cython.int, 62)  # each test has one bit of a mask, shared if there are more


def from_numpy(code: int, *arguments: float) -> Any:
    """Uncompiled, the functions of `math` would raise errors where those of C return inf or NaN."""
    from scipy import special

    name = Op(code).name.lower()
    return getattr(special if name.startswith("erf") else np, name)(*arguments)


@cython.cfunc
@cython.exceptval(check=False)
def unary(code: cython.int, u: float) -> float:
    if not cython.compiled:
        return from_numpy(code, u)
    if code == EXP:
        return math.exp(u)
    if code == SQRT:
        return math.sqrt(u)
    if code == SIN:
        return math.sin(u)
    if code == COS:
        return math.cos(u)
    if code == COSH:
        return math.cosh(u)
    if code == FLOOR:
        return math.floor(u)
    if code == CEIL:
        return math.ceil(u)
    if code == TRUNC:
        return math.trunc(u)
    if code == LOG:
        return math.log(u)
    if code == LOG2:
        return math.log2(u)
    if code == LOG10:
        return math.log10(u)
    if code == LOG1P:
        return math.log1p(u)
    if code == ACOSH:
        return math.acosh(u)
    if code == ASIN:
        return math.asin(u)
    if code == ACOS:
        return math.acos(u)
    if code == ATANH:
        return math.atanh(u)
    if code == EXP2:
        return math.exp2(u)
    if code == EXPM1:
        return math.expm1(u)
    if code == CBRT:
        return math.cbrt(u)
    if code == SINH:
        return math.sinh(u)
    if code == ASINH:
        return math.asinh(u)
    if code == ATAN:
        return math.atan(u)
    if code == TANH:
        return math.tanh(u)
    if code == ERF:
        return math.erf(u)
    return math.erfc(u)


@cython.cfunc
@cython.exceptval(check=False)
def binary(code: cython.int, u: float, v: float) -> float:
    if not cython.compiled:
        return from_numpy(code, u, v)
    if code == POWER:
        return math.pow(u, v)
    if code == ATAN2:
        return math.atan2(u, v)
    if code == HYPOT:
        return math.hypot(u, v)
    return u + math.log(2.0) if u == v else max(u, v) + math.log1p(math.exp(-abs(u - v)))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def largest(low: float, high: float) -> float:
    return max(abs(low), abs(high))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def smallest(low: float, high: float) -> float:
    return 0.0 if low <= 0 <= high else min(abs(low), abs(high))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def times(u: float, v: float) -> float:
    """A product in which zero outweighs infinity."""
    return u * v if u != 0 and v != 0 else 0.0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def product(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The bounds of [a, b] times [c, d]."""
    p, q, r, s = times(a, c), times(a, d), times(b, c), times(b, d)
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@cython.cfunc
@cython.exceptval(check=False)
def outwards(low: float, high: float, error: float) -> tuple[float, float]:
    """Bounds that are wider by a relative error. Neither changes its sign."""
    if 0 < abs(low) < INFINITE:
        low = max(low * (1 - error) - TINY, 0.0) if low > 0 else low * (1 + error) - TINY
    if 0 < abs(high) < INFINITE:
        high = min(high * (1 - error) + TINY, 0.0) if high < 0 else high * (1 + error) + TINY
    return low, high


@cython.cfunc
@cython.exceptval(check=False)
def wave(code: cython.int, low: float, high: float) -> tuple[float, float]:
    """The bounds of sin or cos: the values at the ends, and those of any crest or trough between them."""
    if not high - low < 2 * PI:
        return -1.0, 1.0
    first, last = unary(code, low), unary(code, high)
    least, most = outwards(min(first, last), max(first, last), LIBRARY_ERROR)
    offset = 0.25 if code == SIN else 0.0
    margin = LIBRARY_ERROR * (1 + largest(low, high))
    start, stop = low / (2 * PI) - offset - margin, high / (2 * PI) - offset + margin  # in turns from a crest
    least = -1.0 if unary(FLOOR, stop - 0.5) >= start - 0.5 else max(least, -1.0)
    return least, 1.0 if unary(FLOOR, stop) >= start else min(most, 1.0)


@cython.final
@cython.cclass
class Enclosure:
    """The bounds of each row of a tape. tape.py describes the arguments."""

    _rows: Index[:, ::1]
    _values: cython.double[::1]
    _repeats_x: cython.bint
    _low: cython.double[::1]
    _high: cython.double[::1]
    _nan: Index[::1]
    _varies: Index[::1]  # whether the row depends on x over this interval
    _bits: cython.longlong[::1]  # the row's own bit, if it has a test
    _failed: cython.longlong[::1]  # the tests that fail, in this row and in those that it depends on
    _centre: cython.double[:, ::1]  # the bounds at the middle of the interval
    _slope: cython.double[:, ::1]  # the bounds of the derivative, and then that of the rounding error
    _chosen: Index  # the only operand on which the last row depends, or -1

    def __init__(self, rows: Any, values: Any, repeats_x: bool) -> None:
        self._rows, self._values, self._repeats_x, size = rows, values, repeats_x, len(rows)
        self._low, self._high = values.copy(), values.copy()
        self._nan, self._varies = (
            np.where(np.isnan(values), ALWAYS, NEVER).astype(np.intp),
            np.zeros(size, np.intp),
        )
        self._bits, self._failed = np.zeros(size, np.longlong), np.zeros(size, np.longlong)
        self._centre, self._slope = np.zeros((size, 2)), np.zeros((size, 3))
        tests: Index = 0
        bit: cython.longlong = 1
        for row in range(self._rows.shape[0]):
            if self._nan[row]:
                self._low[row] = self._high[row] = 0
            if self._rows[row, 4]:
                self._bits[row], tests = bit << (tests % TEST_BITS), tests + 1

    def mask_of(self, test: Index) -> int:
        """The bits of all tests of this kind."""
        mask: cython.longlong = 0
        for row in range(self._rows.shape[0]):
            mask |= self._bits[row] if self._rows[row, 4] == test else 0
        return int(mask)

    def bounds(self, start: float, stop: float) -> tuple[Any, Any, Any]:
        """Return the bounds for start <= x <= stop, and the mask of the tests that fail.

        They hold every value but NaN. Uncompiled, this needs `np.errstate(all="ignore")`.
        """
        last: Index = self._rows.shape[0] - 1
        self._evaluate(start, stop, False)
        if self._repeats_x and self._failed[last]:
            middle = start + (stop - start) / 2
            self._evaluate(middle, middle, False)
            for row in range(last + 1):
                self._centre[row, 0], self._centre[row, 1] = self._low[row], self._high[row]
            self._evaluate(start, stop, True)
        return self._low[last], self._high[last], int(self._failed[last])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _evaluate(self, start: float, stop: float, mean_value: cython.bint) -> cython.void:
        self._low[0], self._high[0], self._varies[0] = start, stop, start < stop
        self._slope[0, 0] = self._slope[0, 1] = 1
        middle = start + (stop - start) / 2
        a: Index
        b: Index
        c: Index
        for row in range(1, self._rows.shape[0]):
            code: cython.int = self._rows[row, 0]
            if code == CONSTANT:
                continue
            a, b, c = self._rows[row, 1], self._rows[row, 2], self._rows[row, 3]
            is_unary: cython.bint = code >= SIN or code in (SQUARE, ABS, ROUNDED, SIGN_BIT)
            b, self._chosen = a if is_unary else b, -1
            self._nan[row] = max(self._nan[a], self._nan[b])
            if code <= UNLESS_NAN:
                low, high = self._arithmetic(row, code, a, b)
            elif code <= MAX:
                low, high = self._choice(row, code, a, b, c)
            elif code < SIN:
                low, high = self._of_two(row, code, a, b)
            else:
                low, high = self._of_one(row, code, self._low[a], self._high[a])
            if self._nan[row] == ALWAYS:
                low = high = 0.0  # any bounds hold no values
            self._low[row] = low if low == low else -INFINITE
            self._high[row] = high if high == high else INFINITE

            if self._chosen >= 0:
                a = b = c = self._chosen
            c = c if code == WHERE else a
            self._varies[row] = (self._varies[a] | self._varies[b] | self._varies[c]) and (
                low != high or self._nan[row] == SOMETIMES
            )
            if mean_value:
                self._tighten(row, code, a, b, start - middle, stop - middle)
            self._failed[row] = 0
            if self._varies[row]:
                self._failed[row] = self._failed[a] | self._failed[b] | self._failed[c]
                if self._bits[row] and self._fails(self._rows[row, 4], self._rows[row, 5]):
                    self._failed[row] |= self._bits[row]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _fails(self, test: Index, watched: Index) -> cython.bint:
        low, high = self._low[watched], self._high[watched]
        if not self._varies[watched] or low == high:
            return False
        if test == IS_CONSTANT:
            return True
        if test == ONE_SIGN:
            return low <= 0 <= high
        if test == FAR_FROM_ZERO:
            return largest(low, high) > POLE_RATIO * smallest(low, high) < HUGE
        return largest(low, high) > SLOW_RATIO * smallest(low, high) + SLOW_UNITS < HUGE

    @cython.cfunc
    @cython.exceptval(check=False)
    def _may_be_nan(self, row: Index, condition: cython.bint) -> cython.void:
        if condition:
            self._nan[row] = max(self._nan[row], SOMETIMES)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _arithmetic(self, row: Index, code: cython.int, a: Index, b: Index) -> tuple[float, float]:
        p, q, r, s = self._low[a], self._high[a], self._low[b], self._high[b]
        if code in (ADD, SUBTRACT):
            r, s = (r, s) if code == ADD else (-s, -r)
            self._may_be_nan(row, (q == INFINITE and r == -INFINITE) or (p == -INFINITE and s == INFINITE))
            return p + r, q + s
        if code == MULTIPLY:
            self._may_be_nan(row, p <= 0 <= q and largest(r, s) == INFINITE)
            self._may_be_nan(row, r <= 0 <= s and largest(p, q) == INFINITE)
            return product(p, q, r, s)
        if code == DIVIDE:
            self._may_be_nan(row, p <= 0 <= q and r <= 0 <= s)
            if largest(p, q) == INFINITE and largest(r, s) == INFINITE:
                self._may_be_nan(row, True)
                return -INFINITE, INFINITE
            if r <= 0 <= s:  # a zero may have either sign
                return (0.0, 0.0) if p == 0 and q == 0 else (-INFINITE, INFINITE)
            return min(min(p / r, p / s), min(q / r, q / s)), max(max(p / r, p / s), max(q / r, q / s))
        if code == SQUARE:
            return smallest(p, q) * smallest(p, q), largest(p, q) * largest(p, q)
        if code == ABS:
            return smallest(p, q), largest(p, q)
        if code == ROUNDED:
            return outwards(p, q, LIBRARY_ERROR)
        if code == HULL:
            return min(p, r), max(q, s)
        if code == INTERSECTION and max(p, r) <= min(q, s):
            return max(p, r), min(q, s)
        return p, q

    @cython.cfunc
    @cython.exceptval(check=False)
    def _choice(self, row: Index, code: cython.int, a: Index, b: Index, c: Index) -> tuple[float, float]:
        """Comparisons, and operations that pass one operand on. c is a - b, except in `where`."""
        p, q, r, s, nan = self._low[a], self._high[a], self._low[b], self._high[b], self._nan[row]
        if code == SIGN_BIT:
            self._nan[row] = NEVER
            return -1.0 if p <= 0 or nan else 1.0, 1.0 if q >= 0 or nan else -1.0
        if code == WHERE:  # NaN counts as true
            if p > 0 or q < 0 or self._nan[a] == ALWAYS:
                self._chosen = b
            elif p == 0 and q == 0 and not self._nan[a]:
                self._chosen = c
            else:
                self._nan[row] = self._nan[b] if self._nan[b] == self._nan[c] else SOMETIMES
                return min(r, self._low[c]), max(s, self._high[c])
            self._nan[row] = self._nan[self._chosen]
            return self._low[self._chosen], self._high[self._chosen]
        known: cython.bint = not self._nan[c]
        below: cython.bint = q < r or (known and self._high[c] < 0)
        above: cython.bint = p > s or (known and self._low[c] > 0)
        if code in (MIN, MAX):
            if (below or above) and not nan:
                self._chosen = a if below == (code == MIN) else b
                return self._low[self._chosen], self._high[self._chosen]
            return (min(p, r), min(q, s)) if code == MIN else (max(p, r), max(q, s))
        not_above: cython.bint = q <= r or (known and self._high[c] <= 0)
        not_below: cython.bint = p >= s or (known and self._low[c] >= 0)
        true: cython.bint = below if code == LESS else not_above and (code == LESS_EQUAL or not_below)
        false: cython.bint = not_below if code == LESS else above or (code == EQUAL and below)
        self._nan[row] = NEVER  # a comparison with NaN is false
        return 1.0 if true and not nan else 0.0, 0.0 if false or nan == ALWAYS else 1.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_two(self, row: Index, code: cython.int, a: Index, b: Index) -> tuple[float, float]:
        p, q, r, s = self._low[a], self._high[a], self._low[b], self._high[b]
        if code == POWER:
            return self._power(row, p, q, r, s)
        if code == HYPOT:
            low, high = (
                binary(code, smallest(p, q), smallest(r, s)),
                binary(code, largest(p, q), largest(r, s)),
            )
            if self._nan[row]:  # hypot(inf, NaN) is inf
                self._nan[row], high = SOMETIMES, INFINITE
            return outwards(low, high, LIBRARY_ERROR)
        if code == LOGADDEXP:
            low, high = binary(code, p, r), binary(code, q, s)
            return outwards(low - LIBRARY_ERROR, high + LIBRARY_ERROR, LIBRARY_ERROR)
        if p <= 0 <= q and r <= 0:  # atan2 has its branch cut here
            return outwards(-PI, PI, LIBRARY_ERROR)
        low = min(min(binary(code, p, r), binary(code, p, s)), min(binary(code, q, r), binary(code, q, s)))
        high = max(max(binary(code, p, r), binary(code, p, s)), max(binary(code, q, r), binary(code, q, s)))
        return outwards(low, high, LIBRARY_ERROR)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _power(self, row: Index, p: float, q: float, r: float, s: float) -> tuple[float, float]:
        """[p, q] to the power [r, s]. The extremes are at the corners, or where the base is zero."""
        low, high, nan = INFINITE, -INFINITE, self._nan[row]
        if p < 0 and r != s:
            self._nan[row] = SOMETIMES
            return -INFINITE, INFINITE
        if nan and not (r == s and r != 0 and p != 1):  # NaN^0 and 1^NaN are 1
            self._nan[row], low, high = SOMETIMES, 1.0, 1.0
        for corner in range(8 if r != s else 4):
            if corner % 4 < 2 or p <= 0 <= q:
                base = p if corner % 4 == 0 else q if corner % 4 == 1 else 0.0 if corner % 4 == 2 else -0.0
                value = binary(POWER, base, r if corner < 4 else s)
                if value == value:
                    low, high = min(low, value), max(high, value)
        if p < 0 and r != unary(FLOOR, r):
            self._nan[row] = ALWAYS if low > high else max(self._nan[row], SOMETIMES)
        return outwards(low, high, POWER_ERROR)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_one(self, row: Index, code: cython.int, p: float, q: float) -> tuple[float, float]:
        if code <= SINC:
            self._may_be_nan(row, largest(p, q) > HUGE)
            if code != SINC:
                return wave(code, p, q)
            most = min(1.0, 1 / (PI * smallest(p, q) + TINY)) * (1 + LIBRARY_ERROR)
            if not q - p < 1:
                return -most, most
            at_start = unary(SIN, PI * p) / (PI * p) if p != 0 else 1.0
            change = SINC_SLOPE * (q - p) + LIBRARY_ERROR
            return max(at_start - change, -most), min(at_start + change, most)
        if code == COSH:
            return outwards(unary(code, smallest(p, q)), unary(code, largest(p, q)), LIBRARY_ERROR)
        if SQRT <= code <= ATANH:  # these are not defined everywhere
            start = 0.0 if code <= LOG10 else 1.0 if code == ACOSH else -1.0
            stop = 1.0 if code >= ASIN else INFINITE
            self._may_be_nan(row, p < start or q > stop)
            if q < start or p > stop:
                self._nan[row] = ALWAYS
            p, q = max(p, start), min(q, stop)
        first, last = unary(code, p), unary(code, q)
        if code <= SQRT:  # these are rounded correctly
            return first, last
        low, high = outwards(
            min(first, last), max(first, last), ERFC_ERROR if code == ERFC else LIBRARY_ERROR
        )
        return (max(low, -1.0), min(high, 1.0)) if code in (TANH, ERF) else (low, high)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _partials(
        self, row: Index, code: cython.int, a: Index, b: Index
    ) -> tuple[float, float, float, float]:
        """The bounds of the derivatives by the two operands, or inf if they are unknown."""
        p, q, r, s = self._low[a], self._high[a], self._low[b], self._high[b]
        low, high = self._low[row], self._high[row]
        if self._chosen >= 0 or code in (ROUNDED, INTERSECTION, UNLESS_NAN):
            return 1.0, 1.0, 0.0, 0.0
        if code in (ADD, SUBTRACT):
            return 1.0, 1.0, 1.0 if code == ADD else -1.0, 1.0 if code == ADD else -1.0
        if code == MULTIPLY:
            return r, s, p, q
        if code == SQUARE:
            return 2 * p, 2 * q, 0.0, 0.0
        if code == ABS:
            return 1.0 if p > 0 else -1.0, -1.0 if q < 0 else 1.0, 0.0, 0.0
        if code == DIVIDE and self._slope[b, 2] < SMALL_ERROR * smallest(r, s):
            least, most = product(-high, -low, 1 / s, 1 / r)
            return 1 / s, 1 / r, least, most
        if code in (SQRT, LOG, POWER) and self._slope[a, 2] < SMALL_ERROR * p and (code != POWER or r == s):
            least, most = (
                (1.0, 1.0)
                if code == LOG
                else product(low, high, r if code == POWER else 0.5, s if code == POWER else 0.5)
            )
            least, most = product(least, most, 1 / q, 1 / p)
            return least, most, 0.0, 0.0
        if code in (EXP, SIN, COS, TANH) and self._slope[a, 2] < SMALL_ERROR:
            least, most = low, high
            if code == TANH:
                least, most = 1 - largest(low, high) ** 2, 1 - smallest(low, high) ** 2
            elif code != EXP:
                least, most = wave(COS if code == SIN else SIN, p, q)
            return (-most, -least, 0.0, 0.0) if code == COS else (least, most, 0.0, 0.0)
        return -INFINITE, INFINITE, -INFINITE, INFINITE

    @cython.cfunc
    @cython.exceptval(check=False)
    def _tighten(
        self, row: Index, code: cython.int, a: Index, b: Index, left: float, right: float
    ) -> cython.void:
        """Apply the chain rule, and cut the row's bounds down to those of the mean-value form."""
        low, high = self._low[row], self._high[row]
        if not self._varies[row]:
            self._slope[row, 0] = self._slope[row, 1] = 0
            self._slope[row, 2] = high - low
            return
        p, q, r, s = self._partials(row, code, a, b)
        first, second = product(p, q, self._slope[a, 0], self._slope[a, 1])
        third, fourth = product(r, s, self._slope[b, 0], self._slope[b, 1])
        error = times(largest(p, q), self._slope[a, 2]) + times(largest(r, s), self._slope[b, 2])
        error += (EPSILON if code < ROUNDED else POWER_ERROR) * largest(low, high) + TINY
        if self._nan[row] or not error + largest(first, second) + largest(third, fourth) < INFINITE:
            self._slope[row, 0], self._slope[row, 1], self._slope[row, 2] = -INFINITE, INFINITE, INFINITE
            return
        self._slope[row, 0], self._slope[row, 1], self._slope[row, 2] = first + third, second + fourth, error
        fall, rise = product(first + third, second + fourth, left, right)
        self._low[row] = max(low, self._centre[row, 0] + fall * (1 + POWER_ERROR) - ERROR_MARGIN * error)
        self._high[row] = min(high, self._centre[row, 1] + rise * (1 + POWER_ERROR) + ERROR_MARGIN * error)
