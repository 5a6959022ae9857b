"""The table of the lowest states, with their quantum numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._graph.fillings import Particles
from ..._model.cluster import Cluster
from ..._model.words import Terms, degree
from ..._poles.kernels import ROUNDING
from ..._support import checks
from ..._support.checks import Array
from ..._support.guards import require
from .multiplets import States, members, with_spins
from .search import SectorSearch
from .solver import search_of

_RESOLVED = 10  # accuracy: an energy this many times its error has one right digit


def lowest_levels(
    cluster: Cluster,
    fixed: Particles,
    k: int | None,
    spin: int | None,
    operator: Terms | None = None,
) -> tuple[int, dict[str, Array]]:
    """Return the number of all states, and the columns of the table of the k lowest.

    `spin` is 2 S. With an `operator`, the one column is its "mean" over the states of each row.
    """
    search = search_of(cluster, fixed, "auto")
    if spin is not None:
        if not search.space.conserves_spin:
            raise ValueError("spin needs a model with full spin symmetry; leave out any field")
        if not (search := search.with_spin(spin)).size:
            raise ValueError(f"no state of this model and these particles has spin = {spin / 2:g}")
    count = search.size if k is None else min(k, search.size)
    require("listed", count, "there would be {} levels", "pass a smaller k")
    found = search.exclusively(lambda: search.lowest(count, for_means=operator is not None))
    rows = np.array([row for states in found for row in _rows(search, states, operator)], complex)
    rows = rows[np.argsort(rows[:, 0].real, kind="stable")]
    # Within a level, rounding must not decide the order, or tell the energies apart.
    table, errors = rows[:, :4].real, rows[:, 4].real
    level, table[:, 0] = _as_levels(table[:, 0], errors)
    order = np.lexsort((table[:, 2], table[:, 3], table[:, 1], level))[:count]
    if operator is not None:
        alike = np.unique(np.nan_to_num(table), axis=0, return_inverse=True)[1].ravel()
        sums = np.zeros(len(table), complex)
        np.add.at(sums, alike, rows[:, 5])
        means = (sums[alike] / np.bincount(alike)[alike])[order]
        return search.size, {
            "mean": means.real if cluster.are_adjoint(operator, operator) else means
        }
    table = table[order]
    degenerate = (np.bincount(level)[level] > 1) & (level <= level[count - 1])
    if _hides_exchange(error := errors[degenerate].max(initial=0), cluster):
        checks.warn(
            f"rounding leaves these levels uncertain by up to {error:.1g}, and closer ones are "
            "listed as one. If a large U stands for an infinite one, use U=math.inf",
            RuntimeWarning,
        )
    columns = zip(("energy", "N", "S_z", "S"), table.T, strict=True)
    known = {name: column for name, column in columns if not np.isnan(column).any()}
    return search.size, known


def _hides_exchange(error: float, cluster: Cluster) -> bool:
    """Whether rounding hides the splitting t^2 / U of a hop that is itself well above rounding."""
    hops = [abs(value) for word, value in cluster.hop_terms.items() if degree(word) == 2]
    largest = max(map(abs, cluster.terms.values()), default=0)
    U = min(largest, error / ROUNDING)  # a larger term would have left a larger error, if it acted
    return any(t > _RESOLVED * error > t * (t / U) for t in hops if error)


def _as_levels(energies: Array, errors: Array) -> tuple[Array, Array]:
    """Number the levels of some rising energies, and give each state its level's energy.

    States share a level only if one energy lies within the errors of them all, so close levels do
    not chain. That energy is 0 if it can be, and otherwise as near to their mean as it can be.
    """
    lows, highs = energies - errors, energies + errors
    firsts, high = [], -np.inf
    for i in range(len(energies)):
        if lows[i] > high:
            firsts.append(i)
            high = np.inf
        high = min(high, highs[i])
    sizes = np.diff(firsts, append=len(energies))
    lows, highs = np.maximum.reduceat(lows, firsts), np.minimum.reduceat(highs, firsts)
    means = np.clip(np.add.reduceat(energies, firsts) / sizes, lows, highs)
    means[(lows <= 0) & (highs >= 0)] = 0
    return np.repeat(np.arange(len(sizes)), sizes), np.repeat(means, sizes)


def _rows(search: SectorSearch, states: States, operator: Terms | None) -> Iterator[tuple]:
    """Yield each state's energy, N, S_z, S, rounding and mean. What is not conserved is NaN."""
    space = search.space
    error = ROUNDING * space.energy_scale(states.label)
    N = sum(space.fillings[states.label][0]) if space.charges.total else np.nan
    S_z = space.twice_spin(states.label) / 2 if space.charges.spin else np.nan
    if space.conserves_spin and states.spins is None:
        states = with_spins(space, states)
    means: dict[Any, Iterator[complex]] = {}
    if operator is not None:
        for label, _, vectors, _ in members(space, states) if search.multiplets else [states]:
            key = space.twice_spin(label) / 2 if search.multiplets else None
            means[key] = iter(space.means(operator, label, vectors))
    for i, energy in enumerate(states.energies):
        S = np.nan if states.spins is None else states.spins[i] / 2
        for projection in np.arange(-S, S + 1) if search.multiplets else [S_z]:
            mean = next(means[projection if search.multiplets else None]) if means else 0
            yield energy, N, projection, S, error, mean
