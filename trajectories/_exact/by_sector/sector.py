"""The nodes with one set of conserved numbers, and H = E + K (diagonal plus hops) on them."""

from __future__ import annotations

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
from ..._model.words import Terms
from ..._support import workers
from ..._support.checks import Array
from ..._support.guards import require_memory, spare_memory

Value = TypeVar("Value")

WIDE = 6  # speed: for so many vectors or more, one sparse matrix is quicker than two small ones
# Speed: a `TableSector` uses that one matrix up to SMALL nodes for fewer than WIDE vectors, and
# up to LARGEST_MATRIX nodes otherwise.
SMALL, LARGEST_MATRIX = 5000, 300_000
THREADED = 200_000  # speed: from this size on, one vector is worth several threads
_LARGE_FOR_BLAS = 1000  # speed: a smaller matrix is not worth waking BLAS's threads for
_IN_CACHE = 2**16  # speed: entries of a strip of a vector


class Sector:
    """H in one sector. Basis state i is the node `numbers[i]` times the sign `gauge[i]`."""

    def __init__(self, cluster: Cluster, fillings: Sequence[Filling], size: int) -> None:
        self.cluster, self.numbering = cluster, Numbering(cluster)
        self.fillings, self.size = fillings, size
        self.expanded_size = size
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

    def product(self, vectors: Array) -> Callable[[slice], Array]:
        """Return a function that gives each strip of H times the vectors."""
        return lambda strip: self.apply(vectors)

    def expanded(self, vectors: Array) -> Array:
        """Write vectors over all the nodes, where this is only a part of a sector."""
        return vectors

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


class TableSector(Sector):
    """A sector whose vectors are tables [up, down], on which H acts a strip of rows at a time."""

    strips: list[slice]

    def by_strips(self, vector: Array) -> Callable[[slice], Array]:
        """Return a function that gives each strip of H times one vector, without `matrix`."""
        raise NotImplementedError

    def _uses_strips(self, columns: int) -> bool:
        return columns <= 1 and self.size > SMALL

    def apply(self, vectors: Array) -> Array:
        count = vectors.shape[1]
        if self.size <= (LARGEST_MATRIX if count >= WIDE else SMALL):
            return self.matrix @ vectors
        if count > 1:
            return np.concatenate([self.apply(vectors[:, [i]]) for i in range(count)], axis=1)
        return np.concatenate(self.over_strips(self.by_strips(vectors), 1))

    def over_strips(self, work: Callable[[slice], Value], columns: int) -> list[Value]:
        if not self._uses_strips(columns):
            return super().over_strips(work, columns)
        if self.size < THREADED:
            return list(map(work, self.strips))
        return workers.side_by_side(work, self.strips, workers.available())

    def product(self, vectors: Array) -> Callable[[slice], Array]:
        if not self._uses_strips(vectors.shape[1]):
            return super().product(vectors)
        return self.by_strips(vectors)

    def bands(self, height: int) -> list[slice]:
        """Split the table's rows into groups whose part of a vector stays in the cache."""
        step = max(_IN_CACHE * height // self.size, 16)  # speed: thinner ones cost more in calls
        return [slice(first, min(first + step, height)) for first in range(0, height, step)]
