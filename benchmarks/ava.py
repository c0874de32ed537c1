"""Sparse AVA against PyLops, skglm and plain NumPy, each stopped within 0.01% of the least cost."""

from functools import partial

import numpy as np
import pylops
import skglm
from scipy import sparse
from scipy.ndimage import correlate1d

import sparseis as sp
from benchmarks.timing import best_times, least_effort, peak_bytes
from sparseis.physics.reflectivity import shuey_basis
from sparseis.physics.synthetic import add_noise, random_reflectors, relative_error, shuey_gather
from sparseis.physics.wavelets import convolve, ricker_at

AT_LEAST = {"least_fista_gain_on_usual": 50, "least_default_gain_on_usual": 10}
AT_LEAST |= {"least_default_gain_on_fastest": 4}
DT = 0.002
ANGLES = np.linspace(0, 36, 30)
WAVELET = sp.ricker(30, DT)
BASIS = shuey_basis(ANGLES)
PAPERS_TRADEOFF = 4 * ANGLES.size / 13  # its λ = 4 is for 13 angles, and λ scales with their number
# The largest eigenvalue of A'A, which sets FISTA's step.
ALPHA = (np.linalg.norm(BASIS, 2) * np.abs(np.fft.rfft(WAVELET.samples, 8192)).max()) ** 2


def make_gathers(count, samples):
    """Gathers whose reflectors lie between the samples, and their true filtered gradients."""
    times = DT * np.arange(samples)
    gathers = []
    gradients = []
    for seed in range(count):
        earth = random_reflectors(seed, count=samples // 25, duration=times[-1], dt=None)
        gathers.append(add_noise(shuey_gather(earth, ANGLES, times), 10, seed))
        gradients.append(earth.gradient @ ricker_at(times - earth.times[:, None], 30))
    return np.array(gathers), np.array(gradients)


def ours(gathers, wavelet=WAVELET, threads=1, **options):
    return sp.invert_ava(gathers, ANGLES, wavelet, threads=threads, **options)


def pylops_solver(basis, samples, tradeoff):
    filters = pylops.signalprocessing.Convolve1D(
        (2, samples), WAVELET.samples, offset=WAVELET.origin, axis=-1
    )
    operator = pylops.MatrixMult(basis, otherdims=(samples,)) @ filters

    def solve(data, effort):
        settings = {"niter": effort, "eps": tradeoff, "alpha": 1 / ALPHA, "tol": 0}
        return pylops.optimization.sparsity.fista(operator, data.ravel(), **settings)[0].ravel()

    return solve


def skglm_solver(basis, samples, tradeoff):
    lags = WAVELET.origin - np.arange(WAVELET.samples.size)
    filters = sparse.diags(WAVELET.samples, lags, shape=(samples, samples))
    matrix = sparse.kron(basis, filters, format="csc")

    def solve(data, effort):
        alpha = tradeoff / (2 * data.size)
        lasso = skglm.Lasso(alpha, tol=alpha / effort, fit_intercept=False)
        return lasso.fit(matrix, data.ravel()).coef_

    return solve


def numpy_solver(tradeoff):
    convolved = partial(correlate1d, weights=WAVELET.samples, mode="constant")  # it is symmetric
    gram = BASIS.T @ BASIS
    threshold = tradeoff / (2 * ALPHA)

    def solve(data, effort):
        projected = convolved(BASIS.T @ data)
        x = np.zeros_like(projected)
        ahead = x
        t = 1.0
        for _ in range(effort):
            step = ahead - (gram @ convolved(convolved(ahead)) - projected) / ALPHA
            next_x = step - np.clip(step, -threshold, threshold)
            next_t = (1 + np.sqrt(1 + 4 * t * t)) / 2
            ahead = next_x + (t - 1) / next_t * (next_x - x)
            x = next_x
            t = next_t
        return x.ravel()

    return solve


def baseline_jobs(gather, tradeoff):
    """For each baseline, its cheapest call that comes within 0.01% of the least cost."""
    samples = gather.shape[-1]
    operator = sp.ava_operator(ANGLES, WAVELET, samples)

    def cost(x):
        return np.sum((operator @ x - gather.ravel()) ** 2) + tradeoff * np.abs(x).sum()

    def our_cost(**options):
        found = ours(gather, method="fista", tradeoff=tradeoff, **options)
        return cost(np.append(found.intercept, found.gradient))

    limit = 1.0001 * our_cost(tolerance=1e-8)
    if our_cost() > limit:
        raise RuntimeError("our FISTA stops short of the accuracy that the baselines must reach")

    def cheapest(solve, data):
        return least_effort(lambda effort: cost(solve(data, effort)) <= limit)

    solve = numpy_solver(tradeoff)
    jobs = {"numpy": partial(solve, gather, cheapest(solve, gather))}
    q, r = np.linalg.qr(BASIS)
    for name, solver in {"pylops": pylops_solver, "skglm": skglm_solver}.items():
        # Both forms take the same steps, so the effort is found on the quicker one.
        reduced = solver(r, samples, tradeoff)
        effort = cheapest(reduced, q.T @ gather)
        jobs[f"{name}_reduced"] = partial(reduced, q.T @ gather, effort)
        jobs[name] = partial(solver(BASIS, samples, tradeoff), gather, effort)
    return jobs


def compare(name, gathers, tradeoff):
    milliseconds = {}
    for gather in gathers:
        jobs = baseline_jobs(gather, tradeoff)
        jobs["fista"] = partial(ours, gather, method="fista", tradeoff=tradeoff)
        jobs["default"] = partial(ours, gather)
        for solver, seconds in best_times(jobs).items():
            milliseconds[solver] = milliseconds.get(solver, 0) + 1000 * seconds / len(gathers)
    usual = min(milliseconds["pylops"], milliseconds["skglm"])
    fastest = min(usual, *(milliseconds[n] for n in ("numpy", "pylops_reduced", "skglm_reduced")))
    return {
        "name": f"{tradeoff:.2g}, {name}",
        "ms": milliseconds,
        "fista_gain_on_usual": usual / milliseconds["fista"],
        "fista_gain_on_fastest": fastest / milliseconds["fista"],
        "default_gain_on_usual": usual / milliseconds["default"],
        "default_gain_on_fastest": fastest / milliseconds["default"],
    }


def variations(name, gathers, **options):
    """The speed-up from a second thread, and what harder or larger problems cost."""
    count, _, samples = gathers.shape
    run = partial(ours, **options)
    muted = gathers * (np.arange(samples) >= samples / 125 * ANGLES[:, None])
    frequencies = np.linspace(33, 27, ANGLES.size)[:, None]
    wavelets = sp.Wavelet(ricker_at(WAVELET.times, frequencies), DT)
    jobs = {
        "plain": partial(run, gathers),
        "two_threads": partial(run, gathers, threads=2),
        "mute": partial(run, muted),
        "wavelets": partial(run, gathers, wavelets),
        "short": partial(run, gathers[: count // 10]),
        "long": partial(run, make_gathers(count // 10, 10 * samples)[0]),
    }
    seconds = best_times(jobs)
    return {
        "name": name,
        "thread_gain": seconds["plain"] / seconds["two_threads"],
        "mute": seconds["mute"] / seconds["plain"],
        "wavelets": seconds["wavelets"] / seconds["plain"],
        "time_growth": seconds["long"] / seconds["short"],
        "memory_growth": peak_bytes(jobs["long"]) / peak_bytes(jobs["short"]),
    }


def measure(tiny):
    count, raced, samples = (10, 1, 100) if tiny else (60, 2, 1000)
    gathers, gradients = make_gathers(count, samples)
    automatic = float(np.median(ours(gathers, method="fista").tradeoff))

    def error(**options):
        return relative_error(convolve(ours(gathers, **options).gradient, WAVELET), gradients)

    races = []
    for name, tradeoff in {"from the noise": automatic, "the paper's": PAPERS_TRADEOFF}.items():
        figures = compare(name, gathers[:raced], tradeoff)
        races.append(figures | {"error": error(method="fista", tradeoff=tradeoff)})
    least = {f"least_{n}": min(each[n] for each in races) for n in races[0] if "gain" in n}
    return least | {
        "count": count,
        "raced": raced,
        "samples": samples,
        "races": races,
        "default_error": error(),
        "variations": [
            variations("Our FISTA", gathers, method="fista", tradeoff=automatic),
            variations("Our default", gathers),
        ],
    }
