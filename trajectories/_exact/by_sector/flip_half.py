"""The states that are even, or odd, when the spins are exchanged, in a sector with N_up = N_down.

Such a state is a table with X^T = +-X. So only its upper triangle is stored, and the hops of the
two spins, K X + X K^T = K X +- (K X)^T, need one product in place of two.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._support.checks import Array
from .product_sector import ProductSector
from .sector import TableSector

BASIS_BYTES = 60  # memory: for each node, while a half's vectors are written over the nodes


class FlipHalf(TableSector):
    """Basis state (i, j) is (|i, j> + parity |j, i>) / sqrt(2) for i < j, and |i, i> if even."""

    def __init__(self, whole: ProductSector, parity: int) -> None:
        self._whole, self._parity, side = whole, parity, len(whole.mirror)
        super().__init__(whole.cluster, whole.fillings, side * (side + parity) // 2)
        self.expanded_size, self.spectra_bytes = whole.size, whole.spectra_bytes
        self._upper = ~np.tri(side, k=-1 if parity > 0 else 0, dtype=bool)
        ends, bands = np.append(0, self._upper.sum(axis=1).cumsum()), self.bands(side)
        self.strips = [slice(ends[rows.start], ends[rows.stop]) for rows in bands]
        self._rows = {strip.start: rows for strip, rows in zip(self.strips, bands, strict=True)}
        # The two spins' terms may differ by rounding. Their mean is what acts within a half.
        (up, down), energy = whole.hops, whole.energy[:, whole.mirror]
        self._hops = ((up + down[whole.mirror][:, whole.mirror]) / 2).astype(self.dtype)
        self._energy = (energy[self._upper] / 2 + energy.T[self._upper] / 2)[:, None]

    def _basis(self) -> sparse.csr_array:
        """Return the matrix [node, basis state]. The two entries of a state |i, i> add up."""
        (i, j), mirror = np.nonzero(self._upper), self._whole.mirror
        nodes = np.append(i * len(mirror) + mirror[j], j * len(mirror) + mirror[i])
        values = np.outer([1, self._parity], np.where(i == j, 0.5, math.sqrt(0.5))).ravel()
        ends = nodes, np.tile(np.arange(self.size), 2)
        return sparse.csr_array((values, ends), shape=(self.expanded_size, self.size))

    def expanded(self, vectors: Array) -> Array:
        return self._basis() @ vectors if vectors.size else np.zeros((self.expanded_size, 0))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        basis = self._basis()
        return basis.T.tocsr() @ self._whole.matrix @ basis

    def by_strips(self, vector: Array) -> Callable[[slice], Array]:
        dtype = np.result_type(self.dtype, vector)
        triangle, hopped = (np.empty(self._upper.shape, dtype) for _ in range(2))
        combine = np.add if self._parity > 0 else np.subtract

        def unpack(strip: slice) -> None:
            rows = self._rows[strip.start]
            triangle[rows] = 0
            triangle[rows][self._upper[rows]] = vector[strip, 0]
            _shrink_diagonal(triangle[rows, rows])

        def hop(strip: slice) -> None:
            rows = self._rows[strip.start]
            hopped[:, rows] = self._hops @ combine(triangle[:, rows], triangle[rows].T, order="C")

        def pack(strip: slice) -> Array:
            rows = self._rows[strip.start]
            both = combine(hopped[rows, rows.start :], hopped[rows.start :, rows].T, order="C")
            _shrink_diagonal(both)
            result = both[self._upper[rows, rows.start :]][:, None]
            result += self._energy[strip] * vector[strip]
            return result

        self.over_strips(unpack, 1)
        self.over_strips(hop, 1)
        return pack


def _shrink_diagonal(table: Array) -> None:
    """Adding the transpose doubles the diagonal, where the basis asks for a factor of sqrt(2)."""
    np.fill_diagonal(table, table.diagonal() * math.sqrt(0.5))
