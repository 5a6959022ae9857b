"""A cluster's sectors, each built when it is first needed, and the operators between them."""

import weakref
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, reduce
from operator import add
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._graph.fillings import Charges, Filling, change, filling_sizes
from ..._graph.free_bound import FreeBound
from ..._graph.spin import conserves_total_spin, is_physical
from ..._graph.state_graph import edge_bytes
from ..._model.cluster import Cluster
from ..._model.words import Terms, Word
from ..._support.checks import SPINS, Array
from ..._support.guards import require_memory, rounded, spare_memory
from .flip_half import FlipHalf
from .product_sector import OneSpin, ProductSector
from .sector import SMALL, Sector

Label: TypeAlias = tuple[int, ...]

_WORTH_HALVING = 10**6  # speed: below it, the second search costs about what the halves save
_WORKING_VECTORS = 10  # memory: held during an iteration
_INDEX_BYTES = 60  # memory: for each node, its number, order, sign and energy
_EDGE_BYTES = 150  # memory: for each node, `working_bytes` has room for the edges of a few terms
_LARGEST_PIECE = 2e8  # memory: bytes of edges; a larger piece of an operator would gain no speed
_STORED_SHARE = 0.35  # memory: a finished matrix, held twice, over the peak of drawing its edges


class FockSpace:
    """The sectors by their conserved numbers. Each may hold several of the graph's components."""

    def __init__(self, cluster: Cluster, *, shortcuts: bool = True) -> None:
        # Weak, since this is kept for as long as the cluster lives and must not prolong that.
        self.cluster: Cluster = weakref.proxy(cluster)
        self.charges, self._shortcuts = Charges(cluster), shortcuts
        self.fillings: dict[Label, list[Filling]] = {}
        self.sizes: dict[Label, int] = {}
        for filling, size in filling_sizes(cluster).items():
            label = self.charges.label(filling)
            self.fillings.setdefault(label, []).append(filling)
            self.sizes[label] = self.sizes.get(label, 0) + size
        physical = all(map(is_physical, set(cluster.electrons)))
        by_spins = self.charges.up and self.charges.down and ProductSector.suits(cluster)
        self.is_product = shortcuts and physical and by_spins
        self.itemsize = 16 if cluster.is_complex else 8
        self._sectors: dict[Label, Sector] = {}
        self._one_spins: dict[tuple[str, int], OneSpin] = {}
        self._spectra_bytes: list[int] = []
        self._scales: dict[Label, float] = {}

    @cached_property
    def conserves_spin(self) -> bool:
        """Whether the total spin is conserved."""
        return self._shortcuts and conserves_total_spin(self.cluster)

    @cached_property
    def _bound(self) -> FreeBound:
        return FreeBound(self.cluster)

    def lower_bound(self, label: Label) -> float:
        """Return an energy below which the sector has no state."""
        return min(map(self._bound, self.fillings[label])) if self._shortcuts else float("-inf")

    def energy_scale(self, label: Label) -> float:
        """Add up abs(coefficient) over the terms for which a sector has enough electrons.

        The rounding error of the sector's levels is proportional to this.
        """
        if label not in self._scales:
            most = [max(numbers) for numbers in zip(*self.fillings[label], strict=True)]

            def acts(word: Word) -> bool:
                needed = [f.label for f in word if f.kind != "cdag"]
                return all(needed.count(spin) <= n for spin, n in zip(SPINS, most, strict=True))

            terms = self.cluster.terms.items()
            self._scales[label] = sum(abs(value) for word, value in terms if acts(word))
        return self._scales[label]

    def twice_spin(self, label: Label) -> int:
        """Return 2 S_z, where that is conserved."""
        up, down = self.fillings[label][0]
        return up - down

    def count_with_spin(self, labels: list[Label], spin: int) -> int:
        """Count these sectors' states of 2 S = `spin`: those of S_z = S, less those of S + 1."""
        sizes, total = filling_sizes(self.cluster), 0
        for up, down in (filling for label in labels for filling in self.fillings[label]):
            if spin in range(abs(up - down), spin + 1, 2):
                most, least = (up + down + spin) // 2, (up + down - spin) // 2
                total += sizes.get((most, least), 0) - sizes.get((most + 1, least - 1), 0)
        return total

    def working_bytes(self, label: Label) -> int:
        """Return the memory to build a sector, draw an operator's edges from it and iterate."""
        per_node = _INDEX_BYTES + 2 * len(self.cluster.sites) + _WORKING_VECTORS * self.itemsize
        per_node += _EDGE_BYTES
        if not self.is_product:
            per_node += edge_bytes(self.cluster, self.cluster.hop_terms)
        elif self.sizes[label] <= SMALL:  # its two factors are multiplied out
            per_node += self.itemsize * len(self.cluster.hop_terms)
        return per_node * self.sizes[label]

    @property
    def held_bytes(self) -> int:
        return sum(sector.held_bytes for sector in self._sectors.copy().values())

    def sector(self, label: Label) -> Sector:
        if label not in self._sectors:
            fillings, size = self.fillings[label], self.sizes[label]
            what = f"a sector of {rounded(size)} nodes of {self.cluster.summary}"
            require_memory(self.held_bytes + self.working_bytes(label), what)
            sector = Sector(self.cluster, fillings, size)
            if self.is_product:
                sector = ProductSector(self.cluster, *map(self._one_spin, SPINS, fillings[0]))
            sector.spectra_bytes = self._spectra_bytes
            self._sectors.setdefault(label, sector)  # another thread may have been first
        return self._sectors[label]

    def parts(self, label: Label) -> list[Sector]:
        """Return a sector's even and odd halves under spin flip, or else the sector alone."""
        sector = self.sector(label)
        splits = sector.size > _WORTH_HALVING and not self.twice_spin(label)
        if splits and isinstance(sector, ProductSector) and self.conserves_spin:
            return [FlipHalf(sector, 1), FlipHalf(sector, -1)]
        return [sector]

    def _one_spin(self, spin: str, count: int) -> OneSpin:
        if (spin, count) not in self._one_spins:
            self._one_spins[spin, count] = OneSpin(self.cluster, spin, count)
        return self._one_spins[spin, count]

    def split(self, operator: Terms, label: Label) -> dict[Label, Terms]:
        """Group an operator's terms by the sector to which they lead from this one."""
        up, down = self.fillings[label][0]
        parts: dict[Label, Terms] = defaultdict(dict)
        for word, value in operator.items():
            added = change(word)
            target = self.charges.label((up + added[0], down + added[1]))
            if target in self.sizes:
                parts[target][word] = value
        return dict(parts)

    def apply(self, operator: Terms, to: Label, start: Label, vectors: Array) -> Array:
        """Apply an operator to vectors in the sector `start`, without holding all of its edges."""
        pieces = self._pieces(operator, to, start, kept=0)
        return sum((piece @ vectors for piece in pieces), np.zeros((1, 1)))

    def means(self, operator: Terms, label: Label, vectors: Array) -> Array:
        """Return an operator's mean in each of some vectors of one sector."""
        return np.einsum("ij,ij->j", vectors.conj(), self.apply(operator, label, label, vectors))

    def matrix(self, operator: Terms, to: Label, start: Label) -> sparse.csr_array:
        """Return an operator's matrix [to, start], for use on many vectors."""
        terms = self.split(operator, start).get(to, {})
        kept = _STORED_SHARE * edge_bytes(self.cluster, terms) * self.sizes[start]
        return reduce(add, self._pieces(terms, to, start, kept))

    def _pieces(
        self, operator: Terms, to: Label, start: Label, kept: float
    ) -> Iterator[sparse.csr_array]:
        """Yield matrices that add up to the operator's, each small enough to be built."""
        source, target = self.sector(start), self.sector(to)
        terms = self.split(operator, start).get(to, {})
        if edge_bytes(self.cluster, terms) <= _EDGE_BYTES:
            yield source.into(target, terms)
            return
        held = self.held_bytes + self.working_bytes(start) + kept
        require_memory(held, f"an operator of {len(terms)} terms on {rounded(source.size)} nodes")
        # Memory: take a quarter of what is spare, as the states need some too.
        room = max(_EDGE_BYTES, spare_memory(held) / 4 / source.size)
        room = min(room, _LARGEST_PIECE / source.size)
        piece: Terms = {}
        size = 0
        # Terms with the same c and cdag share their edges, and stay together so that they cancel.
        moves: dict[Word, Terms] = defaultdict(dict)
        for word, value in terms.items():
            moves[tuple(factor for factor in word if factor.odd)][word] = value
        for group in moves.values():
            needed = edge_bytes(self.cluster, group)
            if piece and size + needed > room:
                yield source.into(target, piece)
                piece, size = {}, 0
            piece, size = piece | group, size + needed
        yield source.into(target, piece)
