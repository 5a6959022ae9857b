"""Time the library against a floor, and against QuSpin if it is installed, in one run.

The floor is scipy.linalg.eigh on one random symmetric matrix per (N_up, N_down) sector.
Each figure is the median of five interleaved runs. The large and cold jobs are in floors of L = 7,
and the ground states have three runs. Exits 1 if a target is missed, or a value is wrong.

The saddle point's unit is one numpy.linalg.eigh of a 1000 x 1000 matrix, and its figures are
medians of three runs. It has aims, which are reported and do not set the exit code.
"""

import argparse
import functools
import importlib.util
import itertools
import math
import multiprocessing
import resource
import statistics
import sys
import time

import networkx as nx
import numpy as np
import scipy.linalg
import scipy.sparse.linalg

import trajectories as tj

BETA, EPSILON, U = 10, -1.7, 4
FREQUENCIES = np.arange(1024)
# L, beta, the targets of the impurity and of the ring in floors of L = 7, and
# the impurity's G(i w_0)
LARGE = [
    (7, 10, (0.5, 0.5), 0.019489061004 - 0.625437747406j),
    (8, 10, (0.55, 1.7), 0.061950847485 - 0.458954726672j),
    (9, 10, (4, 13), 0.065750412484 - 0.443325102362j),
    (10, 50, (0.38, 1.3), 0.109624811145 - 0.132556086445j),
    (10, 200, (0.16, 0.7), 0.112459592431 - 0.034741740263j),
    (12, 200, (3.4, 14), 0.093415599114 - 0.028133499098j),
]
TWELVE_LOG_Z, TWELVE_DOUBLE = 3243.129067308, 0.200263777054


def bath(L):
    return np.linspace(-2, 2.1, L - 1), 0.45 + 0.05 * np.arange(L - 1)


def impurity(L):
    return tj.anderson(EPSILON, U, *bath(L))


def in_field(L):
    return tj.anderson(EPSILON, U, *bath(L), h=0.1)


def ring(L):
    return tj.hubbard(nx.cycle_graph(L), 1, U, epsilon=-U / 2)


def green(L, beta=BETA, build=impurity):
    return tj.solve(build(L), beta).green("up").matsubara(FREQUENCIES)


def self_energy(L, beta):
    return tj.solve(impurity(L), beta).self_energy("up").matsubara(FREQUENCIES)


def large_job(build, L, beta):
    """Seconds and peak GB up to G, and then the values to be checked."""
    start = time.perf_counter()
    s = tj.solve(build(L), beta)
    G = s.green("up").matsubara(FREQUENCIES)
    return time.perf_counter() - start, peak_gb(), G, s.log_Z, s.mean(tj.n("up") * tj.n("down"))


def ground_state(lattice, particles):
    start = time.perf_counter()
    energy = tj.solve(tj.hubbard(lattice, 1, U), math.inf, particles=particles).energy
    return time.perf_counter() - start, peak_gb(), energy


def refusal(build):
    """The message for twelve sites at beta = 1, which need too many states."""
    try:
        tj.solve(build(12), 1)
    except tj.TooLargeError as error:
        return str(error)
    raise AssertionError("twelve sites at beta = 1 were not refused")


def green2(L):
    G2 = tj.solve(impurity(L), BETA).green2("up", "down", "up", "down")
    return G2.matsubara(*np.ix_(*[range(-10, 10)] * 3))


def floor(L):
    """Returns its own time, which leaves out the making of the matrices."""
    rng, seconds = np.random.default_rng(0), 0.0
    for up, down in itertools.product(range(L + 1), repeat=2):
        matrix = rng.standard_normal([math.comb(L, up) * math.comb(L, down)] * 2)
        matrix = matrix + matrix.T
        seconds += timed(scipy.linalg.eigh, matrix, driver="evd", settle=0)
    return seconds


def quspin_sector(L, filling):
    """The impurity's basis and Hamiltonian."""
    from quspin.basis import spinful_fermion_basis_general
    from quspin.operators import hamiltonian

    energies, hops = bath(L)
    levels = [[energy, site] for site, energy in enumerate([EPSILON, *energies])]
    bonds = [[V, *ends] for k, V in enumerate(hops, start=1) for ends in ((0, k), (k, 0))]
    terms = [["n|", levels], ["|n", levels], ["+-|", bonds], ["|+-", bonds], ["n|n", [[U, 0, 0]]]]
    unchecked = {"check_symm": False, "check_herm": False, "check_pcon": False}
    basis = spinful_fermion_basis_general(L, Nf=filling)
    return basis, hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked).tocsr()


def quspin_green(L):
    """The same job: dense sectors, and a Lehmann sum without the weights below 1e-15."""
    sectors = {}
    for filling in itertools.product(range(L + 1), repeat=2):
        basis, H = quspin_sector(L, filling)
        sectors[filling] = basis, *np.linalg.eigh(H.toarray())
    ground = min(E.min() for _, E, _ in sectors.values())
    weights = {key: np.exp(-BETA * (E - ground)) for key, (_, E, _) in sectors.items()}
    Z = sum(w.sum() for w in weights.values())
    z = 1j * np.pi * (2 * FREQUENCIES + 1) / BETA
    G = np.zeros(len(z), complex)
    for up, down in itertools.product(range(L), range(L + 1)):
        (basis, E, vectors), (above, F, bras) = sectors[up, down], sectors[up + 1, down]
        kets = above.Op_shift_sector(basis, [["+|", [0], 1.0]], np.ascontiguousarray(vectors))
        r = abs(bras.T @ kets.reshape(len(F), len(E))) ** 2
        r *= (weights[up + 1, down][:, None] + weights[up, down]) / Z
        x, r = (F[:, None] - E)[r > 1e-15], r[r > 1e-15]
        for i in range(0, len(x), 256):
            G += (1 / (z[:, None] - x[i : i + 256])) @ r[i : i + 256]
    return G


def lowest_states(H, k):
    if H.shape[0] <= max(200, 2 * k):
        return np.linalg.eigh(H.toarray())
    start = np.random.default_rng(0).standard_normal(H.shape[0])
    return scipy.sparse.linalg.eigsh(H, k, which="SA", v0=start, tol=1e-12)


def continued_fraction(H, ket, z, steps=200):
    """<ket| (z - H)^-1 |ket>."""
    a, b, before, vector = [], [], 0, ket
    while len(a) < steps and (length := np.linalg.norm(vector)) > 1e-12:
        vector = vector / length
        moved = H @ vector
        a.append(vector @ moved)
        b.append(length)
        before, vector = vector, moved - a[-1] * vector - length * before
    value = 0
    for diagonal, length in zip(a[::-1], b[::-1], strict=True):
        value = length**2 / (z - diagonal - value)
    return value


def quspin_cold_green(L, beta):
    """The same job by eigsh: the states of weight above 1e-13, and a fraction from each."""
    sector = functools.cache(functools.partial(quspin_sector, L))
    halves = itertools.combinations_with_replacement(range(L + 1), 2)  # spin flip gives the rest
    bottoms = {filling: lowest_states(sector(filling)[1], 1)[0].min() for filling in halves}
    ground, window = min(bottoms.values()), 30 / beta
    z = 1j * np.pi * (2 * FREQUENCIES + 1) / beta
    G, Z = np.zeros(len(z), complex), 0.0
    for up, down in itertools.product(range(L + 1), repeat=2):
        if bottoms[min(up, down), max(up, down)] > ground + window:
            continue
        (basis, H), k = sector((up, down)), 1
        E = np.array([ground])
        while E.max() <= ground + window and (k == 1 or len(E) < H.shape[0]):
            k *= 2
            E, vectors = lowest_states(H, k)
        for i in np.flatnonzero(E - ground <= window):
            weight = np.exp(-beta * (E[i] - ground))
            Z += weight
            for sign, name in ((1, "+|"), (-1, "-|")):
                if 0 <= up + sign <= L:
                    other, K = sector((up + sign, down))
                    ket = other.Op_shift_sector(basis, [[name, [0], 1.0]], vectors[:, i].copy())
                    G += sign * weight * continued_fraction(K, ket.real.ravel(), E[i] + sign * z)
    return G / Z


def timed(function, *arguments, settle=0.2, **keywords):
    time.sleep(settle)  # NumPy and SciPy each have BLAS threads, which spin for a while after use
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def medians(jobs, runs):
    times = [[job() for job in jobs] for _ in range(runs)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_gb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def peak_of(function, *arguments):
    function(*arguments)
    return peak_gb()


def in_new_process(function, *arguments):
    """So that the peak of memory is the job's own."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(function, arguments)


def check(name, value, right, allowed):
    error = abs(value - right)
    verdict = "ok" if error <= allowed else "WRONG"
    print(f"{name:34}{error:7.0e} off     within {allowed:<7g}{verdict}", flush=True)
    return error <= allowed


def report(name, value, target, unit, note="", word="target"):
    verdict = "ok" if value <= target else "MISSED"
    print(f"{name:34}{value:7.3f} {unit:7} {word:6} {target:<5g}{verdict:7}{note}", flush=True)
    return value <= target


def mesh_rows():
    def atom(steps):
        insertions = [(tj.c("up"), steps // 3 + 1), (tj.cdag("up"), 1)]
        for _ in range(20):
            paths = tj.project(tj.hubbard_atom(-1, 4), 2, steps, insertions)
            _ = paths.total, paths.count, [path.weight for path in paths]

    short, long = medians([lambda: timed(atom, 12), lambda: timed(atom, 10**9)], 5)
    yield report("atom, N = 10^9 over N = 12", long / short, 3, "times")
    dimer = tj.project(tj.hubbard(nx.path_graph(2), 1, 4, epsilon=-2), 2, 100)
    yield report("dimer, 10 heaviest at N = 100", timed(dimer.heaviest, 10), 1, "s")


def integrals_rows():
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((20, 8, 8)) + 1j * rng.standard_normal((20, 8, 8))
    factors = factors + factors.conj().transpose(0, 2, 1)
    two_body = np.einsum("xij,xkl->ijkl", factors, factors)
    (seconds,) = medians([lambda: timed(tj.from_integrals, factors[0], two_body)], 5)
    yield report("from_integrals, 8 dense orbitals", seconds, 1, "s")


def green_rows():
    with_quspin = importlib.util.find_spec("quspin") is not None
    for L, target in ((6, 1.25), (7, 0.5)):
        jobs = [lambda L=L: floor(L), lambda L=L: timed(green, L)]
        unit, own, *other = medians(jobs + [lambda L=L: timed(quspin_green, L)] * with_quspin, 5)
        note = f"floor {unit:.2f} s; QuSpin "
        if with_quspin:
            gap = abs(green(L) - quspin_green(L)).max()
            note += f"{other[0] / unit:.1f} floors, differs by {gap:.0e}"
        yield report(f"G, L = {L}", own / unit, target, "floors", note + "absent" * (not other))


def in_floors(runs, job, *arguments):
    """A job's median time in floors of L = 7, a note, and its other results.

    The machine's speed drifts, so each run is divided by the mean of the floors on its two sides.
    """
    units, results = [floor(7)], []
    for _ in range(runs):
        results.append(in_new_process(job, *arguments))
        units.append(floor(7))
    seconds = [result[0] for result in results]
    ratios = [x / statistics.mean(units[i : i + 2]) for i, x in enumerate(seconds)]
    note = f"{min(ratios):.2f} to {max(ratios):.2f}; {statistics.median(seconds):.1f} s"
    return statistics.median(ratios), note, results[0][1:]


def large_rows():
    for build, (L, beta, targets, right) in itertools.product((impurity, ring), LARGE):
        floors, note, (peak, G, log_Z, double) = in_floors(5, large_job, build, L, beta)
        name = f"{build.__name__}, L = {L}, beta = {beta}"
        yield report(name, floors, targets[build is ring], "floors", note)
        if L == 12:
            yield report("  peak memory", peak, 1, "GB")
        if build is impurity:
            yield check("  G(i w_0)", G[0], right, 2e-11)
        if build is impurity and L == 12:
            yield check("  log_Z", log_Z, TWELVE_LOG_Z, 1e-9)
            yield check("  double occupancy", double, TWELVE_DOUBLE, 2e-11)
    sigma, G = medians([lambda: timed(self_energy, 10, 50), lambda: timed(green, 10, 50)], 5)
    print(f"{'self-energy over G, L = 10':34}{sigma / G:7.3f} times", flush=True)
    for beta in (50, 200):
        floors = in_floors(1, large_job, in_field, 10, beta)[0]
        print(f"{f'h = 0.1, L = 10, beta = {beta}':34}{floors:7.3f} floors", flush=True)
    for build in (impurity, ring):
        name = f"{build.__name__}, L = 12, beta = 1"
        print(f"{name:34}{timed(refusal, build):7.3f} s       to be refused", flush=True)
    if importlib.util.find_spec("quspin") is None:
        print("QuSpin absent")
        return
    unit, start = floor(7), time.perf_counter()
    theirs = quspin_cold_green(10, 200)
    floors, gap = (time.perf_counter() - start) / unit, abs(theirs - green(10, 200)).max()
    print(f"{'QuSpin eigsh, L = 10, beta = 200':34}{floors:7.3f} floors  differs by {gap:.0e}")


def ground_state_rows():
    for name, lattice, particles, target, right in [
        ("4 x 4, (4, 4)", nx.grid_2d_graph(4, 4, periodic=True), (4, 4), 20, -17.5348977966),
        ("ring of 14", nx.cycle_graph(14), 14, 45, -8.0883491039),
    ]:
        floors, note, (peak, energy) = in_floors(3, ground_state, lattice, particles)
        yield report(f"ground state, {name}", floors, target, "floors", note)
        yield report("  peak memory", peak, 2, "GB")
        yield check("  energy", energy, right, 1e-10)


def green2_rows():
    targets = {3: 0.05, 4: 0.1, 5: 0.6}
    unit, *own = medians([lambda: floor(7)] + [lambda L=L: timed(green2, L) for L in targets], 5)
    for (L, target), seconds in zip(targets.items(), own, strict=True):
        yield report(f"green2, L = {L}", seconds / unit, target, "units", f"unit {unit:.2f} s")
    yield report("green2, L = 5, peak memory", in_new_process(peak_of, green2, 5), 1, "GB")


def bath_rows():
    def job(beta):
        dot = tj.impurity(-1, 2, tj.baths.semicircle(weight=0.25))
        return tj.solve(dot, beta).green().matsubara(FREQUENCIES)

    def lattice(beta):
        return tj.dmft(tj.band(tj.baths.semicircle(), 2, epsilon=-1), beta)

    rows = [
        ("continuous bath, beta = 50", lambda: timed(job, 50), 0.5),
        ("continuous bath, beta = 100", lambda: timed(job, 100), 2),
        ("dmft, beta = 50", lambda: timed(lattice, 50), 3),
    ]
    unit, *own = medians([lambda: floor(7), *(run for _, run, _ in rows)], 5)
    for (name, _, target), seconds in zip(rows, own, strict=True):
        yield report(name, seconds / unit, target, "floors", f"floor {unit:.2f} s")
    yield check("  G(i w_0)", job(100)[0], -1.756060j, 2e-6)


def fluctuation_rows():
    def job():
        band = tj.band(lambda kx, ky: -2 * (np.cos(kx) + np.cos(ky)), 6, grid=(200, 200))
        p, n = tj.saddle(band, 3, particles=0.8), tj.density(0)
        q = np.pi / 100 * np.arange(1, 101)[:, None]
        return p.susceptibility(n, n, q=(q, q)).retarded(np.linspace(0, 12, 400), 0.05)

    unit, seconds = medians([lambda: floor(7), lambda: timed(job)], 3)
    yield report("chi at 100 q and 400 frequencies", seconds / unit, 3, "floors")


def saddle_rows():
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((1000, 1000))
    matrix = matrix + matrix.T
    energies = np.linspace(-1, 1, 10**5)
    square = tj.hubbard(nx.grid_2d_graph(8, 8, periodic=True), 1, U, epsilon=-U / 2)
    disorder = sum(
        rng.uniform(-1, 1) * (tj.n("up", site) + tj.n("down", site)) for site in square.sites
    )
    lattice = tj.Model(square.hamiltonian + disorder)

    def band():
        tj.saddle(tj.band(energies, 2, weights=np.sqrt(1 - energies**2), epsilon=-1), 50)

    def scan():
        for value in np.linspace(0, 10, 50):
            tj.saddle(tj.hubbard(nx.path_graph(2), 1, value, epsilon=-value / 2), 50)

    rows = [
        ("saddle, band of 10^5 energies", band, 5),
        ("saddle, dimer at 50 values of U", scan, 30),
        ("saddle, random 8 x 8 lattice", lambda: tj.saddle(lattice, BETA), 150),
    ]
    jobs = [lambda: np.linalg.eigh(matrix), *(job for _, job, _ in rows)]
    unit, *own = medians([lambda job=job: timed(job) for job in jobs], 3)
    for (name, _, aim), seconds in zip(rows, own, strict=True):
        report(name, seconds / unit, aim, "units", f"unit {unit:.2f} s", word="aim")
    return []


if __name__ == "__main__":
    parts = {
        "mesh": mesh_rows,
        "integrals": integrals_rows,
        "green": green_rows,
        "green2": green2_rows,
        "bath": bath_rows,
        "fluctuations": fluctuation_rows,
        "saddle": saddle_rows,
        "large": large_rows,
        "ground": ground_state_rows,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    targets_met = [met for name in parser.parse_args().only for met in parts[name]()]
    sys.exit(not all(targets_met))
