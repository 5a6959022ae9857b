"""The nodes with one set of conserved numbers, and H = E + K (diagonal plus hops) on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from ..._graph.fillings import Filling, nodes_with
from ..._graph.nodes import Edges, Nodes, Numbering, as_matrix
from ..._graph.state_graph import require_hermitian
from ..._model.cluster import Cluster
from ..._model.words import Terms, sorting_sign
from ..._support import workers
from ..._support.checks import SPINS, Array
from ..._support.guards import require_memory, spare_memory

Value = TypeVar("Value")

WIDE = 6  # speed: for so many vectors or more, one sparse matrix is quicker than two small ones
# Speed: a `ProductSector` uses that one matrix up to SMALL nodes for fewer than WIDE vectors, and
# up to LARGEST_MATRIX nodes otherwise.
SMALL, LARGEST_MATRIX = 5000, 300_000
THREADED = 200_000  # speed: from this size on, one vector is worth several threads
_LARGE_FOR_BLAS = 1000  # speed: a smaller matrix is not worth waking BLAS's threads for
_IN_CACHE = 2**16  # speed: entries of a strip of a vector


def are_moves(terms: Terms) -> bool:
    """Whether the terms hold only c and cdag. No two of them then share an edge, or cancel."""
    return all(factor.odd for word in terms for factor in word)


class Sector:
    """H in one sector. Basis state i is the node `numbers[i]` times the sign `gauge[i]`."""

    def __init__(self, cluster: Cluster, fillings: Sequence[Filling], size: int) -> None:
        self.cluster, self.numbering = cluster, Numbering(cluster)
        self.fillings, self.size = fillings, size
        self.dtype = np.dtype(complex if cluster.is_complex else float)
        self.spectrum: tuple[Array, Array] | None = None  # all of it, once it is known
        self.spectra_bytes: list[int] = []  # of each such spectrum; a model's sectors share it

    @cached_property
    def numbers(self) -> Array:
        return nodes_with(self.numbering, self.fillings)

    @cached_property
    def gauge(self) -> Array:
        return np.ones(self.size, np.int8)

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes(self.numbering, self.numbers)

    def rows(self, numbers: Array) -> Array:
        return np.searchsorted(self.numbers, numbers)

    def into(self, target: Sector, terms: Terms) -> sparse.csr_array:
        """Return the matrix [to, from] of an operator that leads to `target`."""
        sources, targets, values, sizes = self.nodes.edges(terms)
        rows = target.rows(targets)
        values = values * (self.gauge[sources] * target.gauge[rows])
        return as_matrix(Edges(sources, rows, values, sizes), (target.size, self.size))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        hops = self.into(self, self.cluster.hop_terms)
        require_hermitian(self.cluster, hops, self.nodes)
        energy = self.nodes.energy(self.cluster.energy_terms)
        return (hops + sparse.diags_array(energy)).tocsr().astype(self.dtype)

    def apply(self, vectors: Array) -> Array:
        return self.matrix @ vectors

    def over_strips(self, work: Callable[[slice], Value], columns: int) -> list[Value]:
        """Do some work on each strip of the nodes. A large sector has many, and shares them out."""
        return [work(slice(None))]

    def apply_on(self, strip: slice, vectors: Array) -> Array:
        """Return one strip of H times the vectors."""
        return self.apply(vectors)

    @property
    def dense_bytes(self) -> int:
        """The memory while it is diagonalised, with the spectra of the other sectors."""
        return 4 * self.dtype.itemsize * self.size**2 + sum(self.spectra_bytes)  # H, vectors, work

    @property
    def can_diagonalise(self) -> bool:
        return self.spectrum is not None or self.dense_bytes < spare_memory(0)

    @property
    def held_bytes(self) -> int:
        """The memory of those of its arrays that have been built."""
        parts = [*vars(self).values(), *(self.spectrum or ())]
        size = sum(x.nbytes for x in parts if isinstance(x, np.ndarray))
        size += sum(2 * x.data.nbytes for x in parts if sparse.issparse(x))
        return size + ("nodes" in vars(self)) * 2 * len(self.cluster.sites) * self.size

    def diagonalise(self) -> tuple[Array, Array]:
        if self.spectrum is None:
            require_memory(self.dense_bytes, f"every state of a sector of {self.size} nodes")
            with workers.with_blas() if self.size >= _LARGE_FOR_BLAS else nullcontext():
                energies, vectors = np.linalg.eigh(self.matrix.toarray())
            self.spectrum = energies, vectors
            self.spectra_bytes.append(vectors.nbytes)
        return self.spectrum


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


class ProductSector(Sector):
    """A sector as a tensor product of the two spins, for hops that each involve one spin.

    With every up electron ordered before the down ones, K is K_up x 1 + 1 x K_down. Both factors
    are the graph's own edges, on the nodes that lack the other spin.
    """

    def __init__(self, cluster: Cluster, up: OneSpin, down: OneSpin) -> None:
        filling = up.fillings[0][0], down.fillings[0][1]
        super().__init__(cluster, [filling], up.size * down.size)
        self._halves, self._hops = (up, down), (up.hops, down.hops)

    @staticmethod
    def suits(cluster: Cluster) -> bool:
        one_spin = all(len({factor.label for factor in word}) == 1 for word in cluster.hop_terms)
        return one_spin and not any(site.infinite_U for site in cluster.sites)

    @cached_property
    def numbers(self) -> Array:
        up, down = (half.occupations for half in self._halves)
        numbers = self._halves[0].numbers[:, None] + self._halves[1].numbers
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
        up, down = (half.occupations.astype(np.float32) for half in self._halves)
        passes = (up @ (np.cumsum(down, axis=1) - down).T).astype(np.int16)
        return (1 - 2 * (passes & 1)).astype(np.int8).ravel()

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.numbers)

    def rows(self, numbers: Array) -> Array:
        return self._order[np.searchsorted(self.numbers[self._order], numbers)]

    def into(self, target: Sector, terms: Terms) -> sparse.csr_array:
        """A product of c and cdag is a Kronecker product too, which needs no list of the nodes."""
        if not (terms and are_moves(terms) and isinstance(target, ProductSector)):
            return super().into(target, terms)
        (up, down), (new_up, new_down) = self._halves, target._halves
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

    def flipped(self, vectors: Array) -> Array:
        """Exchange the two spins, where N_up = N_down. A state of total spin S gains (-1)^S."""
        alike = np.ix_(*(np.lexsort(half.occupations.T) for half in self._halves))
        tables = vectors.reshape(*self._energy.shape, -1)
        result = np.empty(tables.shape, tables.dtype)
        result[alike] = tables[alike].swapaxes(0, 1)
        return result.reshape(vectors.shape)

    @cached_property
    def _energy(self) -> Array:
        """E as a table [up, down]. Each term is a product of one factor for each spin."""
        up, down = self._halves
        return (up.factors * list(self.cluster.energy_terms.values())) @ down.factors.T

    @cached_property
    def matrix(self) -> sparse.csr_array:
        up, down = self._hops
        rows = np.arange(self.size, dtype=np.int32).reshape(self._energy.shape)
        up, down = up.tocoo(), down.tocoo()
        to = np.concatenate([rows[up.row], rows.T[down.row], rows], axis=None)
        start = np.concatenate([rows[up.col], rows.T[down.col], rows], axis=None)
        values = [up.data.repeat(down.shape[0]), down.data.repeat(up.shape[0]), self._energy]
        entries = np.concatenate(values, axis=None, dtype=self.dtype)
        return sparse.csr_array((entries, (to, start)), shape=(self.size, self.size))

    def apply(self, vectors: Array) -> Array:
        count = vectors.shape[1]
        if self.size <= (LARGEST_MATRIX if count >= WIDE else SMALL):
            return self.matrix @ vectors
        if count > 1:
            return np.concatenate([self.apply(vectors[:, [i]]) for i in range(count)], axis=1)
        result = np.empty(vectors.shape, np.result_type(self.dtype, vectors))

        def fill(strip: slice) -> None:
            result[strip] = self.apply_on(strip, vectors)

        self.over_strips(fill, 1)
        return result

    def over_strips(self, work: Callable[[slice], Value], columns: int) -> list[Value]:
        if columns > 1 or self.size <= SMALL:
            return super().over_strips(work, columns)
        strips = [slice(*ends) for ends in self._strips]
        if self.size < THREADED:
            return list(map(work, strips))
        return workers.side_by_side(work, strips, workers.available())

    def apply_on(self, strip: slice, vectors: Array) -> Array:
        if strip.start is None:
            return self.apply(vectors)
        rows, up = self._strips[strip.start, strip.stop]
        table = vectors.reshape(self._energy.shape)
        result = up @ table
        result += self._energy[rows] * table[rows]
        result += (self._hops[1] @ table[rows].T).T
        return result.reshape(-1, 1)

    @cached_property
    def _strips(self) -> dict[tuple[int, int], tuple[slice, sparse.csr_array]]:
        """A few rows of K_up at a time, so that their part of a vector stays in the cache."""
        height, width = self._energy.shape
        step = max(_IN_CACHE // width, 16)  # speed: thinner strips cost more in calls
        strips = (slice(first, first + step) for first in range(0, height, step))
        up = self._hops[0].astype(self.dtype)
        return {(x.start * width, x.stop * width): (x, up[x]) for x in strips}
