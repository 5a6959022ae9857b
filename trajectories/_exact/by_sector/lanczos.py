"""The Lanczos recursion, for several independent vectors at once.

See E. Koch, "Exact Diagonalization and Lanczos Method", in Many-Body Methods for Real Materials
(Forschungszentrum Juelich, 2019), section 4.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from operator import add

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..._support.checks import Array
from .sector import Sector

_EXHAUSTED = 1e-14  # accuracy: a remainder below this, over the size of H, is rounding


def dots(first: Array, second: Array) -> Array:
    """Return the real part of the scalar product of each pair of columns."""
    if first.shape[1] == 1:
        return np.array([np.vdot(first, second).real])
    if "c" in (first.dtype.kind, second.dtype.kind):
        return dots(first.real, second.real) + dots(first.imag, second.imag)
    return np.einsum("ij,ij->j", first, second)


def _squares(vectors: Array) -> Array:
    return dots(vectors, vectors)


def norms(vectors: Array) -> Array:
    return np.sqrt(_squares(vectors))


def _scaled(vectors: Array, factors: Array, out: Array) -> Array:
    """Multiply each column by its factor. Rows are joined, as NumPy is slow on short ones."""
    if len(factors) == 1 or vectors.size < 10_000:  # speed: too small to gain by it
        return np.multiply(vectors, factors, out=out)
    rows = math.gcd(len(vectors), 420)  # speed: 420 has every divisor up to 7
    shape = (-1, rows * len(factors))
    repeated = factors[None].repeat(rows, 0).ravel()
    np.multiply(vectors.reshape(shape), repeated, out=out.reshape(shape))
    return out


class Lanczos:
    """H v_k = b_k v_(k+1) + a_k v_k + b_(k-1) v_(k-1), in the complement of the `known` states.

    No vector is kept beyond two. Lost orthogonality only repeats levels and shares out their
    weight, which changes no sum.
    """

    def __init__(self, sector: Sector, start: Array, known: Array | None = None) -> None:
        self._sector = sector
        self._known = known if known is not None and known.size else None
        start = self._outside(np.array(start, np.result_type(start, sector.dtype), order="C"))
        self.lengths = norms(start)
        self.vector = start / np.where(self.lengths > 0, self.lengths, 1)
        self._previous = np.zeros_like(start)
        self.a: list[Array] = []
        self.b: list[Array] = []
        self._overlaps: list[Array] = []  # with the known states, which each step took out
        self._size = np.zeros(start.shape[1])

    def _outside(self, vectors: Array) -> Array:
        if self._known is not None:
            vectors -= self._known @ (vectors.conj().T @ self._known).conj().T
        return vectors

    # The four stages of a step. They write the new vector over the previous one, strip by strip.

    def _multiply(self, strip: slice, product: Callable[[slice], Array]) -> Array:
        new = self._previous[strip]
        if self.b:
            _scaled(new, -self.b[-1], new)
        new += product(strip)
        return new

    def _subtract(self, strip: slice, a: Array) -> Array:
        new = self._previous[strip]
        new -= _scaled(self.vector[strip], a, np.empty_like(new))
        return new

    def _deflate(self, strip: slice, overlaps: Array) -> Array:
        new = self._previous[strip]
        if self._known is not None:
            new -= np.dot(self._known[strip], overlaps.conj().T)
        return new

    def _normalise(self, strip: slice, b: Array) -> None:
        new = self._previous[strip]
        _scaled(new, (b > 0) / np.where(b > 0, b, 1), new)

    def _record(self, a: Array, b: Array, overlaps: Array) -> None:
        self._previous, self.vector = self.vector, self._previous
        self.a.append(a)
        self.b.append(b)
        self._overlaps.append(overlaps)

    def step(self) -> None:
        now, known, product = self.vector, self._known, self._sector.product(self.vector)
        over_strips = partial(self._sector.over_strips, columns=now.shape[1])

        def total(work: Callable[[slice], Array]) -> Array:
            return reduce(add, over_strips(work))

        a = total(lambda strip: dots(now[strip], self._multiply(strip, product)))
        if known is None:
            overlaps = np.zeros(0)
            b = np.sqrt(total(lambda strip: _squares(self._subtract(strip, a))))
        else:
            overlaps = total(lambda strip: np.dot(self._subtract(strip, a).conj().T, known[strip]))
            b = np.sqrt(total(lambda strip: _squares(self._deflate(strip, overlaps))))
        self._size = np.maximum(self._size, abs(a) + b)
        b[b <= _EXHAUSTED * self._size] = 0
        over_strips(partial(self._normalise, b=b))
        self._record(a, b, overlaps)

    def repeat(self, first: Lanczos, visit: Callable[[slice, Array], None]) -> None:
        """Take a step that a `first` run from the same start has taken, to the last digit.

        Its scalar products are known, so one pass does it all, and shows `vector` to `visit`.
        """
        a, b, overlaps = (x[len(self.a)] for x in (first.a, first.b, first._overlaps))
        product = self._sector.product(self.vector)

        def work(strip: slice) -> None:
            self._multiply(strip, product)
            visit(strip, self.vector)
            self._subtract(strip, a)
            self._deflate(strip, overlaps)
            self._normalise(strip, b)

        self._sector.over_strips(work, self.vector.shape[1])
        self._record(a, b, overlaps)

    def ritz(self, column: int = 0) -> tuple[Array, Array]:
        """Return the Ritz values of one column, and their vectors [step, level]."""
        a, b = (np.array([x[column] for x in values]) for values in (self.a, self.b))
        return tridiagonal(a, b)


def tridiagonal(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the eigenstates of the recursion's matrix, up to where it was exhausted."""
    count = len(a) if b.all() else int(b.argmin()) + 1
    return eigh_tridiagonal(a[:count], b[: count - 1], check_finite=False)
