"""Sparse AVA: 30 angles x 1000 samples, every solver stopped within 0.01% of the least cost.

The peers get in hindsight, and for free, the step length and the fewest iterations or loosest
tolerance that get there. Our time is that of the public function, with its checks, its set-up,
its proof of convergence and its predicted data.
"""

import warnings
from functools import partial

import numpy as np
import pylops
import skglm
from scipy import sparse
from scipy.ndimage import correlate1d
from threadpoolctl import threadpool_limits

import sparseis as sp
from benchmarks.timing import best_times, growth, least_effort, notebook_row, thread_ceiling
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.synthetic import add_noise, random_reflectors, shuey_gather
from sparseis.physics.wavelets import ricker_at

DT, SAMPLES, ANGLES = 0.002, 1000, np.linspace(0, 36, 30)
WAVELET, BASIS = sp.ricker(30, DT), shuey_basis(ANGLES)
COMPARED = 4  # gathers on which the peers are timed


def make_gathers(count, samples=SAMPLES):
    def gather(seed):
        earth = random_reflectors(seed, count=samples // 25, duration=(samples - 1) * DT)
        return add_noise(shuey_gather(earth, ANGLES, np.arange(samples) * DT), 10, seed)

    return np.array([gather(seed) for seed in range(count)])


def ours(gathers, wavelet=WAVELET, threads=1, **options):
    return sp.invert_ava(gathers, ANGLES, wavelet, threads=threads, **options)


def convolution_matrix():
    lags = WAVELET.origin - np.arange(WAVELET.samples.size)
    return sparse.diags(WAVELET.samples, lags, shape=(SAMPLES, SAMPLES))


def pylops_solver(basis, tradeoff, alpha):
    filters = pylops.signalprocessing.Convolve1D(
        (2, SAMPLES), WAVELET.samples, offset=WAVELET.origin, axis=-1
    )
    operator = pylops.MatrixMult(basis, otherdims=(SAMPLES,)) @ filters

    def solve(data, count):
        settings = {"niter": count, "eps": tradeoff, "alpha": 1 / alpha, "tol": 0}
        return pylops.optimization.sparsity.fista(operator, data.ravel(), **settings)[0].ravel()

    return solve


def skglm_solver(basis, tradeoff):
    matrix = sparse.kron(basis, convolution_matrix(), format="csc")

    def solve(data, effort):
        alpha = tradeoff / (2 * data.size)
        lasso = skglm.Lasso(alpha, tol=alpha / effort, fit_intercept=False)
        return lasso.fit(matrix, data.ravel()).coef_

    return solve


def numpy_solver(tradeoff, alpha):
    def solve(data, count):
        back = partial(correlate1d, weights=WAVELET.samples, mode="constant")
        projected, gram = back(BASIS.T @ data), BASIS.T @ BASIS
        x = z = np.zeros((2, SAMPLES))
        t = 1.0
        for _ in range(count):
            step = z - (gram @ back(back(z)) - projected) / alpha  # the wavelet is symmetric
            x, before = step - np.clip(step, -tradeoff / 2 / alpha, tradeoff / 2 / alpha), x
            t, t_before = (1 + np.sqrt(1 + 4 * t * t)) / 2, t
            z = x + (t_before - 1) / t * (x - before)
        return x.ravel()

    return solve


def race(gathers, tradeoff):
    """Seconds per gather of each solver."""
    operator = sp.ava_operator(ANGLES, WAVELET, SAMPLES)
    gain = np.abs(np.fft.rfft(WAVELET.samples, 8192)).max()
    alpha = (np.linalg.norm(BASIS, 2) * gain) ** 2
    q, r = np.linalg.qr(BASIS)
    peers = {
        "PyLops": (pylops_solver(BASIS, tradeoff, alpha), gathers),
        "skglm": (skglm_solver(BASIS, tradeoff), gathers),
        "NumPy": (numpy_solver(tradeoff, alpha), gathers),
        "PyLops, reduced": (pylops_solver(r, tradeoff, alpha), q.T @ gathers),
        "skglm, reduced": (skglm_solver(r, tradeoff), q.T @ gathers),
    }
    jobs = {name: [] for name in peers}
    for i, gather in enumerate(gathers):
        best = ours(gather, method="fista", tradeoff=tradeoff, tolerance=1e-8)
        norm = np.abs(best.intercept).sum() + np.abs(best.gradient).sum()
        limit = 1.0001 * (np.sum(best.residual**2) + tradeoff * norm)

        def good_enough(x, data=gather, limit=limit):
            return np.sum((operator @ x - data.ravel()) ** 2) + tradeoff * np.abs(x).sum() <= limit

        for name, (solver, data) in peers.items():
            solve = partial(solver, data[i])
            jobs[name].append(partial(solve, least_effort(solve, good_enough)))
    rivals = {name: lambda each=each: [job() for job in each] for name, each in jobs.items()}
    rivals["ours"] = partial(ours, gathers, method="fista", tradeoff=tradeoff)
    rivals["default"] = partial(ours, gathers)
    return {name: seconds / len(gathers) for name, seconds in best_times(rivals).items()}


def peer_rows(gathers):
    automatic = float(np.median(ours(gathers, method="fista").tradeoff))
    # The paper's λ = 4 is for 13 angles, and λ scales with their number.
    for why, tradeoff in (("discrepancy principle", automatic), ("the paper's", 4 * 30 / 13)):
        seconds = race(gathers, tradeoff)
        peer, label = min(seconds["PyLops"], seconds["skglm"]), f"λ = {tradeoff:.2g}"
        each = ", ".join(f"{name} {1000 * value:.3g}" for name, value in seconds.items())
        yield f"ms per gather at {label} ({why})", each, ""
        yield f"FISTA against the faster peer, {label}", f"{peer / seconds['ours']:.0f}×", "50"
        yield f"The default against that peer, {label}", f"{peer / seconds['default']:.0f}×", "10"


def geometry_rows(gathers):
    muted = gathers * (np.arange(SAMPLES) >= 8 * ANGLES[:, None])
    frequencies = np.linspace(33, 27, ANGLES.size)[:, None]
    pulses = sp.Wavelet(ricker_at(WAVELET.times, frequencies), DT)
    for name, options in (("FISTA", {"method": "fista", "tradeoff": 1.0}), ("the default", {})):
        run = partial(ours, **options)
        rivals = {"plain": partial(run, gathers), "two": partial(run, gathers, threads=2)}
        rivals |= {"mute": partial(run, muted), "wavelets": partial(run, gathers, pulses)}
        seconds = best_times(rivals)
        mute, wavelets = (seconds[key] / seconds["plain"] for key in ("mute", "wavelets"))
        yield f"A mute; a wavelet per angle: {name}", f"{mute:.1f}×; {wavelets:.1f}×", "at most 3"
        yield f"Two threads: {name}", f"{seconds['plain'] / seconds['two']:.2f}×", "1.7"


def rows():
    gathers = make_gathers(200)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        yield from peer_rows(gathers[:COMPARED])
        yield from geometry_rows(gathers)
        yield thread_ceiling()
        few = partial(ours, gathers[:20])
        yield growth("samples", few, partial(ours, make_gathers(20, 10 * SAMPLES)))
        yield growth("gathers", few, partial(ours, gathers))
    yield notebook_row("01_sparse_ava", "120 s")
