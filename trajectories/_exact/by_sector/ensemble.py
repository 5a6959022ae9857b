"""Means and Lehmann sums over the states below the cut, at one temperature.

    <A(tau) B> = sum over kept states m of w_m <m| A exp(-tau (H - E_m)) B |m>

Only m is truncated. The states in between come from `resolvent`, or from a diagonalised sector.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._graph.fillings import Filling, change
from ..._model.cluster import Cluster, Ordered
from ..._model.words import Factor, Terms
from ..._poles.kernels import Batch
from ..._support.checks import Array
from ..._support.guards import TooLargeError
from ..._support.progress import progress
from ..dense import solver as dense
from ..thermal import Ensemble, Request, WholeEnsemble
from . import crossover, resolvent
from .filtering import chunks
from .fock_space import Label
from .multiplets import States, averaged, members
from .products import trace
from .search import SectorSearch, ThermalStates
from .transitions import Transitions, all_poles

_TINY = 1e-300  # stands for a weight that has underflowed


class TruncatedEnsemble(Ensemble):
    """An ensemble of the low `states` alone. The rest weigh `dropped` or less in all."""

    iterates = True

    def __init__(
        self,
        cluster: Cluster,
        search: SectorSearch,
        beta: float,
        tolerance: float,
        dropped: float,
        stored: tuple[list[States], str] | None = None,
    ) -> None:
        self.search, self.space, self.dropped = search, search.space, dropped
        self.particles, self.tolerance = search.particles, tolerance

        def find() -> tuple[list[States], str]:
            # Accuracy: a finer ensemble needs more accurate states too. `EnergyWindow.residuals`
            # aims at a tenth of the error, so the factor 10 makes it aim at `dropped`.
            found = search.thermal(beta, dropped, min(self.error, 10 * dropped))
            return found, "dense" if all(x.is_whole for x in search.seen) else "krylov"

        self.states, self.method = stored or search.exclusively(find)
        energies = np.concatenate([np.repeat(x.energies, x.multiplicities) for x in self.states])
        ground = float(energies.min())
        super().__init__(cluster, beta, ground, np.sort(energies - ground))
        self.thermal = ThermalStates(search, self.states, beta, ground, self.log_sum)
        self._others: dict[Hashable, TruncatedEnsemble] = {}

    @property
    def error(self) -> float:
        return self.tolerance / 2  # accuracy: the other half is left to the sums over poles

    @property
    def held_bytes(self) -> float:
        working = max(self.space.working_bytes(states.label) for states in self.states)
        return self.search.held_bytes + working

    def finer(self, dropped: float) -> TruncatedEnsemble:
        if dropped >= 0.99 * self.dropped or math.isinf(self.beta):  # no finer, up to rounding
            return self
        # Speed: whole powers of ten let requests share an ensemble. Near underflow, take all.
        dropped = 10.0 ** math.floor(math.log10(dropped)) if dropped > 1e-290 else 0
        return self._other(self.search, dropped)

    def neighbour(self, added: Filling) -> TruncatedEnsemble | None:
        search = self.search.at(self.particles.after(added))
        return self._other(search, self.dropped) if search.labels else None

    def _other(self, search: SectorSearch, dropped: float) -> TruncatedEnsemble:
        key = search.particles, dropped
        if key not in self._others:
            other = TruncatedEnsemble(self.cluster, search, self.beta, self.tolerance, dropped)
            self._others[key] = other
        return self._others[key]

    def mean(self, operator: Terms) -> complex:
        total: complex = 0.0
        for found in self.states:
            if found.label in self.space.split(operator, found.label):
                for label, energies, vectors, _ in members(self.space, found):
                    values = self.space.means(operator, label, vectors)
                    total += (values @ self.weight(energies - self.ground)).item()
        return total.real if self.cluster.are_adjoint(operator, operator) else total

    def weighted_states(self) -> Iterator[tuple[Array, Array, Array]]:
        for found in self.states:
            for label, energies, vectors, _ in members(self.space, found):
                sector = self.space.sector(label)
                plain = sector.gauge[:, None] * vectors
                yield sector.numbers, plain, self.weight(energies - self.ground)

    def correlation(self, operators: Sequence[Ordered], times: Sequence[Array]) -> Array:
        apart = any((tau != times[0]).any() for tau in times)
        method = self.search.method
        if apart and crossover.dense_for_product(self.cluster, self.beta, self.particles, method):
            return self.whole("correlation").correlation(operators, times)
        shape = times[0].shape if times else ()
        values = [
            self._product(operators, [float(tau.flat[i]) for tau in times])
            for i in progress(range(math.prod(shape)), "Correlating")
        ]
        return np.reshape(values, shape)

    def _product(self, operators: Sequence[Ordered], times: Sequence[float]) -> complex:
        ensemble, span = self, max(times, default=0) - min(times, default=0)
        if span and math.isfinite(self.beta):
            # A state weighs exp(-(beta - span) E) here, so the higher ones count too.
            left = max(1 - span / self.beta, 1e-3)  # so small a share already asks for all states
            try:
                ensemble = self.finer(self.dropped ** (1 / left))
            except TooLargeError as error:
                raise TooLargeError(
                    f"three or more operators at different times need higher states: {error}"
                ) from None
        return trace(ensemble.thermal, operators, times)

    def pairs(self, A: Terms, B: Terms, request: Request) -> Iterator[Batch]:
        # The far tail of a function would take many more states, unless they are all at hand.
        ensemble = self if request.edge and self.method != "dense" else self.finer(request.dropped)
        if len(request.points) > 1:
            ensemble.require_room_for(len(request.points))
        share = request.error / (self.unit * len(ensemble.levels))  # of the error, for each state
        every, thermal = [], ensemble.thermal
        for found in ensemble.states:
            for states, counts, first, second in averaged(self.space, found, A, B):
                weights = counts * ensemble.weight(states.energies - ensemble.ground)
                allowed = share / np.maximum(weights / counts, _TINY)
                ways = ((1, second, first), (-1, first, second))
                for (way, ket, bra), sign in zip(ways, request.signs, strict=True):
                    every += [
                        Transitions(
                            thermal, request, states, to, (ket, bra), way, sign * weights, allowed
                        )
                        for to in self.space.split(ket, states.label)
                        if sign and states.label in self.space.split(bra, to)
                        if states.spins is None or not self.space.twice_spin(to)
                    ]
                # A multiplet's other members are made only now, and must not all be held at once.
                if states.vectors is not found.vectors:
                    yield from all_poles(every, ensemble.held_bytes)
                    every = []
        yield from all_poles(every, ensemble.held_bytes)

    def require_room_for(self, points: int) -> None:
        """Refuse the continued fractions if their test at so many frequencies would not fit."""
        sizes = [(self.space.sector(x.label), len(x.energies)) for x in self.states]
        iterated = [x for x in sizes if not crossover.dense_for_states(*x, self.search.method)]
        kets = max((chunks(sector.size, count)[0].stop for sector, count in iterated), default=1)
        size = self.held_bytes + resolvent.BYTES_PER_POINT * kets * points
        self.pole_cache.make_room(size, f"continued fractions at {points} frequencies")

    def joins(self, factor: Factor) -> list[Label]:
        return [self.space.charges.label(change((factor,)))]

    def whole(self, what: str) -> WholeEnsemble:
        if not crossover.dense_solver_applies(self.beta, self.particles):
            raise ValueError(
                f"{what} is summed over the whole spectrum at a finite beta, with no fixed "
                "particles; call tj.solve with those"
            )
        try:
            return dense.solve(self.cluster, self.beta, self.tolerance)
        except TooLargeError as error:
            raise TooLargeError(f"{what} needs the whole spectrum, and {error}") from None

    def arrays(self) -> dict[str, Any]:
        stored = []
        for label, energies, vectors, spins in self.states:
            sector = self.space.sector(label)
            rising = np.argsort(sector.numbers)
            plain = (sector.gauge[:, None] * vectors)[rising]
            stored.append((sector.fillings[0], energies, plain, spins))
        return {
            "solver": "krylov",
            "method": self.search.method,
            "found_by": self.method,
            "dropped": self.dropped,
            "states": stored,
        }
