"""Estimating the noise level of an angle gather from the gather alone. This is ours.

The residual of a regression against angle is noise. The noise that harms the attributes, however,
is the part that the regression fits. The two parts are equally strong only if the noise is
independent between traces. With no more angles than terms there is no residual, and we can only
bound the noise.
"""

from statistics import median, mode
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

from sparseis._compute import TINY, Array
from sparseis._notes import note
from sparseis.methods.regression import regress
from sparseis.physics.ava_operator import Geometry, filter_rows

# These constants were chosen by judgement.
NOISE_FLOOR = 1e-3  # the lowest noise level that is assumed, as a fraction of the peak amplitude
MIN_DEGREES_OF_FREEDOM = 30  # with fewer, the residual of a regression gives no reliable level
MIN_SPARE_TRACES = 5  # traces beyond the number of terms, needed to measure noise correlation
MIN_POWER_RATIO = 1.5  # of slow to rapid variation with angle, for noise to count as correlated
QUIET_FRACTION = 0.2  # the fraction of a trace that is assumed to hold no reflections
MIN_EXCESS_OVER_WHITE = 5  # quiet zones this many times the white noise may hold other noise

CAUTIOUS_NOTE = (
    "noise: with no more angles than terms it cannot be separated from the signal, so a cautious "
    "level was assumed; give noise if you know it"
)
INDEPENDENT_NOTE = (
    "noise: there are too few angles to measure its correlation, so it was assumed to be "
    "independent between them"
)


class NoiseLevels(NamedTuple):
    """Two noise levels in the data's units, which are equal for independent white noise."""

    rms: float
    in_band: float  # the level of white, independent noise that harms the attributes as much


def estimate_noise(gather: Array, geometry: Geometry) -> NoiseLevels:
    """Measure the noise from the residual of a regression against angle at each sample.

    The noise is assumed to have the same level on all traces. If `has_scatter` is false, there is
    no such residual, and a cautious level is returned.
    """
    fit = regress(gather, geometry.basis, geometry.live)
    if fit.degrees_of_freedom < MIN_DEGREES_OF_FREEDOM:
        return _cautious_levels(gather, geometry)
    variance = np.vdot(fit.residual, fit.residual) / fit.degrees_of_freedom
    filtered = _in_band(fit.residual, geometry)
    in_band = np.vdot(filtered, filtered) / fit.degrees_of_freedom
    # A narrow band holds few independent samples, so the in-band estimate is the less precise. It
    # is used only if it differs from the other by more than three standard errors.
    chance = np.sqrt(2 * _correlation_samples(geometry) / fit.degrees_of_freedom)
    coloured = abs(in_band - variance) > 3 * chance * variance
    if not coloured:
        in_band = variance
    whole, harmful = _correlation_factors(filtered, geometry)
    return NoiseLevels(float(np.sqrt(whole * variance)), float(np.sqrt(harmful * in_band)))


def has_scatter(geometry: Geometry) -> bool:
    """Whether there are more live angles than terms, at enough times to measure the noise."""
    terms = geometry.basis.shape[1]
    if np.count_nonzero(geometry.live) - terms * geometry.live.shape[1] >= MIN_DEGREES_OF_FREEDOM:
        return True  # the usual case, which a plain count settles
    spare = geometry.live.sum(axis=0) - terms
    return bool(np.maximum(spare, 0).sum() >= MIN_DEGREES_OF_FREEDOM)


def noise_assumption(geometry: Geometry) -> str:
    """A note of what `estimate_noise` must assume if the angles are few; otherwise empty."""
    if not has_scatter(geometry):
        return CAUTIOUS_NOTE
    spare = geometry.live.any(axis=1).sum() - geometry.basis.shape[1]
    return INDEPENDENT_NOTE if spare < MIN_SPARE_TRACES else ""


def note_assumption(assumptions: list[str]) -> str:
    """Note the assumption that was made for most gathers, and return it."""
    usual = mode(assumptions) if assumptions else ""
    if usual:
        note(usual)
    return usual


def level_from_well(misfit: float, gather: Array, geometry: Geometry) -> float:
    """The `in_band` noise level that the RMS `misfit` of a well tie implies.

    It is 0 if the gather has enough angles to give its own level. The misfit has the wavelet's
    spectrum. It also includes the log's errors, so it is limited to half of the gather's power.
    """
    if not noise_assumption(geometry):
        return 0.0
    power = np.square(gather).sum() / geometry.live.sum()
    return float(np.sqrt(min(misfit**2, power / 2) * _correlation_samples(geometry)))


def _unit_wavelet(geometry: Geometry) -> Array:
    wavelet = geometry.wavelets[len(geometry.wavelets) // 2]
    return np.asarray(wavelet / np.linalg.norm(wavelet))


def _correlation_samples(geometry: Geometry) -> float:
    """The number of samples per independent sample, for noise with the wavelet's spectrum."""
    wavelet = _unit_wavelet(geometry)
    return float(np.square(np.correlate(wavelet, wavelet, "full")).sum())


def _in_band(traces: Array, geometry: Geometry) -> Array:
    """Filter the traces with the wavelet, normalised so that white noise keeps its level."""
    return filter_rows(traces, _unit_wavelet(geometry)[None], geometry.origin, -1)


def _live_block(geometry: Geometry) -> tuple[Array, Array]:
    """A large block of live samples: its traces in order of angle, and its times."""
    live = geometry.live
    rows, is_shared = np.arange(len(live)), live[0]
    if not live.all():
        order = np.argsort(-live.sum(axis=1), kind="stable")
        shared = np.logical_and.accumulate(live[order])
        sizes = shared.sum(axis=1) * np.arange(1, len(live) + 1) ** 2
        last = int(sizes.argmax())
        rows, is_shared = order[: last + 1], shared[last]
    sines = geometry.basis[rows, 1].mean(axis=1)
    return rows[np.argsort(sines, kind="stable")], np.flatnonzero(is_shared)


def _correlation_factors(residual: Array, geometry: Geometry) -> tuple[float, float]:
    """The power of all the noise, and of the part that the terms fit, relative to the residual's.

    The `residual` is decomposed into components that vary ever more rapidly with angle. Independent
    noise has the same power in all of them. If the powers differ, a model of the noise's
    correlation extrapolates them to the terms themselves.
    """
    rows, times = _live_block(geometry)
    terms = geometry.basis.shape[1]
    if rows.size < terms + MIN_SPARE_TRACES:
        return 1.0, 1.0
    basis = geometry.basis[rows].mean(axis=2)
    positions = (np.arange(rows.size)[:, None] + 0.5) / rows.size
    cosines = np.cos(np.pi * positions * np.arange(terms, rows.size))
    vectors, _ = np.linalg.qr(np.concatenate([basis, cosines], axis=1))
    components = vectors.T @ residual[rows]
    if times.size < residual.shape[1]:
        components = components[:, times]
    power = np.einsum("at,at->a", components, components) / times.size
    # The first component beyond the terms is skipped, since it holds the true AVA curvature.
    middle = (power.size + terms + 2) // 2
    slow, rapid = power[terms + 1 : middle], power[middle:]
    independent_times = times.size / _correlation_samples(geometry)
    chance = np.sqrt(2 / independent_times * (1 / slow.size + 1 / rapid.size))
    if not median(slow) > max(MIN_POWER_RATIO, np.exp(4 * chance)) * median(rapid):
        return 1.0, 1.0
    models = _model_powers(vectors)
    used = slice(terms + 1, terms + 1 + max(slow.size, MIN_SPARE_TRACES))
    ratios = power[used] / models[:, used]
    negative_log_likelihood = np.log(ratios.mean(axis=1)) + np.log(models[:, used]).mean(axis=1)
    # Several models may fit about equally well, so they are averaged by their likelihood.
    independent = independent_times * ratios.shape[1]
    weights = np.exp(-independent / 2 * (negative_log_likelihood - negative_log_likelihood.min()))
    expected = np.exp(weights @ np.log(models * ratios.mean(axis=1)[:, None]) / weights.sum())
    scatter = power[terms:].mean()
    harmful = max(expected[:terms].mean() / scatter, 1.0)
    return 1 + (harmful - 1) * terms / rows.size, harmful


def _model_powers(vectors: Array) -> Array:
    """The power (model, vector) that many models of correlation put in orthonormal `vectors`.

    The `vectors` are (trace, vector). In each model, traces d apart have the correlation
    ``exp(-(d / length)^p)``, and part of the noise is independent.
    """
    count = len(vectors)
    spectra = np.abs(fft.rfft(vectors, 2 * count, axis=0)) ** 2
    overlaps = fft.irfft(spectra, axis=0)[:count]
    overlaps[1:] *= 2  # for the lags on either side
    distances = np.arange(count) / np.geomspace(0.5, count / 4, 16)[:, None]
    powers = np.concatenate([np.exp(-(distances**p)) @ overlaps for p in (1, 1.5, 2)])
    return np.concatenate([powers + independent for independent in (1e-3, 0.03, 0.3, 1.0)])


def _cautious_levels(gather: Array, geometry: Geometry) -> NoiseLevels:
    """The level of white noise if that explains the quiet zones, or else the level of those zones.

    Partial stacks share most of their reflections, so their weakest linear combination is used.
    """
    white = _out_of_band(gather, geometry)
    rows, times = _live_block(geometry)
    if rows.size < 2 or times.size < MIN_DEGREES_OF_FREEDOM:
        return NoiseLevels(white, white)
    block = gather[np.ix_(rows, times)]
    _, combinations = np.linalg.eigh(block @ block.T)
    weakest = combinations[:, 0] @ block
    rms = float(np.quantile(np.abs(weakest), QUIET_FRACTION) / ndtri(0.5 + QUIET_FRACTION / 2))
    rms = min(rms, float(weakest.std()))
    colour = np.linalg.norm(_in_band(weakest[None], geometry)) / (np.linalg.norm(weakest) + TINY)
    if rms * colour <= MIN_EXCESS_OVER_WHITE * white:
        return NoiseLevels(white, white)
    return NoiseLevels(rms, float(rms * colour))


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
