"""AVO before NMO against the published algorithm built from PyLops operators."""

from functools import partial

import numpy as np
import pylops
from scipy import sparse

import sparseis as sp
from benchmarks.timing import best_times
from sparseis.physics.fatti import fatti_basis, s_reflectivity, shuey_gradient
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.synthetic import add_noise, gas_sands, moveout_gather, relative_error
from sparseis.physics.wavelets import convolve, ricker_at

AT_LEAST = {"published_gain": 20, "one_gather_gain": 6, "thread_gain": 1.6}
DT = 0.002
VELOCITY = 2500.0
OFFSETS = np.arange(0, 7501, 100.0)
TIMES = 1.2 + DT * np.arange(1200)
WAVELET = sp.ricker(32.5, DT)
SCORED = np.s_[:, :400]  # the samples that hold the reflectors
PULSE = partial(ricker_at, frequency=32.5)


def fine_layers(seed):
    """A reflector at every sample, as in a well log, in the form that `gas_sands` returns."""
    t0 = TIMES[100:900]
    intercept, departure = np.random.default_rng(seed).laplace(0, 0.01, (2, t0.size))
    return t0, np.array([intercept, departure - intercept, 0.8 * intercept])


def make_gather(seed, reflectors=gas_sands):
    t0, abc = reflectors(seed)
    angles = np.degrees(np.arctan(OFFSETS[:, None] / (VELOCITY * t0)))
    amplitudes = np.einsum("ork,kr->or", shuey_basis(angles, 3), abc) * (angles < 65)
    gather = moveout_gather(amplitudes, np.hypot(t0, OFFSETS[:, None] / VELOCITY), TIMES, PULSE)
    return add_noise(gather, 4, seed, rms=True), abc[1] @ PULSE(TIMES - t0[:, None])


def pylops_operator():
    """Mute, wavelet, and one sparse matrix for weights and moveout: the fastest form found."""
    count, size = OFFSETS.size, TIMES.size
    places = (np.hypot(TIMES, OFFSETS[:, None] / VELOCITY) - TIMES[0]) / DT
    angles = np.degrees(np.arctan(OFFSETS[:, None] / (VELOCITY * TIMES)))
    i, j = np.nonzero((angles < 57) & (places >= 1) & (places < size - 2))
    taps = np.floor(places[i, j])[:, None] + np.arange(-1, 3)
    lags = taps - places[i, j, None]
    kernel = np.sinc(lags) * np.sinc(lags / 2)
    kernel /= kernel.sum(axis=1, keepdims=True)
    rows, columns = (i[:, None] * size + taps).ravel().astype(int), np.repeat(j, 4)
    blocks = [
        sparse.csr_array(((kernel * w[i, j, None]).ravel(), (rows, columns)), (count * size, size))
        for w in fatti_basis(angles, 0.5, 0.0).swapaxes(0, 1)
    ]
    live = OFFSETS[:, None] / VELOCITY <= TIMES * np.sin(np.pi / 4)
    filters = pylops.signalprocessing.Convolve1D(
        (count, size), WAVELET.samples, offset=WAVELET.origin, axis=-1
    )
    moveout = pylops.MatrixMult(sparse.hstack(blocks, format="csr"))
    return pylops.Diagonal(live.ravel() * 1.0) @ filters @ moveout, live


def with_pylops(gathers):
    operator, live = pylops_operator()
    normal = operator.H @ operator
    gradients = []
    for gather in gathers:
        d = (gather * live).ravel()
        projected = operator.rmatvec(d)
        m = pylops.optimization.basic.cg(normal, projected, niter=10, tol=0)[0].ravel()
        scales = np.repeat(np.sqrt(np.mean(m.reshape(2, -1) ** 2, axis=1)), TIMES.size)
        for _ in range(4):
            mu = np.sum((operator.matvec(m) - d) ** 2) / (live.sum() - 1)
            system = normal + pylops.Diagonal(2 * mu / (scales**2 + m**2 / 2))
            m = pylops.optimization.basic.cg(system, projected, x0=m, niter=25, tol=0)[0].ravel()
        p, fluid = m.reshape(2, -1)
        gradients.append(shuey_gradient(p, s_reflectivity(p, fluid, 0.5), 0.5, 0.0))
    return np.array(gradients)


def ours(gathers, threads=1, **options):
    return sp.invert_avo_nmo(
        gathers, OFFSETS, WAVELET, VELOCITY, TIMES[0], vs_vp=0.5, threads=threads, **options
    ).gradient


def measure(tiny):
    count = 2 if tiny else 8
    gathers, truths = map(np.array, zip(*map(make_gather, range(count)), strict=True))
    solvers = {
        "pylops": with_pylops,
        "published": partial(ours, method="reweighted-published"),
        "default": ours,
        "traditional": partial(ours, method="traditional"),
        "two_threads": partial(ours, threads=2),
    }
    errors = {}
    for name in ("pylops", "published", "default"):
        filtered = convolve(solvers[name](gathers), WAVELET)
        errors[name] = relative_error(filtered[SCORED], truths[SCORED])
    batches = []
    for size in (1, count):
        calls = {name: partial(solve, gathers[:size]) for name, solve in solvers.items()}
        seconds = best_times(calls, rounds=1 if tiny else 2)
        batch = {
            "size": size,
            "ms": {name: 1000 * value / size for name, value in seconds.items()},
            "published_gain": seconds["pylops"] / seconds["published"],
            "default_gain": seconds["pylops"] / seconds["default"],
            "thread_gain": seconds["default"] / seconds["two_threads"],
        }
        batches.append(batch)
    layered = make_gather(0, fine_layers)[0][None]
    calls = {
        "refined": partial(ours, gathers[:1], refine_velocity=True),
        "layered": partial(ours, layered),
        "layered_pylops": partial(with_pylops, layered),
    }
    seconds = best_times(calls, rounds=1 if tiny else 2)
    return batches[-1] | {
        "errors": errors,
        "batches": batches,
        "one_gather_gain": batches[0]["default_gain"],
        "refined_ms": 1000 * seconds["refined"],
        "layered_ms": 1000 * seconds["layered"],
        "layered_gain": seconds["layered_pylops"] / seconds["layered"],
    }
