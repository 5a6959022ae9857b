"""Every eigenstate of one sector below a cut, by Lanczos with deflation or by subspace iteration.

A Lanczos run from a random vector, orthogonal to the states found, estimates how many are missing.
A few are taken from the run itself; many come from filtering a block of random vectors. This is
repeated until a run rules out any more. `random_lanczos` and `filtering` give the sources.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.guards import require_memory
from . import crossover
from .filtering import Ritz, chebyshev, growth, rayleigh_ritz
from .random_lanczos import RandomLanczos, random_vectors
from .sector import Sector

# These set speed, and when to give up, but not accuracy: every state must pass a residual test.
_FIRST_STEPS = 40  # of a run: enough to place the lowest level, and few runs can end sooner
_FEW, _LANCZOS_ROUNDS = 12, 4  # more missing states, or more rounds, call for the filter
# These cap the steps of a Lanczos run, the passes of `_iterate` and the rounds of `find`. Past the
# last two, the sector is diagonalised if it fits in memory, and otherwise an error is raised.
_LONGEST_RUN, _MOST_PASSES, _MOST_ROUNDS = 500, 60, 60
_LOWEST_DEGREE, _HIGHEST_DEGREE = 4, 1000  # of the filter, between two Rayleigh-Ritz steps
# One pass amplifies the lowest state by about exp(gain) at most, lest it swamp the others. The
# first gain is for new random vectors, and the second for Ritz vectors.
_FIRST_GAIN, _GAIN = 12, 20
BLOCK_EXCESS, _SPARE = 1.3, 8  # a block has this factor and this number more than the estimate
_PATIENCE = 8  # passes, after which a cluster of levels is taken to reach past the block
# These set accuracy.
_LEAST_RESIDUAL = 3e-14  # times the largest abs(E) is the least residual that rounding allows
_RESOLUTION = 1e-5  # of the spectrum's width: a filter cannot part levels that lie closer
_SLACK = 3  # a residual passes at this multiple of the one aimed at
# This sets memory: the copies of a block while it is filtered, and the vectors beside it.
_COPIES, _WORKING_VECTORS = 5, 12


class EnergyWindow(NamedTuple):
    """The cut lies `width` above the ground state. A state may add `error` at most to a mean.

    At beta = inf there are no weights, and `error` is the residual norm to aim at.
    """

    width: float
    beta: float
    error: float

    @property
    def margin(self) -> float:
        """The depth below the cut, 2 T, within which a state may be missed.

        Such a state weighs at most e^2 times as much as one at the cut.
        """
        return 2 / self.beta

    def residuals(self, heights: Array) -> Array:
        """Return the norm of H v - E v to aim at, for some heights above the ground state."""
        if math.isinf(self.beta):
            return np.full(len(heights), self.error)
        # Accuracy: a residual r mixes in the states above the cut by r / gap. Times the state's
        # weight, that is held to a tenth of the error; and r itself to 0.3 of the temperature.
        gaps = np.maximum(self.width - heights, 1 / self.beta)
        share = np.exp(np.minimum(self.beta * heights + math.log(self.error / 10), 0))
        return np.minimum(share * gaps, 0.3 / self.beta)


class LowStates:
    """`found` holds the states below the last cut, and some above it that speed up the search.

    `lowest` is the least energy seen, and `_top` estimates the upper end of the spectrum.
    `lanczos` samples the states not yet found. It is None once the sector is diagonalised.
    """

    def __init__(self, sector: Sector, method: str) -> None:
        self.sector, self._method = sector, method
        self.found = Ritz(np.zeros(0), np.zeros((sector.size, 0), sector.dtype), np.zeros(0))
        self._rng = np.random.default_rng([sector.size, *sector.fillings[0]])
        self._top, self.lowest = -math.inf, math.inf
        self.lanczos: RandomLanczos | None = None
        if crossover.dense_for_states(sector, 0, method):
            self.diagonalise()
        else:
            self._restart_lanczos()

    def diagonalise(self) -> None:
        energies, vectors = self.sector.diagonalise()
        self.found, self.lanczos = Ritz(energies, vectors, np.zeros(len(energies))), None
        self.lowest, self._top = float(energies[0]), float(energies[-1])

    def _restart_lanczos(self) -> None:
        seed = int(self._rng.integers(2**63))
        self.lanczos = RandomLanczos(self.sector, self.found.vectors, seed)
        self._advance(_FIRST_STEPS)

    def _advance(self, steps: int) -> None:
        assert self.lanczos is not None
        self.lanczos.advance(steps)
        self._top = max(self._top, self.lanczos.top)
        self.lowest = min(self.lowest, self.lanczos.lowest)

    @property
    def _steps_per_check(self) -> int:
        """The steps between two tests of convergence. For speed, they cost about one test."""
        assert self.lanczos is not None
        return 2 + min(self.lanczos.steps // 4, 20 * self.lanczos.steps**2 // self.sector.size)

    @property
    def largest(self) -> float:
        """The largest abs(E) in the sector, as estimated so far. It sets the rounding error."""
        return max(abs(self.lowest), abs(self._top))

    @property
    def is_whole(self) -> bool:
        """Whether the sector has been diagonalised, so that `found` holds all of its states."""
        return self.lanczos is None

    @property
    def held_bytes(self) -> int:
        """The memory of its run, its states and their copy in an ensemble, and of a half's H."""
        sector, count = self.sector, 0 if self.is_whole else len(self.found.energies)
        entries = 2 * sector.size + count * (sector.size + sector.expanded_size)
        is_half = sector.size < sector.expanded_size  # a `FockSpace` counts the whole ones
        return entries * sector.dtype.itemsize + (sector.held_bytes if is_half else 0)

    def below(self, cut: float) -> tuple[Array, Array]:
        """Return the energies found up to a cut, and their vectors over the nodes."""
        count = int(self.found.energies.searchsorted(cut, "right"))
        return self.found.energies[:count], self.sector.expanded(self.found.vectors[:, :count])

    def density(self) -> tuple[Array, Array]:
        """Return energies, and the known or estimated number of states that each stands for."""
        energies, counts = self.found.energies, np.ones(len(self.found.energies))
        if self.lanczos is None:
            return energies, counts
        unknown = self.lanczos.density()
        return np.append(energies, unknown[0]), np.append(counts, unknown[1])

    def count_below(self, cut: float) -> float:
        """Return the number of known states below an energy, plus an estimate of the others."""
        energies, counts = self.density()
        known = len(self.found.energies)
        if self.lanczos is None or cut < energies[known] or self.lanczos.exhausted:
            return float(counts[energies <= cut].sum())
        # A Ritz value stands for states on both sides of it. The 1e-9 keeps the logarithm finite.
        rising = np.log(np.cumsum(counts[known:]) - counts[known:] / 2 + 1e-9)
        unknown = math.exp(np.interp(cut, energies[known:], rising))
        return float((self.found.energies <= cut).sum() + unknown)

    def find(self, elsewhere: float, window: EnergyWindow, held: float) -> None:
        """Find the states in a window. `elsewhere` is the least energy met in any sector.

        `held` is the bytes in use. Each round refines the states, or ends, or adds missing ones.
        """
        for rounds in range(_MOST_ROUNDS):
            if self.lanczos is None:
                return
            ground = min(elsewhere, self.lowest)
            accurate = self._accurate(self.found, ground, window)
            if not rounds and not accurate.all() and len(accurate) <= _FEW:
                # Speed: Lanczos finds a few states anew sooner than the filter refines them.
                self.found = self.found.only(accurate)
                self._restart_lanczos()
            elif not accurate.all():
                self._iterate(self.found, elsewhere, window, held)
            elif self._is_complete(elsewhere, window):
                return
            else:
                self._add_states(elsewhere, window, held, by_lanczos=rounds < _LANCZOS_ROUNDS)
        self._give_up()

    def _give_up(self) -> None:
        if not self.sector.can_diagonalise:
            raise RuntimeError(
                f"the low states of a sector of {self.sector.size} nodes did not converge; if a "
                "large U stands for an infinite one, use U=math.inf"
            )
        self.diagonalise()

    def _allowed(self, energies: Array, ground: float, window: EnergyWindow) -> Array:
        """Return the residual norm at which a state of each energy counts as converged."""
        allowed = np.maximum(window.residuals(energies - ground), _LEAST_RESIDUAL * self.largest)
        # Accuracy: a state above the cut need only lie two residuals above cut - margin.
        # The 6 is those two times `_SLACK`.
        above = energies - (ground + window.width)
        relaxed = np.maximum(allowed, (above + window.margin) / 6)
        return np.where(above > self._unresolved(window), relaxed, allowed)

    def _unresolved(self, window: EnergyWindow) -> float:
        """Return the height above the cut up to which Ritz vectors must converge fully.

        The filter cannot part such a vector from a state below the cut, so it could hide one.
        """
        return max(0, _RESOLUTION * (self._top - self.lowest) - window.margin)

    def _accurate(self, ritz: Ritz, ground: float, window: EnergyWindow) -> Array:
        return ritz.residuals <= _SLACK * self._allowed(ritz.energies, ground, window)

    def _is_complete(self, elsewhere: float, window: EnergyWindow) -> bool:
        """Whether Lanczos rules out a further state below cut - margin.

        The answer is no once it meets a state below the cut, or has taken `_LONGEST_RUN` steps.
        """
        assert self.lanczos is not None
        while True:
            cut = min(elsewhere, self.lowest) + window.width
            if self.lanczos.rules_out(cut - window.margin) and self.lanczos.lowest > cut:
                return True
            if self.lanczos.lowest <= cut or self.lanczos.steps >= _LONGEST_RUN:
                return False
            self._advance(self._steps_per_check)

    def _add_states(
        self, elsewhere: float, window: EnergyWindow, held: float, by_lanczos: bool
    ) -> None:
        """Add missing states, from the Lanczos run if they are few, and else by filtering."""
        run, known = self.lanczos, len(self.found.energies)
        assert run is not None
        while by_lanczos:
            ground = min(elsewhere, self.lowest)
            cut = max(ground + window.width, run.lowest)
            if self.count_below(cut) - (self.found.energies <= cut).sum() > _FEW:
                break
            energies, residuals, coefficients = run.converging(cut)
            converged = (residuals <= self._allowed(energies, ground, window)).all()
            if converged or run.steps >= _LONGEST_RUN:
                self._require_room(known + len(energies), held)
                vectors = np.concatenate([self.found.vectors, run.states(coefficients)], axis=1)
                return self._iterate(rayleigh_ritz(self.sector, vectors), elsewhere, window, held)
            self._advance(self._steps_per_check)
        cut = max(min(elsewhere, self.lowest) + window.width, run.lowest)
        wanted = math.ceil(BLOCK_EXCESS * self.count_below(cut)) + _SPARE
        more = max(wanted - known, known // 4 + _SPARE)  # speed: the block grows geometrically
        self._enlarge_block(self.found, more, cut, elsewhere, window, held)

    def working_bytes(self, cut: float) -> float:
        """Estimate the memory that `find` needs, for a block or for the whole matrix."""
        count = BLOCK_EXCESS * self.count_below(cut) + _SPARE
        whole = crossover.dense_for_block(self.sector, round(count), self._method)
        return self._block_bytes(self.sector.size if whole else count)

    def _block_bytes(self, count: float) -> float:
        return (_COPIES * count + _WORKING_VECTORS) * self.sector.size * self.sector.dtype.itemsize

    def _require_room(self, count: int, held: float) -> None:
        size = held + self._block_bytes(count)
        require_memory(size, f"finding {count} states of a sector of {self.sector.size} nodes")

    def _enlarge_block(
        self, ritz: Ritz, more: int, cut: float, elsewhere: float, window: EnergyWindow, held: float
    ) -> None:
        """Add `more` filtered random vectors to the block, and iterate on it."""
        count = len(ritz.energies) + more
        if crossover.dense_for_block(self.sector, count, self._method):
            return self.diagonalise()
        self._require_room(count, held)
        edge = self._edge(cut + 2 * window.margin, cut)
        degree = self._degree(math.inf, _FIRST_GAIN, edge)
        new = random_vectors(self.sector, more, self._rng)
        new = chebyshev(self.sector, new, edge, self._top, degree)
        new -= ritz.vectors @ (ritz.vectors.conj().T @ new)
        ritz = rayleigh_ritz(self.sector, np.concatenate([ritz.vectors, new], axis=1))
        del new
        self._iterate(ritz, elsewhere, window, held, guarded=True)

    def _edge(self, wish: float, cut: float) -> float:
        """Return where the filter's damping starts: near `wish`, between the cut and the top."""
        # Speed: the small fractions keep that interval from being empty or touching the cut.
        cut = min(cut, self._top)
        self._top = max(self._top, cut + 0.05 * (self._top - self.lowest) + 1e-9 * self.largest)
        width = self._top - self.lowest
        return min(max(wish, cut + 1e-4 * width), (cut + self._top) / 2)

    def _degree(self, needed: float, gain: float, edge: float) -> int:
        """Return the degree `needed`, or less if the lowest state would gain over exp(gain)."""
        most = gain / float(growth(self.lowest, edge, self._top))
        return math.ceil(min(max(needed, _LOWEST_DEGREE), most, _HIGHEST_DEGREE))

    def _iterate(
        self, ritz: Ritz, elsewhere: float, window: EnergyWindow, held: float, guarded: bool = False
    ) -> None:
        """Filter until the states below the cut converge, then store them and restart Lanczos.

        Convergence needs spare vectors above the cut. A block without them, one that is not
        `guarded`, gets them after its first pass.
        """
        for passes in range(_MOST_PASSES):
            self.lowest = min(self.lowest, float(ritz.energies[0]))
            ground = min(elsewhere, self.lowest)
            cut, accurate = ground + window.width, self._accurate(ritz, ground, window)
            wanted = ritz.energies <= cut + self._unresolved(window)
            if accurate[wanted].all():
                self.found = ritz.only(accurate)
                return self._restart_lanczos()
            if wanted.all() or (passes and not guarded):  # speed: add a third, to open a gap
                return self._enlarge_block(ritz, len(wanted) // 3 + 6, cut, elsewhere, window, held)
            edge = self._edge(max(ritz.energies[-1], cut + window.margin), cut)
            unconverged = wanted & ~accurate
            allowed = self._allowed(ritz.energies[unconverged], ground, window)
            rates = growth(ritz.energies[unconverged], edge, self._top)
            needed = (np.log(2 * ritz.residuals[unconverged] / allowed) / rates).max()
            if (passes + 1) % _PATIENCE == 0:  # speed: add a half
                return self._enlarge_block(ritz, len(wanted) // 2 + 6, cut, elsewhere, window, held)
            moving, vectors = unconverged | ~wanted, ritz.vectors.copy()
            degree = self._degree(needed, _GAIN, edge)
            vectors[:, moving] = chebyshev(self.sector, vectors[:, moving], edge, self._top, degree)
            ritz = rayleigh_ritz(self.sector, vectors)
        self._give_up()
