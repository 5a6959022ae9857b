"""The truncated thermal sum: Z = sum of exp(-beta E) over the states below a cut, in all sectors.

The cut is raised until the estimated weight above it is as small as asked, in `thermal`. That
test sets the accuracy, and the first guess of the cut sets only the speed. The estimate covers the
sectors that were sampled. Each of the others weighs less than one state at the cut.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from ..._graph.fillings import Particles
from ..._poles.kernels import ROUNDING
from ..._support import workers
from ..._support.checks import Array
from ..._support.guards import TooLargeError, limits, require_memory, rounded
from ..._support.progress import progress
from .flip_half import BASIS_BYTES
from .fock_space import FockSpace, Label
from .low_states import BLOCK_EXCESS, EnergyWindow, LowStates
from .multiplets import States, with_spins
from .sector import THREADED

Value = TypeVar("Value")

# Accuracy: levels within this times the sum of abs(coefficient) of the lowest are ground states.
SPLITTING = 1e-13
_DECAYED = 37  # accuracy: exp(-37) is below rounding
_TYPICAL_MULTIPLET = 3  # accuracy: the states that each one above the cut is taken to stand for
_CAUTION = 4  # memory: a further thread runs only if so many times its estimated need is spare
_FAIR_SAMPLE = 3  # an early refusal waits for this many sectors, to advise a beta that would fit


class SectorSearch:
    """Finds the low states of the sectors that `particles` allows.

    With `multiplets`, it searches only S_z = 0 and 1/2, where each multiplet has a member. With
    `spin`, which is 2 S, it keeps only that total spin, and its multiplets are sought at S_z = S.
    """

    def __init__(
        self,
        space: FockSpace,
        low_states: dict[Label, list[LowStates]],
        particles: Particles,
        method: str,
        spin: int | None = None,
    ) -> None:
        self.space, self.particles, self.method = space, particles, method
        self._low_states, self._spin = low_states, spin
        self._splitting = SPLITTING * sum(map(abs, space.cluster.terms.values()))
        self.multiplets = particles.up is None and particles.down is None and space.conserves_spin
        labels = [x for x, found in space.fillings.items() if particles.allows(found[0])]
        self.size = sum(space.sizes[label] for label in labels)
        if spin is not None:
            self.size = space.count_with_spin(labels, spin)
            labels = [x for x in labels if spin in range(abs(space.twice_spin(x)), spin + 1, 2)]
        if self.multiplets:
            searched = (0, 1) if spin is None else (spin,)
            labels = [label for label in labels if space.twice_spin(label) in searched]
        self._lower_bounds = {label: space.lower_bound(label) for label in labels}
        self.labels = sorted(labels, key=lambda x: (self._lower_bounds[x], -space.sizes[x]))
        self._multiplicity = _TYPICAL_MULTIPLET if self.multiplets else 1

    def at(self, particles: Particles) -> SectorSearch:
        return SectorSearch(self.space, self._low_states, particles, self.method)

    def with_spin(self, spin: int) -> SectorSearch:
        return SectorSearch(self.space, self._low_states, self.particles, self.method, spin)

    def exclusively(self, work: Callable[[], Value]) -> Value:
        """Run work that reads or advances the searches, which all of a model's solutions share."""
        with workers.instead_of_blas():
            return self.space.cluster.cache.edit(self._low_states, work)

    @property
    def seen(self) -> list[LowStates]:
        """The sectors, or their halves, that have been sampled so far."""
        return [low for label in self.labels for low in self._low_states.get(label, ())]

    @property
    def ground(self) -> float:
        """The least energy met so far, which falls to the ground state's as the search goes on."""
        return min((low.lowest for low in self.seen), default=math.inf)

    @property
    def held_bytes(self) -> int:
        low_states = chain(*self._low_states.copy().values())  # another thread may add more
        return self.space.held_bytes + sum(low.held_bytes for low in low_states)

    @property
    def _unseen_bounds(self) -> list[float]:
        return [x for label, x in self._lower_bounds.items() if label not in self._low_states]

    def _density(self, extra: Sequence[float] = ()) -> Array:
        """Join the `density` of the sectors seen, and one state at each `extra` energy."""
        more = np.array(extra), np.ones(len(extra))
        return np.hstack([*(low.density() for low in self.seen), more])

    def _matters(self, label: Label, window: EnergyWindow) -> bool:
        """Whether to search a sector: not if its whole weight is below one state's at the cut."""
        # On L sites, a multiplet has at most L + 1 members.
        states = self.space.sizes[label] * (len(self.space.cluster.sites) + 1)
        slack = math.log(states) / window.beta + self._splitting
        return self._lower_bounds[label] <= self.ground + window.width + slack

    def sample_sectors(self, window: EnergyWindow) -> None:
        """Start a short Lanczos run in each sector that matters, for its density of states."""
        if self.method == "dense" or math.isinf(window.width):
            needed = self.labels if math.isinf(window.width) else self.labels[:1]
            squares = [self.space.sizes[label] ** 2 for label in needed]
            size = self.space.itemsize * (sum(squares) + 3 * max(squares))
            require_memory(size, f"finding every state of {self.space.cluster.summary}")
        for label in progress(self.labels, "Surveying", self.space.sizes.__getitem__):
            if label not in self._low_states and self._matters(label, window):
                self._start(label)
                self._refuse_early(window)
        if math.isinf(window.width):
            for low in self.seen:
                low.diagonalise()

    def _start(self, label: Label) -> None:
        what = f"a sector of {rounded(self.space.sizes[label])} nodes"
        require_memory(self.held_bytes + self.space.working_bytes(label), what)
        self._low_states[label] = [LowStates(x, self.method) for x in self.space.parts(label)]

    def _refuse_early(self, window: EnergyWindow) -> None:
        """Refuse if the states seen so far are too many, however low other sectors may reach."""
        lowering = max(0, self.ground - min(self._unseen_bounds, default=math.inf))
        sampled = len(self.labels) - len(self._unseen_bounds)
        can_tell = sampled >= _FAIR_SAMPLE and lowering < window.width < math.inf
        if can_tell and self._bytes(window.width - lowering) > 1e9 * limits.memory_gb:
            self._require_room(window)

    def count(self, width: float) -> float:
        """Estimate the number of states within `width` of the ground state."""
        return sum(low.count_below(self.ground + width) for low in self.seen)

    def _bytes(self, width: float) -> float:
        counts = {x.sector: x.count_below(self.ground + width) for x in self.seen if not x.is_whole}
        # Memory: as in `held_bytes`, with three more copies of the block that is being worked on.
        stored = sum(count * (x.size + x.expanded_size) for x, count in counts.items())
        working = 3 * max((count * x.expanded_size for x, count in counts.items()), default=0)
        return self.space.held_bytes + BLOCK_EXCESS * self.space.itemsize * (stored + working)

    def _require_room(self, window: EnergyWindow) -> None:
        try:
            count = rounded(round(self._multiplicity * self.count(window.width)))
            what = f"finding about {count} low states of {self.space.cluster.summary}"
            require_memory(self._bytes(window.width), what)
        except TooLargeError as error:
            if math.isinf(window.beta) or math.isinf(window.width):
                raise
            colder = 1.25  # only for the advice, which aims at 0.3 of the memory limit
            while colder < 1e4 and self._bytes(window.width / colder) > 0.3e9 * limits.memory_gb:
                colder *= 1.25
            raise TooLargeError(
                f"at beta = {window.beta:g} too many states matter. About beta = "
                f"{colder * window.beta:.2g} or more should fit, as should fewer sites; fixed "
                f"particles and a larger tolerance help too. As it is, {error}"
            ) from None

    def find(self, window: EnergyWindow) -> None:
        """Converge every state in the window, in the lowest sectors first."""
        self.sample_sectors(window)
        self._require_room(window)
        pending = sorted(self.seen, key=lambda low: low.lowest)
        bar = progress(pending, "Finding states", lambda x: x.sector.size)
        largest = max(x.sector.size for x in pending)
        if largest >= THREADED:  # each of its steps has all the threads
            for low in bar:
                low.find(self.ground, window, self.held_bytes)
            return
        # All sectors take the ground state as it is known now, whichever is done first. That can
        # only be too high, which widens their windows.
        ground, held = self.ground, self._bytes(window.width)
        each = max(x.working_bytes(ground + window.width) for x in pending)
        threads = workers.fitting(held, _CAUTION * each)
        held = self.held_bytes + (threads - 1) * each
        workers.side_by_side(lambda low: low.find(ground, window, held), pending, threads, bar)

    def below(self, cut: float | Callable[[Label], float]) -> list[States]:
        """Return the states found up to an energy, which may depend on the sector."""
        labels = sorted(self._low_states.keys() & set(self.labels))
        found = [self._found(x, cut(x) if callable(cut) else cut) for x in labels]
        found = [states for states in found if len(states.energies)]
        each = max(
            (self.space.working_bytes(x.label) + 4 * x.vectors.nbytes for x in found), default=0
        )
        threads = workers.fitting(self.held_bytes, _CAUTION * each)
        return [x for x in workers.side_by_side(self._labelled, found, threads) if len(x.energies)]

    def _found(self, label: Label, cut: float) -> States:
        """Return one sector's states up to an energy, over all of its nodes and in rising order."""
        parts = self._low_states[label]
        if len(parts) == 1:
            return States(label, *parts[0].below(cut))
        # Memory: `held_bytes` has one copy over the nodes. Merging takes two more, as do the spins.
        count = sum(int((x.found.energies <= cut).sum()) for x in parts)
        size = self.space.sizes[label]
        needed = size * (2 * count * self.space.itemsize + BASIS_BYTES)
        require_memory(self.held_bytes + needed, f"{count} states of a sector of {size} nodes")
        energies, vectors = map(np.hstack, zip(*(x.below(cut) for x in parts), strict=True))
        order = np.argsort(energies, kind="stable")
        return States(label, energies[order], vectors.take(order, axis=1))

    def _labelled(self, states: States) -> States:
        if self._spin is None:
            return with_spins(self.space, states) if self.multiplets else states
        label, energies, vectors, spins = with_spins(self.space, states)
        assert spins is not None
        kept = spins == self._spin
        return States(
            label, energies[kept], vectors[:, kept], spins[kept] if self.multiplets else None
        )

    def thermal_window(self, beta: float, dropped: float, error: float) -> EnergyWindow:
        """Guess the window outside which the weights add up to `dropped`."""
        if math.isinf(beta):
            return EnergyWindow(self._splitting, beta, 0)
        if not dropped:
            return EnergyWindow(math.inf, beta, 0)
        # Speed: at this first cut, one typical multiplet weighs half of `dropped`.
        window = EnergyWindow(math.log(2 * self._multiplicity / dropped) / beta, beta, error)
        self.sample_sectors(window)
        # Speed: the more states lie below the cut, the more lie just above it. The 20 only
        # shapes this guess, which `thermal` checks.
        further = math.log1p(self.count(window.width) / 20) / beta
        return window._replace(width=window.width + further)

    def thermal(self, beta: float, dropped: float, error: float) -> list[States]:
        """Return all states but a share `dropped` of Z. Each may put a mean off by `error`."""
        window = self.thermal_window(beta, dropped, error)
        while True:
            self.find(window)
            if math.isinf(beta):
                return self._ground_states()
            if not dropped:
                break
            energies, counts = self._density()
            weights = counts * np.exp(-beta * (energies - self.ground))
            above = energies > self.ground + window.width
            excess = self._multiplicity * weights[above].sum() / weights.sum() / dropped
            if excess <= 1:
                break
            # Speed: overshoot threefold, so that one more round is likely to be enough.
            window = window._replace(width=window.width + math.log(3 * excess) / beta)
        return self.below(self.ground + window.width)

    def _ground_states(self) -> list[States]:
        """Return the states degenerate with the lowest, within their own sectors' rounding."""
        ground, label = min(
            (float(low.found.energies.min(initial=math.inf)), label)
            for label in self.labels
            for low in self._low_states.get(label, ())
        )
        scale = self.space.energy_scale
        return self.below(lambda other: ground + SPLITTING * max(scale(label), scale(other)))

    def surviving(self, label: Label, time: float) -> tuple[Array, Array]:
        """Return the energies and vectors that exp(-time H) leaves in a sector, up to rounding."""
        if label not in self._low_states:
            self._start(label)
        width = _DECAYED / time + SPLITTING * self.space.energy_scale(label)
        parts = self._low_states[label]
        for low in sorted(parts, key=lambda x: x.lowest):
            lowest = min(x.lowest for x in parts)
            low.find(lowest, EnergyWindow(width, math.inf, 0), self.held_bytes)
        found = self._found(label, math.inf)
        return found.energies, found.vectors

    def lowest(self, count: int, for_means: bool) -> list[States]:
        """Return the `count` lowest states or more, counting every member of a multiplet."""
        apart = self._splitting
        # Accuracy: an energy errs by about the square of the residual, but a mean by the residual.
        residual = 0 if for_means else 100 * apart
        window = EnergyWindow(apart if count < self.size else math.inf, math.inf, residual)
        while True:
            self.find(window)
            found = self.below(self.ground + window.width)
            missing = count - sum(int(states.multiplicities.sum()) for states in found)
            if missing <= 0 or math.isinf(window.width):
                return found
            energies, counts = self._density(self._unseen_bounds)
            order = [i for i in np.argsort(energies) if energies[i] > self.ground + window.width]
            needed = missing / min(self._multiplicity, 2)  # speed: a cautious guess of multiplets
            enough = min(int(np.searchsorted(np.cumsum(counts[order]), needed)), len(order) - 1)
            height = energies[order[enough]] - self.ground if order else math.inf
            window = window._replace(width=height * (1 + 1e-3) + 1e3 * apart)  # speed: just past it


class ThermalStates(NamedTuple):
    """The states that a search found. Each weighs exp(-beta (E - ground) - log_sum)."""

    search: SectorSearch
    states: list[States]
    beta: float
    ground: float
    log_sum: float

    def gaps(self, label: Label, energies: Array, start: float) -> Array:
        """Return the heights of a sector's levels above the energy `start` of one of our states.

        At beta = inf the ground states are one level, so the gaps among them are exactly 0.
        Otherwise their rounding would grow without bound in exp(-tau gap).
        """
        gaps, space = energies - start, self.search.space
        if math.isinf(self.beta):
            scale = max(map(space.energy_scale, [label, *(x.label for x in self.states)]))
            inside = self.search.particles.allows(space.fillings[label][0])
            gaps[abs(gaps) <= (SPLITTING if inside else 2 * ROUNDING) * scale] = 0
        return gaps
