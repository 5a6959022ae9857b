"""The sector-by-sector solver's entry. What it finds is kept while the model lives."""

import math
from typing import Any

import numpy as np

from ..._graph.fillings import Particles
from ..._model.cluster import Cluster
from ..._poles.kernels import ROUNDING
from ..._support import checks
from ..rounding import LevelRanges, is_coarse, warn_of_rounding
from ..thermal import droppable, energy_unit
from .ensemble import TruncatedEnsemble
from .fock_space import FockSpace
from .multiplets import States
from .search import SPLITTING, SectorSearch


def search_of(cluster: Cluster, particles: Particles, method: str) -> SectorSearch:
    def start() -> tuple[FockSpace, dict]:
        return FockSpace(cluster), {}

    return SectorSearch(*cluster.cache.get(("sectors", method), start), particles, method)


def _first_dropped(cluster: Cluster, beta: float, tolerance: float) -> float:
    """Return the share of Z that can be left out while G(i w) stays within the tolerance."""
    return droppable(tolerance / 2, largest_kernel=beta / math.pi * energy_unit(cluster))


def low_state_entries(cluster: Cluster, beta: float, tolerance: float) -> float:
    """Estimate the number of states that matter, times the size of their largest sector."""
    search = search_of(cluster, Particles(), "auto")

    def estimate() -> float:
        window = search.thermal_window(beta, _first_dropped(cluster, beta, tolerance), tolerance)
        return search.count(window.width) * max(low.sector.expanded_size for low in search.seen)

    return search.exclusively(estimate)


def solve(
    cluster: Cluster, beta: float, particles: Particles, tolerance: float, method: str
) -> TruncatedEnsemble:
    search = search_of(cluster, particles, method)

    def find() -> tuple[TruncatedEnsemble, LevelRanges]:
        dropped = _first_dropped(cluster, beta, tolerance)
        ensemble = TruncatedEnsemble(cluster, search, beta, tolerance, dropped)
        spans = [
            (x.lowest, x.largest, x.sector.size if cluster.hop_terms else 1) for x in search.seen
        ]
        return ensemble, LevelRanges(*map(np.array, zip(*spans, strict=True)))

    ensemble, ranges = search.exclusively(find)
    if math.isinf(beta):
        _warn_of_splitting(ensemble)
    else:
        warn_of_rounding(ensemble, float(ranges.largest.max()), lambda: ranges)
    return ensemble


def _warn_of_splitting(ensemble: TruncatedEnsemble) -> None:
    """Warn if the ground states can be told apart, or if the margin could hide a gap."""
    energies = np.concatenate([states.energies for states in ensemble.states])
    scale = max(ensemble.space.energy_scale(states.label) for states in ensemble.states)
    apart = np.ptp(energies) > 4 * ROUNDING * scale  # accuracy: more than rounding explains
    if apart or (len(energies) > 1 and is_coarse(SPLITTING * scale, ensemble.cluster)):
        checks.warn(
            f"beside coefficients that add up to {scale:.3g}, levels within "
            f"{SPLITTING * scale:.1g} of the lowest count as ground states. If a large U stands "
            "for an infinite one, use U=math.inf",
            RuntimeWarning,
        )


def restore(
    cluster: Cluster, beta: float, particles: Particles, tolerance: float, arrays: dict[str, Any]
) -> TruncatedEnsemble:
    """Make an ensemble again from what `TruncatedEnsemble.arrays` gave."""
    search, found = search_of(cluster, particles, arrays["method"]), []
    for filling, energies, plain, spins in arrays["states"]:
        label = search.space.charges.label(filling)
        sector = search.space.sector(label)
        rows = np.argsort(np.argsort(sector.numbers))
        found.append(States(label, energies, sector.gauge[:, None] * plain[rows], spins))
    stored = found, arrays["found_by"]
    return TruncatedEnsemble(cluster, search, beta, tolerance, arrays["dropped"], stored)
