"""What is asked of single states: a level's means, one total spin, and the density matrix."""

import itertools
import math
import pickle

import networkx as nx
import numpy as np
import oracle
import pytest
from models import dimer, ring
from pytest import approx
from scipy.special import entr

import trajectories as tj
from trajectories._exact.by_sector.fock_space import FockSpace
from trajectories._exact.by_sector.sector import Sector
from trajectories._model.model import cluster_of

SPINS = "up", "down"


def operator(terms):
    makers = {"c": tj.c, "cdag": tj.cdag, "n": tj.n}
    return sum(x * math.prod(makers[k](s, i) for k, s, i in word) for x, word in terms)


def random_terms(seed, sites, kind):
    """A ring with complex hops. It keeps the spin, or flips it, or makes singlet pairs."""
    rng, terms = np.random.default_rng(seed), []
    for i in range(sites):
        j, t, epsilon = (i + 1) % sites, rng.normal(size=2) @ [1, 1j], rng.normal()
        terms.append((rng.uniform(1, 4), [("n", "up", i), ("n", "down", i)]))
        for s in SPINS:
            terms += [(epsilon, [("n", s, i)]), (t, [("cdag", s, i), ("c", s, j)])]
            terms.append((t.conjugate(), [("cdag", s, j), ("c", s, i)]))
    if kind == "flips":
        terms += [
            (0.4, [("cdag", "up", 0), ("c", "down", 1)]),
            (0.4, [("cdag", "down", 1), ("c", "up", 0)]),
        ]
    if kind == "pairs":
        terms += [
            (0.4, [("cdag", "up", 0), ("cdag", "down", 0)]),
            (0.4, [("c", "down", 0), ("c", "up", 0)]),
        ]
    return terms


@pytest.mark.parametrize("method", ["dense", "krylov"])
@pytest.mark.parametrize("kind", ["plain", "flips", "pairs"])
@pytest.mark.slow
def test_the_density_matrix_against_the_oracle(kind, method):
    terms, fock, sites = random_terms(1, 4, kind), oracle.Fock(4), [2, 0]
    right = oracle.Thermal(fock.matrix(terms), 3)
    state = right.vectors * right.w @ right.vectors.conj().T
    empty = math.prod(fock.factor("R", "e", i) for i in sites)  # they are diagonal
    nodes = itertools.product([(), ("up",), ("down",), SPINS], repeat=2)
    words = (
        [("cdag", s, i) for i, spins in zip(sites, x, strict=True) for s in spins] for x in nodes
    )
    makers = [fock.matrix([(1, word)]) @ empty for word in words]
    rho = [[np.vdot(a, state @ b) for b in makers] for a in makers]
    s = tj.solve(tj.Model(operator(terms)), 3, method=method)
    assert s.density_matrix(sites) == approx(np.array(rho), abs=1e-10)


def test_entanglement_on_a_ring_and_the_fields_on_the_diagonal():
    s = tj.solve(ring(4, epsilon=-1), 2)
    found = [
        entr(np.linalg.eigvalsh(s.density_matrix(x)).clip(0)).sum() for x in ([0], [0, 1], [0, 2])
    ]
    assert found == approx([1.2046535658, 2.0240014946, 2.3512274334], abs=1e-9)
    blocked = tj.solve(tj.anderson(-1, math.inf, [0.5], [0.8], h=0.1), math.inf, particles=2)
    fields = [blocked.mean(tj.R(x)) for x in ("e", "up", "down")]
    assert blocked.density_matrix([0]) == approx(np.diag(fields))
    for sites, error in (
        (0, TypeError),
        ({0, 1}, TypeError),
        ([0, 0], ValueError),
        ([7], ValueError),
    ):
        with pytest.raises(error, match="site"):
            s.density_matrix(sites)
    with pytest.raises(tj.TooLargeError, match="density matrix"):
        tj.solve(ring(8), math.inf, particles=1).density_matrix(range(8))


@pytest.mark.parametrize(
    ("kind", "particles"), [("plain", None), ("plain", (2, 1)), ("flips", 3), ("pairs", None)]
)
@pytest.mark.parametrize("k", [None, 5])
def test_a_level_s_means_against_the_oracle(kind, particles, k):
    terms, fock = random_terms(2, 4, kind), oracle.Fock(4)
    probe = [(1, [("n", "up", 0)]), (0.5j, [("cdag", "down", 1), ("c", "down", 3)])]
    up, down = (fock.matrix([(1, [("n", s, i)]) for i in range(4)]).diagonal() for s in SPINS)
    H, A = fock.matrix(terms), fock.matrix(probe)
    table, spectra = tj.levels(tj.Model(operator(terms)), k, particles=particles), {}
    for row, mean in zip(table, table.mean(operator(probe)), strict=True):
        key = row.get("N"), row.get("S_z")
        if key not in spectra:
            own = (up + down == row.get("N", up + down)) & (
                up - down == 2 * row.get("S_z", (up - down) / 2)
            )
            spectra[key] = *np.linalg.eigh(H[np.ix_(own, own)]), A[np.ix_(own, own)]
        energies, vectors, block = spectra[key]
        states = vectors[:, abs(energies - row["energy"]) < 1e-9]
        assert mean == approx(
            np.trace(states.conj().T @ block @ states) / states.shape[1], abs=1e-8
        )


def test_the_dimer_s_rows_and_a_level_that_is_cut_short():
    table = tj.levels(dimer(4), 2, particles=2)
    assert (
        table.mean(tj.R("d")) == approx([0.0732233047, 0]) and table.mean(tj.R("d")).dtype == float
    )
    assert [table[0], table[-1]] == table[:] == list(table) == table.records()
    with pytest.raises(IndexError):
        table[2]
    # The two momenta of the second level each have the density 1 / 7 only in the mean.
    assert tj.levels(ring(7), 2, particles=(1, 0)).mean(tj.n("up", 3)) == approx([1 / 7] * 2)
    assert tj.levels(ring(7, U=0), 2, particles=(3, 1)).mean(tj.n("down", 3)) == approx([1 / 7] * 2)


@pytest.mark.parametrize(
    ("kind", "sites", "particles"),
    [
        ("plain", 3, None),
        ("plain", 4, (2, None)),
        ("pairs", 3, None),
        ("plain", 6, 6),
        ("plain", 6, (3, 2)),
    ],
)
@pytest.mark.slow
def test_one_total_spin(kind, sites, particles):
    model, probe = tj.Model(operator(random_terms(3, sites, kind))), tj.n("up", 1)
    every = tj.levels(tj.Model(model.hamiltonian), particles=particles)
    spins, means = np.array([row["S"] for row in every]), every.mean(probe)
    for spin in np.unique(spins):
        table = pickle.loads(pickle.dumps(tj.levels(model, 7, particles=particles, spin=spin)))
        assert table.energies == approx(every.energies[spins == spin][:7], abs=1e-10)
        assert table.mean(probe) == approx(means[spins == spin][:7], abs=1e-8)
        assert f" {(spins == spin).sum()} states" in repr(table) and table.spin == spin


def test_spins_that_cannot_be_had():
    for model, spin, cause in [
        (dimer(4), 0.3, "0, 0.5, 1"),
        (dimer(4), 1.5, "no state"),
        (dimer(4), 1e308, "0, 0.5, 1"),
        (tj.hubbard(nx.path_graph(2), 1, 4, h=[0.1, 0]), 1, "full spin symmetry"),
    ]:
        with pytest.raises(ValueError, match=cause):
            tj.levels(model, spin=spin)


@pytest.mark.parametrize("filling", [(1, 2), (2, 2)])
def test_a_product_of_c_and_cdag_is_a_kronecker_product(filling):
    model = ring(4)
    cluster = cluster_of(model)
    space = FockSpace(cluster)
    label = space.charges.label(filling)
    down, up = tj.c("down", 2), tj.cdag("up", 1)
    for A in down, up * down, tj.cdag("down", 0) * tj.c("up", 3) * down + 2j * tj.c("up", 1):
        ((to, terms),) = space.split(cluster.ordered("A", A).terms, label).items()
        start, end = space.sector(label), space.sector(to)
        assert start.into(end, terms).toarray() == approx(Sector.into(start, end, terms).toarray())


def test_the_means_of_many_levels_are_as_exact_as_those_of_few():
    levels = tj.levels(ring(7, np.exp(0.3j), V=0.3), 60, particles=5)
    assert levels.mean(tj.n("up") + tj.n("down")) == approx(5 / 7, abs=1e-12)
