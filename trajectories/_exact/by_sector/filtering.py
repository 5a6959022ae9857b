"""Chebyshev-filtered subspace iteration: v -> T_n((H - centre) / half) v, then Rayleigh-Ritz.

T_n stays within 1 on the unwanted interval centre +- half, and grows exponentially below it. See
Zhou, Saad, Tiago and Chelikowsky, "Self-consistent-field calculations using Chebyshev-filtered
subspace iteration", Journal of Computational Physics (2006).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._support.checks import Array
from .lanczos import norms
from .sector import LARGEST_MATRIX, WIDE, Sector

_IN_CACHE = 2**17  # speed: entries of the vectors that are filtered together


class Ritz(NamedTuple):
    """Orthonormal vectors by rising energy, and the norms of H v - E v."""

    energies: Array
    vectors: Array
    residuals: Array

    def only(self, chosen: Array) -> Ritz:
        if chosen.all():
            return self
        return Ritz(self.energies[chosen], self.vectors[:, chosen], self.residuals[chosen])


def _orthonormal(vectors: Array) -> Array:
    """Return an orthonormal basis of the span. A second pass mends the rounding of the first."""
    for _ in range(2):
        gram = vectors.conj().T @ vectors
        scale = gram.diagonal().real ** -0.5
        sizes, axes = np.linalg.eigh(gram * np.outer(scale, scale))
        kept = sizes > 1e-14 * sizes[-1]  # accuracy: smaller directions are rounding
        vectors = vectors @ (scale[:, None] * axes[:, kept] / np.sqrt(sizes[kept]))
        if sizes[0] > 0.3:  # accuracy: so well conditioned a basis needs no second pass
            break
    return vectors


def chunks(size: int, count: int) -> list[slice]:
    """Split `count` columns into groups that fit the cache. A few are quicker one by one."""
    width = max(_IN_CACHE // size, 16)  # speed: NumPy is slow on narrower arrays
    if count < WIDE or size > LARGEST_MATRIX:
        width = 1
    ends = np.linspace(0, count, -(-count // width) + 1).round().astype(int)
    return [slice(low, high) for low, high in zip(ends, ends[1:], strict=False)]


def rayleigh_ritz(sector: Sector, vectors: Array) -> Ritz:
    """Return the best eigenstates within the span of some vectors."""
    basis = _orthonormal(vectors)
    moved = np.empty_like(basis)
    for part in chunks(*basis.shape):
        moved[:, part] = sector.apply(np.ascontiguousarray(basis[:, part]))
    # Sums over a million nodes lose digits, which would split a level unless it is shifted to 0.
    shift = np.vdot(basis[:, 0], moved[:, 0]).real
    moved -= shift * basis
    energies, axes = np.linalg.eigh(basis.conj().T @ moved)
    basis = basis @ axes
    moved = moved @ axes
    moved -= basis * energies
    return Ritz(energies + shift, basis, norms(moved))


def growth(energies: Array | float, edge: float, top: float) -> Array:
    """Return the logarithm of the filter's gain per degree, which is 0 from edge to top."""
    return np.arccosh(1 + 2 * np.maximum(edge - energies, 0) / (top - edge))


def chebyshev(sector: Sector, vectors: Array, edge: float, top: float, degree: int) -> Array:
    """Apply T_degree(H), with the interval from edge to top mapped onto [-1, 1]."""
    centre, half = (top + edge) / 2, (top - edge) / 2
    parts = chunks(*vectors.shape)
    matrix = None
    if parts[0].stop > 1:
        matrix = (2 / half) * (sector.matrix - centre * sparse.eye_array(sector.size, format="csr"))

    def doubled(block: Array) -> Array:
        if matrix is not None:
            return matrix @ block
        moved = sector.apply(block)
        moved -= centre * block
        moved *= 2 / half
        return moved

    result = np.empty_like(vectors)
    for part in parts:
        before = np.ascontiguousarray(vectors[:, part])
        now = doubled(before) / 2
        for _ in range(degree - 1):
            following = doubled(now)
            following -= before
            before, now = now, following
        result[:, part] = now
    return result
