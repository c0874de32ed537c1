"""The noise level of an angle gather, from the gather alone. This is ours, not the paper's."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from sparseis._compute import Array
from sparseis._notes import note
from sparseis.methods.regression import regress
from sparseis.physics.ava_operator import Geometry, filter_rows

NOISE_FLOOR = 1e-3  # of the largest amplitude: no gather is trusted to be cleaner than this
LEAST_FREEDOM = 30  # with fewer spare samples, the scatter about a regression says too little
LEAST_SPARE = 5  # traces beyond the terms; fewer cannot show how noise runs on between them


class NoiseLevels(NamedTuple):
    """Two measures of the noise, in the units of the data. They are equal if it is white."""

    rms: float
    in_band: float  # the level of white noise that is as strong in the wavelet's band


def has_scatter(geometry: Geometry) -> bool:
    """Whether there are more live angles than terms, at enough times to measure the noise."""
    spare = geometry.live.sum(axis=0) - geometry.basis.shape[1]
    return bool(np.maximum(spare, 0).sum() >= LEAST_FREEDOM)


def note_cautious_level() -> None:
    """Tell the user that the noise was not measured."""
    note(
        "noise: with no more angles than terms it cannot be told from signal, so a cautious "
        "level was taken; give noise if you know it"
    )


def level_from_well(misfit: float, gather: Array, geometry: Geometry) -> float:
    """The `in_band` level for the RMS `misfit` of a well tie; 0 if the gather tells its own.

    The misfit has the wavelet's spectrum. It also holds the log's errors, so it is never taken
    for more than half of the gather's power.
    """
    if geometry.live.any(axis=1).sum() >= geometry.basis.shape[1] + LEAST_SPARE:
        return 0.0
    power = np.square(gather).sum() / geometry.live.sum()
    return float(np.sqrt(min(misfit**2, power / 2) * _samples_alike(geometry)))


def _unit_wavelet(geometry: Geometry) -> Array:
    wavelet = geometry.wavelets[len(geometry.wavelets) // 2]
    return np.asarray(wavelet / np.linalg.norm(wavelet))


def _samples_alike(geometry: Geometry) -> float:
    """How many samples in the wavelet's band are worth one independent sample."""
    wavelet = _unit_wavelet(geometry)
    return float(np.square(np.correlate(wavelet, wavelet, "full")).sum())


def estimate_noise(gather: Array, geometry: Geometry) -> NoiseLevels:
    """Measure the scatter about a regression at each sample, which holds no reflections.

    It assumes noise that is independent from trace to trace, and alike on all of them.
    """
    fit = regress(gather, geometry.basis, geometry.live)
    if fit.freedom < LEAST_FREEDOM:
        level = _out_of_band(gather, geometry)
        return NoiseLevels(level, level)
    variance = np.square(fit.residual).sum() / fit.freedom
    wavelet = geometry.wavelets[len(geometry.wavelets) // 2]
    wavelet = wavelet / np.linalg.norm(wavelet)
    filtered = filter_rows(fit.residual, wavelet[None], geometry.origin, -1)
    in_band = np.square(filtered).sum() / fit.freedom
    # A narrow band holds few independent samples, so its estimate is the rougher one. It is
    # believed only if it lies further from the other than chance would put it.
    autocorrelation = np.correlate(wavelet, wavelet, "full")
    chance = np.sqrt(2 * np.square(autocorrelation).sum() / fit.freedom)
    coloured = abs(in_band - variance) > 3 * chance * variance
    if not coloured:
        in_band = variance
    return NoiseLevels(float(np.sqrt(variance)), float(np.sqrt(in_band)))


def _out_of_band(gather: Array, geometry: Geometry) -> float:
    """Level of white noise, from the quarter of the spectrum where the wavelet is weakest."""
    alive = geometry.live.any(axis=1)
    taper = np.hanning(gather.shape[1] + 2)[1:-1] * geometry.live[alive]
    size = max(gather.shape[1], geometry.wavelets.shape[1])
    power = np.abs(fft.rfft(gather[alive] * taper, size)) ** 2
    power /= np.square(taper).sum(axis=1, keepdims=True)
    strength = np.abs(fft.rfft(geometry.wavelets, size)).max(axis=0)
    weakest = np.argsort(strength)[: strength.size // 4 + 1]
    # The power of noise at one frequency is exponential, with a median of ln 2 times its mean.
    return float(np.sqrt(np.median(power[:, weakest]) / np.log(2)))
