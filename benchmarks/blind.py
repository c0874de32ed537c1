"""Annealing on the paper's problem, from FISTA's start down to the same misfit.

The peer is SciPy's dual_annealing, with and without its local search, on a NumPy cost that also
works on the projected data. It keeps the times continuous, which its local search needs. Times
are medians over ten noise draws; a run that never gets there counts as infinitely long.
"""

import contextlib
import time

import numpy as np
from scipy.optimize import dual_annealing
from threadpoolctl import threadpool_limits

from benchmarks.timing import notebook_row
from sparseis.methods.blind.annealing import anneal_spikes
from sparseis.methods.blind.gather import BlindGather, BlindOptions
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.synthetic import add_noise, random_reflectors, varying_gather
from sparseis.physics.wavelets import ricker_at

DT, ANGLES, SAMPLES = 0.002, np.arange(31.0), np.arange(151)
BOUNDS = np.array([[10 * DT, 10 * DT, -90, -90], [60 * DT, 60 * DT, 90, 90]])
LIMIT = 20_000  # evaluations of the peer


class Reached(Exception):
    pass


def numpy_cost(gather, target):
    projected, energy = gather.T @ np.linalg.qr(shuey_basis(ANGLES)).Q, np.sum(gather**2)
    u = np.linspace(-13, 13, 4001)
    table = ricker_at(u, 1 / np.pi) - 1j * ricker_at(u, 1 / np.pi, 90)

    def cost(x):
        times = x[4:, None]
        late = times / SAMPLES[-1]
        analytic = np.interp(np.pi * (x[0] + late * (x[1] - x[0])) * (SAMPLES - times), u, table)
        pulses = (analytic * np.exp(1j * np.radians(x[2] + late * (x[3] - x[2])))).real
        right = pulses @ projected
        gram = pulses @ pulses.T + 1e-9 * np.eye(len(pulses))
        misfit = energy - np.vdot(right, np.linalg.solve(gram, right))
        if misfit <= target:
            raise Reached
        return misfit

    return cost


def seconds_of_peer(gather, start, target, seed, local):
    bounds = [*BOUNDS.T, *[(0, SAMPLES[-1])] * (start.size - 4)]
    cost, began = numpy_cost(gather, target), time.perf_counter()
    with contextlib.suppress(Reached):
        dual_annealing(cost, bounds, x0=start, seed=seed, maxfun=LIMIT, no_local_search=not local)
        return np.inf
    return time.perf_counter() - began


def race(seed):
    earth = random_reflectors(seed, count=6, duration=0.3, gap=0.032)
    gather = add_noise(varying_gather(earth, ANGLES, SAMPLES * DT, (30, 20), (20, 40)), 10, seed)
    prepared = BlindGather(
        gather, ANGLES[:, None], BlindOptions(DT, BOUNDS, None, None, 25.0, 2000)
    )
    shape, times = np.array([25 * DT, 25 * DT, 0, 0]), prepared.first_times
    noise, ours = gather.size * prepared.rms**2, np.inf
    for _ in range(3):
        began, rng = time.perf_counter(), np.random.default_rng(seed)
        found = anneal_spikes(prepared.problem.gather, shape, times, BOUNDS, rng, 2000, noise)
        ours = min(ours, time.perf_counter() - began)
    # The peer stops at the noise level too, or at our misfit if we did not get there.
    target, start = max(found.cost, noise), np.append(shape, times)
    return ours, *(seconds_of_peer(gather, start, target, seed, local) for local in (True, False))


def rows():
    with threadpool_limits(1):
        ours, local, plain = np.median([race(seed) for seed in range(10)], axis=0)
    each = (
        f"ours {1000 * ours:.1f}, SciPy {1000 * local:.0f}, without local search {1000 * plain:.0f}"
    )
    yield "ms to the same misfit", each, ""
    yield "Against the faster form of dual_annealing", f"{min(local, plain) / ours:.0f}×", "20"
    yield notebook_row("02_blind_wavelet", "120 s")
