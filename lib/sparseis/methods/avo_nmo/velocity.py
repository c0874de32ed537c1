"""Checks of a gather's moveout (ours)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sparseis._compute import TINY, Array
from sparseis.methods.avo_nmo.correction import squared_sines
from sparseis.methods.avo_nmo.geometry import NmoGeometry
from sparseis.methods.avo_nmo.picks import is_picked
from sparseis.physics.moveout import hyperbola, resample, semblance
from sparseis.physics.wavelets import Wavelet, convolve, mean_frequency

# The check for residual moveout was tuned on four real and some forty generated logs.
PARTIAL_STACKS = 10
WINDOW_PERIODS = 1.2  # the standard deviation of the window in which one velocity error is fitted
FALSE_GRADIENT = 0.6  # the least gradient that the delays must imitate, over the intercept
# The least fraction of the stacks' differences that the delays must explain, in RMS amplitude. True
# gradients reach the first by chance in about one log of a hundred. Picks are never exact in
# between, so less is enough for them.
DELAYED_FRACTION, DELAYED_WITH_PICKS = 0.36, 0.18


def looks_flat(gather: Array, geometry: NmoGeometry) -> bool:
    """Whether the gather has a much higher semblance before NMO correction than after it."""
    within = geometry.angles <= geometry.max_angle
    samples = gather.shape[1]
    moved = resample(gather, geometry.arrival_samples)
    before_nmo = semblance(gather * within, samples)[samples // 2]
    after_nmo = semblance(moved * within, samples)[samples // 2]
    return bool(before_nmo > 1.5 * after_nmo and before_nmo > 3 / len(gather))


def has_residual_moveout(gather: Array, geometry: NmoGeometry, wavelet: Wavelet) -> bool:
    """Whether reflections are delayed from one partial stack to the next after NMO.

    A velocity that is wrong by a fraction c makes neighbouring stacks s differ by
    ``c t Δ(sin²θ) ds/dt``. Neighbours are close enough not to skip a cycle, and a true gradient
    mostly follows s and not its derivative. So c t is fitted in running windows.
    """
    stacks, sines, is_whole = _partial_stacks(gather, geometry)
    if len(stacks) < 2:
        return False
    stacks = convolve(stacks, wavelet)  # which removes the noise outside the wavelet's band
    both = is_whole[1:] & is_whole[:-1]
    differences = np.diff(stacks, axis=0) * both
    means = (stacks[1:] + stacks[:-1]) / 2
    steps = np.diff(sines, axis=0) * both
    effect = np.gradient(means, axis=1) * steps

    width = WINDOW_PERIODS / mean_frequency(wavelet) / wavelet.dt
    sums = np.sum([effect * differences, effect**2], axis=1)
    shared, power = gaussian_filter1d(sums, width, truncate=3)
    delayed = np.linalg.norm(effect * shared / (power + 0.05 * power.mean() + TINY))
    is_large = delayed > FALSE_GRADIENT * np.linalg.norm(means * steps)
    least = DELAYED_WITH_PICKS if is_picked(geometry.rms, geometry.times) else DELAYED_FRACTION
    return bool(is_large and delayed > least * np.linalg.norm(differences))


def _partial_stacks(gather: Array, geometry: NmoGeometry) -> tuple[Array, Array, Array]:
    """Partial stacks after NMO, their sin²θ, and where none of their traces is muted."""
    samples = geometry.arrival_samples
    nearest = np.clip(np.rint(samples).astype(int), 0, gather.shape[1] - 1)
    live = (geometry.angles <= geometry.max_angle) & (samples <= gather.shape[1] - 1)
    live &= np.take_along_axis(geometry.recorded, nearest, axis=1)
    rows = np.argsort(geometry.offsets, kind="stable")
    rows = rows[live.any(axis=1)[rows]]
    groups = [group for group in np.array_split(rows, PARTIAL_STACKS) if group.size]
    stacks = np.array([resample(gather[group], samples[group]).mean(axis=0) for group in groups])
    offsets = np.sqrt([np.mean(geometry.offsets[group] ** 2) for group in groups])
    is_whole = np.array([live[group].all(axis=0) for group in groups])
    return stacks, squared_sines(offsets, geometry.rms, geometry.times), is_whole


def hyperbola_error(geometry: NmoGeometry) -> float:
    """The largest difference (s) between the hyperbolic and ray-traced live arrivals."""
    arrival_samples = geometry.arrival_samples
    last = geometry.times.size - 1
    nearest = np.clip(np.rint(arrival_samples).astype(int), 0, last)
    used = (geometry.angles <= geometry.max_angle) & (arrival_samples <= last)
    used &= np.take_along_axis(geometry.recorded, nearest, axis=1)
    misses = hyperbola(geometry.offsets, geometry.rms, geometry.times) - geometry.rays.arrivals
    return float(np.abs(misses[used]).max(initial=0))
