"""Sectors in which every hop moves one spin, so that H needs only two small matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._model.cluster import Cluster
from ..._model.words import Terms, sorting_sign
from ..._support.checks import SPINS, Array
from .sector import Sector, TableSector


class OneSpin(Sector):
    """The nodes with `count` electrons of one spin and none of the other."""

    def __init__(self, cluster: Cluster, spin: str, count: int) -> None:
        filling = (count, 0) if spin == SPINS[0] else (0, count)
        super().__init__(cluster, [filling], math.comb(len(cluster.sites), count))
        own = {word: value for word, value in cluster.hop_terms.items() if word[0].label == spin}
        self.hops = self.into(self, own)
        tables = np.array([[x.n_up + x.n_down for x in site.nodes] for site in cluster.sites])
        self.occupations = np.take_along_axis(tables, self.nodes.digits.astype(int), 1).T
        self.factors = np.ones((self.size, len(cluster.energy_terms)))  # its part of each term
        for column, word in enumerate(cluster.energy_terms):
            self.factors[:, column] = self.nodes.densities(f for f in word if f.label == spin)


class ProductSector(TableSector):
    """A sector as a tensor product of the two spins, for hops that each involve one spin.

    With every up electron ordered before the down ones, K is K_up x 1 + 1 x K_down. Both factors
    are the graph's own edges, on the nodes that lack the other spin.
    """

    def __init__(self, cluster: Cluster, up: OneSpin, down: OneSpin) -> None:
        filling = up.fillings[0][0], down.fillings[0][1]
        super().__init__(cluster, [filling], up.size * down.size)
        self._spins, self.hops = (up, down), (up.hops, down.hops)
        self.strips = [slice(x.start * down.size, x.stop * down.size) for x in self.bands(up.size)]

    @staticmethod
    def suits(cluster: Cluster) -> bool:
        one_spin = all(len({factor.label for factor in word}) == 1 for word in cluster.hop_terms)
        return one_spin and not any(site.infinite_U for site in cluster.sites)

    @cached_property
    def numbers(self) -> Array:
        up, down = (spin.occupations for spin in self._spins)
        numbers = self._spins[0].numbers[:, None] + self._spins[1].numbers
        sites, strides = self.cluster.sites, self.numbering.strides
        for i, (site, stride) in enumerate(zip(sites, strides, strict=True)):
            digit = {(node.n_up, node.n_down): k for k, node in enumerate(site.nodes)}
            numbers -= stride * digit[0, 0]
            if excess := digit[1, 1] + digit[0, 0] - digit[1, 0] - digit[0, 1]:
                numbers += stride * excess * np.outer(up[:, i], down[:, i])
        return numbers.ravel()

    @cached_property
    def gauge(self) -> Array:
        """The sign of moving each up electron past the down electrons of earlier sites."""
        up, down = (spin.occupations.astype(np.float32) for spin in self._spins)
        passes = (up @ (np.cumsum(down, axis=1) - down).T).astype(np.int16)
        return (1 - 2 * (passes & 1)).astype(np.int8).ravel()

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.numbers)

    def rows(self, numbers: Array) -> Array:
        return self._order[np.searchsorted(self.numbers[self._order], numbers)]

    def into(self, target: Sector, terms: Terms) -> sparse.csr_array:
        """A product of c and cdag is a Kronecker product too, which needs no list of the nodes."""
        only_moves = all(factor.odd for word in terms for factor in word)
        if not (terms and only_moves and isinstance(target, ProductSector)):
            return super().into(target, terms)
        (up, down), (new_up, new_down) = self._spins, target._spins
        rows, columns, values = [], [], []
        for word, value in terms.items():
            parts = [tuple(f for f in word if f.label == spin) for spin in SPINS]
            # The down operators move to the right, and then past every up electron.
            sign = sorting_sign([SPINS.index(f.label) for f in word])
            sign *= (-1) ** (len(parts[1]) * self.fillings[0][0])
            up_from, up_to, up_values = up.nodes.follow(parts[0])
            down_from, down_to, down_values = down.nodes.follow(parts[1])
            rows.append(np.add.outer(new_up.rows(up_to) * new_down.size, new_down.rows(down_to)))
            columns.append(np.add.outer(up_from * down.size, down_from))
            values.append(np.outer(sign * value * up_values, down_values))
        entries, *ends = (np.concatenate(x, axis=None) for x in (values, rows, columns))
        return sparse.csr_array((entries, ends), shape=(target.size, self.size))

    @cached_property
    def mirror(self) -> Array:
        """Where N_up = N_down: for each row of the table, the column with the same sites filled."""
        up, down = (np.lexsort(spin.occupations.T) for spin in self._spins)
        return down[np.argsort(up)]

    def flipped(self, vectors: Array) -> Array:
        """Exchange the two spins, where N_up = N_down. A state of total spin S gains (-1)^S."""
        tables = vectors.reshape(*self.energy.shape, -1)
        result = np.empty(tables.shape, tables.dtype)
        result[:, self.mirror] = tables[:, self.mirror].swapaxes(0, 1)
        return result.reshape(vectors.shape)

    @cached_property
    def energy(self) -> Array:
        """E as a table [up, down]. Each term is a product of one factor for each spin."""
        up, down = self._spins
        return (up.factors * list(self.cluster.energy_terms.values())) @ down.factors.T

    @cached_property
    def matrix(self) -> sparse.csr_array:
        up, down = self.hops
        rows = np.arange(self.size, dtype=np.int32).reshape(self.energy.shape)
        up, down = up.tocoo(), down.tocoo()
        to = np.concatenate([rows[up.row], rows.T[down.row], rows], axis=None)
        start = np.concatenate([rows[up.col], rows.T[down.col], rows], axis=None)
        values = [up.data.repeat(down.shape[0]), down.data.repeat(up.shape[0]), self.energy]
        entries = np.concatenate(values, axis=None, dtype=self.dtype)
        return sparse.csr_array((entries, (to, start)), shape=(self.size, self.size))

    def by_strips(self, vector: Array) -> Callable[[slice], Array]:
        table, width = vector.reshape(self.energy.shape), self.energy.shape[1]

        def product(strip: slice) -> Array:
            rows = slice(strip.start // width, strip.stop // width)
            result = self._up_rows[rows.start] @ table
            result += self.energy[rows] * table[rows]
            result += (self.hops[1] @ table[rows].T).T
            return result.reshape(-1, 1)

        return product

    @cached_property
    def _up_rows(self) -> dict[int, sparse.csr_array]:
        up = self.hops[0].astype(self.dtype)
        return {rows.start: up[rows] for rows in self.bands(up.shape[0])}
