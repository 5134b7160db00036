"""The vector operations of inverse iteration, compiled. A complex vector is read as pairs of reals."""

import math
from typing import Any

import cython
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import sqrt

Values: Any = cython.typedef(cython.const[cython.double][::1])
Tables: Any = cython.typedef(cython.const[cython.double][:, :, ::1])
Vector: Any = cython.typedef(cython.double[::1])
Matrix: Any = cython.typedef(cython.double[:, ::1])
Indices: Any = cython.typedef(cython.Py_ssize_t[::1])

LANES = cython.declare(cython.const[cython.int], 8)  # sums kept side by side, so that a loop vectorises
CANCELLATION = cython.declare(cython.double, 0.1)  # Gram-Schmidt is repeated if less of the norm^2 is left
INFINITE = cython.declare(cython.double, math.inf)
# The linear congruential generator of Numerical Recipes, modulo 2^32.
MULTIPLIER = cython.declare(cython.longlong, 1664525)
INCREMENT = cython.declare(cython.longlong, 1013904223)
MASK = cython.declare(cython.longlong, 4294967295)


@cython.final
@cython.cclass
class Iteration:
    """Inverse iteration on the rows of `vectors`. Solve for `image`, and then call `accept`.

    `sizes` is |diagonal of H|, and `scale` a typical energy, which keeps the image's norm in range.
    Reflection takes component i to `mirror` - i, modulo the length.
    """

    rows: Matrix  # the vectors, and last the image
    sizes: Values
    scale: float
    paired: cython.bint  # whether the vectors are complex
    mirror: Index
    size: Index
    image: Index

    def __init__(self, rows: Matrix, sizes: Values, scale: float, paired: cython.bint, mirror: Index) -> None:
        self.rows, self.sizes, self.scale, self.paired, self.mirror = rows, sizes, scale, paired, mirror
        self.size, self.image = rows.shape[1], rows.shape[0] - 1

    def randomise(self, row: Index, seed: cython.longlong, positive: cython.bint) -> None:
        """Fill a row with noise of about unit norm, which depends on the seed alone."""
        state: cython.longlong = (seed * INCREMENT) & MASK
        unit, middle = 2 / sqrt(self.size) / MASK, 0 if positive else MASK / 2.0
        with cython.nogil:
            for i in range(self.size):
                state = (MULTIPLIER * state + INCREMENT) & MASK
                self.rows[row, i] = (state - middle) * unit
                self.rows[self.image, i] = self.scale * self.rows[row, i]

    def accept(self, row: Index, first_lower: Index, parity: float) -> tuple[float, float, float]:
        """Replace u by the normalised image y = (H - shift)^-1 u, and make that the next right-hand side.

        First y is made orthogonal to the rows from `first_lower` up to this one, and given the `parity`
        1 or -1, unless that is 0. Return E - shift = <y|u> / <y|y>, the norm of the residual (H - E) y,
        and the mean of `sizes`. The residual is inf if nothing is left of y.
        """
        image = self.image
        residual: float = 0
        size: float = 0
        squares, sizes = cython.declare(cython.double[8]), cython.declare(cython.double[8])
        with cython.nogil:
            if parity:
                self._project(parity)
            square = self._dot(image, image)
            for _ in range(2 if first_lower < row else 0):
                for lower in range(first_lower, row):
                    self._subtract(lower)
                before, square = square, self._dot(image, image)
                if square > CANCELLATION * before:
                    break
        if not 0 < square < INFINITE:
            return 0.0, INFINITE, 0.0
        with cython.nogil:
            offset, factor = self._dot(image, row) / square, 1 / sqrt(square)
            for lane in range(LANES):
                squares[lane] = sizes[lane] = 0
            for block in range(self.size // LANES):
                start = block * LANES
                for lane in range(LANES):
                    value = self.rows[image, start + lane] * factor
                    difference = self.rows[row, start + lane] - offset * self.rows[image, start + lane]
                    squares[lane] += difference * difference
                    sizes[lane] += value * value * self.sizes[start + lane]
            for i in range(self.size - self.size % LANES, self.size):
                residual += (self.rows[row, i] - offset * self.rows[image, i]) ** 2
                size += (self.rows[image, i] * factor) ** 2 * self.sizes[i]
            for lane in range(LANES):
                residual, size = residual + squares[lane], size + sizes[lane]
            scale = self.scale
            for i in range(self.size):
                value = self.rows[image, i] * factor
                self.rows[row, i], self.rows[image, i] = value, scale * value
        return self.scale * offset, self.scale * sqrt(residual) * factor, size

    def parity(self, row: Index) -> float:
        """1 if the row is mostly even, and else -1."""
        overlap: float = 0
        for i in range(self.size):
            overlap += self.rows[row, i] * self.rows[row, (self.mirror - i) % self.size]
        return 1 if overlap >= 0 else -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _dot(self, first: Index, second: Index) -> float:
        sums = cython.declare(cython.double[8])
        for lane in range(LANES):
            sums[lane] = 0
        whole = self.size // LANES
        for block in range(whole):
            for lane in range(LANES):
                sums[lane] += self.rows[first, block * LANES + lane] * self.rows[second, block * LANES + lane]
        total: float = 0
        for i in range(whole * LANES, self.size):
            total += self.rows[first, i] * self.rows[second, i]
        for lane in range(LANES):
            total += sums[lane]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _subtract(self, lower: Index) -> cython.void:
        """y -= <v|y> v."""
        real, image = self._dot(lower, self.image), self.image
        for i in range(self.size):
            self.rows[image, i] -= real * self.rows[lower, i]
        if self.paired:
            imaginary: float = 0
            for i in range(0, self.size, 2):
                imaginary += self.rows[lower, i] * self.rows[image, i + 1]
                imaginary -= self.rows[lower, i + 1] * self.rows[image, i]
            for i in range(0, self.size, 2):
                self.rows[image, i] += imaginary * self.rows[lower, i + 1]
                self.rows[image, i + 1] -= imaginary * self.rows[lower, i]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _project(self, parity: float) -> cython.void:
        """Keep the even or the odd part of the image."""
        for i in range(self.mirror // 2 + 1):
            j = self.mirror - i if self.mirror - i < self.size else 0
            value = (self.rows[self.image, i] + parity * self.rows[self.image, j]) / 2
            self.rows[self.image, i], self.rows[self.image, j] = value, parity * value


def change_basis(vectors: Matrix, starts: Indices, stride: Index, matrices: Tables) -> None:
    """Multiply, in each vector, every `stride`-th component from starts[e] on by matrices[e] from the right.

    The matrices have 16 columns, the last of them padding, so that the compiler unrolls their products.
    """
    total = cython.declare(cython.double[16])
    with cython.nogil:
        for e in range(starts.shape[0]):
            for row in range(vectors.shape[0]):
                for j in range(16):
                    total[j] = 0
                for i in range(matrices.shape[1]):
                    value = vectors[row, starts[e] + stride * i]
                    for j in range(16):
                        total[j] += value * matrices[e, i, j]
                for j in range(matrices.shape[1]):
                    vectors[row, starts[e] + stride * j] = total[j]
