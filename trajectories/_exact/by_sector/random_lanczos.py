"""Lanczos from a random vector, which samples the levels of a sector that are not yet known.

By stochastic Lanczos quadrature, a Ritz value with the vector s stands for n s[0]^2 of n states.
For `rules_out`, see van Dorsselaer, Hochstenbach and van der Vorst, "Computing probabilistic
bounds for extreme eigenvalues of symmetric matrices with the Lanczos method" (CWI, 1999).
"""

import math
from functools import partial

import numpy as np

from ..._support.checks import Array
from .lanczos import Lanczos
from .sector import Sector

MISS = 1e-5  # accuracy: about the chance that `rules_out` overlooks a state
# Speed alone, as `low_states` checks the result: Ritz values this close, over the largest, are
# copies of one level; one with this share of a typical overlap with the start is spurious.
_SAME_LEVEL, _SPURIOUS = 1e-11, 1e-6


def random_vectors(sector: Sector, count: int, rng: np.random.Generator) -> Array:
    if sector.dtype.kind == "c":
        return rng.standard_normal((sector.size, 2 * count)).view(complex)
    return rng.standard_normal((sector.size, count))


class RandomLanczos:
    """One run, which is kept orthogonal to the `known` states."""

    def __init__(self, sector: Sector, known: Array, seed: int) -> None:
        self._sector, self._known, self._seed = sector, known, seed
        self._unknown = sector.size - known.shape[1]
        self._run = self._start()
        self._ritz: tuple[Array, Array] | None = None

    def _start(self) -> Lanczos:
        start = random_vectors(self._sector, 1, np.random.default_rng(self._seed))
        return Lanczos(self._sector, start, self._known)

    @property
    def steps(self) -> int:
        return len(self._run.a)

    @property
    def exhausted(self) -> bool:
        return bool(self._run.b) and not self._run.b[-1][0]

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if self.exhausted:
                break
            self._run.step()
            self._ritz = None

    @property
    def _levels(self) -> tuple[Array, Array]:
        if self._ritz is None:
            self._ritz = self._run.ritz()
        return self._ritz

    @property
    def lowest(self) -> float:
        """The lowest Ritz value, at or below which some state must lie."""
        return float(self._levels[0][0])

    @property
    def top(self) -> float:
        """The highest Ritz value, plus its residual and, to be safe, 1% of the width."""
        levels, vectors = self._levels
        residual = self._run.b[-1][0] * abs(vectors[-1, -1])
        return float(levels[-1] + residual + 0.01 * (levels[-1] - levels[0]))

    def density(self) -> tuple[Array, Array]:
        """Return the Ritz values, and an estimate of the number of states that each stands for."""
        levels, vectors = self._levels
        return levels, self._unknown * vectors[0] ** 2

    def rules_out(self, energy: float) -> bool:
        """Whether no state lies below an energy, but for a chance of about `MISS`.

        The start's weight below it is at most 1 / sum p_k(energy)^2, with p_k the recursion's
        polynomials. A random start gives a state less weight than MISS^2 / size only with the
        chance MISS. So a bound smaller than that leaves no room for a state.
        """
        if energy >= self.lowest:
            return False
        if self.exhausted:
            return True
        needed, total = self._unknown / MISS**2, 1.0
        before, now, last = 0.0, 1.0, 0.0
        for a, b in zip(self._run.a, self._run.b, strict=True):
            before, now, last = now, ((energy - a[0]) * now - last * before) / b[0], b[0]
            total += now * now
            if total > needed:
                return True
        return False

    def converging(self, cut: float) -> tuple[Array, Array, Array]:
        """Return the distinct Ritz values below the cut, their residuals and coefficients."""
        levels, vectors = self._levels
        count = int(np.searchsorted(levels, cut, side="right"))
        # Lost orthogonality repeats levels. The copies of one are merged by projecting the start
        # vector on to them. A copy that is still forming barely overlaps the start, and is dropped.
        apart = np.diff(levels[:count]) > _SAME_LEVEL * max(abs(levels[0]), abs(levels[-1]))
        firsts = np.flatnonzero(np.append(True, apart))[:count]
        merged = np.add.reduceat(vectors[:, :count] * vectors[0, :count], firsts, axis=1)
        sizes = np.linalg.norm(merged, axis=0)
        real = sizes > min(_SPURIOUS / math.sqrt(self._unknown), sizes.max(initial=0) / 2)
        merged = merged[:, real] / sizes[real]
        return levels[firsts][real], self._run.b[-1][0] * abs(merged[-1]), merged

    def states(self, coefficients: Array) -> Array:
        """Combine the Lanczos vectors into states. They were not kept, so the run is repeated."""
        again = self._start()
        total: Array = np.zeros((coefficients.shape[1], self._sector.size), self._sector.dtype)

        def add(row: Array, strip: slice, vector: Array) -> None:
            total[:, strip] += np.outer(row, vector[strip])

        for row in coefficients:
            again.repeat(self._run, partial(add, row))
        return np.ascontiguousarray(total.T)
