"""The poles that lead from some low states into one sector: <m| bra |n> <n| ket |m> at E_n - E_m.

They come from a continued fraction for each state m, or from all levels n of a diagonalised sector.
Chunks of states are independent, and so are shared out among the threads.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._model.words import Terms
from ..._poles.kernels import Batch, ContinuedFraction, Poles
from ..._support import workers
from ..._support.checks import Array
from ..._support.progress import progress
from ..thermal import Request
from . import crossover, resolvent
from .filtering import chunks
from .fock_space import Label
from .multiplets import States, for_both_spins
from .search import SPLITTING, ThermalStates
from .sector import THREADED

_AHEAD = 24  # speed: chunks that the threads share out at once; memory: their poles wait meanwhile

_Found: TypeAlias = Iterable[tuple[Array, Array] | ContinuedFraction]


class Transitions:
    """`ends` are the ket and the bra. Each state has its weight, and its `allowed` error."""

    def __init__(
        self,
        thermal: ThermalStates,
        request: Request,
        states: States,
        target: Label,
        ends: tuple[Terms, Terms],
        direction: int,
        weights: Array,
        allowed: Array,
    ) -> None:
        self._thermal, self._request, self._space = thermal, request, thermal.search.space
        self._states, self._target, self._ends = states, target, ends
        self._direction, self._weights, self._allowed = direction, weights, allowed
        self.size, self.count = self._space.sizes[target], len(states.energies)
        self.points = np.array(request.points)
        if not self.points.size:  # accuracy: the levels are resolved to a hundredth of their spread
            cluster = self._space.cluster
            spread = sum(map(abs, cluster.terms.values())) / len(cluster.sites)
            self.points = spread * (np.linspace(-2, 2, 401) + 0.01j)
        self._matrices: tuple[sparse.csr_array, sparse.csr_array | None] | None = None

    def _operands(self, part: slice) -> tuple[Array, Array | None]:
        if self._matrices is None:
            (ket, bra), space, start = self._ends, self._space, self._states.label
            back = None
            if not space.cluster.are_adjoint(ket, bra):
                back = space.matrix(bra, start, self._target).conj().T
            self._matrices = space.matrix(ket, self._target, start), back
        forth, back = self._matrices
        return self._moved(forth, part), None if back is None else self._moved(back, part)

    def _moved(self, matrix: sparse.csr_array, part: slice) -> Array:
        moved, spins = matrix @ self._states.vectors[:, part], self._states.spins
        if spins is None:
            return moved
        return for_both_spins(self._space.sector(self._target), moved, spins[part])

    def fractions(self, part: slice) -> _Found | None:
        """Return the continued fractions of some states, or None if the sector's levels serve."""
        sector, request = self._space.sector(self._target), self._request
        if crossover.dense_for_poles(sector, self.count, self._thermal.search.method, request):
            return None
        near = self._states.energies[part, None] + self._direction * self.points
        edge = request.edge and max(
            request.edge, SPLITTING * self._space.energy_scale(self._target)
        )
        wanted = resolvent.Resolvents(*self._operands(part), near, self._allowed[part] / 2, edge)
        try:
            return list(resolvent.poles(sector, wanted, request.values_only))
        except resolvent.UnconvergedError:
            if not sector.can_diagonalise:
                raise
            return None

    def poles(self, part: slice, found: _Found | None) -> Iterator[Batch]:
        if found is None:
            kets, bras = self._operands(part)
            energies, vectors = self._space.sector(self._target).diagonalise()
            kets = kets.T @ vectors.conj()
            rows = abs(kets) ** 2 if bras is None else kets * (bras.T.conj() @ vectors)
            found = ((energies, row) for row in rows)
        if part.stop == self.count:
            self._matrices = None
        starts, sign = self._states.energies[part], self._direction
        for start, weight, poles in zip(starts, self._weights[part], found, strict=True):
            if isinstance(poles, ContinuedFraction):
                diagonal, off_diagonal = sign * (poles.diagonal - start), sign * poles.off_diagonal
                yield ContinuedFraction(diagonal, off_diagonal, weight * poles.bra)
            else:
                amplitudes = weight * poles[1]
                gaps = self._thermal.gaps(self._target, poles[0][amplitudes != 0], start)
                yield Poles(self._thermal.beta, sign * gaps, amplitudes[amplitudes != 0])

    def working_bytes(self, part: slice) -> float:
        sector = self._space.working_bytes(self._target)
        entries = self._space.itemsize * self.size
        return sector + resolvent.working_bytes(entries, part.stop - part.start, self.points.size)


def all_poles(every: list[Transitions], held: float) -> Iterator[Batch]:
    """Yield the poles in a fixed order. `held` is the memory in use."""
    jobs = [(x, part) for x in every for part in chunks(x.size, x.count)]
    threads = workers.fitting(held, _AHEAD * max((x.working_bytes(y) for x, y in jobs), default=0))
    if any(x.size >= THREADED for x in every):  # each of its steps has all the threads
        threads = 1
    ahead = _AHEAD if threads > 1 else 1
    for first in progress(range(0, len(jobs), ahead), "Summing poles"):
        batch = jobs[first : first + ahead]
        with workers.instead_of_blas():
            found = workers.side_by_side(lambda job: job[0].fractions(job[1]), batch, threads)
        for (transitions, part), fractions in zip(batch, found, strict=True):
            yield from transitions.poles(part, fractions)
