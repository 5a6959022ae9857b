"""The iterations: a repeated Lanczos run, the bound of a fraction, and Rayleigh-Ritz."""

from types import SimpleNamespace

import numpy as np
import pytest
from cases import random_model

from trajectories._exact.by_sector import resolvent, sector
from trajectories._exact.by_sector.filtering import rayleigh_ritz
from trajectories._exact.by_sector.fock_space import FockSpace
from trajectories._exact.by_sector.lanczos import Lanczos
from trajectories._model.model import cluster_of

MODEL = random_model(0, 6)


def half_filled():
    space = FockSpace(cluster_of(MODEL))
    return space.sector(space.charges.label((3, 3)))


@pytest.mark.parametrize("known", [0, 3])
def test_a_repeated_run_has_the_same_vectors_to_the_last_digit(known, monkeypatch):
    monkeypatch.setattr(sector, "SMALL", 0)
    monkeypatch.setattr(sector, "_IN_CACHE", 1)
    H, rng = half_filled(), np.random.default_rng(0)
    start, states = rng.normal(size=(H.size, 1)), np.linalg.qr(rng.normal(size=(H.size, known)))[0]
    first, again = (Lanczos(H, start, states) for _ in range(2))
    for _ in range(150):  # long enough to lose orthogonality, which magnifies any difference
        before, strips = first.vector.copy(), []
        first.step()
        again.repeat(first, lambda strip, vector, seen=strips: seen.append(vector[strip].copy()))
        assert len(strips) == 2 and np.array_equal(np.concatenate(strips), before)


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("diagonal", [True, False])
def test_the_fractions_errors_add_up_to_less_than_allowed(count, diagonal):
    H, rng, ratios = half_filled(), np.random.default_rng(1), []
    levels, states = H.diagonalise()
    for _ in range(20):
        kets = rng.normal(size=(H.size, count)) * 10 ** rng.uniform(-1, 1, count)
        bras = kets if diagonal else kets + rng.normal(size=kets.shape)
        z = rng.choice(levels[:30], (count, 1)) + 1j * 10 ** rng.uniform(-1, 0)
        allowed = 10 ** rng.uniform(-7, -3, count)
        wanted = resolvent.Resolvents(kets, None if diagonal else bras, z, allowed, 0)
        fractions = zip(resolvent.poles(H, wanted, False), z, strict=True)
        found = [(weights / (point - poles)).sum() for (poles, weights), point in fractions]
        exact = ((bras.T @ states) * (kets.T @ states.conj()) / (z - levels)).sum(axis=1)
        ratios.append((abs(found - exact) / allowed).mean())
    assert max(ratios) <= 1
    assert not diagonal or max(ratios) > 0.2  # Weyl's disc is sharp, so few steps are wasted


def test_long_sums_do_not_split_a_level():
    # Free electrons' states repeat a few values, whose rounding errors do not cancel.
    vectors = np.random.default_rng(0).choice([0.1, 0.3, -0.7], (10**6, 3))
    ritz = rayleigh_ritz(SimpleNamespace(apply=lambda x: -14.3 * x), vectors)
    assert np.ptp(ritz.energies) < 4e-15
