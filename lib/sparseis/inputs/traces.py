"""The one way in for seismic data: every method takes its gathers or its stack through here."""

from typing import Any

import numpy as np
from scipy import fft

from sparseis._checks import interval, warn
from sparseis._compute import Array
from sparseis.physics.axes import Axes, read_traces
from sparseis.physics.wavelets import (
    AnyWavelet,
    VaryingRicker,
    Wavelet,
    check_wavelet,
    mean_frequency,
    ricker,
)

# These thresholds were chosen by judgement.
MAX_LENGTH_RATIO = 5  # a wavelet this many times the trace's length would take hours to invert
MAX_FREQUENCY_RATIO = 1.65  # between the mean frequencies of the data and of their wavelet
MIN_SPECTRA = 32  # values that are averaged at each frequency, so that noise looks white
MIN_SPECTRUM_SAMPLES = 32  # with fewer, the spectrum of a gather is too coarse to judge

RICKER_LENGTH = 1.3  # periods for which a Ricker wavelet is above a tenth of its peak


def checked_traces(
    name: str,
    values: Any,
    wavelet: AnyWavelet,
    *,
    gathers: bool = True,
    dt: float | None = None,
    min_samples: int = 1,
    needs_scale: bool = False,
    is_guess: bool = False,
) -> tuple[Array, Axes]:
    """Return gathers (..., trace, time) or a stack (..., time) as an array, and their axes.

    The data are checked on their own and against the `wavelet`. `dt` is their sample interval, if
    that is known. With `needs_scale` the wavelet must have the scale of the data. If the wavelet
    `is_guess`, only its sample interval and its length are used.
    """
    if not isinstance(wavelet, VaryingRicker):
        check_wavelet(wavelet)
    data, axes = read_traces(name, values, wavelet.dt, gathers=gathers)
    if data.shape[-1] < min_samples:
        raise ValueError(
            f"{name} has shape {data.shape}, with {data.shape[-1]} samples of time; give at least "
            f"{min_samples} samples of time on the last axis"
        )
    if dt is not None and abs(interval(dt) - wavelet.dt) > 1e-3 * dt:
        raise ValueError(
            f"wavelet has a sample interval of {wavelet.dt:g} s and {name} one of {dt:g} s; "
            "resample the wavelet"
        )
    check_length(name, data.shape[-1], wavelet)
    if is_guess or not data.any():
        return data, axes
    if isinstance(wavelet, VaryingRicker):
        wavelet = ricker(float(np.mean(wavelet.frequency)), wavelet.dt)
    if needs_scale:
        check_scale(name, data, wavelet)
    dt_is_known = dt is not None or axes.times is not None
    if not gathers or data.shape[-1] >= MIN_SPECTRUM_SAMPLES:
        check_band(name, data, wavelet, dt_is_known=dt_is_known, gathers=gathers)
    return data, axes


def check_length(name: str, samples: int, wavelet: AnyWavelet) -> None:
    """Compare the length of the traces with that of the wavelet, without its weak tails."""
    if isinstance(wavelet, VaryingRicker):
        length = RICKER_LENGTH / (max(wavelet.frequency) * wavelet.dt)
    elif check_wavelet(wavelet).samples.shape[-1] <= samples:
        return
    else:
        amplitudes = np.abs(wavelet.samples).reshape(-1, wavelet.samples.shape[-1]).max(axis=0)
        length = int(np.ptp(np.flatnonzero(amplitudes > 0.1 * amplitudes.max()))) + 1
    if length <= samples:
        return
    message = (
        f"the wavelet lasts {length * wavelet.dt:.3g} s, longer than the {samples} samples "
        f"({samples * wavelet.dt:.3g} s) of {name}; check the sample interval dt, or give a "
        "longer window of time"
    )
    if length > MAX_LENGTH_RATIO * samples:
        raise ValueError(message)
    warn(message)


def check_scale(name: str, data: Array, wavelet: Wavelet) -> None:
    """Refuse a wavelet whose scale implies impossible reflection coefficients for the `data`."""
    peak = max(data.max(), -data.min())
    rms = np.sqrt(np.vdot(data, data) / np.count_nonzero(data))
    typical = rms / np.linalg.norm(wavelet.samples, axis=-1).mean()
    largest = peak / np.abs(wavelet.samples).max()
    if typical > 0.5 or largest < 1e-3:
        raise ValueError(
            f"wavelet is far off the scale of {name}: together they imply reflection "
            f"coefficients of about {typical:.2g}, where rocks give 0.01 to 0.2. Multiply the "
            f"wavelet by about {typical / 0.05:.2g}, or take its scale from a well tie"
        )


def check_band(
    name: str, data: Array, wavelet: Wavelet, *, dt_is_known: bool, gathers: bool
) -> None:
    """Warn if the spectra of data and wavelet disagree, as they do for a wrong axis or dt."""
    expected = mean_frequency(wavelet)
    found = _mean_frequency_along(data, -1, wavelet.dt)

    def fits(frequency: float, factor: float = MAX_FREQUENCY_RATIO) -> bool:
        return 1 / factor < frequency / expected < factor

    if np.isnan(found) or fits(found):
        return
    bands = f"wavelet is centred on {expected:.0f} Hz but {name} on {found:.0f} Hz"
    others = range(0 if gathers else data.ndim - 1)  # transposed gathers would not fit their angles
    if any(fits(_mean_frequency_along(data, axis, wavelet.dt)) for axis in others):
        warn(f"{bands}; check the sample interval, and that {name} is not transposed (time last)")
    elif not dt_is_known:
        confirm = "and the wavelet" if gathers else "and confirm it with dt="
        warn(f"{bands}, if both have a sample interval of {wavelet.dt:g} s; check it, {confirm}")
    elif not fits(found, MAX_FREQUENCY_RATIO**2):
        warn(f"{bands}; check the wavelet, the sample interval, and that the last axis is time")


def _mean_frequency_along(data: Array, axis: int, dt: float) -> float:
    """The mean frequency in Hz, taking `axis` as time. It is NaN if the spectrum is white."""
    traces = np.moveaxis(data, axis, -1).reshape(-1, data.shape[axis])
    some = traces[:: len(traces) // 64 + 1]
    some = some - some.mean(axis=1, keepdims=True)  # a bias says nothing of the band
    power = (np.abs(fft.rfft(some)) ** 2).sum(axis=0)
    width = min(-(-MIN_SPECTRA // len(some)), power.size // 16 + 1)
    power = np.convolve(power, np.ones(width) / width, "same")
    # This is the 20% quantile, for which np.quantile would take as long as the FFT.
    floor = np.interp(0.2 * (power.size - 1), np.arange(power.size), np.sort(power))
    power = np.maximum(power - 3 * floor, 0)  # subtracts any white noise
    if not power.any():
        return np.nan
    return float(fft.rfftfreq(traces.shape[1], dt) @ power / power.sum())
