"""TV impedance on Marmousi2: 400 traces x 500 samples, Ricker 30 Hz, band-limited noise, S/N 10.

Quality is the S/N of the impedance. The peers' weights are tuned against the truth. Each solver
then gets, in hindsight, the fewest iterations that come within 0.1 dB of the weaker peer's best.
"""

import itertools
import warnings
from functools import partial

import numpy as np
import pylops
import pyproximal

import sparseis as sp
from benchmarks.timing import best_times, growth, least_effort, notebook_row, peak_bytes
from sparseis.io import datasets
from sparseis.physics.earths import faulted_earth, impedance_in_time
from sparseis.physics.reflectivity import Rock
from sparseis.physics.synthetic import add_noise, decibels, stacked_section
from sparseis.physics.wavelets import low_pass

DT = 0.004
WAVELET = sp.ricker(30, DT)


def make_case(rock, first, traces, start, samples, snr):
    window = Rock(*(grid[first : first + traces] for grid in rock))
    truth = impedance_in_time(window, 10, start + DT * np.arange(samples))
    data = add_noise(stacked_section(truth, WAVELET), snr, first, band=WAVELET)
    return truth, data, np.exp(low_pass(np.log(truth), 3, DT))


def pylops_operator(shape):
    """For (time, trace). PoststackInversion's centred derivative would not fit these data."""
    wavelet = WAVELET.samples.astype(np.float32)
    return pylops.avo.poststack.PoststackLinearModelling(wavelet, *shape, kind="forward")


def pylops_blocky(data, trend, weights, outer=30):
    """The split Bregman solve inside PoststackInversion(epsR=..., epsRL1=...)."""
    shape, (mu, smooth, blocky) = data.T.shape, weights
    x = pylops.optimization.sparsity.splitbregman(
        pylops_operator(shape),
        data.T.ravel().astype(np.float32),
        [pylops.FirstDerivative(shape, axis=0, kind="forward", dtype="float32")],
        RegsL2=[pylops.SecondDerivative(shape, axis=1, dtype="float32")],
        x0=np.log(trend.T, dtype=np.float32).ravel() / 2,
        mu=mu,
        epsRL1s=[blocky],
        epsRL2s=[smooth],
        niter_outer=outer,
        niter_inner=1,
        iter_lim=10,
        tol=0,
    )[0]
    return np.exp(2 * x.reshape(shape).T)


def pyproximal_fista(data, trend, tradeoff, iterations, inner=2):
    shape = data.T.shape
    gain = np.abs(np.fft.rfft(np.diff(WAVELET.samples), 4096)).max()
    x = pyproximal.optimization.primal.ProximalGradient(
        pyproximal.L2(Op=pylops_operator(shape), b=data.T.ravel().astype(np.float32)),
        pyproximal.TV(shape, sigma=tradeoff, niter=inner, rtol=0),
        np.log(trend.T, dtype=np.float32).ravel() / 2,
        tau=1 / gain**2,
        niter=iterations,
        acceleration="fista",
    )
    return np.exp(2 * x.reshape(shape).T)


def tune(quality, start):
    """Double and halve each weight for as long as the quality rises; return both."""
    best, seen = tuple(start), {}
    while True:
        for k, factor in itertools.product(range(len(best)), (1, 2, 0.5)):
            trial = (*best[:k], best[k] * factor, *best[k + 1 :])
            seen[trial] = seen.get(trial) or quality(trial)
        better = max(seen, key=seen.get)
        if seen[better] < seen[best] + 0.03:
            return better, seen[better]
        best = better


def tuned_pylops(truth, data, trend):
    return tune(lambda w: decibels(pylops_blocky(data, trend, w), truth), (16, 2, 0.25))


def ours(data, trend, **options):
    return sp.invert_impedance(data, WAVELET, trend, dt=DT, **options)


def speed_rows(truth, data, trend):
    part = np.s_[150:250]  # the weights are tuned on a part, to save time
    weights, _ = tuned_pylops(truth[part], data[part], trend[part])
    (sigma, count), _ = tune(
        lambda p: decibels(pyproximal_fista(data[part], trend[part], p[0], int(p[1])), truth[part]),
        (0.02, 100),
    )
    tradeoff = ours(data, trend).tradeoff
    solvers = {
        "PyLops": partial(pylops_blocky, data, trend, weights),
        "PyProximal": partial(pyproximal_fista, data, trend, sigma),
        "ours": lambda n: (
            ours(data, trend, tradeoff=tradeoff, tolerance=0, max_iterations=n).impedance
        ),
    }
    best = {
        name: decibels(solvers[name](n), truth)
        for name, n in (("PyLops", 30), ("PyProximal", int(count)))
    }
    goal = min(best.values()) - 0.1
    rivals = {
        name: partial(solve, least_effort(solve, lambda z: decibels(z, truth) >= goal))
        for name, solve in solvers.items()
    }
    rivals["one solve"] = partial(ours, data, trend, tradeoff=tradeoff)
    rivals["automatic"] = partial(ours, data, trend)
    seconds = best_times(rivals, rounds=3)
    best["ours"] = decibels(rivals["automatic"]().impedance, truth)
    yield "Best quality, dB", ", ".join(f"{name} {value:.1f}" for name, value in best.items()), ""
    yield (
        f"Seconds (the first three to {goal:.1f} dB)",
        ", ".join(f"{n} {s:.3g}" for n, s in seconds.items()),
        "",
    )
    peer = min(seconds["PyLops"], seconds["PyProximal"])
    yield "Against the faster peer", f"{peer / seconds['ours']:.0f}×", "25"
    yield (
        "A default solve against that PyLops run",
        f"{seconds['PyLops'] / seconds['one solve']:.1f}×",
        "15",
    )
    yield (
        "Automatic μ",
        f"{seconds['automatic'] / seconds['one solve']:.1f}× one solve",
        "at most 8",
    )
    copies = peak_bytes(rivals["automatic"]) / (4 * data.size)
    yield "Peak memory", f"{copies:.1f} float32 copies", "16"
    small, large = (
        partial(ours, np.tile(data, (n, 1)), np.tile(trend, (n, 1)), tradeoff=tradeoff)
        for n in (1, 10)
    )
    yield growth("traces", small, large)


def quality_row(rock):
    """On windows that no default was set on."""
    margins = []
    for earth, first, snr in (
        (rock, 250, 5),
        (rock, 950, 10),
        (rock, 1500, 20),
        (faulted_earth(7), 400, 10),
    ):
        truth, data, trend = make_case(earth, first, 100, 1.1, 300, snr)
        margins.append(
            decibels(ours(data, trend).impedance, truth) - tuned_pylops(truth, data, trend)[1]
        )
    found = ", ".join(f"{margin:+.1f}" for margin in margins)
    return "Automatic μ against tuned PyLops, on four windows", f"{found} dB", "never below 0"


def rows():
    rock, label = datasets.marmousi2()
    yield "Earth", label, ""
    with warnings.catch_warnings(action="ignore"):
        yield from speed_rows(*make_case(rock, 700, 400, 0.7, 500, 10))
        yield quality_row(rock)
    yield notebook_row("03_tv_impedance", "180 s")
