"""Adaptive AVA on exact gathers from real logs and Marmousi2: its error, intervals and speed."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

import sparseis as sp
from benchmarks import ava
from benchmarks.timing import best_times, least_effort, peak_bytes
from sparseis.io import datasets
from sparseis.physics import synthetic
from sparseis.physics.depth import two_way_times
from sparseis.physics.earths import columns_in_time
from sparseis.physics.reflectivity import Rock, shuey_basis
from sparseis.physics.wavelets import convolve

AT_LEAST = {"least_cover": 0.83, "gain_on_pylops": 1}
AT_MOST = {
    "mean_ratio": 0.85,
    "worst_ratio": 1.05,
    "most_cover": 0.96,
    "time_growth": 12,
    "memory_growth": 12,
}
DT = 0.002
ANGLES = np.linspace(0, 32, 17)
WAVELET = sp.ricker(25, DT)
WELLS = {
    "Volve 15/9-19": "volve/15_9-19.csv",
    "Torosa-1": "poseidon/Torosa1Decim.LAS",
    "Boreas-1": "poseidon/Boreas1Decim.LAS",
}
PLACES = [200, 280, 750, 1050, 1400]  # in Marmousi2; the second has the gas sand
MARGIN = 0.06  # s of silence above and below a log
LONGEST = 1.4  # s


def exact_gather(layers, tops):
    tops = tops - tops[0] + MARGIN
    times = np.arange(0, min(tops[-1] + MARGIN, LONGEST), DT)
    return synthetic.zoeppritz_gather(layers, tops, ANGLES, times, 25)


def earths(tiny):
    """Gathers without noise, by the name of their earth."""
    depth, rock, label = datasets.qsi_well()
    gathers = {label: [exact_gather(rock, two_way_times(depth, rock.vp))]}
    if tiny:
        return gathers
    for name, file in WELLS.items():
        logs = sp.read_logs(datasets.fetch(file))
        curves = np.array([logs.vp, logs.vs, logs.density])
        good = np.isfinite(curves).all(axis=0) & (logs.vp > 1.35 * logs.vs)
        rock = Rock(*curves[:, good])
        gathers[name] = [exact_gather(rock, two_way_times(logs.depth[good], rock.vp))]
    model, label = datasets.marmousi2()
    below_water = Rock(*(grid[:, 47:] for grid in model))
    gathers[label] = [exact_gather(*column) for column in columns_in_time(below_water, PLACES, 10)]
    return gathers


def smoothed_noise(clean, snr, rng):
    """Band-limited noise that runs on from angle to angle."""
    noise = synthetic.add_noise(clean, snr, rng, band=WAVELET) - clean
    smooth = gaussian_filter1d(noise, 1, axis=0)
    return clean + smooth * noise.std() / smooth.std()


def score(cleans, snr, draws, add_noise=synthetic.add_noise):
    """Each method's mean error over the gathers and draws, and what the intervals cover."""
    rng = np.random.default_rng(snr)
    rows = []
    for clean in cleans:
        truth = np.linalg.lstsq(shuey_basis(ANGLES), clean)[0][1]
        gathers = np.array([add_noise(clean, snr, rng) for _ in range(draws)])
        row = {}
        for method in ("refined", "damped-ls", "adaptive"):
            result = sp.invert_ava(gathers, ANGLES, WAVELET, method=method)
            seen = convolve(result.gradient, WAVELET)
            row[method] = np.mean([synthetic.relative_error(each, truth) for each in seen])
        drawn = convolve(result.draw(200)[:, :, 1], WAVELET)
        # NumPy's usual quantiles of 200 draws would hold only 89.1% of further draws.
        low, high = np.quantile(drawn, [0.05, 0.95], axis=0, method="weibull")
        rows.append(row | {"cover": np.mean((low <= truth) & (truth <= high))})
    means = {name: np.mean([row[name] for row in rows]) for name in rows[0]}
    return means | {"ratio": means["adaptive"] / min(means["refined"], means["damped-ls"])}


def speed(samples):
    """Against PyLops' FISTA at the λ that the noise gives, run to 0.01% of its least cost."""
    (gather,), _ = ava.make_gathers(1, samples)
    (longer,), _ = ava.make_gathers(1, 10 * samples)
    best = ava.ours(gather, method="fista", tolerance=1e-8)
    operator = sp.ava_operator(ava.ANGLES, ava.WAVELET, samples)

    def cost(x):
        return np.sum((operator @ x - gather.ravel()) ** 2) + best.tradeoff * np.abs(x).sum()

    solve = partial(ava.pylops_solver(ava.BASIS, samples, best.tradeoff), gather)
    limit = 1.0001 * cost(best.attributes.ravel())
    rivals = {
        "pylops": partial(solve, least_effort(lambda effort: cost(solve(effort)) <= limit)),
        "short": partial(ava.ours, gather, method="adaptive"),
        "long": partial(ava.ours, longer, method="adaptive"),
    }
    seconds = best_times(rivals)
    return {
        "samples": samples,
        "ms": 1000 * seconds["short"],
        "pylops_ms": 1000 * seconds["pylops"],
        "gain_on_pylops": seconds["pylops"] / seconds["short"],
        "time_growth": seconds["long"] / seconds["short"],
        "memory_growth": peak_bytes(rivals["long"]) / peak_bytes(rivals["short"]),
    }


def measure(tiny):
    try:
        gathers = earths(tiny)
    except datasets.DataUnavailableError:
        return None
    draws = 1 if tiny else 8
    cases = [
        {"name": f"{name}, S/N {snr}"} | score(cleans, snr, draws)
        for name, cleans in gathers.items()
        for snr in (4, 10)
    ]
    every = [clean for cleans in gathers.values() for clean in cleans]
    times = DT * np.arange(301)
    spikes = [
        synthetic.shuey_gather(synthetic.random_reflectors(seed), ANGLES, times, 25)
        for seed in range(draws)
    ]
    band_limited = partial(synthetic.add_noise, band=WAVELET)
    others = {
        "All those earths, band-limited noise": (every, band_limited),
        "The same, also smoothed across angle": (every, smoothed_noise),
        "Twelve spikes, white noise": (spikes, synthetic.add_noise),
    }
    return speed(100 if tiny else 1000) | {
        "draws": draws,
        "cases": cases,
        "others": [
            {"name": name} | score(cleans, 10, draws // 2 + 1, add_noise)
            for name, (cleans, add_noise) in others.items()
        ],
        "mean_ratio": np.mean([case["ratio"] for case in cases]),
        "worst_ratio": max(case["ratio"] for case in cases),
        "least_cover": min(case["cover"] for case in cases),
        "most_cover": max(case["cover"] for case in cases),
    }
