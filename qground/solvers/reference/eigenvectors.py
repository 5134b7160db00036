"""The eigenvectors of H near a shift, as the dominant ones of (H - shift)^-1. All are returned as rows."""

from functools import lru_cache

import numpy as np
from scipy import linalg

from qground.discretize.discrete import LinearMap, inner
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array

# ARPACK: vectors beyond twice the wanted number; restarts before the window is narrowed; tolerance.
EXTRA_VECTORS, MAX_RESTARTS, ARPACK_TOL = 12, 6, 1e-13
INDEPENDENT = 1e-6  # a direction with a smaller squared norm is noise of the other parity
DOUBLET = 16  # levels within this many rounding errors of a factor are ordered by their parity
# Residual inverse iteration: its most steps, and a correction that leaves no error in the energy.
MAX_CORRECTIONS, CORRECTED = 30, 1e-9
KEPT_NUMBERS = 2048  # random ones; seeding a generator would be a tenth of a small problem's check


def random_vectors(hamiltonian: Hamiltonian, count: int, seed: int) -> Array:
    total = count * hamiltonian.potential.size
    numbers = (
        _normals(seed)[:total] if total <= KEPT_NUMBERS else np.random.default_rng(seed).normal(size=total)
    )
    return numbers.reshape(count, -1).astype(hamiltonian.mesh.dtype)


@lru_cache(maxsize=8)
def _normals(seed: int) -> Array:
    return np.random.default_rng(seed).normal(size=KEPT_NUMBERS)


def lanczos(solve: LinearMap, start: Array, count: int) -> Array | None:
    """The `count` dominant eigenvectors by ARPACK, or None if it does not converge."""
    from scipy.sparse.linalg import (  # slow to load, and one level needs none
        ArpackError,
        LinearOperator,
        eigsh,
    )

    length = 2 * count + EXTRA_VECTORS
    if length > start.size:
        return None
    operator = LinearOperator((start.size, start.size), solve, dtype=start.dtype)
    try:
        return eigsh(operator, count, v0=start, ncv=length, maxiter=MAX_RESTARTS, tol=ARPACK_TOL)[1].T
    except ArpackError:
        return None


def inverse_iteration(solve: LinearMap, vectors: Array, known: Array, steps: int) -> Array:
    """Subspace iteration, orthogonal to the `known` states."""
    for _ in range(steps):
        vectors = _orthonormal(solve(vectors), known)
    return _orthonormal(vectors, known) if len(known) else vectors  # one projection may leave a trace


def corrected(
    hamiltonian: Hamiltonian, solve: LinearMap, vectors: Array, known: Array, shift: float, count: int
) -> Array:
    """Residual inverse iteration, u -= (H - shift)^-1 (H u - E u), until the lowest `count` have settled.

    Tiny elements and fine grids cost a factor digits. The residual, from `apply`, still has them.
    """
    before = np.inf
    for _ in range(MAX_CORRECTIONS):
        images = hamiltonian.apply(vectors) - shift * vectors
        levels, mixes = linalg.eigh(vectors.conj() @ images.T)
        vectors, images = mixes.T @ vectors, mixes.T @ images
        images -= levels[:, None] * vectors
        corrections = solve(images)
        better = _orthonormal(vectors - corrections, known)
        moved = better[:count] - (better[:count] @ vectors.conj().T) @ vectors
        vectors, change = better, float(np.sqrt(inner(moved, moved).max()))
        if change < CORRECTED or change >= before:
            break
        before = change
    return vectors


def _orthonormal(vectors: Array, known: Array) -> Array:
    if len(known):
        vectors -= (vectors @ known.conj().T) @ known
    if len(vectors) > 1:
        # Householder QR leaves noise in its first rows, which must therefore not lie inside a hard wall.
        order = np.argpartition(-np.abs(vectors).max(axis=0), len(vectors) - 1)
        basis = linalg.qr(vectors[:, order].T, mode="economic", overwrite_a=True, check_finite=False)[0]
        vectors[:, order] = basis.T
        return vectors
    vectors *= np.vdot(vectors, vectors).real ** -0.5
    return vectors


def ritz_vectors(hamiltonian: Hamiltonian, vectors: Array, shift: float, first: int) -> Array:
    """The Ritz vectors in a span that holds the levels from number `first` on, lowest first.

    If H is symmetric, even and odd ones are kept apart.
    """
    symmetric = hamiltonian.symmetric
    if len(vectors) == 1 and not (symmetric and first):  # a symmetric ground state is even
        return _orthonormal(hamiltonian.parity_part(vectors, True) if symmetric else vectors, vectors[:0])
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    parts = [hamiltonian.parity_part(vectors, even) for even in (True, False)] if symmetric else [vectors]
    blocks, block_levels, ranks = [], [], []
    for parity, part in enumerate(parts):
        norms, mixes = linalg.eigh(part.conj() @ part.T)
        kept = norms > INDEPENDENT
        if kept.any():
            basis = (mixes[:, kept] / np.sqrt(norms[kept])).T @ part
            levels, mixes = linalg.eigh(basis.conj() @ (hamiltonian.apply(basis) - shift * basis).T)
            blocks.append(mixes.T @ basis)
            block_levels.append(levels)
            ranks.append(2 * np.arange(levels.size) + (parity + first) % 2)
    states, levels = np.concatenate(blocks), np.concatenate(block_levels)
    order = np.argsort(levels, kind="stable")
    if symmetric and not hamiltonian.mesh.ring:  # parity alternates, which orders a doublet despite rounding
        alternating = np.argsort(np.concatenate(ranks), kind="stable")
        swapped = np.flatnonzero(alternating != order)
        moves = np.abs(levels[alternating] - levels[order])
        if all(
            moves[place] <= DOUBLET * hamiltonian.factor_rounding(states[order[place]]) for place in swapped
        ):
            order = alternating
    states = states[order]
    return states / np.linalg.norm(states, axis=1, keepdims=True)
