"""The spin flip in the sector solver: a sector's two halves, and one fraction for a multiplet."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from cases import SPINS
from models import impurity, ring
from pytest import approx
from threadpoolctl import threadpool_limits

import trajectories as tj
from trajectories._exact.by_sector import fock_space, sector, solver
from trajectories._exact.by_sector.fock_space import FockSpace
from trajectories._graph.fillings import Particles
from trajectories._model.model import cluster_of

# Its boson counts the holes of spin up, so the two spins' nodes come in different orders.
LOPSIDED = tj.Representation(
    "lopsided",
    fields=("x", "y"),
    boson="b",
    constraints=("R_x = k + n_up - 1", "R_y = 1 - k - n_up"),
    c="1 + bdag",
    cdag="1 + b",
)
MODELS = {
    "impurity": lambda: impurity(6),
    "flux": lambda: ring(6, np.exp(0.3j), -3, 1, V=0.4),
    "lopsided": lambda: tj.Model(impurity(6).hamiltonian, {1: LOPSIDED, 4: tj.KR_COMPLEX_E}),
    "flat bath": lambda: tj.anderson(-2, 4, [0] * 5, [0.5] * 5),  # both halves hold ground states
}


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(fock_space, "_WORTH_HALVING", 100)
    monkeypatch.setattr(sector, "SMALL", 100)
    monkeypatch.setattr(sector, "_IN_CACHE", 1)


def parts(model, filling):
    space = FockSpace(cluster_of(model))
    label = space.charges.label(filling)
    return space.sector(label), space.parts(label)


@pytest.mark.parametrize("name", MODELS)
def test_the_halves_are_orthonormal_and_h_stays_within_each(name, as_if_large):
    model = MODELS[name]()
    whole, halves = parts(model, (3, 3))
    assert [(half.size, len(half.strips)) for half in halves] == [(210, 2), (190, 2)]
    bases = [half.expanded(np.eye(half.size)) for half in halves]
    assert abs(np.hstack(bases).T @ np.hstack(bases) - np.eye(400)).max() < 1e-15
    for half, basis, parity in zip(halves, bases, (1, -1), strict=True):
        assert np.array_equal(whole.flipped(basis), parity * basis)
        for count in 1, 8:  # by strips, and by the matrix
            vectors = np.random.default_rng(0).normal(size=(half.size, count))
            assert basis @ half.apply(vectors) == approx(whole.matrix @ basis @ vectors, abs=1e-13)


def test_only_a_sector_that_the_flip_keeps_is_halved(as_if_large):
    for model, filling in [
        (ring(6), (3, 2)),
        (ring(6, h=[1e-9, 0, 0, 0, 0, 0]), (3, 3)),
        (ring(7, U=math.inf), (3, 3)),
    ]:
        whole, found = parts(model, filling)
        assert found == [whole]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_halves_change_no_answer(name, request):
    def answers(model):
        warm = tj.solve(model, 60, method="krylov")
        cold = tj.solve(model, math.inf, particles=(3, 3), method="krylov")
        values = [*tj.levels(model, 12).energies, *tj.levels(model, 3, spin=1).energies]
        for s in warm, cold, pickle.loads(pickle.dumps(warm)):
            values += [s.energy, s.entropy, s.green("up", ("up", 1)).at(1j), s.green().at(1j)]
            values += [*s.density_matrix([1, 0]).ravel()]
        return values

    expected = answers(MODELS[name]())
    request.getfixturevalue("as_if_large")
    assert answers(MODELS[name]()) == approx(expected, abs=1e-11)


@pytest.mark.slow
def test_a_long_time_keeps_the_survivors_of_both_halves(as_if_large):
    s, up = tj.solve(ring(8), math.inf), tj.n("up")
    plain = s.correlation([(up, 35), (up, 0)])
    assert plain > 0.25 + 1e-7  # the lowest triplet, which is odd, has not yet died out
    assert s.correlation([(up, 35), (1, 35), (up, 0)]) == approx(plain, abs=1e-11)


@pytest.mark.slow
def test_the_halves_states_are_merged_in_order_and_their_memory_is_counted(monkeypatch):
    monkeypatch.setattr(fock_space, "_WORTH_HALVING", 100)
    model = impurity(10)
    search = solver.search_of(cluster_of(model), Particles(up=5, down=5), "krylov")
    tracemalloc.start()
    try:
        (found,) = search.thermal(18, 1e-12, 1e-11)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert all(len(low.found.energies) > 1 for low in search.seen) and len(search.seen) == 2
    assert (np.diff(found.energies) >= 0).all()
    assert search.held_bytes == approx(held, rel=0.05)
    monkeypatch.setattr(tj.limits, "memory_gb", (held + found.vectors.nbytes) / 1e9)
    with pytest.raises(tj.TooLargeError, match="states of a sector of 63504 nodes"):
        search.below(math.inf)


@pytest.mark.slow
def test_the_halves_do_not_depend_on_the_threads(as_if_large, monkeypatch):
    monkeypatch.setattr(sector, "THREADED", 0)
    energies = set()
    for threads in 1, 2:
        with threadpool_limits(threads):
            energies.add(tj.solve(ring(8), math.inf, particles=8).energy)
    assert len(energies) == 1


@pytest.mark.parametrize("representation", [tj.KR, LOPSIDED])
def test_one_fraction_gives_the_mean_over_a_multiplet(representation):
    # So warm that the spins 1/2, 3/2 and 5/2 all count. The flux makes G_01 differ from G_10.
    model = ring(5, np.exp(0.3j), 6, -3, representation=representation)
    s, dense = (tj.solve(model, 2, method=method) for method in ("krylov", "dense"))
    for spin, site in zip(SPINS, (0, 1), strict=True):
        found, expected = (x.green(spin, (spin, site)).matsubara([0, 3]) for x in (s, dense))
        assert found == approx(expected, abs=1e-11)
