"""The refinement of the velocity before NMO: its accuracy, its warning, its time and its memory."""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

import sparseis as sp
from benchmarks.processes import LIBRARY, run_job
from sparseis.io.datasets import fetch, qsi_well
from sparseis.io.segy.output import SegyOutput, new_headers
from sparseis.io.wells.logs import read_logs
from sparseis.physics import synthetic
from sparseis.physics.depth import two_way_times
from sparseis.physics.earths import generated_log, mean_in_samples
from sparseis.physics.moveout import interval_velocity
from sparseis.physics.reflectivity import Rock
from sparseis.physics.wavelets import convolve, ricker_at

TARGET = 1.4  # times the gradient's error with the exact velocity
SPOILT = 2.0  # times its error after refinement, above which there should be a warning
AT_MOST = {"worst_median": TARGET, "false_alarms": 0, "time_growth": 11, "memory_growth": 1.3}
DT, SNR, THREADS = 0.004, 4, 2
WELLS = ("poseidon/Torosa1Decim.LAS", "poseidon/Boreas1Decim.LAS", "volve/15_9-19.csv")


class Experiment(NamedTuple):
    """A gather without noise, its exact RMS velocity, and its filtered gradient within the log."""

    gather: np.ndarray
    offsets: np.ndarray
    times: np.ndarray
    wavelet: sp.Wavelet
    rms: np.ndarray
    logged: np.ndarray
    gradient: np.ndarray


def real_logs():
    """Depths and rocks, with the gaps closed up."""
    yield qsi_well()[:2]
    for name in WELLS:
        logs = read_logs(fetch(name))
        curves = np.array([logs.vp, logs.vs, logs.density])
        good = np.isfinite(curves).all(axis=0) & (curves[0] > 1.35 * curves[1])
        yield np.median(np.diff(logs.depth)) * np.arange(good.sum()), Rock(*curves[:, good])


def experiment(depth, log, seed):
    """Up to 0.7 s of the log in beds of 1 ms, at a random time and with a random frequency."""
    rng = np.random.default_rng(seed)
    start, frequency = rng.uniform(1.2, 2.2), rng.uniform(25, 40)
    edges = np.append(two_way_times(depth, log.vp, start=start), 9)
    beds = np.arange(start, min(edges[-2], start + 0.7), 0.001)
    layers, tops = Rock(*(mean_in_samples(edges, each, beds) for each in log)), np.r_[0, beds[1:]]
    times = np.arange(start - 0.1, beds[-1] + 0.45, DT)
    offsets = np.linspace(0, 0.75 * start * layers.vp[0], 41)
    sums = np.append(0, np.cumsum(layers.vp**2 * np.diff(tops, append=9)))
    rms = np.sqrt(np.interp(times, np.append(tops, 9), sums) / times)
    pulse = partial(ricker_at, frequency=frequency)
    gather = synthetic.ray_traced_gather(layers, tops, offsets, times, pulse)
    logged = (times > start) & (times < beds[-1])
    gradient = synthetic.layer_reflectors(layers, tops).filtered(times[logged], frequency)[1]
    return Experiment(gather, offsets, times, sp.ricker(frequency, DT), rms, logged, gradient)


def velocities(e, seed):
    """The velocities that are given, and the moveout that goes with each."""
    rng = np.random.default_rng(seed)
    picked = np.arange(e.times[0] - rng.uniform(0, 0.2), e.times[-1] + 0.2, 0.2)
    picks = np.interp(picked, e.times, e.rms)
    exact_picks = np.interp(e.times, picked, picks)
    wrong_picks = np.interp(e.times, picked, picks * rng.uniform(0.99, 1.01, picks.size))
    phases = 2 * np.pi * (e.times + rng.uniform(0, 3))
    extended = np.pad(e.rms, 100, "reflect", reflect_type="odd")
    rays = {
        "Exact": e.rms,
        "Exact picks every 200 ms": exact_picks,
        "Those picks, each up to 1% off": wrong_picks,
        "Smoothed by a Gaussian of 60 ms": gaussian_filter1d(extended, 0.06 / DT)[100:-100],
        "3% too high": 1.03 * e.rms,
        "2% too high, with a wave of 1% and 0.6 s": e.rms * (1.02 + 0.01 * np.sin(phases / 0.6)),
        "A wave of 3% and 1.5 s": e.rms * (1 + 0.03 * np.sin(phases / 1.5)),
    }
    return {name: (velocity, "ray-traced") for name, velocity in rays.items()} | {
        "Exact, with hyperbolas": (e.rms, "hyperbolic"),
        "Exact picks, with hyperbolas": (exact_picks, "hyperbolic"),
    }


def invert(e, gather, velocity, moveout, **options):
    """The error of the filtered gradient, and whether there was a warning of residual moveout."""
    with warnings.catch_warnings(record=True, action="always") as warned:
        result = sp.invert_avo_nmo(
            gather,
            e.offsets,
            e.wavelet,
            velocity,
            e.times[0],
            moveout=moveout,
            max_angle=35,
            **options,
        )
    is_filtered = result.method == "traditional"
    gradient = result.gradient if is_filtered else convolve(result.gradient, e.wavelet)
    has_warned = any("residual moveout" in str(each.message) for each in warned)
    return synthetic.relative_error(gradient[e.logged], e.gradient), has_warned


def compare(e, seed):
    """For each velocity, three errors over that with the exact velocity, and the warning."""
    gather = synthetic.add_noise(e.gather, SNR, seed, rms=True)
    exact, _ = invert(e, gather, e.rms, "ray-traced")
    runs = {}
    for name, given in velocities(e, seed).items():
        try:
            interval_velocity(given[0], e.times)
        except ValueError:  # no rock has this velocity, and every method refuses it
            continue
        traditional, _ = invert(e, gather, *given, method="traditional")
        unrefined, has_warned = invert(e, gather, *given)
        refined, _ = invert(e, gather, *given, refine_velocity=True)
        runs[name] = traditional / exact, unrefined / exact, refined / exact, has_warned
    return exact, runs


def summary(name, runs):
    traditional, unrefined, refined, warned = np.array(runs).T
    is_spoilt = unrefined > SPOILT * refined
    return {
        "name": name,
        "count": len(runs),
        "traditional": np.median(traditional),
        "unrefined": np.median(unrefined),
        "refined": np.median(refined),
        "worst": refined.max(),
        "within": int(np.sum(refined <= TARGET)),
        "spoilt": int(is_spoilt.sum()),
        "hits": int(warned[is_spoilt].sum()),
        "other_warnings": int(warned[~is_spoilt].sum()),
    }


def accuracy(tiny):
    logs = [generated_log(seed) for seed in range(100, 101 if tiny else 108)]
    if not tiny:
        logs += real_logs()
    experiments = [experiment(*log, seed) for seed, log in enumerate(logs)]
    repeated = experiments * (1 if tiny else 2)
    errors, runs = zip(*(compare(e, seed) for seed, e in enumerate(repeated)), strict=True)
    names = velocities(experiments[0], 0)
    rows = [summary(name, [each[name] for each in runs if name in each]) for name in names]
    return {
        "logs": len(logs),
        "gathers": len(repeated),
        "exact_error": np.median(errors),
        "rows": rows,
        "picks": rows[1],
        "worst_median": max(row["refined"] for row in rows),
        "false_alarms": rows[0]["hits"] + rows[0]["other_warnings"],
    }


def command(folder, count, samples):
    """The command on `count` gathers with fresh noise, and a velocity that is 1% too high."""
    times, offsets = DT * np.arange(samples), 60 * np.arange(1, 41)
    earth = synthetic.random_reflectors(0, count=samples // 16, duration=times[-1], dt=None)
    arrivals = np.hypot(earth.times, offsets[:, None] / 2500)
    amplitudes = 0.1 * (earth.intercept + earth.gradient * (1 - (earth.times / arrivals) ** 2))
    clean = synthetic.moveout_gather(amplitudes, arrivals, times, partial(ricker_at, frequency=30))
    path = folder / f"{count}_by_{samples}.sgy"
    output = SegyOutput(path, samples, round(1e6 * DT), ["Generated"])
    for cdp in range(count):
        headers = new_headers(offsets.size, cdp=cdp, offset=offsets)
        gather = synthetic.add_noise(clean, SNR, cdp, rms=True)
        output.write(cdp * offsets.size + np.arange(offsets.size), headers, gather)
    options = ["--velocity", 2525, "--ricker", 30, "--refine-velocity", "--threads", THREADS]
    run = run_job(
        LIBRARY, THREADS, "command", "avo-nmo", path, *options, "-o", path.with_suffix("")
    )
    return run | {"count": count, "samples": samples}


def measure(tiny):
    count, samples = (1, 100) if tiny else (12, 500)
    with tempfile.TemporaryDirectory() as name:
        run = partial(command, Path(name))
        if tiny:
            sizes = [run(count, samples)] * 4
        else:
            run(2, 100)  # compiles the kernels
            sizes = [run(count, samples), run(10 * count, samples)]
            sizes += [run(1, samples), run(1, 10 * samples)]
    return accuracy(tiny) | {
        "sizes": sizes,
        "time_growth": sizes[1]["seconds"] / sizes[0]["seconds"],
        "memory_growth": sizes[1]["gigabytes"] / sizes[0]["gigabytes"],
    }
