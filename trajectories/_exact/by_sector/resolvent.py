"""The Lanczos continued fraction for <bra| (z - H)^-1 |ket>, which stops on its residual.

    <ket| (z - H)^-1 |ket> = <ket|ket> / (z - a_0 - b_0^2 / (z - a_1 - b_1^2 / ...))

See section 4.2 of Koch's lecture, which `lanczos` cites.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._poles.kernels import ContinuedFraction
from ..._support.checks import Array
from ..._support.guards import require_memory
from . import crossover
from .lanczos import Lanczos, norms, tridiagonal
from .sector import Sector

BYTES_PER_POINT = 120  # memory: for each ket and frequency, in the test of convergence
_MOST_STEPS = 100_000  # speed: a run stops early if its pace would take it past this
_VECTORS = 8  # memory: held for each ket
_TINY = 1e-100  # stands for a length of 0
_LONG = 1000  # speed: past so many steps, a fraction is cheaper to evaluate than its poles


class Resolvents(NamedTuple):
    """Some kets, and how well each one's resolvent is needed, and where."""

    kets: Array
    bras: Array | None  # None where they are the kets
    points: Array  # [ket, point], off the real axis
    allowed: Array
    edge: float  # if not 0, it is needed this near to the lowest level that each ket holds


class UnconvergedError(ValueError):
    """A continued fraction needs more steps than it may take."""


def working_bytes(vector: int, kets: int, points: int) -> float:
    """Return the memory of one run, for a `vector` of so many bytes."""
    return kets * (_VECTORS * vector + BYTES_PER_POINT * points)


def _in_parallel(x: Array, y: Array) -> Array:
    """Return 1 / (1 / x + 1 / y), which is 0 if either is."""
    return x * (y / np.maximum(x + y, np.finfo(float).tiny))


def poles(
    sector: Sector, wanted: Resolvents, values_only: bool
) -> Iterator[tuple[Array, Array] | ContinuedFraction]:
    """Yield energies and weights for each ket, or a long fraction itself if `values_only`.

    With the residual r of (z - H) x = ket, the error is at most r / Im z times the bra's length.
    Where the bra is the ket, the true value and the fraction both lie in Weyl's disc, whose
    diameter is 1 / (Im z sum 1 / r^2), summed over all steps so far. The kets' results are added
    up, so the run stops when their errors are on average as small as allowed.
    """
    run, bras = Lanczos(sector, wanted.kets), wanted.bras
    overlaps: list[Array] = []
    conjugates = None if bras is None else bras.conj()
    lengths = run.lengths * (run.lengths if bras is None else norms(bras))

    def advance(points: Array, allowed: Array) -> None:
        needed = allowed[:, None] * abs(points.imag) / np.maximum(lengths, _TINY)[:, None]
        residuals, tail = np.ones(points.shape), np.zeros(points.shape, complex)
        errors = residuals  # in units of lengths / Im z
        may_go_on = crossover.fraction_may_go_on(sector, values_only)
        for k in itertools.count():
            if k == len(run.a):
                if conjugates is not None:
                    overlaps.append(np.einsum("ij,ij->j", conjugates, run.vector))
                run.step()
            a, b = run.a[k][:, None], run.b[k][:, None]
            ratio = b / (points - a - tail)
            residuals, tail = residuals * abs(ratio), b * ratio
            latest = residuals**2 if bras is None else residuals
            errors = _in_parallel(errors, latest) if bras is None else latest
            if k + 1 >= len(run.a) and ((errors / needed).mean(axis=0) <= 1).all():
                return
            if k and not k % crossover.TRIAL_STEPS:
                # Weyl's disc shrinks as 1 / k even in a hopeless run, so it does not show the pace.
                pace = np.minimum(needed, 1) ** (k / _MOST_STEPS)
                if not (may_go_on and (latest <= np.maximum(pace, needed)).all()):
                    break
        raise UnconvergedError(
            f"a continued fraction in a sector of {sector.size} nodes did not converge in "
            f"{k} steps, at {abs(points.imag).min():.3g} from the real axis; use a "
            "larger eta or a larger tolerance"
        )

    advance(wanted.points, wanted.allowed)
    edges = np.full(len(lengths), np.inf)
    while wanted.edge:
        before, edges = edges, np.array([run.ritz(i)[0][0] for i in range(len(lengths))])
        if (before - edges < wanted.edge).all():
            break
        advance(edges[:, None] + 1j * wanted.edge, wanted.allowed)
    a, b, seen = np.array(run.a).T, np.array(run.b).T, np.array(overlaps).T
    for i, length in enumerate(run.lengths):
        if values_only and len(a[i]) > _LONG:
            bra = length * np.eye(1, len(a[i]))[0] if bras is None else seen[i]
            yield ContinuedFraction(a[i], b[i][:-1], length * bra)
            continue
        require_memory(16 * len(a[i]) ** 2, f"the poles of a fraction of {len(a[i])} steps")
        energies, vectors = tridiagonal(a[i], b[i])
        across = length * vectors[0] if bras is None else seen[i, : len(energies)] @ vectors
        yield energies, length * vectors[0] * across
