"""Spin multiplets: S^2 = S- S+ + S_z (S_z + 1) labels them, and S+ and S- give their members."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._graph.spin import raising
from ..._model.words import Factor, Terms
from ..._support.checks import SPINS, Array
from .fock_space import FockSpace, Label
from .lanczos import norms
from .product_sector import ProductSector
from .sector import Sector


class States(NamedTuple):
    """Some states of one sector. With `spins`, each stands for a multiplet of that 2 S."""

    label: Label
    energies: Array
    vectors: Array
    spins: Array | None = None

    @property
    def multiplicities(self) -> Array:
        return np.ones(len(self.energies), int) if self.spins is None else self.spins + 1


def with_spins(space: FockSpace, states: States) -> States:
    """Give each state its spin. S^2 is diagonalised first, to part degenerate multiplets."""
    label, energies, vectors, _ = states
    twice = space.twice_spin(label)
    squared = np.zeros((len(energies),) * 2) + twice * (twice + 2) / 4 * np.eye(len(energies))
    for target in space.split(raising(space.cluster), label):
        raised = space.apply(raising(space.cluster), target, label, vectors)
        squared = squared + raised.conj().T @ raised
    values, axes = np.linalg.eigh(squared)
    steps = np.round((np.sqrt(1 + 4 * abs(values)) - 1 - abs(twice)) / 2)  # S - abs(S_z)
    spins = abs(twice) + 2 * steps.astype(int)
    levels, lowest = np.empty(len(energies)), energies[0]
    for spin in np.unique(spins):
        part = axes[:, spins == spin]
        levels[spins == spin], turn = np.linalg.eigh((part.conj().T * (energies - lowest)) @ part)
        axes[:, spins == spin] = part @ turn
    order = np.argsort(levels)
    return States(label, levels[order] + lowest, vectors @ axes[:, order], spins[order])


def members(space: FockSpace, states: States) -> Iterator[States]:
    """Yield every state that the given ones stand for, a sector at a time."""
    yield states._replace(spins=None)
    if (all_spins := states.spins) is None:
        return
    for lower in (False, True):
        label, energies, vectors, spins = states.label, states.energies, states.vectors, all_spins
        ladder = raising(space.cluster, lower=lower)
        for target in _rungs(space, ladder, label):
            going = spins >= abs(space.twice_spin(target))
            if not going.any():
                break
            vectors = space.apply(ladder, target, label, vectors[:, going])
            vectors /= np.maximum(norms(vectors), 1e-100)  # never 0 / 0
            label, energies, spins = target, energies[going], spins[going]
            yield States(label, energies, vectors)


def _rungs(space: FockSpace, ladder: Terms, label: Label) -> Iterator[Label]:
    while reached := space.split(ladder, label):
        (label,) = reached
        yield label


def averaged(
    space: FockSpace, states: States, A: Terms, B: Terms
) -> Iterator[tuple[States, Array, Terms, Terms]]:
    """Yield states, their counts and two operators, which give <A ... B> over whole multiplets.

    Over a multiplet, <c_s ... cdag_s> has the mean of both spins in any one member. Where
    S_z = 0, those two are equal. If the yielded states still have `spins`, the caller follows
    only the operators that lead to S_z = 0, and applies `for_both_spins` there.
    """
    factors = [factor for operator in (A, B) for word in operator for factor in word]
    kinds, spins = sorted(f.kind for f in factors), {f.label for f in factors}
    single = len(A) == len(B) == 1 and all(len(word) == 1 for word in (*A, *B))
    if states.spins is None or not (single and kinds == ["c", "cdag"] and len(spins) == 1):
        for member in members(space, states):
            yield member, member.multiplicities, A, B
        return
    odd, counts = space.twice_spin(states.label), states.multiplicities
    needed = SPINS if odd else SPINS[:1]
    if not (odd and space.is_product):
        states, counts = states._replace(spins=None), counts / len(needed)
    for spin in needed:
        yield states, counts, _with_spin(A, spin), _with_spin(B, spin)


def for_both_spins(sector: Sector, vectors: Array, spins: Array) -> Array:
    """Turn c or cdag |S, 1/2>, at S_z = 0, into a vector that has the whole multiplet's mean.

    It has two parts, of total spin S' = S + 1/2 and S - 1/2. By the Wigner-Eckart theorem, the
    mean weighs each by (2 S' + 1) / (2 S + 1). The spin flip tells them apart. `spins` are 2 S.
    """
    assert isinstance(sector, ProductSector)
    higher, lower = np.sqrt((spins + 2) / (spins + 1)), np.sqrt(spins / (spins + 1))
    flipped = (-1) ** ((spins + 1) // 2) * sector.flipped(vectors)  # the higher part stays
    return (higher + lower) / 2 * vectors + (higher - lower) / 2 * flipped


def _with_spin(operator: Terms, spin: str) -> Terms:
    return {(Factor(f.kind, spin, f.site),): value for (f,), value in operator.items()}
