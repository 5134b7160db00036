"""Functions of x as a Problem wants them: floats in, floats of the same shape out, and no warnings."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from qground.input.formula import Formula
from qground.optimize.arrays import Array, FunctionOfX
from qground.optimize.errors import InputError
from qground.optimize.options import shown


@dataclass(frozen=True)
class PythonFunction:
    """A callable that takes an array, or only one number at a time."""

    function: Callable[[Any], Any]
    place: str

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            # On a single point, an array would only tempt math.exp and its like into a warning.
            returned = self._at_once(x if x.size != 1 else np.repeat(x, 2))
            if returned is None:
                return self._point_by_point(x)
            values = self._real(returned)
            if values.ndim == 0:
                # A constant, unless the function summed over the array that it took for one number.
                probes = self._point_by_point(x.ravel()[:: 1 + x.size // 16])
                return np.full(x.shape, values) if (probes == values).all() else self._point_by_point(x)
        if x.size == 1 and values.shape == (2,):
            return np.full(x.shape, values[0])
        if values.shape != x.shape:
            raise self._fault(
                f"returned shape {values.shape} for x of shape {x.shape}. Return one value per x"
            )
        return values.copy() if np.may_share_memory(values, x) or not values.flags.writeable else values

    def _at_once(self, x: Array) -> Any:
        """Try a read-only view, which is free, and then a copy, for a function that works in place."""
        view = x.view()
        view.flags.writeable = False
        with suppress(Exception):
            return self.function(view)
        with suppress(Exception):
            return self.function(x.copy())
        return None

    def _point_by_point(self, x: Array) -> Array:
        """Where the math module raises, NumPy's functions would give NaN or overflow harmlessly."""
        returned: list[Any] = []
        errors: dict[int, Exception] = {}
        for index, point in enumerate(x.flat):
            try:
                returned.append(self.function(point))
            except Exception as error:
                if not isinstance(error, ArithmeticError) and "math domain" not in str(error):
                    raise self._fault(f"raised {error!r} at x = {point:.6g}. Fix it") from error
                returned.append(np.nan)
                errors[index] = error
        overflowed = [index for index, error in errors.items() if isinstance(error, OverflowError)]
        if overflowed:
            anchor = next((point for index, point in enumerate(x.flat) if index not in errors), 0.0)
            outside = {bool(x.flat[index] > anchor): x.flat[index] for index in overflowed}
            limits = {side: self._before_overflow(anchor, point) for side, point in outside.items()}
            for index in overflowed:
                returned[index] = limits[bool(x.flat[index] > anchor)]
        values = self._real(returned)
        if values.size != x.size:
            raise self._fault("returned several numbers for one x. Return one")
        return values.reshape(x.shape)

    def _before_overflow(self, good: float, bad: float) -> float:
        """The last value on the way out, if V has by then settled or become a wall; else NaN."""
        anchor, last = good, np.nan
        for _ in range(200):
            middle = (good + bad) / 2
            try:
                good, last = middle, float(self.function(middle))
            except (ArithmeticError, ValueError):
                bad = middle
        with suppress(ArithmeticError, ValueError):
            earlier = float(self.function(good + 0.01 * (anchor - good)))
            if last > 1e100 or abs(last - earlier) <= 1e-14 * abs(earlier) + 1e-100:
                return last
        return np.nan

    def _real(self, returned: Any) -> Array:
        with suppress(TypeError, ValueError, OverflowError):
            values = np.asarray(returned)
            if values.dtype.kind in "fiub":
                return values.astype(float, copy=False)
            if values.dtype.kind == "O":  # fractions, decimals and the like
                return np.array([float(value) for value in values.flat]).reshape(values.shape)
        raise self._fault(f"returned {_described(returned)}. Return one real number for each x")

    def _fault(self, cause_and_fix: str) -> InputError:
        return InputError(f"{self.place}: the Python function {cause_and_fix}.")


def _described(returned: Any) -> str:
    with suppress(TypeError, ValueError):
        if np.iscomplexobj(returned):
            return "complex numbers"
    return shown(returned[0] if isinstance(returned, list) and returned else returned)


@dataclass(frozen=True)
class Quiet:
    """A trusted function, whose overflows far from the well are harmless."""

    function: FunctionOfX

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.function(x)


@dataclass(frozen=True)
class KineticOfMass:
    """c(x) = hbar^2 / 2m(x), where `unit` is c for a mass of 1."""

    mass: FunctionOfX
    unit: float

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.unit / self.mass(x)


@dataclass(frozen=True)
class Scaled:
    """A function times a number."""

    function: FunctionOfX
    factor: float

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.factor * self.function(x)


def formula(text: str, place: str, parameters: Mapping[str, float], free: tuple[str, ...] = ()) -> Formula:
    """Compile the text of the key at `place`."""
    try:
        return Formula(text, parameters, free)
    except InputError as error:
        raise InputError(f"{place} = {shown(text)}: {error}") from None


def function_of_x(given: Any, place: str, parameters: Mapping[str, float]) -> FunctionOfX:
    """From a Python callable, a formula or a number."""
    return PythonFunction(given, place) if callable(given) else formula(str(given), place, parameters)


def number(given: float | str, place: str, parameters: Mapping[str, float], infinite: bool = False) -> float:
    """From a number, or a formula without x such as "2*pi"."""
    value = formula(given, place, parameters).constant() if isinstance(given, str) else given
    if value is None:
        raise InputError(f'{place} = {shown(given)}: it cannot depend on x. Give a number, such as "2*pi".')
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise InputError(f"{place} = {shown(given)}: it is {value}. Give a finite number.")
    return value
