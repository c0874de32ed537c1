"""TV impedance against PyLops' blocky inversion and PyProximal's FISTA, on two earth models."""

import itertools
from functools import cache, partial

import numpy as np
import pylops
import pyproximal

import sparseis as sp
from benchmarks.timing import best_times, peak_bytes
from sparseis.io import datasets
from sparseis.physics.earths import faulted_earth, impedance_in_time
from sparseis.physics.reflectivity import Rock
from sparseis.physics.synthetic import add_noise, decibels, stacked_section
from sparseis.physics.wavelets import low_pass

AT_LEAST = {"least_gain": 20, "least_automatic_gain": 10, "least_margin": 0}
DT = 0.004
WAVELET = sp.ricker(30, DT)
FINE = 4  # the data are modelled with this many samples to each of the inversion's
SLACK = 0.1  # dB by which another library may fall short
TUNING_TRACES = 40
MODEL_CUTOFF = 8  # Hz, the top of the band that the wells give


def make_case(rock, first, traces, samples):
    """The true impedance, the data, and the low-frequency model from three wells (trace, time)."""
    window = Rock(*(grid[first : first + traces] for grid in rock))
    fine = impedance_in_time(window, 10, 0.8 + DT / FINE * np.arange(FINE * samples))
    log_truth = np.log(fine).reshape(traces, samples, FINE).mean(axis=-1)
    # Every solver puts a reflection at the base of a sample, which is that of its last fine one.
    clean = stacked_section(fine, sp.ricker(30, DT / FINE))[:, FINE - 1 :: FINE]
    data = add_noise(clean, 10, first, band=WAVELET)
    truth = np.exp(log_truth)
    wells = {index: truth[index] for index in (traces // 7, traces // 2, 6 * traces // 7)}
    return truth, data, sp.invert_impedance(data, WAVELET, method="adaptive", wells=wells).trend


def decibels_in_band(estimate, truth):
    """As `decibels`, without the error of the low-frequency model, which no solver can change."""
    error, signal = (x - low_pass(x, MODEL_CUTOFF, DT) for x in np.log([estimate / truth, truth]))
    return 20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(error))


SCORES = {"all frequencies": decibels, f"above {MODEL_CUTOFF} Hz": decibels_in_band}


def flattened(array):
    """The other libraries want (time, trace), flattened. Single precision is their faster one."""
    return array.T.ravel().astype(np.float32)


def as_impedance(x, shape):
    return np.exp(2 * x.reshape(shape[::-1]).T)


def pylops_operator(shape, explicit, wavelet=WAVELET):
    """PoststackInversion's centred derivative would not fit these data."""
    samples = wavelet.samples.astype(np.float32)
    return pylops.avo.poststack.PoststackLinearModelling(
        samples, *shape, explicit=explicit, kind="forward"
    )


@cache
def matrix_is_faster(shape):
    """PyLops can model by a dense matrix or by convolution."""
    x = np.ones(shape, np.float32).ravel()
    forms = {}
    for explicit in (True, False):
        operator = pylops_operator(shape, explicit)
        forms[explicit] = partial((operator.H @ operator).matvec, x)
    seconds = best_times(forms)
    return seconds[True] < seconds[False]


def pylops_blocky(data, trend, weights, inner, iterations, callback=None, wavelet=WAVELET):
    """The split Bregman solve inside PoststackInversion(epsR=..., epsRL1=...)."""
    shape = data.T.shape
    mu, smooth, blocky = weights
    return pylops.optimization.sparsity.splitbregman(
        pylops_operator(shape, matrix_is_faster(shape), wavelet),
        flattened(data),
        [pylops.FirstDerivative(shape, axis=0, kind="forward", dtype="float32")],
        RegsL2=[pylops.SecondDerivative(shape, axis=1, dtype="float32")],
        x0=flattened(np.log(trend) / 2),
        mu=mu,
        epsRL1s=[blocky],
        epsRL2s=[smooth],
        niter_outer=iterations,
        niter_inner=1,
        iter_lim=inner,
        tol=0,
        callback=callback,
    )[0]


def pyproximal_fista(data, trend, weights, inner, iterations, callback=None):
    shape = data.T.shape
    gain = np.abs(np.fft.rfft(np.diff(WAVELET.samples), 4096)).max()
    pyproximal.optimization.primal.ProximalGradient(
        pyproximal.L2(Op=pylops_operator(shape, matrix_is_faster(shape)), b=flattened(data)),
        pyproximal.TV(shape, sigma=weights[0], niter=inner, rtol=0),
        flattened(np.log(trend) / 2),
        tau=1 / gain**2,
        niter=iterations,
        acceleration="fista",
        callback=callback,
    )


def qualities(library, score_of, case, weights, inner, iterations):
    """The library's quality after each of its iterations."""
    truth, data, trend = case
    found = []

    def score(x):
        found.append(score_of(as_impedance(x, truth.shape), truth))

    library(data, trend, weights, inner, iterations, score)
    return np.nan_to_num(found, nan=-np.inf)


def tune(quality, start):
    """Double or halve one weight at a time, for as long as the quality rises."""
    quality = cache(quality)
    best = start
    while True:
        before = quality(best)
        for k, factor in itertools.product(range(len(best)), (2, 0.5)):
            trial = (*best[:k], best[k] * factor, *best[k + 1 :])
            if quality(trial) > quality(best) + 0.02:
                best = trial
        if quality(best) == before:
            return best


def best_form(library, score_of, case, our_quality, start, schedules):
    """The library's quickest run to our quality, or to its own best if that is lower.

    The `schedules` are pairs of inner and outer iterations. The weights are tuned with the first.
    """
    _, data, trend = case
    first = max(len(data) - TUNING_TRACES, 0) // 2
    part = [array[first : first + TUNING_TRACES] for array in case]
    weights = tune(
        lambda trial: qualities(library, score_of, part, trial, *schedules[0]).max(), start
    )
    curves = {
        inner: qualities(library, score_of, case, weights, inner, outer)
        for inner, outer in schedules
    }
    best = max(curve.max() for curve in curves.values())
    goal = min(best, our_quality) - SLACK
    forms = {}
    reached = {}
    for inner, curve in curves.items():
        if curve.max() >= goal:
            stop = int(np.argmax(curve >= goal))
            forms[inner] = partial(library, data, trend, weights, inner, stop + 1)
            reached[inner] = curve[stop]
    seconds = best_times(forms, rounds=1)
    inner = min(seconds, key=seconds.get)
    return forms[inner], {"quality": reached[inner], "best": best}


def compare(name, case, band, tiny):
    score_of = SCORES[band]
    truth, data, trend = case
    automatic = partial(sp.invert_impedance, data, WAVELET, trend, threads=1)
    ours = partial(automatic, tradeoff=automatic().tradeoff)
    quality = score_of(ours().impedance, truth)
    blocky_schedules = [(3, 3)] if tiny else [(10, 20), (5, 40), (20, 10)]
    fista_schedules = [(2, 5)] if tiny else [(2, 120)]
    blocky, blocky_figures = best_form(
        pylops_blocky, score_of, case, quality, (16, 2, 0.25), blocky_schedules
    )
    fista, fista_figures = best_form(
        pyproximal_fista, score_of, case, quality, (0.02,), fista_schedules
    )
    calls = {"ours": ours, "automatic": automatic}
    seconds = best_times(calls | {"pylops": blocky, "pyproximal": fista})
    return {
        "name": f"{name}, {band}",
        "seconds": seconds,
        "quality": quality,
        "trend_quality": score_of(trend, truth),
        "pylops": blocky_figures,
        "pyproximal": fista_figures,
        "gain": seconds["pylops"] / seconds["ours"],
        "automatic_gain": seconds["pylops"] / seconds["automatic"],
        "pyproximal_gain": seconds["pyproximal"] / seconds["ours"],
        "copies": peak_bytes(automatic) / (4 * data.size),
    }


def on_two_threads(case, repeats):
    """The default call on a line that is made longer by mirroring it, on one thread and on two."""
    data, trend = (
        np.pad(array, ((0, (repeats - 1) * len(array)), (0, 0)), "symmetric") for array in case[1:]
    )
    invert = partial(sp.invert_impedance, data, WAVELET, trend)
    seconds = best_times({n: partial(invert, threads=n) for n in (1, 2)}, rounds=5)
    return {
        "traces": len(data),
        "one": seconds[1],
        "two": seconds[2],
        "ratio": seconds[1] / seconds[2],
    }


def measure(tiny):
    traces, samples = (20, 100) if tiny else (240, 400)
    marmousi, label = datasets.marmousi2()
    cases = {
        label: make_case(marmousi, 700, traces, samples),
        "Generated, with faults": make_case(faulted_earth(7), 400, traces, samples),
    }
    earths = [compare(name, case, band, tiny) for band in SCORES for name, case in cases.items()]
    in_band = earths[len(cases) :]
    return {
        "traces": traces,
        "samples": samples,
        "tuning_traces": TUNING_TRACES,
        "earths": earths,
        "threads": [on_two_threads(cases[label], repeats) for repeats in (1, 10, 30)],
        "least_gain": min(earth["gain"] for earth in earths),
        "least_automatic_gain": min(earth["automatic_gain"] for earth in earths),
        "in_band_gain": min(earth["gain"] for earth in in_band),
        "in_band_automatic_gain": min(earth["automatic_gain"] for earth in in_band),
        "least_margin": min(earth["quality"] - earth["pylops"]["quality"] for earth in earths),
    }
