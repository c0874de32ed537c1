"""Adaptive impedance against TV that is tuned on the truth, on a published test, and at wells."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sparseis as sp
from benchmarks import field
from benchmarks.impedance import DT, FINE, tune
from benchmarks.timing import best_times
from sparseis.io import datasets
from sparseis.physics.earths import faulted_earth, impedance_in_time
from sparseis.physics.reflectivity import Rock
from sparseis.physics.synthetic import add_noise, decibels, romero_test, stacked_section
from sparseis.physics.wavelets import low_pass

AT_LEAST = {"independent_gain": 0.7, "correlated_gain": -0.5, "romero": 23.5, "romero_well": 24.4}
AT_MOST = {"time_ratio": 8, "against_coloured": 1.1, "against_trend": 1.0}
NOISES = {  # in the wavelet's band?; traces over which it is smoothed
    "White": (False, 0),
    "In the wavelet's band": (True, 0),
    "White, and correlated between traces": (False, 3),
    "In the band, and correlated between traces": (True, 3),
}


def random_case(rock, noise, rng, traces):
    """A window, wavelet, S/N and trend, all drawn at random."""
    first, hertz = rng.integers(len(rock.vp) - traces), rng.uniform(20, 35)
    window = Rock(*(grid[first : first + traces] for grid in rock))
    fine = impedance_in_time(window, 10, rng.uniform(0.7, 1.5) + DT / FINE * np.arange(FINE * 256))
    log_truth = np.log(fine).reshape(traces, -1, FINE).mean(axis=-1)
    clean = stacked_section(fine, sp.ricker(hertz, DT / FINE))[:, FINE - 1 :: FINE]
    wavelet, (in_band, along) = sp.ricker(hertz, DT), noise
    options = {"band": wavelet if in_band else None, "along": along, "rms": True}
    data = add_noise(clean, rng.uniform(1.5, 5), rng, **options)
    return np.exp(log_truth), (data, wavelet, np.exp(low_pass(log_truth, rng.uniform(2, 5), DT)))


def margins(truth, problem):
    """Decibels over "tv" with its best μ: of "adaptive", of automatic "tv", and of the trend."""
    automatic = sp.invert_impedance(*problem)

    def quality(weights):
        return decibels(sp.invert_impedance(*problem, tradeoff=weights[0]).impedance, truth)

    (best,) = tune(quality, (automatic.tradeoff,))
    tuned = max(quality([best * factor]) for factor in (0.7, 1, 1.4))
    adaptive = sp.invert_impedance(*problem, method="adaptive")
    return [
        decibels(z, truth) - tuned for z in (adaptive.impedance, automatic.impedance, problem[2])
    ]


def against_tuned(count, traces):
    rng, rows = np.random.default_rng(2026), []
    earths = [datasets.marmousi2()[0]] * 3 + [faulted_earth(21)]
    for name, noise in NOISES.items():
        found = [margins(*random_case(earths[k % 4], noise, rng, traces)) for k in range(count)]
        adaptive, automatic, trend = np.transpose(found)
        figures = {"mean": adaptive.mean(), "worst": adaptive.min(), "tv": automatic.mean()}
        rows.append({"name": name, "trend": trend.mean(), **figures})
    return rows


def published_test(draws):
    model, _ = datasets.romero_model()
    qualities = []
    for seed in range(100, 100 + draws):
        invert = partial(sp.invert_impedance, *romero_test(model, seed))
        well = int(np.random.default_rng(seed).integers(len(model)))
        ways = {}, {"method": "adaptive"}, {"method": "adaptive", "wells": {well: model[well]}}
        qualities.append([decibels(invert(**way).impedance, model) for way in ways])
    tv, adaptive, with_well = np.mean(qualities, axis=0)
    rivals = {"tv": invert, "adaptive": partial(invert, method="adaptive")}
    seconds = best_times(rivals | {"given": partial(invert, tradeoff=invert().tradeoff)})
    return {
        "draws": draws,
        "romero_tv": tv,
        "romero": adaptive,
        "romero_well": with_well,
        "romero_least": np.min(qualities, axis=0)[1],
        "time_ratio": seconds["adaptive"] / seconds["tv"],
        "solve_ratio": seconds["adaptive"] / seconds["given"],
    }


def at_wells(folder):
    gather = sp.read_seismic(field.volve_gather()).data.reshape(41, -1)
    sp.write_seismic(folder / "volve.sgy", gather[6:21].mean(axis=0, keepdims=True), dt=DT)
    sites = {
        "Torosa-1": (datasets.fetch("poseidon/Torosa1_seismic_alongwell_0_0.sgy"), field.torosa()),
        "Volve 15/9-19 A, 6 to 20°": (folder / "volve.sgy", field.volve()),
        "Boreas-1, near stack": (field.poseidon_stacks()[0], field.boreas()),
        "Penobscot L-30": (datasets.fetch("penobscot/penobscot_xl1155.sgy"), field.l30()),
    }
    rows = []
    for name, (path, options) in sites.items():
        row = {"name": name}
        for method in ("tv", "coloured", "adaptive"):
            run = sp.run_impedance(path, folder / "out", method=method, overwrite=True, **options)
            errors, tie = run.record["results"]["well"], run.record["chosen"]["tie"]
            row |= {
                method: errors["error"],
                "trend": errors["trend_error"],
                "tie": tie["correlation"],
            }
        rows.append(row)
    return rows


def measure(tiny):
    count = 1 if tiny else 12
    noises = against_tuned(count, 24 if tiny else 160)
    with tempfile.TemporaryDirectory() as folder:
        wells = at_wells(Path(folder))
    return published_test(1 if tiny else 6) | {
        "count": count,
        "noises": noises,
        "independent_gain": min(row["mean"] for row in noises[:2]),
        "correlated_gain": min(row["mean"] for row in noises[2:]),
        "wells": wells,
        "against_coloured": max(row["adaptive"] / row["coloured"] for row in wells),
        "against_trend": max(row["adaptive"] / row["trend"] for row in wells),
    }
